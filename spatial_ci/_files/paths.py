"""From what users type to the files that it names."""

import glob
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .urls import Url, is_url

EMPTY_LIST = "The list of files is empty. Check the pattern that made it."


def path_or_url(given: str | os.PathLike[str]) -> Path | Url:
    """A path, also for ``file://``, or else a URL, whose slashes a ``Path`` would merge."""
    if isinstance(given, Url):
        return given
    if not is_url(given):
        return Path(given)
    text = str(given)
    if not text.lower().startswith("file://"):
        return Url(text)
    # A Windows drive comes after a third slash.
    text = re.sub(r"^file://(localhost(?=/))?(/(?=[a-z]:))?", "", text, flags=re.IGNORECASE)
    # Browsers and pathlib escape spaces and the like, and fsspec does not.
    return Path(text if _matches(Path(text)) else unquote(text))


def local_path(given: str | os.PathLike[str]) -> Path:
    """The path of something that cannot be read from a URL."""
    path = path_or_url(given)
    if isinstance(path, Url):
        raise ValueError(
            f"{path} is a URL, and only NetCDF, Zarr, GeoTIFF and GRIB fields are read from "
            "those. Download the file, and name the copy."
        )
    return path.expanduser()


def expanded(paths: Any) -> list[Path]:
    """The files of a path, a pattern, or several of those; each pattern's in order of name."""
    files: list[Path] = []
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    for given in paths:
        found = _matches(local_path(given))
        if not found:
            raise FileNotFoundError(f"There is no file {str(given)!r}.")
        files += found
    if not files:
        raise FileNotFoundError(EMPTY_LIST)
    return files


def files_and_urls(names: list[Path | Url]) -> list[Path | Url]:
    """The same, with any URLs as they are."""
    found: list[Path | Url] = []
    for name in names:
        found += [name] if isinstance(name, Url) else expanded(name)
    return found


def _matches(pattern: Path) -> list[Path]:
    if pattern.exists():
        return [pattern]
    found = [Path()]
    for part in pattern.parts:
        found = [match for folder in found for match in _matches_in(folder, part)]
    return sorted(found)


def _matches_in(folder: Path, part: str) -> list[Path]:
    """What one part of a pattern names. A name that exists, such as ``run[1]``, is no pattern."""
    if os.path.lexists(folder / part):
        return [folder / part]
    for pattern in (part, with_plain_brackets(part)):
        if names := glob.glob(pattern, root_dir=folder, recursive=True):  # noqa: PTH207
            itself = [folder] if part == "**" else []
            return itself + [folder / name for name in names]
    return [folder] if part == "**" and folder.is_dir() else []


def with_plain_brackets(pattern: str) -> str:
    """A pattern whose brackets stand for themselves."""
    return pattern.replace("[", "[[]")


def is_zarr(path: Path) -> bool:
    """Whether a folder is a Zarr store."""
    return any((path / mark).exists() for mark in ("zarr.json", ".zgroup", ".zarray"))

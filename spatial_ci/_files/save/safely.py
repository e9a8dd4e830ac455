"""Make a file appear whole or not at all, and never in place of an input."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from ..drafts import draft_folder, undisturbed
from ..paths import is_zarr

# What GDAL and SQLite keep beside a file, and would apply to its successor.
_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")


def with_home(path: str | os.PathLike[str]) -> Path:
    """Expand a leading ``~``, which a shell leaves as it is in ``--plot=~/maps.png``."""
    # pathlib would refuse a name such as ~maps.nc, in which no user is meant.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def is_among(path: Path, inputs: Iterable[str | Path]) -> bool:
    """Whether a path is one of the inputs, holds one, or lies inside one."""
    target = path.resolve()
    for source in (with_home(name).resolve() for name in inputs):
        if target.is_relative_to(source) or source.is_relative_to(target):
            return True
        if target.exists() and source.exists() and target.samefile(source):
            return True
    return False


def is_input_of(path: Path, result: xr.Dataset) -> bool:
    """Whether a result was computed or read from a path.

    xarray remembers only the first of several files, and forgets even that in arithmetic. So a
    file also counts if it holds the variable that the result was computed from.
    """
    holders: list[xr.Dataset | xr.Variable] = [result, *result.variables.values()]
    sources = {holder.encoding["source"] for holder in holders if holder.encoding.get("source")}
    if is_among(path, sources.union(*(holder.encoding.get("sources", ()) for holder in holders))):
        return True
    if not path.exists() or path.suffix.lower() not in (".nc", ".nc4", ".zarr"):
        return False
    engine = "zarr" if path.is_dir() else None
    try:
        with xr.open_dataset(path, decode_cf=False, engine=engine) as old:
            is_a_result = "estimator" in old.attrs
            return result.attrs.get("input_variable") in old.data_vars and not is_a_result
    except (OSError, ValueError, RuntimeError, KeyError):
        return False  # nothing was computed from a file that cannot be read


def check_target(path: Path, overwrite: bool, is_input: bool, how_to_overwrite: str) -> None:
    """Refuse, before any work is done, a path that may not be written."""
    if is_input:
        raise ValueError(f"{path} is an input, and is never replaced. Choose another name.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} already exists. Replace it with {how_to_overwrite}.")
    if path.is_dir() and any(path.iterdir()) and not is_zarr(path):
        raise IsADirectoryError(f"{path} is a folder but not a Zarr store. Choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` only if all goes well."""
    path = path.resolve()
    with draft_folder(path.parent) as folder:
        draft = folder / path.name
        yield draft
        with undisturbed:  # for a moment, the old output may lie in the draft folder
            _swap(draft, path)


def _swap(draft: Path, path: Path) -> None:
    """Move a draft and its sidecars into place, or leave everything as it was."""
    if not draft.exists():
        raise FileNotFoundError(f"Nothing was written for {path}.")
    beside = [(Path(f"{draft}{end}"), Path(f"{path}{end}")) for end in _SIDECARS]
    arriving = [(new, target) for new, target in beside if new.exists()] + [(draft, path)]
    leaving = [target for _, target in beside if target.exists()]
    if path.exists():
        for new, _ in arriving:
            if new.is_dir() == path.is_dir():
                _copy_access(path, new)
        if path.is_dir() or draft.is_dir():
            leaving.append(path)  # a folder cannot be replaced in one step
    moves = [(target, draft.with_name(f"old-{target.name}")) for target in leaving] + arriving
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))  # first, since Ctrl-C may come right after the move
            source.replace(target)
    except BaseException:
        if draft.exists():  # it moves last, so otherwise all is done
            _undo(begun)
        raise


def _undo(moves: list[tuple[Path, Path]]) -> None:
    for source, target in reversed(moves):
        if target.exists() and not source.exists():
            target.replace(source)


def _copy_access(old: Path, new: Path) -> None:
    with suppress(OSError, AttributeError):  # only a group's members may give a file to it
        os.chown(new, -1, old.stat().st_gid)
    with suppress(OSError):  # shared drives and mounted cloud stores often refuse chmod
        shutil.copymode(old, new)

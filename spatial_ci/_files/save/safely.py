"""Make a file appear whole or not at all, and never in place of an input."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


def is_among(path: Path, inputs: Iterable[str | Path]) -> bool:
    """Whether a path is one of the inputs, holds one, or lies inside one."""
    target = path.resolve()
    for source in (Path(name).resolve() for name in inputs):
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
    if is_among(path, filter(None, (holder.encoding.get("source") for holder in holders))):
        return True
    if not path.exists() or path.suffix.lower() not in (".nc", ".nc4", ".zarr"):
        return False
    try:
        with xr.open_dataset(
            path, decode_cf=False, engine="zarr" if path.is_dir() else None
        ) as old:
            return (
                result.attrs.get("input_variable") in old.data_vars and "estimator" not in old.attrs
            )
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
    if path.is_dir() and any(path.iterdir()) and not any((path / m).exists() for m in _ZARR_MARKS):
        raise IsADirectoryError(f"{path} is a folder but not a Zarr store. Choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of ``path`` only if all goes well."""
    path = path.resolve()
    folder = Path(tempfile.mkdtemp(prefix=".spatial-ci-", dir=path.parent))
    draft, old = folder / path.name, folder / f"old-{path.name}"
    try:
        yield draft
        if path.exists() and (path.is_dir() or draft.is_dir()):
            path.rename(old)  # a folder cannot be replaced in one step
        try:
            draft.replace(path)
        except BaseException:
            if old.exists():
                old.rename(path)
            raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)

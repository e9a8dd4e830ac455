"""Open each kind of remote source in this process."""

import posixpath
import shutil
import tempfile
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...._messages import listing
from .. import formats
from ..formats import Opened
from .addresses import Address
from .classic import open_classic
from .geotiff import open_geotiff, sidecars_of
from .kinds import Kind
from .parts import as_file

_ZARR_GROUPS = ("zarr.json", ".zgroup")


class NoStoreError(Exception):
    """Something can be read, but offers no Zarr store. The message follows its name."""


def opener_of(address: Address, kind: Kind) -> Callable[[], Opened]:
    """A function that opens the source, and can be pickled."""
    if kind.format == "opendap":
        return partial(_opendap, address)
    if kind.format in ("zarr2", "zarr3"):
        return partial(_zarr, address, int(kind.format[-1]))
    sidecars = sidecars_of(address) if kind.format == "tiff" else {}
    if not kind.is_read_in_parts:
        return partial(_copied, address, kind.format, sidecars)
    if kind.format == "tiff":
        return partial(open_geotiff, address, kind.size, sidecars)
    readers = {"classic": open_classic, "hdf5": _hdf5, "zip": _zipped}
    return partial(readers[str(kind.format)], address, kind.size)


def _opendap(address: Address) -> Opened:
    return formats.open_hierarchy(address.path, "netcdf4")


def _hdf5(address: Address, size: int) -> Opened:
    # Plain HDF5 names no dimensions, and "sort" numbers them as the netCDF library does.
    return formats.open_hierarchy(as_file(address, size), "h5netcdf", phony_dims="sort")


def _zarr(address: Address, version: int) -> Opened:
    folder = address.as_folder()
    options: dict[str, Any] = {"zarr_format": version}
    if address.on_the_web:  # a page of links may leave out arrays, such as the coordinates
        options["consolidated"] = True
    try:
        return formats.open_hierarchy(_store(folder.fs, folder.bare_path), "zarr", **options)
    except ValueError as error:
        if address.on_the_web and "consolidated" in str(error).lower():
            raise NoStoreError(
                "has no consolidated metadata, which Zarr needs over HTTP. "
                "Run zarr.consolidate_metadata on the store, or download it."
            ) from None
        raise


def _store(fs: Any, path: str, absent: type[Exception] = FileNotFoundError) -> Any:
    """A Zarr store on any file system. Only an absent chunk counts as unwritten."""
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
    from zarr.storage import FsspecStore

    if not getattr(fs, "asynchronous", False):
        fs = AsyncFileSystemWrapper(fs, asynchronous=True, skip_instance_cache=True)
    allowed = (FileNotFoundError, IsADirectoryError, NotADirectoryError, absent)
    store = FsspecStore(fs, read_only=True, allowed_exceptions=allowed)
    store.path = path  # some releases of zarr refuse a URL as an argument, although HTTP needs it
    return store


def _zipped(address: Address, size: int) -> Opened:
    """The store at the top of an archive, or in the one folder of it that is a store."""
    from fsspec.implementations.zip import ZipFileSystem

    archive = ZipFileSystem(as_file(address, size))
    names = [name for name in archive.zip.namelist() if not name.startswith("__MACOSX")]
    groups = {posixpath.dirname(name) for name in names if posixpath.basename(name) in _ZARR_GROUPS}
    roots = sorted(one for one in groups if not one or posixpath.dirname(one) not in groups)
    if len(roots) != 1:
        example = roots[0] if roots else "*.nc"
        raise NoStoreError(
            f"holds {listing(roots or names)}, and not one Zarr store. "
            f"Unpack it, or name what to read, as in 'zip://{example}::{address.url}'."
        )
    return formats.open_hierarchy(_store(archive, roots[0], KeyError), "zarr")


class _Scratch:
    """A temporary folder that lasts until it is closed or forgotten."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="spatial-ci-"))
        self._remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def close(self) -> None:
        self._remove()


def _copied(address: Address, kind: str | None, sidecars: dict[str, bytes]) -> Opened:
    """Read from a copy on disk: GRIB, which has no index, and what only comes whole."""
    scratch = _Scratch()
    path = scratch.path / ("copy.tif" if kind == "tiff" else "copy")
    try:
        address.fs.get_file(address.path, str(path))
        for ending, content in sidecars.items():
            (scratch.path / f"copy{ending}").write_bytes(content)
        if kind == "zip":
            from fsspec.implementations.local import LocalFileSystem

            copy = Address(LocalFileSystem(), str(path), address.url)
            opened = _zipped(copy, path.stat().st_size)
        else:
            opened = formats.open_as(kind, path)
    except BaseException:
        scratch.close()
        raise
    return opened._replace(closers=(*opened.closers, scratch.close))

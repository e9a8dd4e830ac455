"""Read a remote GeoTIFF in parts, through the same file system as every other format."""

import io
import posixpath
import uuid
from typing import Any, BinaryIO

from .. import formats
from ..formats import Opened
from .addresses import Address
from .parts import as_file

# GDAL reads a GeoTIFF's place, fill value and band names from these too.
_SIDECARS = (".tif.aux.xml", ".tfw")


def sidecars_of(address: Address) -> dict[str, bytes]:
    """The contents of the small files beside a GeoTIFF, by how their names end."""
    path = address.bare_path
    stem = posixpath.splitext(path)[0]
    query = address.with_ending("").removeprefix(path)
    found = {}
    for ending, name in zip(_SIDECARS, (f"{path}.aux.xml", f"{stem}.tfw"), strict=True):
        try:
            found[ending] = address.fs.cat_file(name + query)
        except Exception:  # most have none, and a signed URL opens no other file
            continue
    return found


def open_geotiff(address: Address, size: int, sidecars: dict[str, bytes]) -> Opened:
    """Open the file for one use. Closing it raises any error that reading has met."""
    stem = uuid.uuid4().hex  # GDAL remembers files by name, and puts the name in its messages
    failures: list[BaseException] = []

    def opener(name: str, mode: str = "rb") -> io.IOBase:
        ending = name.removeprefix(stem)
        if ending == ".tif":
            return _NeverRaising(as_file(address, size), failures)
        if ending in sidecars:
            return io.BytesIO(sidecars[ending])
        raise FileNotFoundError(name)

    def raise_failure() -> None:
        if failures:
            raise failures[0] from None

    try:
        opened = formats.open_geotiff(f"{stem}.tif", opener=opener)
    except Exception:
        raise_failure()
        raise
    return opened._replace(closers=(*opened.closers, raise_failure))


class _NeverRaising(io.RawIOBase):
    """An exception inside GDAL's call aborts the interpreter, so this keeps it for later."""

    def __init__(self, file: BinaryIO, failures: list[BaseException]) -> None:
        self._file = file
        self._failures = failures

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        if self._failures:
            return 0
        try:
            piece = self._file.read(len(buffer))
        except BaseException as error:
            self._failures.append(error)
            return 0
        buffer[: len(piece)] = piece
        return len(piece)

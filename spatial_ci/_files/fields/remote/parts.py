"""Read parts of a remote file."""

import gc
import io
from typing import Any, BinaryIO

from .addresses import Address

_BUFFER_BYTES = 2**16  # headers are read in many small pieces


def read_ranges(address: Address, ranges: list[tuple[int, int]]) -> list[bytes]:
    """The bytes from each start to before its end. A short answer is never taken for data."""
    starts, ends = map(list, zip(*ranges, strict=True))
    try:
        pieces = address.fs.cat_ranges([address.path] * len(ranges), starts, ends)
    except Exception as error:  # each file system has errors of its own
        pieces = [error]
    for piece, (start, end) in zip(pieces, ranges, strict=False):
        if isinstance(piece, BaseException):
            raise OSError(address.reason(piece))
        if len(piece) != end - start:
            raise OSError(f"{len(piece):,} bytes came in place of {end - start:,}")
    return pieces


def as_file(address: Address, size: int) -> BinaryIO:
    """A file object with its own position, which holds no connection."""
    return io.BufferedReader(_File(address, size), _BUFFER_BYTES)


class _File(io.RawIOBase):
    def __init__(self, address: Address, size: int) -> None:
        self._address = address
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        if origins[whence] + offset < 0:
            raise OSError("that lies before the start of the file")
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position)
        if count <= 0:
            return 0
        # h5py holds its lock while this waits for fsspec's thread. If the garbage collector freed
        # an object of h5py in that thread, each would wait for the other for ever.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            (piece,) = read_ranges(self._address, [(self._position, self._position + count)])
        finally:
            if was_collecting:
                gc.enable()
        buffer[:count] = piece
        self._position += count
        return count

"""The header of a classic NetCDF file, which says where each variable lies.

It shows that a file is truncated, whose missing end the netCDF library reads as zeros. It also
lets a remote file be read in parts, which that library does for no file system but HTTP.
"""

import math
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
# By the number that stands for a type in the header, from 1.
_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))


class Stored(NamedTuple):
    """A variable. Each entry along its first dimension lies together, and is called a row."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    start: int
    stride: int  # bytes from one row to the next

    @property
    def row_bytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.shape[1:])

    @property
    def end(self) -> int:
        rows = self.shape[0] if self.shape else 1
        return self.start + (rows - 1) * self.stride + self.row_bytes if rows > 0 else 0


def refuse_truncated(path: Path) -> None:
    """Raise if a classic file is shorter than its header says. Other files pass."""
    with path.open("rb") as file:
        if file.read(4) in MAGIC:
            Header(file, path.stat().st_size)


def _padded(size: int) -> int:
    """Rounded up to a multiple of four bytes."""
    return size + -size % 4


class Header:
    """Reads the lists of dimensions, attributes and variables that open a whole file."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file = file
        self._size = size
        file.seek(3)
        version = self._number(1)
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8
        records = self._count()
        dims = [(self._name(), self._count()) for _ in self._list()]
        self.attrs = self._attributes()
        variables = {self._name(): self._variable(dims) for _ in self._list()}
        self.variables = _with_records(variables, records, size)
        needed = max((one.end for one in self.variables.values()), default=0)
        if size < needed:
            raise ValueError(f"it has {size:,} of {needed:,} bytes")

    def _bytes(self, count: int) -> bytes:
        if not 0 <= count <= self._size - self._file.tell():
            raise ValueError("it ends within its header")
        return self._file.read(count)

    def _number(self, size: int) -> int:
        return int.from_bytes(self._bytes(size), "big", signed=True)

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _items(self, item_bytes: int) -> bytes:
        """A count, and then so many items."""
        size = self._count() * item_bytes
        return self._bytes(_padded(size))[:size]

    def _name(self) -> str:
        return self._items(1).decode(errors="replace")

    def _type(self) -> np.dtype:
        return np.dtype(">" + _TYPES[self._number(4)])

    def _list(self) -> range:
        self._number(4)  # says which list this is
        return range(self._count())

    def _attributes(self) -> dict[str, Any]:
        return {self._name(): self._attribute() for _ in self._list()}

    def _attribute(self) -> Any:
        dtype = self._type()
        raw = self._items(dtype.itemsize)
        if dtype.kind == "S":
            return raw.decode(errors="replace").replace("\0", "")
        values = np.frombuffer(raw, dtype).astype(dtype.newbyteorder("="))
        return values[0] if len(values) == 1 else values

    def _variable(self, all_dims: list[tuple[str, int]]) -> Stored:
        dims = [all_dims[self._count()] for _ in range(self._count())]
        attrs = self._attributes()
        dtype = self._type()
        self._count()  # a copy of the size that overflows for large variables
        start = self._number(self._offset_bytes)
        names = tuple(name for name, _ in dims)
        shape = tuple(length for _, length in dims)
        return Stored(names, shape, dtype, attrs, start, dtype.itemsize * math.prod(shape[1:]))


def _with_records(variables: dict[str, Stored], records: int, size: int) -> dict[str, Stored]:
    """Lay out the variables along the record dimension, whose length the header gives as 0."""
    along = {name: one for name, one in variables.items() if one.shape[:1] == (0,)}
    # Their rows take turns, and are padded unless there is a single such variable.
    sizes = [one.row_bytes for one in along.values()]
    stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
    if records < 0 and along:  # the file was written as a stream
        records = (size - min(one.start for one in along.values())) // stride
    return variables | {
        name: one._replace(shape=(records, *one.shape[1:]), stride=stride)
        for name, one in along.items()
    }

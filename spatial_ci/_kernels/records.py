"""A table of sites, laid out in memory as the kernels want it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_rows(table: NDArray) -> NDArray:
    """One row for each site. A table that crossed a network is read-only and unaligned."""
    table = table.reshape(-1, table.shape[-1])
    aligned = table.ctypes.data % _CACHE_LINE == 0
    if aligned and table.flags.c_contiguous and table.flags.writeable:
        return table
    copy = aligned_zeros(table.shape, table.dtype)
    copy[...] = table
    return copy


class Records(NamedTuple):
    """The rows of some sites, and how much each holds."""

    table: NDArray
    valid: NDArray  # valid replicates of each site; 0 where it is unusable
    withheld: NDArray  # on (site, replicate that the jackknife withholds): 1 if it was valid
    full_length: int  # the length of a record without gaps

    @classmethod
    def of(cls, table: NDArray, valid: NDArray, full_length: int) -> "Records":
        """Records from which nothing is withheld."""
        return cls(table, valid, np.zeros((len(table), 0), np.uint8), full_length)

    def pick(self, sites: NDArray | slice) -> "Records":
        """The records of some of the sites."""
        table = self.table[sites]
        if not isinstance(sites, slice):  # NumPy has made a copy, which may start anywhere
            table = aligned_rows(table)
        return Records(table, self.valid[sites], self.withheld[sites], self.full_length)

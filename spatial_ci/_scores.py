"""Turn a block of values into a table of doubled mid-ranks, one site per row."""

import math

import numpy as np
from numpy.typing import NDArray

from ._kernels import ranks as kernels
from ._kernels.lanes import WIDTH

_LONGEST_COUNTED = 256  # counting is quadratic; sorting wins beyond about here
_SLAB_VALUES = 2**17  # converted at a time, so that they stay in the processor's cache


def table_layout(replicates: int) -> tuple[int, np.dtype]:
    """The row length and type of a table: the narrowest that holds 2 * (replicates + 1) - 1."""
    return -(-replicates // WIDTH) * WIDTH, np.min_scalar_type(2 * replicates + 1)


def rank_into(values: NDArray, table: NDArray, negate: bool) -> None:
    """Rank values on (replicates..., row, column) into a zeroed table on (row, column, slot)."""
    *record_shape, rows, columns = values.shape
    replicates = math.prod(record_shape)
    sites = max(_SLAB_VALUES // replicates, 16)
    height, width = max(sites // columns, 1), math.ceil(columns / math.ceil(columns / sites))
    exact = np.float32 if np.can_cast(values.dtype, np.float32) else np.float64
    # An odd number of cache lines per replicate keeps a record from evicting itself.
    slab = np.empty((replicates, (height * width + 31) // 32 * 32 + 16), exact)
    for top in range(0, rows, height):
        for left in range(0, columns, width):
            part = _comparable(values[..., top : top + height, left : left + width])
            target = table[top : top + height, left : left + width].reshape(-1, table.shape[-1])
            view = slab[:, : len(target)].reshape(part.shape)
            view[...] = part
            if negate:
                np.negative(view, out=view)
            _rank_slab(slab, target)


def _comparable(values: NDArray) -> NDArray:
    """Replace numbers that float64 would round by their order, so that they do not become ties."""
    if values.dtype.itemsize < 8 or values.dtype.kind + str(values.dtype.itemsize) == "f8":
        return values
    if values.dtype.kind != "f" and values.min() >= -(2**53) and values.max() <= 2**53:
        return values
    order = np.unique(values, return_inverse=True)[1].reshape(values.shape)
    return np.where(np.isfinite(values), order, np.nan)


def _rank_slab(slab: NDArray, table: NDArray) -> None:
    if len(slab) <= _LONGEST_COUNTED:
        kernels.rank_by_counting(slab, np.full((1, table.shape[1]), np.nan, slab.dtype), table)
        return
    records = np.empty((len(table), len(slab)), slab.dtype)
    kernels.copy_to_rows(slab, records)
    kernels.rank_in_order(records, np.argsort(records, axis=1), table)

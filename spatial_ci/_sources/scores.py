"""Turn a block of values into a table of doubled mid-ranks, one site per row.

Tied values share their mean rank, so doubling keeps every rank whole. A gap has the rank 0.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import rectangles
from .._field.values import missing
from .._kernels.ranks import midranks, sorting
from .._kernels.records import Records, aligned_zeros
from .._kernels.vectors.lanes import WIDTH

_LONGEST_NETWORK = 1024  # beyond about here, 64 records outgrow the processor's cache
_SLAB_VALUES = 2**17  # converted at a time, so that they stay in the processor's cache
_LARGEST_EXACT_INTEGER = 2**53  # in float64


def require_replicates(replicates: int, min_replicates: int) -> None:
    """Refuse a record that is too short for any site to be usable."""
    if replicates < min_replicates:
        raise ValueError(
            f"Too few replicates: there are {replicates}, and min_replicates is "
            f"{min_replicates}. Use a longer record, pool ensemble members with dim=[...], "
            "or lower min_replicates."
        )


def table_layout(replicates: int) -> tuple[int, np.dtype]:
    """A row is whole vectors of the narrowest type that holds 2 * (replicates + 1) - 1."""
    slots = math.ceil(replicates / WIDTH) * WIDTH
    return slots, np.min_scalar_type(2 * replicates + 1)


def exact_float(dtype: np.dtype) -> np.dtype:
    """Float32 if that holds every value of a type, and otherwise float64."""
    return np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)


def undo_sign(ends: NDArray, sign: int) -> NDArray:
    """The lowest and highest values, along the first axis, from those of ``sign`` times them."""
    if sign > 0:
        return ends
    lowest, highest = ends
    return np.stack([-highest, -lowest])


def rank_into(values: NDArray, table: NDArray, negate: bool) -> NDArray:
    """Rank values on (replicates..., row, column) into a zeroed table on (row, column, slot).

    Returns the code that is suspected at each site, or 0.
    """
    *record_shape, rows, columns = values.shape
    replicates = math.prod(record_shape)
    sign = -1 if negate else 1
    floats = exact_float(values.dtype)
    by_network = replicates <= _LONGEST_NETWORK
    needs_no_copy = (
        values.ndim == 3
        and values.dtype == floats
        and values.flags.aligned
        and values.strides[-1] == values.itemsize
    )
    sites = rows * columns if by_network and needs_no_copy else max(_SLAB_VALUES // replicates, 16)

    codes = np.empty((rows, columns))
    for rectangle in rectangles((rows, columns), sites):
        raw = values[..., *rectangle]
        slab = _comparable(raw).astype(floats, copy=not values.flags.aligned)
        slab = slab.reshape(replicates, *slab.shape[-2:])
        if by_network:
            ends = _rank_by_network(slab, sign, table[rectangle])
        else:
            _rank_by_sorting(slab, sign, table[rectangle])
            ends = None
        # The ends of converted values are not those of the raw ones.
        codes[rectangle] = missing.codes_in(raw, ends if raw.dtype == floats else None)
    return codes


def _comparable(values: NDArray) -> NDArray:
    """Values that a kernel can take as floats, with the same order and the same gaps."""
    if values.dtype.kind == "f" and values.dtype.itemsize <= 8:
        return values
    valid = missing.is_valid(values)
    fits_float64 = (
        values.dtype.kind != "f"
        and values.min(initial=0, where=valid) >= -_LARGEST_EXACT_INTEGER
        and values.max(initial=0, where=valid) <= _LARGEST_EXACT_INTEGER
    )
    if not fits_float64:
        # It would round these into ties, so their order stands in for them.
        values = np.unique(values, return_inverse=True)[1].reshape(values.shape)
    return values if valid.all() else np.where(valid, values, np.nan)


def _rank_by_network(slab: NDArray, sign: int, table: NDArray) -> NDArray:
    """Also gives each site's lowest and highest valid value, which it meets anyway."""
    slab = slab.view() if slab.strides[-1] == slab.itemsize else slab.copy()
    slab.flags.writeable = False  # numba compiles once for each kind of array
    sites = slab[0].size
    ends = np.empty((2, sites + WIDTH), slab.dtype)  # the kernel writes whole vectors
    network = sorting.merge_exchange(len(slab))
    scratch = sorting.Scratch.of(slab, network, table)
    sorting.rank_by_network(slab, sign, network, scratch, table, ends)
    return undo_sign(ends[:, :sites], sign).reshape(2, *slab.shape[1:])


def _rank_by_sorting(slab: NDArray, sign: int, table: NDArray) -> None:
    by_replicate = np.require(slab.reshape(len(slab), -1), requirements=["C", "W"])
    by_site = np.empty(by_replicate.T.shape, slab.dtype)
    sorting.copy_to_rows(by_replicate, sign, by_site)
    sorting.rank_in_order(by_site, np.argsort(by_site, axis=1), table.reshape(len(by_site), -1))


def count_valid(table: NDArray) -> tuple[NDArray, NDArray]:
    """Each site's valid replicates, and whether they differ."""
    valid = np.empty(len(table), np.int64)
    varies = np.empty(len(table), bool)
    midranks.count_valid(table, valid, varies)
    return valid, varies


def room_for_fewer(records: Records, withheld: int) -> Records:
    """Records for ``leave_out`` to write into, with so many replicates less."""
    return Records(
        aligned_zeros(records.table.shape, records.table.dtype),
        np.empty_like(records.valid),
        np.empty((len(records.table), withheld), records.withheld.dtype),
        records.full_length - withheld,
    )


def without(records: Records, replicates: NDArray) -> Records:
    """The records as if some replicates had never been observed, with their ranks recomputed."""
    fewer = room_for_fewer(records, len(replicates))
    midranks.leave_out(records, replicates, fewer)
    return fewer

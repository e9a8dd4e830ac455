"""Maxima and minima of years and seasons."""

import numbers
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field import time_axis
from .._field.field import numeric
from .._field.order import take
from .._messages import listing
from .calendar import Block, find_blocks, opening_months
from .derived import derived


def block_extremes(
    data: xr.DataArray,
    extreme: str,
    freq: str | None,
    months: Iterable[int] | None,
    max_missing: float,
    dim: Hashable | None,
) -> xr.DataArray:
    """The ``maximum`` or ``minimum`` of each block that is complete enough."""
    if not isinstance(max_missing, numbers.Real) or not 0 <= max_missing <= 1:
        raise ValueError(f"max_missing is a share from 0 to 1, such as 0.1, not {max_missing!r}.")
    data = numeric(data)
    dim = _date_dim(data, dim)
    if getattr(data.indexes[dim], "tz", None):
        raise ValueError(
            f"{dim!r} has a time zone, so its days are ambiguous. Keep the local clock with "
            f".assign_coords({dim}=da.indexes[{dim!r}].tz_localize(None))."
        )
    blocks = find_blocks(data[dim], freq, months)
    needed = [max(block.expected * (1 - max_missing) - 1e-9, 1) for block in blocks]
    if all(len(block.steps) < least for block, least in zip(blocks, needed, strict=True)):
        raise ValueError(_why_all_short(data[dim], blocks, max_missing))
    axis, lazy = data.dims.index(dim), data.chunks is not None
    values = np.moveaxis(data.data if lazy else data.to_numpy(), axis, 0)
    extremes = np.moveaxis(_extremes(values, lazy, blocks, np.array(needed), extreme), 0, axis)
    if not lazy and np.isnan(extremes).all():
        raise ValueError(
            f"Every block is rejected: at every site more than {max_missing:.0%} of its values "
            "are NaN. If only a season has data, name it with months=[...], or raise max_missing."
        )
    coords = {name: c.variable for name, c in data.coords.items() if dim not in c.dims}
    starts = np.array([block.start for block in blocks])
    coords[dim] = xr.Variable(dim, starts, {"long_name": "start of the block"})
    result = derived(xr.DataArray(extremes, coords, data.dims), data)
    methods = f"{data.attrs.get('cell_methods', '')} {dim}: {extreme}".strip()
    return result.assign_attrs(cell_methods=methods, block_extreme=extreme)


def _extremes(values: Any, lazy: bool, blocks: list[Block], needed: NDArray, extreme: str) -> Any:
    """Along the first axis."""
    lengths = np.array([len(block.steps) for block in blocks])
    labels = np.repeat(np.arange(len(blocks)), lengths)
    values = take(values, np.concatenate([block.steps for block in blocks]), 0)
    dtype = np.result_type(values.dtype.newbyteorder("="), np.float32)
    pick = np.maximum if extreme == "maximum" else np.minimum
    first = partial(_pairs, pick, dtype)
    if lazy:
        from .._engine import on_dask

        pairs = on_dask.reduce_runs(values, labels, first, partial(_merged_pairs, pick), dtype)
    else:
        pairs = first(values, labels)
    # A block without steps borrows the one before, only to get a place in the result.
    pairs = take(pairs, np.cumsum(lengths > 0) - 1, 0)
    needed = np.where(lengths > 0, needed, np.inf).reshape(-1, *[1] * (values.ndim - 1))
    return np.where(pairs[..., 1] >= needed, pairs[..., 0], dtype.type(np.nan))


def _runs(values: NDArray, labels: NDArray) -> list[NDArray]:
    return np.split(values, np.flatnonzero(np.diff(labels)) + 1)


def _pairs(pick: np.ufunc, dtype: np.dtype, values: NDArray, labels: NDArray) -> NDArray:
    """The extreme and the number of valid values of each run of equal labels."""
    runs = _runs(values, labels)
    pairs = np.empty((len(runs), *values.shape[1:], 2), dtype)
    least_extreme = -np.inf if pick is np.maximum else np.inf
    for pair, run in zip(pairs, runs, strict=True):
        valid = np.isfinite(run)
        pair[..., 0] = pick.reduce(run, 0, dtype, where=valid, initial=least_extreme)
        pair[..., 1] = valid.sum(axis=0, dtype=np.int32)
    return pairs


def _merged_pairs(pick: np.ufunc, pairs: NDArray, labels: NDArray) -> NDArray:
    merged = [(pick.reduce(run[..., 0]), run[..., 1].sum(axis=0)) for run in _runs(pairs, labels)]
    return np.moveaxis(np.array(merged), 1, -1)


def _date_dim(data: xr.DataArray, dim: Hashable | None) -> Hashable:
    dated = [
        name for name in data.dims if dim in (None, name) and time_axis.holds_dates(data[name])
    ]
    if len(dated) > 1:
        raise ValueError(f"Dates run along {listing(dated)}. Choose with dim={dated[0]!r}.")
    if not dated:
        raise ValueError(
            f"Blocks need a dimension of dates, and {listing(data.dims if dim is None else [dim])} "
            "hold none. Decode the times, as xarray.open_dataset does by default. "
            "Values by year are already block maxima."
        )
    return dated[0]


def _why_all_short(time: xr.DataArray, blocks: list[Block], max_missing: float) -> str:
    best = max(blocks, key=lambda block: len(block.steps) / block.expected)
    present = np.unique(time.dt.month).tolist()
    fix = "Use a longer record, or raise max_missing."
    if len(present) < 12:
        opener = opening_months(present)[-1]
        season = sorted(present, key=lambda month: (month - opener) % 12)
        fix = f"The data hold only some months: pass months={season}, or raise max_missing."
    return (
        f"Every block is rejected: the fullest has {len(best.steps)} of {best.expected:.0f} time "
        f"steps, and max_missing is {max_missing:.0%}. {fix}"
    )

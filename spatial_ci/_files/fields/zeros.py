"""A fill value of 0, which Zarr 2 gives every array whose writer names no other."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._field import coordinates
from ..._field.time import time_axis
from ..._field.values import missing
from ..._field.values.packing import packing
from ..._messages import warn
from . import stamps, time_units
from .sampling import Check

# In an encoding: the fill value is 0, but the zeros are still there.
_KEPT = "zeros_kept"
_FILLS = ("_FillValue", "missing_value")
_NEAR = 0.1  # zero could be a value if it lies within this share of the spread from the others


def with_zeros_kept(data: xr.Dataset, is_zarr: bool) -> xr.Dataset:
    """Keep decoding from masking zeros. This changes the attributes of ``data``.

    In an axis, zero is the equator or the first step, and never a gap. A field's zeros wait for
    ``settled``.
    """
    describing = _describing(data, is_zarr)
    for name, variable in dict(data.variables).items():
        if variable.dtype.kind == "b":  # Zarr 2 fills these with False, which is a value
            for key in _FILLS:
                variable.attrs.pop(key, None)
        stated = [key for key in _FILLS if _is_zero(variable.attrs.get(key))]
        is_field = name in data.data_vars and variable.dtype.kind in "iuf" and variable.ndim > 0
        if stated and (is_field or name in describing):
            fills = [variable.attrs.pop(key) for key in stated]
            if name not in describing:
                variable.encoding[_KEPT] = fills[0]
        elif name in data.dims and _is_zero(variable.encoding.get("_FillValue")):
            data = _with_axis_restored(data, name)
    return data


def _is_zero(fill: object) -> bool:
    return isinstance(fill, int | float | np.number | np.bool_) and bool(fill == 0)


def _describing(data: xr.Dataset, is_zarr: bool) -> set[Hashable]:
    """The variables whose zeros are never gaps. Outside Zarr, a fill value was chosen."""
    names = set(data.dims)
    for name, variable in data.variables.items():
        names.add(variable.attrs.get("bounds"))
        is_position = any(str(name).lower() in usual for usual in coordinates.NAMES.values())
        if is_zarr and (is_position or time_axis.is_labelled_time(name, variable)):
            names.add(name)
        if is_zarr:
            names.update(str(variable.attrs.get("coordinates", "")).split())
    return names


def _with_axis_restored(data: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Put back the zero that xarray has already masked in an axis."""
    axis = data[name]
    if not axis.isnull().any():
        return data
    zero = np.array([packing(axis)[1]])
    if axis.dtype.kind != "f":
        found = time_units.decoded(zero, axis.encoding)
        if found is None:
            return data
        zero = found
    values = np.where(axis.isnull(), zero.astype(axis.dtype), axis.values)
    return data.assign_coords({name: (name, values, axis.attrs)})


def fills_with_zero(field: xr.DataArray) -> bool:
    return any(_is_zero(field.encoding.get(key)) for key in (_KEPT, *_FILLS))


def settled(field: xr.DataArray, are_gaps: bool) -> xr.DataArray:
    """A chunked field with its stored zeros as gaps, or as values."""
    were_kept = _KEPT in field.encoding
    if are_gaps and not were_kept:
        return field
    encoding = {
        key: value
        for key, value in field.encoding.items()
        if not (key in (_KEPT, *_FILLS) and _is_zero(value))
    }
    values = field.data
    if are_gaps:
        encoding.setdefault("_FillValue", field.encoding[_KEPT])
        floats = values.astype(np.result_type(field.dtype, np.float32))
        values = np.where(_is_stored_zero(values, packing(field)[1]), np.nan, floats)
    elif not were_kept:
        if not _all_gaps_were_zeros(field):
            raise ValueError(
                f"The zeros of {field.name!r} have already become NaN, like any real gaps. "
                "Pass the file itself, or open it with mask_and_scale=False."
            )
        values = np.where(np.isnan(values), packing(field)[1], values)
    field = field.copy(deep=False, data=values)
    field.encoding = encoding
    return field


def _is_stored_zero(values: NDArray, offset: float) -> NDArray:
    """Whatever the scale, a stored zero unpacks to exactly the offset."""
    return values == values.dtype.type(offset)


def _all_gaps_were_zeros(field: xr.DataArray) -> bool:
    """Integers cannot hold NaN."""
    encoding = field.encoding
    stored = np.dtype(encoding.get("rasterio_dtype", encoding.get("dtype", float)))
    return stored.kind in "iu" and all(_is_zero(encoding.get(key, 0)) for key in _FILLS)


def check_for(field: xr.DataArray, is_joined: bool) -> Check:
    """The check that warns if a sample's zeros look like data."""
    time = stamps.time_dim(field)
    advice = "pass zero_is_gap=False"
    if _KEPT not in field.encoding and not _all_gaps_were_zeros(field):
        advice = "open the file with mask_and_scale=False and " + advice
    return partial(
        _warn_if_zeros_are_data,
        name=field.name,
        zero=packing(field)[1],
        were_kept=_KEPT in field.encoding,
        time_axis=None if time is None else field.dims.index(time),
        is_a_record=time is not None or is_joined,
        advice=advice,
    )


def _warn_if_zeros_are_data(
    boxes: list[NDArray],
    *,
    name: Hashable,
    zero: float,
    were_kept: bool,
    time_axis: int | None,
    is_a_record: bool,
    advice: str,
) -> None:
    lost = 0
    others = []
    for box in boxes:
        is_zero = _is_stored_zero(box, zero) if were_kept else np.isnan(box)
        is_other = missing.is_valid(box) & ~is_zero
        if time_axis is not None:  # a site with nothing but zeros is the sea
            is_zero &= is_other.any(axis=time_axis, keepdims=True)
        lost += int(np.count_nonzero(is_zero))
        others.append(box[is_other])
    values = np.concatenate(others).astype(float)
    if not (is_a_record and lost and values.size):
        return
    spread = np.ptp(values)
    distance = max(values.min() - zero, zero - values.max())
    share = lost / (lost + values.size)
    # Coarse values, such as 0 and 1, have no neighbour near zero, but then zeros are common.
    if distance <= _NEAR * spread or distance <= 1 or share > 0.2:
        warn(
            f"The fill value of {name!r} is 0, as is Zarr 2's default, and that makes gaps of "
            f"about {100 * share:.2g}% of its values. If they are data, such as dry days, "
            f"{advice}. If they are gaps, pass zero_is_gap=True."
        )

"""Give a file's steps their dates."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._field import coordinates
from ..._field.time import dates, time_axis
from . import time_units
from .sampling import values_of

_YEAR = r"(?<!\d)(1[6-9]\d\d|2[0-4]\d\d)"
# A day, a month or a year, with the most exact first.
_IN_NAMES = (
    _YEAR + r"[-_.]?(0[1-9]|1[0-2])[-_.]?([0-2]\d|3[01])(?!\d)",
    _YEAR + r"[-_.]?(0[1-9]|1[0-2])(?!\d)",
    _YEAR + r"(?!\d)",
)


def stamps_in(names: list[str]) -> NDArray | None:
    """The dates or years that tell some names of files or bands apart, if any do."""
    for pattern in _IN_NAMES:
        found = [[match.groups() for match in re.finditer(pattern, name)] for name in names]
        # The first match of every name, then the second, until one tells them all apart.
        for parts in zip(*found, strict=False):
            if len(set(parts)) < len(names):
                continue
            if len(parts[0]) == 1:
                return np.array(parts, int).ravel()
            stamps = pd.to_datetime(["-".join(one) for one in parts], errors="coerce")
            return None if stamps.hasnans else stamps.to_numpy()
    return None


def with_dates(data: xr.Dataset) -> xr.Dataset:
    """Decode every time coordinate, and move stamps that end their period into it."""
    data = _with_wrf_times(data)
    raw = dict(data.variables)
    for name, variable in dict(data.coords.variables).items():
        bounds = raw.get(variable.attrs.get("bounds"))
        if bounds is None and not dates.counts_time(variable.attrs):
            continue
        stamps = _dates_of(variable, variable.attrs)
        if stamps is None:
            continue
        if bounds is not None and set(variable.dims) <= set(bounds.dims):
            ends = _dates_of(bounds.transpose(*variable.dims, ...), variable.attrs | bounds.attrs)
            if ends is not None:
                stamps = _within_periods(stamps, ends)
        attrs = {
            k: v for k, v in variable.attrs.items() if k not in ("units", "calendar", "bounds")
        }
        data = data.assign_coords({name: xr.Variable(variable.dims, stamps, attrs)})
    return data


def _dates_of(variable: xr.Variable, attrs: dict) -> NDArray | None:
    """The dates that a variable counts, or holds because xarray has decoded them."""
    if dates.counts_time(attrs) and variable.dtype.kind in "iuf":
        return time_units.decoded(values_of(variable), attrs)
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind not in "MO":
        return None
    values = values_of(variable)
    return values if time_axis.holds_dates(xr.Variable(variable.dims, values)) else None


def _with_wrf_times(data: xr.Dataset) -> xr.Dataset:
    """WRF writes its dates as text, which is exact where its float32 XTIME is not."""
    if "Times" not in data.variables or data.Times.dtype.kind not in "SUO" or data.Times.ndim != 1:
        return data
    text = np.char.replace(coordinates.load(data.Times).astype(str), "_", "T")
    return data.drop_vars("Times").assign_coords({data.Times.dims[0]: text.astype("M8[s]")})


def _within_periods(stamps: NDArray, ends: NDArray) -> NDArray:
    """The middles of the periods, if any stamp marks the end of its own; otherwise the stamps."""
    if ends.shape != (*stamps.shape, 2) or ends.dtype != stamps.dtype:
        return stamps
    starts, stops = np.sort(ends.reshape(-1, 2)).T
    order = np.argsort(starts)
    # Totals since the start of a run overlap, and their middles would mean nothing.
    periods = (starts < stops).all() and (stops[order][:-1] <= starts[order][1:]).all()
    if not periods or not (stamps.ravel() == stops).any():
        return stamps
    return (starts + (stops - starts) / 2).reshape(stamps.shape)


def time_dim(field: xr.DataArray) -> Hashable | None:
    """The dimension along which files follow each other."""
    found = [dim for dim in field.dims if time_axis.is_time(field, dim)]
    found = found or [dim for dim in field.dims if dim == "replicate"]
    return found[0] if len(found) == 1 else None


def along_time(field: xr.DataArray) -> xr.DataArray:
    """The field with one time dimension that its dates label, where it has any."""
    if "valid_time" in field.coords and "step" in field.coords and "time" in field.coords:
        field = _by_valid_time(field)
    if (dim := time_dim(field)) is not None:
        stamps = None if dim in field.indexes else time_axis.dates_along(field, dim)
        return field if stamps is None else field.assign_coords({dim: stamps})
    for name, coordinate in field.coords.variables.items():
        if coordinate.ndim == 0 and time_axis.is_labelled_time(name, coordinate):
            return field.expand_dims(name)
    return field


def _by_valid_time(field: xr.DataArray) -> xr.DataArray:
    """GRIB labels a forecast by its start and its step. What counts is when it is valid."""
    dims = field.valid_time.dims
    stamps = coordinates.load(field.valid_time).ravel()
    if len(np.unique(stamps)) < len(stamps):
        return field.drop_vars("valid_time")
    field = field.drop_vars(["valid_time", "time", *dims])
    field = field.stack(_step=dims, create_index=False) if dims else field.expand_dims("_step")
    return field.rename(_step="time").assign_coords(time=stamps).transpose("time", ...)


def on_calendar(field: xr.DataArray, dim: Hashable, calendar: str) -> xr.DataArray:
    """Convert dates, dropping days that the calendar lacks."""
    stamps = field[dim].values
    if len(stamps) > 1 and np.diff(np.sort(time_axis.seconds(stamps))).min() < 27 * time_axis.DAY:
        return field.convert_calendar(calendar, dim=str(dim), align_on="year")
    time = field[dim].dt  # months and years keep their place, whatever their length
    months = 12 * time.year.values + time.month.values - 1
    days = time.day.values.clip(max=28) - 1
    return field.assign_coords({dim: dates.from_months(months, days, calendar)})

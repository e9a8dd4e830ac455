"""Lay a user's threshold over a field."""

import numbers
from typing import Any

import numpy as np
import xarray as xr

from ..._messages import listing, warn
from ..._types import Tail
from ..field import Field
from ..matching import places_of
from ..time import leads, time_axis
from . import climatology, cycles
from .equality import past_equal_values
from .standard import decoded, without_quantities
from .unit_names import units_differ


def thresholds_on(field: Field, threshold: Any, tail: Tail) -> xr.DataArray:
    """The threshold along some of the field's dimensions, in the field's order of labels.

    A step lies beyond it if its value is ``>`` the result, or ``<`` for the lower tail. A value
    that equals the threshold but for rounding does not.
    """
    data = field.original
    upper = tail == "upper"
    if not isinstance(threshold, xr.DataArray):
        return past_equal_values(_from_number(threshold), data, upper)
    threshold = _from_array(threshold)
    _warn_if_units_differ(data, threshold)
    threshold = past_equal_values(threshold, data, upper)
    if field.lazy and threshold.chunks is None:
        threshold = threshold.chunk()

    for dim in field.replicate_dims:
        if dim in threshold.dims:
            threshold = time_axis.without_zone(threshold, dim)
    time = field.dates()  # for forecasts, along both the start and the lead
    if time is None:
        time = data[field.replicate_dims[-1]]
    _warn_if_by_start(threshold, field)
    threshold = _from_dates(threshold, field, time)
    if time_axis.holds_dates(time):
        for cycle in cycles.CYCLES:
            if cycle in threshold.dims and cycle not in data.dims:
                threshold = cycles.along_time(threshold, cycle, time)
    threshold = _without_other_dims(threshold, data)

    reordered = {}
    for dim in threshold.dims:
        places = places_of(field, threshold, dim, "threshold")
        if not np.array_equal(places, np.arange(threshold.sizes[dim])):
            reordered[dim] = places
    return xr.DataArray(threshold.variable.isel(reordered))


def _warn_if_units_differ(data: xr.DataArray, threshold: xr.DataArray) -> None:
    """Units are never converted, so say if the two state different ones."""
    units = [one.attrs.get("units") for one in (data, threshold)]
    if units_differ(units[0], units[1]):
        stated = listing(sorted(map(str, units)))
        warn(f"The field and the threshold have different units, {stated}.")


def _warn_if_by_start(threshold: xr.DataArray, field: Field) -> None:
    """Leads that are not pooled leave a forecast with the dates of its starts."""
    assert field.roles is not None
    data = field.original
    start = field.roles.time
    cycle = next((name for name in cycles.CYCLES if name in threshold.dims), None)
    if cycle is None or cycle in data.dims or field.roles.start is not None:
        return
    if not time_axis.holds_dates(data[start]) or str(start) == "valid_time":
        return
    beside = [name for name, labels in data.coords.items() if start not in labels.dims]
    for lead in leads.stated(data, beside):
        is_of_lead = lead in threshold.coords  # as a climatology of the forecasts themselves is
        if not is_of_lead and data[lead].values.astype(bool).any():
            warn(
                f"The threshold's {cycle} is taken from {start!r}, whatever {lead!r} is. If those "
                f"are the starts of forecasts, pass threshold.sel({cycle}=valid.dt.{cycle}), "
                f"where valid = field[{start!r}] + field[{lead!r}], with leads as durations."
            )


def _from_number(threshold: Any) -> xr.DataArray:
    is_number = isinstance(threshold, numbers.Real) and not isinstance(threshold, bool)
    if not is_number or not np.isfinite(float(threshold)):
        raise ValueError(
            f"threshold must be a number, or a DataArray that broadcasts against the field, "
            f"not {type(threshold).__name__} {threshold!r:.40}."
        )
    # A float32 keeps its type, which tells how exact it is.
    return xr.DataArray(threshold if isinstance(threshold, np.floating) else float(threshold))


def _from_array(threshold: xr.DataArray) -> xr.DataArray:
    threshold = without_quantities(threshold)
    if threshold.dtype.kind == "O":
        threshold = threshold.astype(float)
    if threshold.dtype.kind not in "biuf":
        raise TypeError(
            f"The threshold holds {threshold.dtype}, not real numbers. "
            "Give it as numbers in the field's units, which for durations are days."
        )
    return decoded(threshold)


def _from_dates(threshold: xr.DataArray, field: Field, time: xr.DataArray) -> xr.DataArray:
    """Dates that are not the field's own stand for all time, or for a part of every year."""
    for dim in map(str, threshold.dims):
        is_other_dim = dim in field.original.dims and time.dims != (dim,)
        if is_other_dim or dim in cycles.CYCLES or not time_axis.is_time(threshold, dim):
            continue
        if threshold.sizes[dim] == 1:
            return threshold.isel({dim: 0}, drop=True)
        stamps = time_axis.dates_along(threshold, dim)
        if stamps is None:
            _require_a_value_for_each_step(threshold, dim, time)
        if stamps is None or not time_axis.holds_dates(time):
            continue
        places = climatology.places_of_steps(
            xr.DataArray(stamps, dims=[dim]), cycles.in_a_row(time)
        )
        if time.dims == (dim,) and np.array_equal(places, np.arange(len(stamps))):
            return threshold.drop_vars(dim, errors="ignore")  # which saves a copy
        return cycles.at_places(threshold, dim, places, time)
    return threshold


def _require_a_value_for_each_step(threshold: xr.DataArray, dim: str, time: xr.DataArray) -> None:
    """Without dates, twelve values could be months or anything else."""
    size = threshold.sizes[dim]
    if dim == "year" and dim != time.name and time_axis.holds_dates(time):
        raise ValueError(
            "The threshold has a value for each year. Give it one for each step, with "
            f"threshold.sel(year=field[{time.name!r}].dt.year)."
        )
    if time_axis.holds_dates(time) and size != time.size:
        raise ValueError(
            f"The threshold has {size} values along {dim!r}, and no dates. If they are the months "
            f"or the days of a year, say so with .rename({dim}='month') or "
            f".rename({dim}='dayofyear'). Otherwise give them dates with .assign_coords(...)."
        )


def _without_other_dims(threshold: xr.DataArray, data: xr.DataArray) -> xr.DataArray:
    """Drop dimensions of length one that the field lacks, such as xclim's ``percentiles``."""
    others = [dim for dim in threshold.dims if dim not in data.dims]
    if undated := [dim for dim in others if dim in cycles.CYCLES]:
        raise ValueError(
            f"The threshold runs along {listing(undated)}, but the field has no dates. "
            "Give it some with .assign_coords(time=...)."
        )
    if long := [dim for dim in others if threshold.sizes[dim] > 1]:
        raise ValueError(
            f"The threshold runs along {listing(long)}, which the field lacks. "
            "Pick one with .sel(...), or match the names with .rename(...)."
        )
    return threshold.squeeze(others, drop=True)

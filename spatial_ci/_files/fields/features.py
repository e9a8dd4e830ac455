"""CF's time series at stations, in any of their layouts, as a field on time and station."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._field import coordinates
from ..._field.time import time_axis
from .sampling import values_of


def as_table(field: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """Spread a ragged array, or one with each station's own times. Other fields pass."""
    times = [
        coordinate
        for name, coordinate in field.coords.items()
        if coordinate.dims == field.dims or (field.ndim == 2 and coordinate.ndim == 2)
        if time_axis.is_labelled_time(name, coordinate.variable)
    ]
    stations = _station_of_values(field, data) if times else None
    if stations is None:
        return field
    dim, station = stations
    stamps = coordinates.load(times[0].transpose(*field.dims)).ravel()[: len(station)]
    known = np.flatnonzero(pd.notna(stamps) & (station >= 0))
    steps, step = np.unique(stamps[known], return_inverse=True)
    # For each step and station, the place of its value in the file, or -1.
    places = np.full((len(steps), data.sizes[dim]), -1)
    places[step, station[known]] = known
    if np.count_nonzero(places >= 0) < len(known):
        raise ValueError(f"{field.name!r} has two values for one station and time. Keep one.")
    values = field.data.ravel()[places.ravel()].reshape(places.shape)
    values = np.where(places >= 0, values, np.nan)
    coords = {name: c for name, c in data.coords.variables.items() if set(c.dims) <= {dim}}
    return xr.DataArray(values, coords | {"time": steps}, ("time", dim), field.name, field.attrs)


def _station_of_values(field: xr.DataArray, data: xr.Dataset) -> tuple[Hashable, NDArray] | None:
    """The dimension of the stations, and the station of each value."""
    for variable in data.variables.values():
        # A contiguous ragged array counts each station's values; an indexed one names the station.
        if (variable.attrs.get("sample_dimension"),) == field.dims:
            counts = np.nan_to_num(values_of(variable)).astype(int)
            return variable.dims[0], np.repeat(np.arange(len(counts)), counts)
        if "instance_dimension" in variable.attrs and variable.dims == field.dims:
            station = np.nan_to_num(values_of(variable), nan=-1).astype(int)
            return variable.attrs["instance_dimension"], station
    if field.ndim == 2 and str(data.attrs.get("featureType")).lower() == "timeseries":
        return field.dims[0], np.repeat(np.arange(field.shape[0]), field.shape[1])
    return None


def with_station_names(field: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """Label the stations by the variable whose ``cf_role`` says that it identifies them."""
    for variable in data.variables.values():
        named = variable.attrs.get("cf_role") == "timeseries_id" and variable.ndim == 1
        if named and (dim := variable.dims[0]) in field.dims:
            numbered = np.array_equal(field[dim], np.arange(variable.size))
            labels = values_of(variable)
            if labels.dtype.kind in "SUO":
                text = (
                    one.decode(errors="replace") if isinstance(one, bytes) else str(one)
                    for one in labels
                )
                labels = np.array([one.strip() for one in text], object)
            return field.assign_coords({dim: labels}) if numbered else field
    return field

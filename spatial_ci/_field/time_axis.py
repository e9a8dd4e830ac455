"""Recognise time axes, in any calendar."""

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import warn

_NAMES = {"time", "times", "year", "years", "date", "valid_time", "water_year"}
_SECONDS_IN = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def holds_dates(coordinate: xr.DataArray | xr.Variable) -> bool:
    """Whether a coordinate holds NumPy or cftime dates."""
    if coordinate.dtype.kind != "O" or coordinate.size == 0 or coordinate.chunks is not None:
        return coordinate.dtype.kind == "M"
    return hasattr(coordinate.values.flat[0], "calendar")


def is_time(data: xr.DataArray, dim: Hashable) -> bool:
    """Whether a dimension counts time or years."""
    coordinate = data.coords.variables.get(dim, xr.Variable((), 0))
    attrs = coordinate.attrs
    return (
        str(dim).lower() in _NAMES
        or holds_dates(coordinate)
        or attrs.get("axis") == "T"
        or attrs.get("standard_name") == "time"
    )


def seconds(dates: NDArray) -> NDArray:
    """Seconds since the first of some dates."""
    if dates.dtype.kind == "M":
        return (dates - dates[0]) / np.timedelta64(1, "s")
    return np.array([(date - dates[0]).total_seconds() for date in dates])


def warn_if_not_maxima(data: xr.DataArray, dims: Iterable[Hashable]) -> None:
    """Warn when replicates follow each other too closely to be block maxima."""
    for dim in dims:
        time = data[dim]
        unit, since, _ = str(time.attrs.get("units")).partition(" since ")
        if holds_dates(time):
            stamps = seconds(time.values)
        elif since and unit in _SECONDS_IN:
            stamps = time.values * float(_SECONDS_IN[unit])
        else:
            continue
        days = np.diff(np.unique(stamps)) / 86400
        if len(days) and np.median(days) < 20:
            warn(
                f"The steps of {dim!r} are {np.median(days):.3g} days long, so these look like raw "
                "daily or hourly data, not block maxima. Call .spatial_ci.block_maxima() first."
            )

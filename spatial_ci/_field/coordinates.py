"""Find a field's spatial coordinates by CF attributes or usual names, and refuse ambiguity."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import listing

NAMES = {
    "longitude": {"lon", "longitude", "long", "lons", "nav_lon", "xlong", "clon", "lon_rho"},
    "latitude": {"lat", "latitude", "lats", "nav_lat", "xlat", "clat", "lat_rho"},
    "X": {"x", "rlon", "easting", "west_east", "grid_longitude", "projection_x_coordinate"},
    "Y": {"y", "rlat", "northing", "south_north", "grid_latitude", "projection_y_coordinate"},
}
_KM_PER_UNIT = {
    **dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1.0),
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1e-3),
}


def is_rotated(name: Hashable, coordinate: xr.DataArray | xr.Variable) -> bool:
    """Whether this is an axis of a rotated-pole grid, whose degrees are not true ones."""
    labels = {str(name).lower(), str(coordinate.attrs.get("standard_name"))}
    return bool(labels & {"rlon", "rlat", "grid_longitude", "grid_latitude"})


def find(data: xr.DataArray, role: str) -> Hashable | None:
    """Name the coordinate that is the ``longitude``, ``latitude``, ``X`` or ``Y``, if any."""
    from cf_xarray.criteria import coordinate_criteria

    true_degrees = role in ("longitude", "latitude")
    candidates = {
        name: coordinate
        for name, coordinate in data.coords.variables.items()
        if coordinate.ndim and not (true_degrees and is_rotated(name, coordinate))
    }
    criteria = coordinate_criteria[role]
    found = [
        name
        for name, coordinate in candidates.items()
        if any(str(coordinate.attrs.get(key)) in criteria[key] for key in criteria)
    ]
    found = found or [name for name in candidates if str(name).lower() in NAMES[role]]
    if len(found) > 1:
        raise ValueError(
            f"Several coordinates could be the {role}: {listing(found)}. Keep one, "
            f"for example with .drop_vars({found[-1]!r})."
        )
    bare = [dim for dim in data.dims if str(dim).lower() in NAMES[role] and dim not in data.coords]
    return next(iter(found or bare), None)


def km_per_unit(coordinate: xr.DataArray) -> float | None:
    """The length of one unit of a coordinate, if its attributes say."""
    return _KM_PER_UNIT.get(str(coordinate.attrs.get("units", "")).strip().lower())


def load(coordinate: xr.DataArray) -> NDArray:
    """The values of a coordinate or mask, which geometry needs even when the field stays lazy."""
    if coordinate.chunks is None:
        return np.asarray(coordinate.values)
    from .._engine import on_dask

    return on_dask.load_now(coordinate.data)


def load_degrees(coordinate: xr.DataArray) -> NDArray:
    """Longitudes or latitudes in degrees; unstructured meshes often store radians."""
    values = load(coordinate)
    return np.degrees(values) if str(coordinate.attrs.get("units")).startswith("rad") else values


def rounding(values: NDArray) -> float:
    """How far stored coordinates may lie from the ones that were meant."""
    finite = values[np.isfinite(values)]
    size = float(np.abs(finite).max(initial=0))
    # Values that are float32 numbers but not round ones were float32 before a conversion.
    single = values.dtype == np.dtype("f4").newbyteorder(values.dtype.byteorder) or (
        np.array_equal(finite.astype("f4"), finite) and bool(np.any(finite * 1024.0 % 1))
    )
    return size * (1.2e-7 if single else 1e-12)

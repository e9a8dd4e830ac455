"""Cell areas in km², from an area coordinate or from the spacing of the grid."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import coordinates
from .layout import Layout, edges
from .sphere import EARTH_RADIUS_KM

_NAMES = {"cell_area", "areacella", "areacello"}
_KM2_PER_UNIT = {"m2": 1e-6, "km2": 1.0}


def area_factors(data: xr.DataArray, layout: Layout) -> tuple[NDArray, ...]:
    """Arrays whose product is each site's area; none if that is unknown."""
    for name, coordinate in data.coords.variables.items():
        units = str(coordinate.attrs.get("units")).replace("²", "2").replace("^", "")
        scale = _KM2_PER_UNIT.get(units.replace("**", ""))
        is_area = {str(name), str(coordinate.attrs.get("standard_name"))} & _NAMES
        if is_area and scale and set(coordinate.dims) == set(layout.dims):
            given = coordinates.load(data[name].transpose(*layout.dims)).astype(float)
            return (layout.arrange(given) * scale,)
    if not layout.is_grid or layout.unknown_units or min(layout.shape) < 2:
        return ()
    return _separable(layout) if layout.separable else (_curvilinear(layout),)


def _separable(layout: Layout) -> tuple[NDArray, ...]:
    x, y = layout.x[0], edges(layout.y[:, 0])
    widths = np.full(len(x), layout.x_step) if layout.x_step else np.diff(edges(x))
    if not layout.spherical:
        return np.diff(y)[:, None] * layout.unit_km**2, widths[None]
    if layout.periodic:
        widths = (
            widths if layout.x_step else np.diff(edges(np.r_[x[-1] - 360, x, x[0] + 360]))[1:-1]
        )
        # The outer rows of a Gaussian grid stop short of the poles, but their cells do not.
        for end in (0, -1):
            if abs(2 * y[end] - layout.y[end, 0]) > 90 + 1e-6:
                y[end] = np.copysign(90, y[end])
    bands = np.diff(np.sin(np.radians(np.clip(y, -90, 90))))
    return bands[:, None] * EARTH_RADIUS_KM**2, np.radians(widths)[None]


def _curvilinear(layout: Layout) -> NDArray:
    points = layout.cartesian(layout.x, layout.y)
    points = np.pad(points, [(0, 0), (0, 0), (0, 3 - points.shape[-1])])
    up, across = (
        np.gradient(points, axis=axis, edge_order=2 if layout.shape[axis] > 2 else 1)
        for axis in (0, 1)
    )
    return np.linalg.norm(np.cross(up, across), axis=-1)

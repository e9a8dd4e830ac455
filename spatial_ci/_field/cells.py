"""Cell corners and true positions, for drawing and for GIS files."""

import numpy as np
from numpy.typing import NDArray

from . import sphere
from .crs import transform
from .layout import Layout, edges


def corners(layout: Layout) -> tuple[NDArray, NDArray]:
    """The x and y of a grid's cell corners, on (rows + 1, columns + 1)."""
    if layout.separable:
        x, y = layout.x[0], layout.y[:, 0]
        # A single row or column takes its width from the other axis.
        step = np.r_[np.diff(x), np.diff(y), 1.0][0] * np.array([-0.5, 0.5])
        x, y = (edges(centres) if len(centres) > 1 else centres + step for centres in (x, y))
        x, y = np.meshgrid(x, np.clip(y, -90, 90) if layout.spherical else y)
        return x, y
    if not layout.spherical:
        return edges(edges(layout.x, 0), 1), edges(edges(layout.y, 0), 1)
    # In three dimensions there is no seam or pole to average across.
    x, y, z = np.moveaxis(edges(edges(sphere.to_cartesian(layout.x, layout.y), 0), 1), -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def to_lonlat(layout: Layout, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """Longitude and latitude of points in a layout that has a CRS."""
    if layout.spherical:
        return x, y
    return transform(layout.crs, "EPSG:4326")(x * layout.crs_units, y * layout.crs_units)

"""Tell a user how to bring two records onto the same sites.

It is always the finer grid that moves. The other way round, neighbours would be copies of one
coarse cell, and so always be extreme together.
"""

from collections.abc import Hashable

import numpy as np

from . import coordinates
from .field import Field
from .space import sphere
from .space.layout import Layout

_BY_A_TOOL = "a regridding tool, such as xESMF or CDO's remapnn"


def advice(before: Field, after: Field) -> str:
    """A sentence that calls the records ``before`` and ``after``."""
    if not (before.layout.is_grid or after.layout.is_grid):
        return "Select the stations that they share, with .sel(...)."
    records = {"before": before, "after": after}
    moving, staying = sorted(records, key=lambda name: _cell_size(records[name].layout))
    if records[staying].layout.is_grid:
        aim = "Put the finer record on the coarser grid, never the reverse"
    else:
        aim = "Take the grid's values at the stations"
    call = _interpolation(records[moving], records[staying], staying)
    if call is None:
        return f"{aim}. Move {moving!r} with {_BY_A_TOOL}."
    return f"{aim}: {moving} = {moving}{call}, or use {_BY_A_TOOL}."


def _cell_size(layout: Layout) -> float:
    """The usual area of a cell. Stations count as coarser than any grid."""
    if not layout.is_grid:
        return np.inf
    if layout.lonlat:
        points = sphere.to_cartesian(*layout.lonlat)
    else:
        points = layout.cartesian(layout.x, layout.y)
    sides = [np.linalg.norm(np.diff(points, axis=axis), axis=-1) for axis in (0, 1)]
    lengths = [np.nanmedian(side) for side in sides if side.size]
    if not lengths:
        return np.inf
    return float(lengths[0] * lengths[-1])  # a single row has square cells


def _interpolation(moving: Field, staying: Field, name: str) -> str | None:
    """The call of ``interp``, as code. None where that method cannot do the job."""
    layout = moving.layout
    if not layout.separable or set(layout.names) != set(layout.dims) or layout.radians:
        return None
    x_name, y_name = _like_axes_of(layout, staying)
    if x_name not in staying.original.coords or y_name not in staying.original.coords:
        return None

    x = f"{name}[{x_name!r}]"
    y = f"{name}[{y_name!r}]"
    if layout.spherical:  # longitudes may run from 0 in one record, and from -180 in the other
        ours = moving.original[layout.names[0]].values
        theirs = coordinates.load(staying.original[x_name])
        if ours.max() > 180 and np.nanmin(theirs) < min(ours.min(), 0):
            x = f"{x} % 360"
        elif ours.min() < 0 and np.nanmax(theirs) > max(ours.max(), 180):
            x = f"({x} + 180) % 360 - 180"
    call = f".interp({{{layout.names[0]!r}: {x}, {layout.names[1]!r}: {y}}}, method='nearest')"
    # Under other names, the result would hold each position twice.
    if repeated := [one for one in layout.names if one not in (x_name, y_name)]:
        call += f".drop_vars({repeated!r})"
    return call


def _like_axes_of(layout: Layout, other: Field) -> tuple[Hashable, Hashable]:
    """The names of the other's coordinates that measure what a layout's x and y do, if any."""
    theirs = other.layout
    if theirs.radians:
        return None, None
    if layout.spherical and not layout.rotated:
        data = other.original
        return coordinates.find(data, "longitude"), coordinates.find(data, "latitude")
    same_kind = (layout.spherical, layout.rotated) == (theirs.spherical, theirs.rotated)
    same_units = layout.km_per_unit == theirs.km_per_unit
    if same_kind and same_units and layout.mapping.crs == theirs.mapping.crs:
        return theirs.names
    return None, None

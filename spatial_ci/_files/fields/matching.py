"""Put one file's sites in the order of another's, by label and by place."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ..._field import coordinates, sphere
from ..._field.detect import find_layout
from ..._field.layout import Layout
from ..._messages import listing

_SAME_PLACE = 0.05  # of the spacing, which allows for coordinates that were rounded


class MismatchError(ValueError):
    """Says how two files' sites differ."""


def like(first: xr.DataArray, part: xr.DataArray, time: Hashable) -> xr.DataArray:
    """``part`` with the sites, and any members or levels, of ``first``."""
    if _same_coordinates(first, part, time):
        return part
    ours, theirs = (find_layout(one, [time]) for one in (first, part))
    if ours.shape != theirs.shape or ours.is_grid != theirs.is_grid:
        raise MismatchError(f"they have {ours.size} and {theirs.size} sites")
    if ours.spherical != theirs.spherical or ours.located != theirs.located:
        raise MismatchError("they give positions in different ways")
    if not ours.spherical and ours.crs and theirs.crs and not ours.crs.equals(theirs.crs, True):
        raise MismatchError("they have different CRSs")
    places = _on_grid(ours, theirs) if ours.is_grid else [_among_sites(first, part, ours, theirs)]
    part = part.isel(dict(zip(theirs.dims, places, strict=True)))
    part = part.drop_vars([n for n, c in part.coords.items() if set(c.dims) & set(theirs.dims)])
    renamed = dict(zip(theirs.dims, ours.dims, strict=True))
    variable = xr.Variable([renamed.get(dim, dim) for dim in part.dims], part.data)
    part = xr.DataArray(variable, part.coords, name=part.name)
    if set(part.dims) != set(first.dims):
        raise MismatchError(f"their dimensions are {listing(first.dims)} and {listing(part.dims)}")
    for dim in set(first.dims) - {time, *ours.dims}:
        part = part.isel({dim: _by_label(first, part, dim)})
    return part


def _same_coordinates(first: xr.DataArray, part: xr.DataArray, time: Hashable) -> bool:
    def fixed(data: xr.DataArray) -> dict[Hashable, xr.Variable]:
        return {name: c for name, c in data.coords.variables.items() if time not in c.dims}

    def same(name: Hashable) -> bool:
        a, b = first[name], part[name]
        if a.ndim == 0:
            return str(a.attrs) == str(b.attrs)
        return a.attrs.get("units") == b.attrs.get("units") and coordinates.loaded(a).equals(
            coordinates.loaded(b)
        )

    sized = {**first.sizes, time: 0} == {**part.sizes, time: 0}
    return sized and fixed(first).keys() == fixed(part).keys() and all(map(same, fixed(first)))


def _on_grid(ours: Layout, theirs: Layout) -> list[NDArray]:
    """Both layouts have rising axes already, but a global grid may start at any column."""
    here, there = (one.cartesian(one.x, one.y) for one in (ours, theirs))
    row = len(here) // 2
    start = np.nanargmin(np.linalg.norm(there[row] - here[row, 0], axis=-1)) if ours.periodic else 0
    _require_near(here, np.roll(there, -start, axis=1))
    if ours.lonlat and theirs.lonlat:  # the same x and y may belong to different projections
        _require_near(sphere.to_cartesian(*ours.lonlat), sphere.to_cartesian(*theirs.lonlat))
    columns = np.roll(theirs.columns.forward, -start)
    return [theirs.rows.forward[ours.rows.back], columns[ours.columns.back]]


def _require_near(here: NDArray, there: NDArray) -> None:
    steps = [np.linalg.norm(np.diff(here, axis=axis), axis=-1) for axis in (0, 1)]
    spacing = min((np.nanmedian(one) for one in steps if one.size), default=1.0)
    if (np.linalg.norm(here - there, axis=-1) > _SAME_PLACE * spacing).any():
        raise MismatchError("their cells lie in different places")


def _by_label(first: xr.DataArray, part: xr.DataArray, dim: Hashable) -> NDArray:
    ours, theirs = first.get_index(dim), part.get_index(dim)
    if ours.equals(theirs):
        return np.arange(len(ours))
    if len(ours) != len(theirs) or not theirs.is_unique or not ours.isin(theirs).all():
        raise MismatchError(f"only one has the {dim} {listing(set(ours) ^ set(theirs), 3)}")
    return theirs.get_indexer(ours)


def _among_sites(first: xr.DataArray, part: xr.DataArray, ours: Layout, theirs: Layout) -> NDArray:
    """Names decide, if the places agree. Numbers may only count the sites, so places decide."""
    (dim,) = ours.dims
    part = part.rename({theirs.dims[0]: dim}) if theirs.dims[0] != dim else part
    if not ours.located:
        return _by_label(first, part, dim)
    here, there = (
        np.nan_to_num(one.cartesian(one.x[0], one.y[0]), nan=1e9) for one in (ours, theirs)
    )
    distinct = np.unique(here, axis=0)
    nearest = cKDTree(distinct).query(here, 2)[0][:, 1].clip(max=100)
    named = all(one.get_index(dim).dtype.kind not in "iuf" for one in (first, part))
    if named or set(first.get_index(dim)) == set(part.get_index(dim)):
        places = _by_label(first, part, dim)
        # A gauge may be moved a little and keep its name.
        far = (
            np.linalg.norm(here - there[places], axis=-1)
            > (0.5 if named else _SAME_PLACE) * nearest
        )
        if not far.any():
            return places
        if named:
            raise MismatchError(
                f"they put {listing(first.get_index(dim)[far], 3)} in different places"
            )
    apart, places = cKDTree(there).query(here)
    if (apart > _SAME_PLACE * nearest).any() or len(set(places)) < len(places):
        raise MismatchError("their sites cannot be matched by label or by place")
    return places

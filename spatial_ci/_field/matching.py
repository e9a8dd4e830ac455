"""Match another array to a field by its coordinates, allowing for order and rounding."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from . import coordinates, sphere
from .field import Field


def places_of(field: Field, other: xr.DataArray, dim: Hashable, noun: str) -> NDArray:
    """For each of the field's labels along ``dim``, its place in the other array."""
    data = field.original
    mismatch = ValueError(
        f"The {noun} and the field have different {dim!r} coordinates. Put it on the "
        f"field's, for example with {noun}.reindex_like(field, method='nearest')."
    )
    if dim not in other.indexes or dim not in data.indexes:
        if other.sizes[dim] != data.sizes[dim] or not _same_positions(data, other):
            raise mismatch
        return np.arange(data.sizes[dim])
    wanted, offered = data.indexes[dim], other.indexes[dim]
    if wanted.equals(offered):
        return np.arange(len(wanted))
    if not offered.is_unique:
        raise mismatch
    if wanted.dtype.kind not in "iuf" or offered.dtype.kind not in "iuf":
        places = offered.get_indexer(wanted)
    else:
        circular = field.layout.spherical and field.layout.separable and dim == field.layout.dims[1]
        places = _nearest_places(wanted.to_numpy(float), offered.to_numpy(float), circular)
    if (places < 0).any():
        raise mismatch
    return places


def _nearest_places(wanted: NDArray, offered: NDArray, circular: bool) -> NDArray:
    tolerance = 2.4e-7 * max(np.abs(wanted).max(), np.abs(offered).max())
    tolerance = min(tolerance, 0.1 * np.diff(np.unique(wanted)).min(initial=np.inf))
    if circular:
        wanted, offered = wanted % 360, offered % 360
    order = np.argsort(offered)
    after = np.searchsorted(offered[order], wanted)
    candidates = order[np.stack([after - 1, after % len(order)])]
    apart = offered[candidates] - wanted
    apart = np.abs(sphere.short_way(apart) if circular else apart)
    places = np.take_along_axis(candidates, apart.argmin(axis=0)[None], 0)[0]
    return np.where(apart.min(axis=0) <= tolerance, places, -1)


def _same_positions(data: xr.DataArray, other: xr.DataArray) -> bool:
    """Without an index to match by, any longitudes and latitudes that both have must agree."""
    for role in ("longitude", "latitude"):
        name = coordinates.find(data, role)
        if name in data.coords and name in other.coords:
            ours, theirs = data[name], other[name]
            if dict(ours.sizes) != dict(theirs.sizes):
                return False
            apart = coordinates.load(ours) - coordinates.load(theirs.transpose(*ours.dims))
            if (np.abs(sphere.short_way(apart)) > 1e-4).any():
                return False
    return True

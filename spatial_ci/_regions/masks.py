"""The sites that a boolean DataArray marks."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field import coordinates, sphere
from .._field.field import Field
from .._messages import listing


def marked_sites(field: Field, mask: xr.DataArray) -> NDArray:
    """Match a mask to the field by its coordinates, allowing for order and float32 rounding."""
    layout = field.layout
    if mask.dtype != bool:
        raise TypeError(
            f"A mask must be boolean, not {mask.dtype}. Compare it first, as in mask == 1."
        )
    if not mask.dims or set(mask.dims) - set(layout.dims):
        raise ValueError(
            f"The mask has the dimensions {listing(mask.dims)}, but the field's sites lie along "
            f"{listing(layout.dims)}. Match them with .rename(...)."
        )
    marks = xr.Variable(mask.dims, coordinates.load(mask))
    marks = marks.isel({dim: _matching_places(field, mask, dim) for dim in mask.dims})
    marks = marks.set_dims({dim: field.original.sizes[dim] for dim in layout.dims})
    # A repeated cyclic column is one site, marked if either copy is.
    sites = layout.stored_sites()
    return np.unique(sites[marks.transpose(*layout.dims).values])


def _matching_places(field: Field, mask: xr.DataArray, dim: Hashable) -> NDArray:
    """For each of the field's labels along ``dim``, its place in the mask."""
    data = field.original
    mismatch = ValueError(
        f"The mask and the field have different {dim!r} coordinates. Put the mask on the "
        "field's, for example with mask.reindex_like(field, method='nearest')."
    )
    if dim not in mask.indexes or dim not in data.indexes:
        if mask.sizes[dim] != data.sizes[dim] or not _same_positions(data, mask):
            raise mismatch
        return np.arange(data.sizes[dim])
    wanted, offered = data.indexes[dim], mask.indexes[dim]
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


def _same_positions(data: xr.DataArray, mask: xr.DataArray) -> bool:
    """Without an index to match by, any longitudes and latitudes that both have must agree."""
    for role in ("longitude", "latitude"):
        name = coordinates.find(data, role)
        if name in data.coords and name in mask.coords:
            ours, theirs = data[name], mask[name]
            if dict(ours.sizes) != dict(theirs.sizes):
                return False
            apart = coordinates.load(ours) - coordinates.load(theirs.transpose(*ours.dims))
            if (np.abs(sphere.short_way(apart)) > 1e-4).any():
                return False
    return True

"""The sites that a boolean DataArray marks."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field import coordinates
from .._field.field import Field
from .._field.matching import places_of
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
    marks = marks.isel({dim: places_of(field, mask, dim, "mask") for dim in mask.dims})
    marks = marks.set_dims({dim: field.original.sizes[dim] for dim in layout.dims})
    # A repeated cyclic column is one site, marked if either copy is.
    sites = layout.stored_sites()
    return np.unique(sites[marks.transpose(*layout.dims).values])

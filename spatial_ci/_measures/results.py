"""Read back the structure of a result, which may have been through a file."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from .._field import coordinates
from .._field.detect import find_layout
from .._field.layout import Layout


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The result's variables, with any grid mapping among the coordinates."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value").assign_attrs(result.attrs)
    # No file format holds a stacked index, but its levels are ordinary coordinates.
    stacked = [dim for dim in result.dims if result.get_index(dim).nlevels > 1]
    result = result.reset_index(stacked) if stacked else result
    named = {variable.attrs.get("grid_mapping") for variable in result.data_vars.values()}
    result = result.set_coords([name for name in result.data_vars if name in named])
    if not result.data_vars:
        raise ValueError("The Dataset has no variables.")
    return result


def fullest_variable(result: xr.Dataset) -> xr.DataArray:
    """The variable with the most dimensions, which carries the result's coordinates."""
    return max(result.data_vars.values(), key=lambda variable: variable.ndim)


def layout_of(result: xr.Dataset) -> Layout | None:
    """Where a result's sites are; None if it is not a map, or they have no coordinates."""
    if "site_a" in result.dims:
        return None
    data = fullest_variable(result)
    if "crs" in result.attrs:
        data = data.assign_attrs(crs=result.attrs["crs"])
    pairs = (("longitude", "latitude"), ("X", "Y"))
    if any(all(coordinates.find(data, role) is not None for role in pair) for pair in pairs):
        return find_layout(data)
    return None


def slices(result: xr.Dataset, layout: Layout) -> Iterator[tuple[dict[Hashable, str], xr.Dataset]]:
    """Each single map of a result, with its labels along the other dimensions."""
    others = [dim for dim in result.dims if dim not in layout.dims]
    for places in np.ndindex(*(result.sizes[dim] for dim in others)):
        where = dict(zip(others, places, strict=True))
        labels = {dim: str(result.get_index(dim)[place]) for dim, place in where.items()}
        yield labels, result.isel(where).transpose(*layout.dims)

"""Look at a little of a source, without computing a lazy field."""

import math
from collections.abc import Callable

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._field import coordinates

Check = Callable[[list[NDArray]], None]

_BOXES = 8
_BOX_SIZE = 2**18


def values_of(variable: xr.Variable) -> NDArray:
    """The values of a variable that describes the field, such as its time bounds."""
    return coordinates.load(xr.DataArray(variable.to_base_variable()))


def checked(field: xr.DataArray, stored: xr.DataArray, check: Check) -> xr.DataArray:
    """Run a check on a few boxes of the stored values, and return the chunked field.

    Values that came as a dask array may be the end of a long computation. Their check waits until
    the field is computed, and then runs once, on the same boxes.
    """
    boxes = [stored.variable[box] for box in _boxes(stored.shape)]
    if stored.chunks is None:
        check([box.values for box in boxes])
        return field
    done = dask.delayed(check)([box.data for box in boxes])
    values = field.data.map_blocks(_after, done, meta=np.empty((0,) * field.ndim, field.dtype))
    return field.copy(deep=False, data=values)


def _after(values: NDArray, _: None) -> NDArray:
    return values


def _boxes(shape: tuple[int, ...]) -> list[tuple[slice, ...]]:
    """All of a small field, or else a few boxes along its diagonal."""
    if math.prod(shape) <= _BOXES * _BOX_SIZE:
        return [tuple(slice(0, size) for size in shape)]
    box = list(shape)
    while math.prod(box) > _BOX_SIZE:
        box[int(np.argmax(box))] //= 2
    corners = np.linspace(0, np.subtract(shape, box), _BOXES).astype(int)
    return [tuple(map(slice, corner, corner + box)) for corner in corners]

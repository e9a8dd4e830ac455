"""A user's DataArray as the later steps need it: kept dimensions, replicates, rows, columns."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import listing
from .._types import Dims
from . import time_axis
from .detect import find_layout
from .layout import Layout
from .order import take
from .standard import standardised


@dataclass(frozen=True)
class Field:
    """The input with its dimensions sorted out."""

    original: xr.DataArray
    layout: Layout
    replicate_dims: tuple[Hashable, ...]

    @classmethod
    def of(cls, data: xr.DataArray, dim: Dims) -> "Field":
        data = standardised(data)
        likely = _as_tuple(data, dim) or tuple(_named_replicate_dims(data))
        layout = find_layout(data, likely)
        dims = replicate_dims(data, dim, layout.dims)
        if spatial := set(dims) & set(layout.dims):
            raise ValueError(
                f"dim={listing(spatial)} is a spatial dimension. "
                "Name the dimension that counts years or other replicates."
            )
        return cls(data, layout, dims)

    @property
    def kept_dims(self) -> tuple[Hashable, ...]:
        used = (*self.replicate_dims, *self.layout.dims)
        return tuple(dim for dim in self.original.dims if dim not in used)

    @property
    def replicates(self) -> int:
        return math.prod(self.original.sizes[dim] for dim in self.replicate_dims)

    @property
    def lazy(self) -> bool:
        return self.original.chunks is not None

    @property
    def values(self) -> Any:
        """The data on (kept..., replicates..., row, column); a view where possible."""
        dims = (*self.kept_dims, *self.replicate_dims, *self.layout.dims)
        variable = self.original.variable.transpose(*dims)
        values = variable.data if self.lazy else variable.to_numpy()
        for dim in filter(self._in_time, self.replicate_dims):
            # In time order, so that trends are seen and permutations do not depend on storage.
            index = self.original.get_index(dim)
            if not index.is_monotonic_increasing:
                values = take(values, index.argsort(), dims.index(dim))
        return self.layout.arrange(values)

    def time_order(self) -> NDArray:
        """Each replicate's place in time; all zero if the replicates are not in time."""
        places = np.indices([self.original.sizes[dim] for dim in self.replicate_dims], float)
        return places[list(map(self._in_time, self.replicate_dims))].sum(axis=0).ravel()

    def _in_time(self, dim: Hashable) -> bool:
        alone = len(self.replicate_dims) == 1
        return alone or dim == "replicate" or time_axis.is_time(self.original, dim)


def replicate_dims(
    data: xr.DataArray, dim: Dims, spatial: Sequence[Hashable] | None = None
) -> tuple[Hashable, ...]:
    """Resolve the ``dim`` argument. Pooled dimensions are sorted, so that their order is moot."""
    if dim is not None:
        return tuple(sorted(_as_tuple(data, dim), key=str))
    found = [name for name in _named_replicate_dims(data) if name not in (spatial or ())]
    if not found:
        spatial = find_layout(data).dims if spatial is None else spatial
        found = [name for name in data.dims if name not in spatial]
    if not found:
        raise ValueError(
            f"The field has no replicate dimension, only {listing(data.dims)}. "
            "Pass one maximum per year along a dimension such as 'time'."
        )
    if len(found) > 1:
        raise ValueError(
            f"The replicate dimension could be any of {listing(found)}. "
            f"Choose with dim={found[0]!r}, or pool them with dim={found!r}."
        )
    return (found[0],)


def _named_replicate_dims(data: xr.DataArray) -> list[Hashable]:
    if "replicate" in data.dims:
        return ["replicate"]
    return [dim for dim in data.dims if time_axis.is_time(data, dim)]


def _as_tuple(data: xr.DataArray, dim: Dims) -> tuple[Hashable, ...]:
    if dim is None:
        return ()
    dims = tuple(dict.fromkeys(dim)) if isinstance(dim, list | tuple | set) else (dim,)
    if not dims or any(name not in data.dims for name in dims):
        raise ValueError(f"dim={dim!r} must name dimensions of the field: {listing(data.dims)}.")
    return dims

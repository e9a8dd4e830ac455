"""A user's DataArray as the later steps need it: kept dimensions, replicates, rows, columns."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import listing
from .._types import Dims
from .space.detect import find_layout
from .space.layout import Layout
from .space.order import take
from .time import pooled, time_axis
from .time.ensembles import Ensemble
from .time.roles import Roles, find_roles
from .time.steps import Steps
from .values import missing
from .values.standard import standardised


@dataclass(frozen=True)
class Field:
    """The input with its dimensions sorted out."""

    original: xr.DataArray
    layout: Layout
    replicate_dims: tuple[Hashable, ...]
    thresholds: xr.DataArray | None = None  # along some of the field's dimensions
    roles: Roles | None = None  # of the replicate dimensions, once time is last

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
        """The dimensions along which each label gets a result of its own."""
        used = (*self.replicate_dims, *self.layout.dims)
        return tuple(dim for dim in self.original.dims if dim not in used)

    @property
    def replicates(self) -> int:
        return math.prod(self.original.sizes[dim] for dim in self.replicate_dims)

    @cached_property
    def lazy(self) -> bool:
        return self.original.chunks is not None

    @cached_property
    def values(self) -> Any:
        """The data on (kept..., replicates..., row, column); a view where possible."""
        return self._arranged(self.original.variable)

    @cached_property
    def arranged_thresholds(self) -> Any:
        """The thresholds, laid out like ``values``."""
        assert self.thresholds is not None
        thresholds = self.thresholds.variable
        if self.lazy:
            chunks = self.original.variable.chunksizes
            thresholds = thresholds.chunk({dim: chunks[dim] for dim in thresholds.dims})
        arranged = self._arranged(thresholds.set_dims(self.original.dims))
        if not self.lazy:
            return np.broadcast_to(arranged, self.values.shape)
        import dask.array

        # Arranging can cut the chunks anew, so match them again where the thresholds vary.
        axes = zip(self.values.chunks, arranged.shape, strict=True)
        arranged = arranged.rechunk([sizes if length > 1 else 1 for sizes, length in axes])
        return dask.array.broadcast_to(arranged, self.values.shape, self.values.chunks)

    def _arranged(self, variable: xr.Variable) -> Any:
        dims = (*self.kept_dims, *self.replicate_dims, *self.layout.dims)
        variable = variable.transpose(*dims)
        values = variable.data if self.lazy else variable.to_numpy()
        # In time order, so that trends are seen and permutations do not depend on storage.
        for dim, order in self._orders_in_time().items():
            if variable.sizes[dim] > 1:
                values = take(values, order, dims.index(dim))
        return self.layout.arrange(values)

    def _orders_in_time(self) -> dict[Hashable, NDArray]:
        """The places that sort each dimension of time, for those that are not stored in order."""
        in_time = filter(self._in_time, self.replicate_dims)
        indexes = {dim: self.original.get_index(dim) for dim in in_time}
        return {
            dim: index.argsort()
            for dim, index in indexes.items()
            if not index.is_monotonic_increasing
        }

    def selected(self, labels: dict[Hashable, Any]) -> "Field":
        """The field at some labels of its kept dimensions."""
        data = self.original
        thresholds = self.thresholds
        if thresholds is not None:
            along = {dim: label for dim, label in labels.items() if dim in thresholds.dims}
            # Thresholds are in the field's order, and carry no labels of their own.
            coords = {dim: data[dim].variable for dim in along if dim in data.coords}
            thresholds = thresholds.assign_coords(coords).sel(along)
        return replace(self, original=data.sel(labels), thresholds=thresholds)

    def at_steps(self, dim: Hashable, steps: NDArray) -> "Field":
        """The field at some places of a replicate dimension, counted in the order of its labels."""
        data = self.original
        index = data.get_index(dim)
        if dim not in data.coords:  # so that the chosen steps keep their numbers
            data = data.assign_coords({dim: index})
        places = {dim: index.argsort()[steps]}
        thresholds = self.thresholds
        if thresholds is not None:
            thresholds = thresholds.isel(places, missing_dims="ignore")
        return replace(self, original=data.isel(places), thresholds=thresholds)

    def at_stamps(self, chosen: NDArray) -> "Field":
        """The field where a mask along ``steps().time`` is true.

        A forecast of which only a part is chosen keeps its other steps, as gaps.
        """
        assert self.roles is not None
        start = self.roles.start
        if start is None:
            return self.at_steps(self.roles.time, np.flatnonzero(chosen))
        by_run = chosen.reshape(self.original.sizes[start], -1)
        runs = np.flatnonzero(by_run.any(axis=1))
        part = self.at_steps(start, runs)
        if by_run[runs].all():
            return part
        data = part.original
        place_of_lead = data.get_index(self.roles.time).argsort().argsort()
        kept = xr.Variable(self.roles.in_time, by_run[runs][:, place_of_lead])
        if data.dtype.kind != "f":  # as a float, an integer's fill value would pass for data
            fill = missing.INTEGER_FILLS.get(data.dtype.str[1:], np.nan)
            kept = kept & (data.variable != fill)
        return replace(part, original=data.where(kept))

    def with_time_last(self) -> "Field":
        """The field with time as its last replicate dimension, labelled by any dates it has.

        For forecasts that is the lead, and the start comes just before it.
        """
        data = self.original
        roles = find_roles(data, self.replicate_dims)
        members = [dim for dim in self.replicate_dims if dim not in roles.in_time]
        dated_dim = roles.in_time[0]
        if time_axis.dates_along(data, dated_dim) is not None:
            data, _ = time_axis.with_dates(data, dated_dim)
            time_axis.require_distinct(data[dated_dim])
        return replace(self, original=data, replicate_dims=(*members, *roles.in_time), roles=roles)

    def steps(self) -> Steps:
        """The calendar of ``values``, for a field ``with_time_last``."""
        assert self.roles is not None
        return pooled.steps_of(self.original, self.roles, self.replicate_dims)

    def dates(self) -> xr.DataArray | None:
        """The dates of ``steps`` in the order of the original. For forecasts they are 2-D."""
        assert self.roles is not None
        return pooled.dates_of(self.original, self.roles, self.replicate_dims)

    def record_order(self) -> NDArray:
        """For each step of a record in ``values``, its place in the record as it is stored."""
        data = self.original
        places = np.arange(self.replicates).reshape([data.sizes[d] for d in self.replicate_dims])
        for dim, order in self._orders_in_time().items():
            places = places.take(order, self.replicate_dims.index(dim))
        return places.ravel()

    def time_order(self) -> NDArray:
        """Each replicate's place in time; all zero if the replicates are not in time."""
        places = np.indices([self.original.sizes[dim] for dim in self.replicate_dims], float)
        in_time = [self._in_time(dim) for dim in self.replicate_dims]
        return places[in_time].sum(axis=0).ravel()

    def ensemble(self) -> Ensemble | None:
        """The members and years of pooled maxima; None if it is not clear which they are."""
        data = self.original
        roles = find_roles(data, self.replicate_dims)
        if len(self.replicate_dims) == 1 or roles.question is not None:
            return None
        # The place in ``values`` of each replicate, as it is stored.
        sizes = [data.sizes[dim] for dim in self.replicate_dims]
        places = xr.Variable(self.replicate_dims, self.record_order().argsort().reshape(sizes))
        rising = {dim: data.get_index(dim).argsort() for dim in roles.in_time}
        places = places.isel(rising).transpose(..., *roles.in_time)
        steps = math.prod(map(len, rising.values()))
        year_of_step = np.arange(steps)
        if roles.start is not None:
            year_of_stamp = self._years_of_forecasts(roles)
            year_of_step = np.unique(year_of_stamp, return_inverse=True)[1]
        return Ensemble(places.values.reshape(-1, steps), year_of_step)

    def _years_of_forecasts(self, roles: Roles) -> NDArray:
        try:
            return self.with_time_last().steps().year_of_stamp
        except ValueError:  # maxima need no proper time axis, so each start stands in for a year
            starts, leads = (self.original.sizes[dim] for dim in roles.in_time)
            return np.repeat(np.arange(starts), leads)

    def _in_time(self, dim: Hashable) -> bool:
        """Whether a replicate dimension runs in time, unlike pooled ensemble members."""
        if self.roles is not None and dim in self.roles.in_time:
            return True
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

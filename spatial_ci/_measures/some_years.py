"""Take some of a field's years, and rebuild its options and source for them.

For maxima a "year" is a label of one replicate dimension. For raw steps it is a year of the
calendar, or a block of steps where there are no dates. For forecasts it is a year of valid time.
Years are numbered from 0, in order.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._field.field import Field
from .._field.time import time_axis
from .._options import Options
from .._sources import selection
from .._sources.source import Source

FEWEST_YEARS_TO_HALVE = 8
_LOWEST_MIN_REPLICATES = 3


def count(field: Field, options: Options) -> int:
    """How many years there are to choose from."""
    if options.counted:
        return len(np.unique(field.steps().year_of_stamp))
    return field.original.sizes[_year_dim(field)]


def take(field: Field, options: Options, years: NDArray) -> tuple[Field, Options, Source]:
    """The field, options and source of a study of only some years."""
    if not options.counted:
        part = field.at_steps(_year_dim(field), years)
        options = _for_a_part(options, part.replicates, field.replicates)
        return part, options, selection.for_maxima(part, options)

    steps = field.steps()
    year_of_stamp = np.unique(steps.year_of_stamp, return_inverse=True)[1]
    chosen = np.isin(year_of_stamp, years)
    options = _for_a_part(options, int(chosen.sum()), len(chosen))
    part = field.at_stamps(chosen)
    return part, options, selection.for_steps(part, steps.only(chosen), options)


def take_replicates(
    field: Field, options: Options, places: NDArray
) -> tuple[Field, Options, Source]:
    """The same for some of the replicates of pooled maxima, numbered as in ``pooled_places``."""
    data = field.original
    year_dim = _year_dim(field)
    dims = [*(dim for dim in field.replicate_dims if dim != year_dim), year_dim]
    rising = np.unravel_index(places, [data.sizes[dim] for dim in dims])
    # The chosen replicates lie along one dimension, which keeps the name of that of the years.
    stored = {
        dim: xr.Variable([year_dim], data.get_index(dim).argsort()[along])
        for dim, along in zip(dims, rising, strict=True)
    }
    labels = [name for name, one in data.coords.items() if not set(one.dims).isdisjoint(dims)]
    chosen = data.drop_vars(labels).isel(stored)
    if field.lazy:
        chosen = chosen.chunk({dim: data.chunksizes[dim] for dim in field.layout.dims})
    part = replace(field, original=chosen, replicate_dims=(year_dim,))
    options = _for_a_part(replace(options, dim=[year_dim]), part.replicates, field.replicates)
    return part, options, selection.for_maxima(part, options)


def pooled_places(field: Field) -> NDArray:
    """A number for each replicate of pooled maxima, on (ensemble member, year)."""
    return np.arange(field.replicates).reshape(-1, field.original.sizes[_year_dim(field)])


def _for_a_part(options: Options, part: int, whole: int) -> Options:
    """A part of the record asks for fewer replicates, so that it keeps the same sites."""
    in_proportion = options.min_replicates * part // whole
    floor = min(options.min_replicates, _LOWEST_MIN_REPLICATES)
    return replace(options, min_replicates=max(in_proportion, floor))


def _year_dim(field: Field) -> Hashable:
    """Of pooled dimensions: time if it is long enough to halve, and otherwise the longest."""
    data = field.original

    def preference(dim: Hashable) -> tuple[bool, int]:
        size = data.sizes[dim]
        return size >= FEWEST_YEARS_TO_HALVE and time_axis.is_time(data, dim), size

    return max(field.replicate_dims, key=preference)

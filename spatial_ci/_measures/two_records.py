"""Put two records on the same sites, so that they can be compared."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import xarray as xr

from .._definition import Definition
from .._engine import progress
from .._field.field import Field
from .._field.matching import MismatchError, by_label, on_sites_of
from .._field.values.standard import with_booleans_as_numbers
from .._field.values.thresholds import warn_if_units_differ
from .._messages import warn
from .._options import Options
from .._types import Dims
from .studies import studies_of
from .study_lists import Studies


def compare(
    measure: Callable[..., xr.Dataset],
    before: xr.DataArray,
    after: Any,
    options: Options,
    *arguments: Any,
) -> xr.Dataset:
    """Call ``measure(before, after, ...)`` on the two studies of each quantile and lag."""
    if not isinstance(after, xr.DataArray):
        raise TypeError("change takes the other record first, as a DataArray, and then the region.")
    _check_definitions(before, after)
    old_field = _field_of(before, options.for_field(before).dim)
    new_field = _field_of(after, options.for_field(after).dim)
    before, after = _on_the_same_sites(old_field, new_field)
    if options.threshold is not None:
        warn_if_units_differ("The two records share a threshold but", before, after)
    old = _studies(before, old_field, options)
    new = _studies(after, new_field, options)
    with progress.one_call():
        pairs = zip(old.each, new.each, strict=True)
        return old.join([measure(*pair, *arguments) for pair in pairs])


def _check_definitions(before: xr.DataArray, after: xr.DataArray) -> None:
    """Another definition of what is extreme would read as a change."""
    old = Definition.in_attributes(before.attrs)
    new = Definition.in_attributes(after.attrs)
    if old is None and new is None:
        return
    if old is None or new is None:
        raise ValueError(
            "Only one of the two records comes from extremes(). Call it on both, in the same way."
        )
    if not old.is_like(new):
        warn(
            f"The records differ in what is extreme, which reads as a change: before, {old.words}; "
            f"after, {new.words}. Call extremes() on both in the same way."
        )


def _field_of(data: xr.DataArray, dim: Dims) -> Field:
    data = with_booleans_as_numbers(data)
    if isinstance(dim, list | tuple):
        # A model's ensemble members may be pooled, although the observations have none.
        dim = [name for name in dim if name in data.dims] or dim
    return Field.of(data, dim)


def _studies(data: xr.DataArray, field: Field, options: Options) -> Studies:
    return studies_of(data, replace(options, dim=list(field.replicate_dims)), resampled=True)


def _on_the_same_sites(old: Field, new: Field) -> tuple[xr.DataArray, xr.DataArray]:
    """Both records with the same sites and kept dimensions, and lazy if either is."""
    before = old.original
    try:
        after = on_sites_of(before, new.original, old.layout, new.layout)
        for dim in set(old.kept_dims) & set(new.kept_dims):
            after = after.isel({dim: by_label(before, after, dim)})
    except MismatchError as error:
        raise ValueError(
            f"The two records are on different grids or sites: {error}. Put one on the other's, "
            "as with after.interp_like(before.isel(time=0, drop=True), method='nearest'), "
            "or .sel the stations that they share."
        ) from None

    # One record may be compared with each ensemble member of the other.
    only_after = {dim: after.get_index(dim) for dim in new.kept_dims if dim not in before.dims}
    before = before.expand_dims(only_after)
    only_before = {dim: before.get_index(dim) for dim in old.kept_dims if dim not in after.dims}
    after = after.expand_dims(only_before)
    kept_dims = [dim for dim in before.dims if dim in (*old.kept_dims, *new.kept_dims)]
    after = after.transpose(*kept_dims, ...)

    if old.lazy and not new.lazy:
        after = after.chunk()
    if new.lazy and not old.lazy:
        before = before.chunk()
    return before, after

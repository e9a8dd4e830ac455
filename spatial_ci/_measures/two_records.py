"""Put two records on the same sites, and check that they can be compared."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import xarray as xr

from .._definition import Definition
from .._engine import progress
from .._field import common_sites
from .._field.field import Field
from .._field.matching import MismatchError, by_label, on_sites_of
from .._field.time.time_axis import DAY, MONTH
from .._field.values.standard import with_booleans_as_numbers
from .._field.values.unit_names import units_differ
from .._lags import NO_LAG, LagSpan
from .._messages import warn
from .._options import Options
from .._types import Dims
from . import change_doubts
from .change_doubts import Lean
from .option_lists import each_lag
from .studies import studies_of
from .study_lists import Studies

_SAME_STEP = 0.05  # allows for calendars, in which a month has 30 days or about 30.4
# The seconds of each unit of time, with its name and its code in ``resample``.
_TIME_UNITS = (
    (MONTH, "month", "MS"),
    (DAY, "day", "D"),
    (3600, "hour", "h"),
    (60, "minute", "min"),
    (1, "second", "s"),
)


def compare(
    measure: Callable[..., xr.Dataset],
    before: xr.DataArray,
    after: Any,
    options: Options,
    lean_of: Callable[[Field, Definition], Lean],
    *arguments: Any,
) -> xr.Dataset:
    """Call ``measure(before, after, doubts, ...)`` on the two studies of each quantile and lag."""
    if not isinstance(after, xr.DataArray):
        raise TypeError("change takes the other record first, as a DataArray, and then the region.")
    definitions = _definitions(before, after)
    old_field = _field_of(before, options.for_field(before).dim)
    new_field = _field_of(after, options.for_field(after).dim)
    _check_steps(old_field, new_field, options.for_field(before))
    _require_same_threshold(old_field, new_field, options, definitions)
    before, after = _on_the_same_sites(old_field, new_field)

    doubts = []
    if definitions and all(one.quantile is not None for one in definitions):
        # Lots follow from a record's own coordinates, which the other's have now replaced.
        leans = map(lean_of, (old_field, new_field), definitions)
        doubts = change_doubts.of_ties(*leans)
    old = _studies(before, old_field, options)
    new = _studies(after, new_field, options)
    with progress.one_call():
        pairs = zip(old.each, new.each, strict=True)
        return old.join([measure(*pair, doubts, *arguments) for pair in pairs])


def _definitions(before: xr.DataArray, after: xr.DataArray) -> list[Definition]:
    """Of both records, if they come from ``extremes``."""
    old = Definition.in_attributes(before.attrs)
    new = Definition.in_attributes(after.attrs)
    if old is None and new is None:
        return []
    if old is None or new is None:
        raise ValueError(
            "Only one of the two records comes from extremes(). Call it on both, in the same way."
        )
    return [old, new]


def _step_seconds(field: Field) -> float | None:
    """None if the record has no dates."""
    steps = field.with_time_last().steps()
    return steps.step_seconds if steps.dated and len(steps.time) > 1 else None


def _check_steps(old: Field, new: Field, options: Options) -> None:
    """Longer steps hold wider events, and a lag would be another time in each record."""
    if not options.counted:
        return  # maxima of every third year are still maxima of years
    old_step = _step_seconds(old)
    new_step = _step_seconds(new)
    if old_step is None or new_step is None or math.isclose(old_step, new_step, rel_tol=_SAME_STEP):
        return
    name, finer = ("before", old) if old_step < new_step else ("after", new)
    time = finer.with_time_last().replicate_dims[-1]
    _, code = _as_duration(max(old_step, new_step))
    lengths = f"{_as_duration(old_step)[0]} long before but {_as_duration(new_step)[0]} after"
    raw = f"raw_{name}" if options.extremes else name
    advice = (
        f"Give both raw records the longer step: {raw} = {raw}.resample({{{time!r}: {code!r}}})"
        ".mean(), or .max() if the other holds maxima."
    )
    if options.extremes:
        advice += " Then call extremes() on it again."
    lags, _ = each_lag(options.lag)
    if any(lag is not None and LagSpan.of(lag) != NO_LAG for lag in lags):
        raise ValueError(f"A lag counts steps, and those are {lengths}. {advice}")
    warn(f"Steps are {lengths}. Longer steps hold wider events, which reads as a change. {advice}")


def _as_duration(seconds: float) -> tuple[str, str]:
    """In words and as ``resample`` takes it, in the largest unit that fits."""
    for length, word, code in _TIME_UNITS:
        count = round(seconds / length)
        if count and math.isclose(count * length, seconds, rel_tol=_SAME_STEP / 2):
            return f"{count} {word}{'s' * (count > 1)}", f"{count}{code}"
    return f"{seconds:g} seconds", f"{1000 * seconds:.0f}ms"


def _require_same_threshold(
    old: Field, new: Field, options: Options, definitions: list[Definition]
) -> None:
    """Another meaning of "extreme" would read as a change."""
    if not definitions:
        if options.threshold is not None:
            units = [field.original.attrs.get("units") for field in (old, new)]
            _require_same_units(old, new, *units)
        return
    first, second = definitions
    if isinstance(first.threshold, float) and first.threshold == second.threshold:
        _require_same_units(old, new, first.units, second.units)
    if not _units_differ(old, new, first.units, second.units):
        second = replace(second, units=first.units)
    if not first.is_like(second):
        warn(
            f"The records differ in what is extreme, which reads as a change: before, "
            f"{first.words}; after, {second.words}. Call extremes() on both in the same way."
        )


def _require_same_units(old: Field, new: Field, old_units: object, new_units: object) -> None:
    if _units_differ(old, new, old_units, new_units):
        raise ValueError(
            f"The two records share a threshold, but have the units {old_units!r} before and "
            f"{new_units!r} after. Convert one raw record, and state its new units, as with "
            f".assign_attrs(units={old_units!r}) on the second. If both mean the same, only state "
            "them. A quantile needs no common units."
        )


def _units_differ(old: Field, new: Field, old_units: object, new_units: object) -> bool:
    if not units_differ(old_units, new_units):
        return False
    step = _step_seconds(old)
    return step != _step_seconds(new) or units_differ(old_units, new_units, step)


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
    except MismatchError as error:
        raise ValueError(
            f"The two records are on different grids or sites: {error}. "
            + common_sites.advice(old, new)
        ) from None
    for dim in set(old.kept_dims) & set(new.kept_dims):
        try:
            after = after.isel({dim: by_label(before, after, dim)})
        except MismatchError as error:
            raise ValueError(
                f"The two records are compared for each {dim}, but {error}. "
                "Select those that they share, with .sel(...)."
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

"""Put two records on the same sites, and check that they can be compared."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from .._definition import Definition
from .._engine import progress
from .._field import common_sites, pairing
from .._field.field import Field
from .._field.matching import MismatchError, on_sites_of
from .._field.time import durations
from .._field.values.standard import with_booleans_as_numbers
from .._field.values.unit_names import units_differ
from .._lags import NO_LAG, LagSpan
from .._messages import about_other, warn
from .._options import Options
from .._types import Dims
from . import change_doubts, compared_records
from .change_doubts import Lean
from .option_lists import each_lag
from .two_fields import studies_for


def compare(
    measure: Callable[..., xr.Dataset],
    before: xr.DataArray,
    after: Any,
    options: Options,
    lean_of: Callable[[Field, Definition], Lean],
    region: Any,
    *arguments: Any,
) -> xr.Dataset:
    """Call ``measure(before, after, doubts, region, ...)`` for each quantile and lag."""
    if not isinstance(after, xr.DataArray):
        raise TypeError("change takes the other record first, as a DataArray, and then the region.")
    if options.other is None:
        pair = _matched(before, after, options, lean_of)
        others: tuple[Any, Any] = (None, None)
        doubts = pair.doubts
    else:
        others = _checked_pair(options.other)
        own, theirs = replace(options, other=others[0]).for_two_fields(before)
        pair = _matched(before, after, _as_given(own, options), lean_of)
        with about_other():
            of_others = _matched(*others, _as_given(theirs, options), lean_of)
        others = (of_others.before, of_others.after)
        doubts = pair.doubts + [change_doubts.about_other(one) for one in of_others.doubts]

    old, new = (
        studies_for(data, replace(options, dim=dims, other=other), resampled=True, region=region)
        for data, dims, other in zip((pair.before, pair.after), pair.dims, others, strict=True)
    )
    with progress.one_call():
        pairs = zip(old.each, new.each, strict=True)
        result = old.join([measure(*pair, doubts, region, *arguments) for pair in pairs])
    attributes = dict(pair.attributes)
    if kept := " ".join(map(str, old.each[0].field.kept_dims)):
        attributes[compared_records.FOR_EACH] = kept
    attributes |= compared_records.differences(old.each[0].attributes, new.each[0].attributes)
    return result.assign_attrs(attributes)


def _checked_pair(other: Any) -> tuple[xr.DataArray, xr.DataArray]:
    is_pair = isinstance(other, tuple | list) and len(other) == 2
    if not is_pair or not all(isinstance(one, xr.DataArray) for one in other):
        raise TypeError(
            "For change, other is a pair of DataArrays: other=(other_before, other_after)."
        )
    return other[0], other[1]


def _as_given(of_field: Options, given: Options) -> Options:
    """One field's share of the options, before they took on the first record's own definition."""
    return replace(of_field, extremes=None, dim=given.dim)


class _Matched(NamedTuple):
    """Two records of one variable on the same sites."""

    before: xr.DataArray
    after: xr.DataArray
    dims: list[list[Hashable]]  # of each one's replicates
    doubts: list[change_doubts.Doubt]
    attributes: dict[str, str]  # that name the two


def _matched(
    before: xr.DataArray,
    after: xr.DataArray,
    options: Options,
    lean_of: Callable[[Field, Definition], Lean],
) -> _Matched:
    definitions = _definitions(before, after)
    old = _field_of(before, options.for_field(before).dim)
    new = _field_of(after, options.for_field(after).dim)
    _check_steps(old, new, options.for_field(before))
    _require_same_threshold(old, new, options, definitions)
    doubts = []
    if definitions and all(one.quantile is not None for one in definitions):
        # Lots follow from a record's own coordinates, which the other's are about to replace.
        doubts = change_doubts.of_ties(*map(lean_of, (old, new), definitions))
    dims = [list(field.replicate_dims) for field in (old, new)]
    attributes = compared_records.attributes(old, new, options.for_field(before).counted)
    return _Matched(*_on_the_same_sites(old, new), dims, doubts, attributes)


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
    if old_step is None or new_step is None or durations.are_alike(old_step, new_step):
        return
    name, finer = ("before", old) if old_step < new_step else ("after", new)
    time = finer.with_time_last().replicate_dims[-1]
    _, code = durations.as_text(max(old_step, new_step))
    old_words, new_words = (durations.as_text(step)[0] for step in (old_step, new_step))
    lengths = f"{old_words} long before but {new_words} after"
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
    return pairing.with_same_kept_dims(
        before, old.kept_dims, after, new.kept_dims, "The two records are compared for each"
    )

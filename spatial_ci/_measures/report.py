"""What is reported for each site, and how it follows from a source's answers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Dtypes
from .._sources import flags, jackknife
from .._sources.flags import Flag
from .._sources.jackknife import Interval
from .._sources.source import JACKKNIFED, Batch, Source
from .declaration import Share, Variable, dtypes_of
from .rows import ROWS, RowLayout
from .variables import (
    BOUNDS,
    BY_NAME,
    CONTAGION_AREA,
    CONTAGION_FRACTION,
    DIAGNOSTICS,
    FLAG,
    INDICES,
    N_SITES,
    P_VALUE,
    STABILITY_FRACTION,
)

# The indices that are a fraction of a size of the region, and those among them with a jackknife.
_SHARES: dict[str, Share] = {
    one.name: one.share for one in (*INDICES, *DIAGNOSTICS) if one.share is not None
}
_JACKKNIFED_SHARES = {name: _SHARES[name] for name in JACKKNIFED}
_JACKKNIFED_FRACTIONS = tuple(share.fraction for share in _JACKKNIFED_SHARES.values())
assert all(
    one.name in (*JACKKNIFED, *_JACKKNIFED_FRACTIONS) for one in INDICES if one.has_interval
), "an index with an interval needs a jackknife in each source, and a place in JACKKNIFED"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is wanted of each site beside the indices."""

    confidence: float | None = None
    bounds: bool = False
    permutations: int = 0
    seed: int = 0
    rows: RowLayout | None = None  # these stand in for what can be smoothed, until a later job

    @property
    def is_slow(self) -> bool:
        return bool(self.confidence or self.permutations or self.rows)

    def variables(self, source: Source, with_area: bool) -> list[Variable]:
        """The variables of the result, in order."""
        wanted = list(INDICES)
        if not with_area:
            wanted.remove(CONTAGION_AREA)
        if self.confidence:
            wanted += [part for index in INDICES for part in index.interval_variables]
        if self.bounds:
            wanted += BOUNDS
        if self.permutations:
            wanted.append(P_VALUE)
        wanted += DIAGNOSTICS
        return [one for one in wanted if _is_given(one, source)]

    def dtypes(self, source: Source, with_area: bool) -> Dtypes:
        """What a job returns."""
        variables = self.variables(source, with_area)
        if self.rows is None:
            return dtypes_of(variables)
        return {ROWS: self.rows.dtype} | dtypes_of(one for one in variables if not one.is_smoothed)


def _is_given(variable: Variable, source: Source) -> bool:
    name = variable.interval_of or variable.name
    return not variable.optional or name in source.optional_variables


def row_layout(source: Source, variables: list[Variable], with_jackknife: bool) -> RowLayout:
    """Rows from which the smoothed ones among some variables can be worked out."""
    estimates = [one for one in variables if one.interval_of is None]
    sizes = [one.share.of for one in estimates if one.share is not None]
    return RowLayout(
        averaged=tuple(one.name for one in estimates if one.averaged),
        essential=CONTAGION_FRACTION.name,
        carried=(*sizes, FLAG.name),
        jackknifed=_JACKKNIFED_FRACTIONS if with_jackknife else (),
        jackknife_shape=source.jackknife_shape,
    )


def report(source: Source, request: Request, batch: Batch) -> dict[str, NDArray]:
    """One value of each variable for each target."""
    with np.errstate(invalid="ignore", divide="ignore"):
        values, conditions = source.summarise(batch, request.bounds)
        for index, share in _SHARES.items():
            if share.fraction not in values and index in values:
                values[share.fraction] = values[index] / values[share.of]

        # A site that is itself unusable has a flag for that, and none for its region.
        too_few = conditions.get(Flag.too_few_replicates, False)
        usable = (batch.targets.valid > 0) & np.logical_not(too_few)
        conditions[Flag.empty_region] = usable & (values[N_SITES.name] == 0)
        values[FLAG.name] = flags.combine(conditions)

        if request.rows is not None:
            values[ROWS] = _as_rows(source, request.rows, batch, values)
        elif request.confidence:
            samples = source.samples(batch, keep_shifts=False)
            for index, interval in jackknife.intervals(samples, request.confidence).items():
                of_fraction = interval.map(np.divide, values[_SHARES[index].of])
                values |= _interval_variables(values, index, interval, of_fraction)
        if request.permutations:
            values[P_VALUE.name] = source.p_values(batch, request.permutations, request.seed)
    return values


def _interval_variables(
    values: Mapping[str, NDArray], index: str, of_index: Interval, of_fraction: Interval
) -> dict[str, NDArray]:
    """The intervals of an index and its fraction, and the flag for where they are undefined."""
    fraction = _SHARES[index].fraction
    is_false_zero = jackknife.is_zero(of_fraction.se) & ~_is_wholly_dependent(values)
    undefined = is_false_zero | np.isnan(of_fraction.se + of_fraction.lower)

    def where_defined(part: NDArray) -> NDArray:
        return np.where(undefined, np.nan, part)

    flag = flags.combine({Flag.undefined_error: undefined & np.isfinite(values[fraction])})
    return {
        **BY_NAME[index].name_interval(of_index.map(where_defined)),
        **BY_NAME[fraction].name_interval(of_fraction.map(where_defined)),
        FLAG.name: values[FLAG.name] | flag,
    }


def _is_wholly_dependent(values: Mapping[str, NDArray]) -> NDArray:
    """Where the region is the site itself, or repeats its extremes. An error of 0 is then right."""
    always_with_site = values[CONTAGION_FRACTION.name] > 1 - jackknife.ROUNDING
    never_without_site = values[STABILITY_FRACTION.name] < jackknife.ROUNDING
    may_be_chance = (values[FLAG.name] & int(Flag.few_events)) > 0
    is_alone = values["n_joint"] == 1
    return is_alone | (always_with_site & never_without_site & ~may_be_chance)


def _as_rows(
    source: Source, layout: RowLayout, batch: Batch, values: Mapping[str, NDArray]
) -> NDArray:
    rows = layout.pack(values)
    if layout.jackknifed:
        # The source's jackknife is of the indices, and the rows' is of their fractions.
        samples = source.samples(batch, keep_shifts=True)
        shares = [_SHARES[index] for index in samples.quantities]
        factors = {share.fraction: 1 / values[share.of] for share in shares}
        layout.pack_samples(rows, samples._replace(quantities=tuple(factors)), factors)
    return rows


def from_rows(layout: RowLayout, confidence: float | None, rows: NDArray) -> dict[str, NDArray]:
    """The indices again. Those that grow with the region follow from fractions and its size."""
    values = {name: layout.value(rows, name) for name in (*layout.averaged, *layout.carried)}
    values[FLAG.name] = values[FLAG.name].astype(flags.DTYPE)
    for index, share in _SHARES.items():
        if share.of in layout.carried:
            values[index] = values[share.fraction] * values[share.of]
    if confidence:
        intervals = jackknife.intervals(layout.samples(rows), confidence)
        for index, share in _JACKKNIFED_SHARES.items():
            of_fraction = intervals[share.fraction]
            of_index = of_fraction.map(np.multiply, values[share.of])
            values |= _interval_variables(values, index, of_index, of_fraction)
    return values

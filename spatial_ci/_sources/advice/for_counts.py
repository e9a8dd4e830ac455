"""Advice on flags of counted steps. What is milder and what is further out depends on the tail."""

from ..flags import FEW_EVENTS, Flag
from .call import Advice, Call


def advice(call: Call) -> dict[Flag, Advice]:
    level = "threshold" if call.by_threshold else "quantile"
    milder, further_out = ("lower", "higher") if call.upper_tail else ("higher", "lower")
    more_events = f"use a {milder} {level}"
    for_few_complete = more_events
    if not call.pools_gaps:
        for_few_complete = f"with gaps, use gaps='pool'; without, a {milder} {level}"

    for_ties = f"use a {further_out} quantile"
    if not call.is_from_extremes:  # which has split all ties but those of the mildest value
        split = call.extremes(*call.dim_arguments)
        for_ties = f"split the ties with {split} or, if they are dry steps, {for_ties}"
    for_uneven_records = f"keep the years that the sites share, with .sel({call.time}=slice(...))"
    if _has_own_call(call):  # a selection afterwards would keep the thresholds of different years
        for_uneven_records += " before your call of extremes()"
    time = call.time
    return {
        Flag.too_few_complete_replicates: Advice(
            "too few complete steps are left for stability", for_few_complete
        ),
        Flag.few_complete_replicates: Advice(
            "stability rests on few complete steps", for_few_complete
        ),
        Flag.few_events: Advice(f"fewer than {FEW_EVENTS} steps are extreme", more_events),
        Flag.tied_threshold: Advice(
            "values tie at the quantile, so fewer steps are extreme than it says", for_ties
        ),
        Flag.shared_season: Advice(
            "the region's extremes share a season, which reads as dependence",
            f"use {_with(call, 'seasonal=True')}; "
            "if some seasons can have no extremes, select the months that do",
        ),
        Flag.trend: Advice(
            "there is a trend, which reads as dependence",
            f"use {_with(call, 'detrend=True')}; "
            "if the trend stays, select one season first, or use a quantile further out",
        ),
        Flag.members_differ: Advice(
            "the pooled ensemble members differ in how often they are extreme, which reads as "
            "dependence",
            f"give each member its own threshold first, with {_along_time(call)}",
        ),
        Flag.uneven_records: Advice(
            "the records cover years with different rates of extremes, which biases contagion",
            for_uneven_records,
            share=0.1,
        ),
        Flag.dependent_years: Advice(
            "a year is like the one before it, so intervals are too narrow and p-values too small",
            f"keep every third year or fewer, with .sel({time}=field.{time}.dt.year % 3 == 0)",
        ),
        Flag.undefined_error: Advice(
            "the extreme steps fall in too few years for a standard error, so intervals and tests "
            "are NaN",
            more_events,
        ),
    }


def _has_own_call(call: Call) -> bool:
    """Whether the user has called ``extremes`` with a quantile, so that advice can add to that."""
    return call.is_from_extremes and not call.by_threshold


def _with(call: Call, argument: str) -> str:
    """A call of ``extremes`` with one more argument, which keeps any others of the user's."""
    if _has_own_call(call):
        return f"{argument} in your call of extremes()"
    return f"{call.extremes(argument, *call.dim_arguments)} on the raw field"


def _along_time(call: Call) -> str:
    """A call of ``extremes`` that does not pool the members."""
    if _has_own_call(call):
        (argument,) = call.dim_arguments or ["only the time as dim"]
        return _with(call, argument)
    return f"{call.extremes(*call.dim_arguments)} on the raw field"

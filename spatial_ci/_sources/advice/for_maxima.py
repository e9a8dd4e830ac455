"""Advice on flags of block maxima and minima."""

from ..flags import Flag
from .call import Advice, Call

_FRECHET_MIN_REPLICATES = 10  # the default of ``to_frechet``
_LONGER_RECORD = "use a longer record"


def advice(call: Call) -> dict[Flag, Advice]:
    for_few_complete = _LONGER_RECORD
    if not call.pools_gaps:
        for_few_complete = "with gaps, use gaps='pool'; without, a longer record"
    return {
        Flag.near_ceiling: Advice(
            "the joint coefficient is near its ceiling, the record length, so it is biased",
            "use a smaller region",
        ),
        Flag.too_few_complete_replicates: Advice(
            "gaps leave too few complete replicates for stability", "use gaps='pool'"
        ),
        Flag.few_complete_replicates: Advice(
            "stability rests on few complete replicates", for_few_complete
        ),
        Flag.large_smooth_region: Advice(
            "the region is large and smooth, so stability is a little low", "use a smaller region"
        ),
        Flag.heavy_ties: Advice(
            "many values are tied, which biases the indices",
            f"count the raw steps instead, with {call.extremes()}, which splits ties",
        ),
        Flag.trend: Advice(
            "there is a trend, which reads as dependence",
            f"use .spatial_ci.detrend({', '.join(call.dim_arguments)})",
        ),
        Flag.members_differ: Advice(
            "the pooled ensemble members differ in their mean or spread, which reads as dependence",
            f"rank each member alone first, with {_to_frechet(call)}",
        ),
        Flag.uneven_records: Advice(
            "the records cover different years, which biases contagion",
            "use gaps='pool', which ranks each pair on its common years",
            share=0.1,
        ),
        Flag.dependent_years: Advice(
            "a year is like the one before it, so intervals are too narrow and p-values too small",
            f"keep every third year or fewer, with .isel({call.time}=slice(None, None, 3))",
        ),
        Flag.undefined_error: Advice(
            "too few years are left for a standard error, so intervals and tests are NaN",
            _LONGER_RECORD,
        ),
    }


def _to_frechet(call: Call) -> str:
    """Its default tail keeps the order of the values, so it serves minima too."""
    arguments = call.dim_arguments
    if call.member_length is not None and call.member_length < _FRECHET_MIN_REPLICATES:
        arguments = [*arguments, "min_replicates=2"]
    return f".spatial_ci.to_frechet({', '.join(arguments)})"

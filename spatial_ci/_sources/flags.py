"""Why a value is missing or doubtful, as CF flag masks."""

import enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._messages import warn


class Flag(enum.IntFlag):
    """The bits of ``flag``. Users' files store these values, so they never change."""

    too_few_replicates = 1
    constant_site = 2
    empty_region = 4
    too_few_complete_replicates = 8
    no_crossing = 16
    neighbourhood_cut_short = 32
    near_ceiling = 64
    few_complete_replicates = 128
    heavy_ties = 256
    trend = 512
    suspected_code = 1024
    few_events = 2048
    tied_threshold = 4096
    large_smooth_region = 8192
    not_fallen_by_max_km = 16384
    fallen_before_nearest_site = 32768
    shared_season = 65536
    undefined_error = 131072
    members_differ = 262144
    uneven_records = 524288
    dependent_years = 1048576
    near_site_not_fallen = 2097152
    event_rates_differ = 4194304
    copied_neighbours = 8388608


DTYPE = np.dtype(np.int32)  # files of earlier releases hold int16

ALL = ~Flag(0)
UNUSABLE = Flag.too_few_replicates | Flag.constant_site
ABOUT_THE_JOINT = Flag.near_ceiling | Flag.few_complete_replicates | Flag.large_smooth_region
ABOUT_THE_SITE = (
    Flag.heavy_ties
    | Flag.trend
    | Flag.suspected_code
    | Flag.few_events
    | Flag.tied_threshold
    | Flag.shared_season
)
ABOUT_COUNTING = Flag.shared_season | Flag.tied_threshold | Flag.trend  # which ``extremes`` mends
ABOUT_REACH = (
    Flag.not_fallen_by_max_km | Flag.fallen_before_nearest_site | Flag.near_site_not_fallen
)
ABOUT_CHANGE = Flag.event_rates_differ | Flag.copied_neighbours

NEAR_CEILING = 1 / 3  # of the record length
FEW_COMPLETE = 20
FEW_EVENTS = 30
WIDESPREAD = 0.25  # a doubt about more than this share of the sites is worth a warning
_TIED_VARIANCE = 0.25  # over the root of the record length; about half a standard error of bias
TREND_Z = 2.576  # two-sided, at 1%


class _Advice(NamedTuple):
    """What to tell the user of a flag that is set at more than some share of the usable sites."""

    text: str
    share: float = WIDESPREAD


_ADVICE = {
    Flag.near_ceiling: _Advice(
        "the joint coefficient is near its ceiling, the record length, so stability is biased "
        "(use a smaller region or estimator='corrected')"
    ),
    Flag.too_few_complete_replicates: _Advice(
        "gaps leave too few complete replicates for stability (use gaps='pool')"
    ),
    Flag.few_complete_replicates: _Advice(
        "stability rests on few complete replicates (with gaps, use gaps='pool')"
    ),
    Flag.large_smooth_region: _Advice(
        "the region is large and smooth, so stability is a little low (use a smaller region)"
    ),
    Flag.heavy_ties: _Advice("many values are tied, which biases the indices"),
    Flag.few_events: _Advice(f"fewer than {FEW_EVENTS} steps are extreme (use a lower threshold)"),
    Flag.tied_threshold: _Advice(
        "values tie at the quantile, so fewer steps are extreme than it says (split the ties with "
        ".spatial_ci.extremes(quantile=...) or, if they are dry steps, use a quantile further out)"
    ),
    Flag.shared_season: _Advice(
        "the region's extremes share a season, which reads as dependence (use "
        ".spatial_ci.extremes(quantile=..., seasonal=True) on the raw field; "
        "if some seasons can have no extremes, select the months that do)"
    ),
    Flag.not_fallen_by_max_km: _Advice("dependence has not fallen by max_km (raise max_km)"),
    Flag.fallen_before_nearest_site: _Advice(
        "dependence falls before the nearest site (use a lower level)"
    ),
    Flag.trend: _Advice("there is a trend, which reads as dependence (use .spatial_ci.detrend())"),
    Flag.neighbourhood_cut_short: _Advice(
        "the neighbourhood is cut short by edges or gaps (compare contagion_fraction)",
        share=0.5,  # every map has a rim
    ),
}


_ADVICE_FOR_COUNTS = _ADVICE | {
    Flag.trend: _Advice(
        "there is a trend, which reads as dependence (use "
        ".spatial_ci.extremes(quantile=..., detrend=True) on the raw field; "
        "if the trend stays, select one season first, or use a quantile further out)"
    ),
}


def combine(conditions: dict[Flag, NDArray]) -> NDArray:
    """Set each bit where its condition holds."""
    shape = np.shape(next(iter(conditions.values())))
    flag = np.zeros(shape, DTYPE)
    for bit, holds in conditions.items():
        if holds.any():
            flag |= holds * DTYPE.type(bit)
    return flag


def of_records(tied: NDArray, trend: NDArray) -> dict[Flag, NDArray]:
    """Ties and trend, from the squares that ``ties_and_trend`` writes."""
    return {Flag.heavy_ties: tied > _TIED_VARIANCE**2, Flag.trend: trend > TREND_Z**2}


def is_large_and_smooth(size: NDArray, coefficient: NDArray) -> NDArray:
    """Where noise in the ranks of many near-copies of each site pushes a joint coefficient up."""
    return (size > 100) & (coefficient > 3) & (size > 20 * coefficient)


def is_shared_season(excess: NDArray, dependence: NDArray | float) -> NDArray:
    """Where the seasons give more than a tenth of some dependence."""
    return excess > np.maximum(np.divide(dependence, 10), 1e-12)  # and more than rounding


def attributes(possible: Flag) -> dict[str, Any]:
    """The CF attributes that explain the bits that a ``flag`` variable can hold."""
    bits = [bit for bit in Flag if bit in possible]
    return {
        "flag_masks": np.array([bit.value for bit in bits], DTYPE),
        "flag_meanings": " ".join(str(bit.name) for bit in bits),
    }


def warn_if_widespread(flag: NDArray, relevant: Flag = ALL, *, counted: bool) -> None:
    """Sum up, in one warning, the doubts that touch much of a computed map."""
    if doubts := widespread(flag, relevant, counted=counted):
        warn(f"{doubts} The variable 'flag' says where.")


def widespread(flag: NDArray, relevant: Flag, *, counted: bool) -> str:
    """A sentence on the doubts that touch many of some sites; empty if there are none."""
    usable = (flag & int(UNUSABLE | Flag.empty_region)) == 0
    usable_sites = max(int(np.count_nonzero(usable)), 1)
    flag = flag * usable
    found = Flag(int(np.bitwise_or.reduce(flag, axis=None))) & relevant
    doubts = []
    for bit, advice in (_ADVICE_FOR_COUNTS if counted else _ADVICE).items():
        if bit in found:
            share = np.count_nonzero(flag & int(bit)) / usable_sites
            if share > advice.share:
                doubts.append(f"at {share:.0%} of sites {advice.text}")
    return f"Read this result with care: {'; '.join(doubts)}." if doubts else ""

"""Why a value is missing or doubtful, as CF flag masks."""

import enum
from typing import Any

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


ALL = ~Flag(0)
UNUSABLE = Flag.too_few_replicates | Flag.constant_site
ABOUT_THE_JOINT = Flag.near_ceiling | Flag.few_complete_replicates | Flag.large_smooth_region
ABOUT_THE_SITE = (
    Flag.heavy_ties | Flag.trend | Flag.suspected_code | Flag.few_events | Flag.tied_threshold
)
ABOUT_REACH = Flag.not_fallen_by_max_km | Flag.fallen_before_nearest_site
DTYPE, REACH_DTYPE = np.dtype(np.int16), np.dtype(np.int32)

NEAR_CEILING = 1 / 3  # of the record length
FEW_COMPLETE = 20
FEW_EVENTS = 30
_TIED_VARIANCE = 0.25  # over the root of the record length; about half a standard error of bias
TREND_Z = 2.576  # two-sided, at 1%

# Every map has a rim, so a short neighbourhood must touch more of it to be worth a warning.
_ADVICE = {
    Flag.near_ceiling: (
        0.25,
        "the joint coefficient is near its ceiling, the record length, so stability is biased "
        "(use a smaller region or estimator='corrected')",
    ),
    Flag.too_few_complete_replicates: (
        0.25,
        "gaps leave too few complete replicates for stability (use gaps='pool')",
    ),
    Flag.few_complete_replicates: (
        0.25,
        "stability rests on few complete replicates (with gaps, use gaps='pool')",
    ),
    Flag.large_smooth_region: (
        0.25,
        "the region is large and smooth, so stability is a little low (use a smaller region)",
    ),
    Flag.heavy_ties: (0.25, "many values are tied, which biases the indices"),
    Flag.few_events: (0.25, f"fewer than {FEW_EVENTS} steps are extreme (use a lower threshold)"),
    Flag.tied_threshold: (
        0.25,
        "the quantile lies in a heap of ties, such as dry days, so fewer steps are extreme than it "
        "says (use a quantile further out)",
    ),
    Flag.not_fallen_by_max_km: (0.25, "dependence has not fallen by max_km (raise max_km)"),
    Flag.fallen_before_nearest_site: (
        0.25,
        "dependence falls before the nearest site (use a lower level)",
    ),
    Flag.trend: (0.25, "there is a trend, which reads as dependence (use .spatial_ci.detrend())"),
    Flag.neighbourhood_cut_short: (
        0.5,
        "the neighbourhood is cut short by edges or gaps (compare contagion_fraction)",
    ),
}


def combine(conditions: dict[Flag, NDArray], dtype: np.dtype = DTYPE) -> NDArray:
    """Set each bit where its condition holds."""
    flag = np.zeros(np.shape(next(iter(conditions.values()))), dtype)
    for bit, held in conditions.items():
        if held.any():
            flag |= held * dtype.type(bit)
    return flag


def of_records(tied: NDArray, trend: NDArray) -> dict[Flag, NDArray]:
    """Ties and trend, from the squares that ``ties_and_trend`` writes."""
    return {Flag.heavy_ties: tied > _TIED_VARIANCE**2, Flag.trend: trend > TREND_Z**2}


def is_large_and_smooth(size: NDArray, coefficient: NDArray) -> NDArray:
    """Where noise in the ranks of many near-copies of each site pushes a joint coefficient up."""
    return (size > 100) & (coefficient > 3) & (size > 20 * coefficient)


def attributes(dtype: np.dtype) -> dict[str, Any]:
    """The CF attributes that explain ``flag``."""
    bits = [bit for bit in Flag if dtype == REACH_DTYPE or bit not in ABOUT_REACH]
    return {
        "flag_masks": np.array([bit.value for bit in bits], dtype),
        "flag_meanings": " ".join(str(bit.name) for bit in bits),
    }


def warn_if_widespread(flag: NDArray, relevant: Flag = ALL) -> None:
    """Sum up, in one warning, the doubts that touch much of a computed map."""
    usable = flag & int(UNUSABLE | Flag.empty_region) == 0
    flag, sites = flag * usable, max(int(np.count_nonzero(usable)), 1)
    found = Flag(int(np.bitwise_or.reduce(flag, axis=None))) & relevant
    shares = {bit: np.count_nonzero(flag & int(bit)) / sites for bit in found}
    doubts = [
        f"at {shares[bit]:.0%} of sites {advice}"
        for bit, (least, advice) in _ADVICE.items()
        if shares.get(bit, 0) > least
    ]
    if doubts:
        warn(f"Read this result with care: {'; '.join(doubts)}. The variable 'flag' says where.")

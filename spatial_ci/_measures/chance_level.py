"""The tail dependence that independent sites have, to which a level of ``reach`` cannot go down.

For counted steps it is the share of steps that are extreme. Around such a level an estimate only
wanders, so the distance at which it first falls below is noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._messages import warn
from .._options import Options
from .._sources import flags
from .._sources.source import Batch, Source
from .rows import RowLayout
from .variables import CONTAGION_BY_CHANCE

RATE = "rate"  # the name under which a row carries the rate of extremes around its site
_SAME = 1.02  # a counted rate misses the one that was meant by about so much


def is_within_chance(level: float, rate: NDArray | float) -> NDArray:
    """Whether a level is at or below a rate of extremes."""
    return np.less_equal(level, _SAME * rate)


def require_above_quantile(level: float, options: Options) -> None:
    """Refuse at once where a quantile gives the rate."""
    if options.quantile is None:
        return
    rate = min(float(options.quantile), 1 - float(options.quantile))
    if is_within_chance(level, rate):
        raise ValueError(
            f"With quantile={options.quantile:g}, {rate:.3g} of the steps are extreme, so even "
            f"independent sites have that tail dependence, and it never falls to level={level:g}. "
            f"{_advice(rate)}"
        )


def depends_on_data(options: Options) -> bool:
    """Whether the rate has to be counted. A span of lags gives each member several chances."""
    return options.counted and (options.quantile is None or len(options.lag_span.steps) > 1)


def rates(source: Source, batch: Batch) -> NDArray:
    """The mean rate of extremes among each target's members."""
    with_seasons = source.summarise(batch, False).variables[CONTAGION_BY_CHANCE.name]
    return with_seasons - source.seasonal_excess(batch)  # seasons have a flag of their own


def _advice(rate: float) -> str:
    higher = (1 + rate) / 2
    if is_within_chance(round(higher, 2), rate):
        return "Count fewer steps as extreme, and check the units of any threshold."
    return f"Use a higher level, such as level={higher:.2f}, or count fewer steps as extreme."


class _Tally(NamedTuple):
    sites: int
    within_chance: int
    highest_rate: float


@dataclass(frozen=True)
class ChanceReview:
    """Refuses a level that is too low for much of a map, and warns if it is for a few sites."""

    level: float
    layout: RowLayout

    def summarise(self, table: NDArray) -> _Tally:
        rate = self.layout.value(table, RATE)
        known = rate[np.isfinite(rate)]
        within_chance = np.count_nonzero(is_within_chance(self.level, known))
        return _Tally(known.size, int(within_chance), float(known.max(initial=0)))

    def judge(self, summaries: Sequence[_Tally]) -> None:
        sites = sum(one.sites for one in summaries)
        within_chance = sum(one.within_chance for one in summaries)
        if within_chance == 0:
            return
        rate = max(one.highest_rate for one in summaries)
        cause = (
            f"Around {within_chance:,} of {sites:,} sites, so many steps are extreme (up to "
            f"{rate:.0%}) that even independent sites never fall to level={self.level:g}."
        )
        if within_chance > flags.WIDESPREAD * sites:
            raise ValueError(f"{cause} {_advice(rate)}")
        warn(f"{cause} Their reach is NaN. {_advice(rate)}")

"""How often each site is extreme in two records.

Commoner events are also wider, so a different rate reads as a change in contagion.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.jobs import Tile
from .._engine.protocol import Array
from .._sources.source import Source
from .study import Study
from .welch import Difference, Uncertainty

_LEAST_RATIO = 1.1  # of two rates; it moves contagion by about 0.01
_LEVEL = 0.05


@dataclass(frozen=True)
class _RateJob:
    """The share of each site's valid steps that are extreme, and its variance over the years."""

    source: Source
    dtypes = dict.fromkeys(["rate", "variance", "years"], np.dtype(float))
    effort = 1

    def block(self, tile: Tile) -> Tile:
        return tile

    def __call__(
        self, tile: Tile, block: Tile, table: NDArray, gathered: NDArray | None
    ) -> dict[str, NDArray]:
        events, steps = self.source.yearly_counts(tile.within(block, table))
        years = np.count_nonzero(steps, axis=1)
        all_steps = steps.sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            rate = events.sum(axis=1) / all_steps
            # The variance of a ratio, from how far each year's count lies from what it predicts.
            excess = events - rate[:, None] * steps
            variance = years / (years - 1) * np.sum(excess**2, axis=1) / all_steps**2
        variance[years < 2] = np.nan
        return tile.assemble(self.dtypes, [{"rate": rate, "variance": variance, "years": years}])


def compare(before: Study, after: Study) -> tuple[list[Array], Array]:
    """The maps of both rates, and of where they differ by enough to matter."""
    old = before.engine.map_tiles(_RateJob(before.source), before.site_table())
    new = after.engine.map_tiles(_RateJob(after.source), after.site_table())
    rates = [old["rate"], new["rate"]]
    differ = np.maximum(*rates) > _LEAST_RATIO * np.minimum(*rates)

    # A quantile leaves nothing to chance, so that its rates differ only through ties.
    assert before.options is not None
    if before.options.quantile is None:
        uncertainties = [Uncertainty(one["variance"], one["years"]) for one in (old, new)]
        difference = Difference.of(new["rate"] - old["rate"], *uncertainties)
        differ = differ & (difference.p_value < _LEVEL)
    return rates, differ

"""The permutation test of contagion from ranks.

It shuffles the target's replicates. Its members stay aligned, which keeps their dependence.
"""

import numpy as np
from numpy.typing import NDArray

from .._engine.progress import stop_if_cancelled
from .._kernels import summary
from .._kernels.ranks import gappy, maps, midranks, panels, significance
from .._kernels.ranks.estimator import PAPER
from .._kernels.ranks.gapless import split_by_gaps
from .._kernels.vectors.lanes8 import EIGHT
from .replicate_groups import Groups
from .source import Batch

_ORDERS_AT_ONCE = 16 * EIGHT  # permutations between two looks at Ctrl-C


def p_values(
    batch: Batch, groups: Groups, rules: gappy.Rules, permutations: int, seed: int
) -> NDArray:
    """How often chance gives each target as much contagion as was observed."""
    replicates = batch.targets.full_length
    # No region has so many complete replicates, so the kernel skips the joint coefficient.
    rules = rules._replace(min_complete=replicates + 1)
    observed = _pair_totals(batch, rules)
    # As much contagion means as small a sum of pair coefficients, with room for rounding.
    largest_sums = observed[summary.PAIR_SUM] * (1 + 1e-12)
    as_strong = np.ones(batch.size)  # the observed order counts too

    random = np.random.default_rng(seed)
    panel = panels.blank(replicates)
    gapless, rest = split_by_gaps(batch.targets, batch.others, batch.runs)
    regions = batch.targets, batch.others, batch.runs, gapless
    for first in range(0, permutations, _ORDERS_AT_ONCE):
        stop_if_cancelled(first / permutations)
        count = min(_ORDERS_AT_ONCE, permutations - first)
        orders = groups.shuffled(random, count)
        if gapless.targets.size:
            plans = significance.shuffle_plans(orders)
            significance.count_as_strong(*regions, plans, count, largest_sums, panel, as_strong)
        if rest.size:
            as_strong[rest] += _count_as_strong(
                batch.of_targets(rest), orders, largest_sums[rest], rules, groups.are_single
            )
    return np.where(observed[summary.SIZE] > 0, as_strong / (permutations + 1), np.nan)


def _count_as_strong(
    batch: Batch, orders: NDArray, largest_sums: NDArray, rules: gappy.Rules, singly: bool
) -> NDArray:
    """The count the plain way, for regions with gaps and for long records."""
    targets = batch.targets
    shuffled = targets._replace(table=np.zeros_like(targets.table))
    count = np.zeros(batch.size)
    for order in orders:
        stop_if_cancelled()
        if singly:
            midranks.shuffle(targets.table, targets.valid, order, shuffled.table)
        else:
            midranks.move_years(targets.table, order, shuffled.table)
        totals = _pair_totals(batch._replace(targets=shuffled), rules)
        count += totals[summary.PAIR_SUM] <= largest_sums
    return count


def _pair_totals(batch: Batch, rules: gappy.Rules) -> NDArray:
    """The paper's summary, on (row, target)."""
    return maps.summarise(batch.targets, batch.others, batch.runs, batch.areas, rules, False)[PAPER]

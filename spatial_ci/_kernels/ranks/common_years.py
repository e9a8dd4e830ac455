"""A pair's estimate from ranks that are taken again, over only the replicates that both sites have.

Ranks over different years are on different scales if those years differ, as under a trend.
"""

import numpy as np
from numpy.typing import NDArray

from ..compile import inner
from . import estimator
from .estimator import Joint


def room_for(table: NDArray) -> NDArray:
    """Scratch space: for each site of a pair, an entry for every doubled rank."""
    return np.empty((2, 2 * table.shape[1] + 2), np.int32)


@inner
def joint(own: NDArray, site: int, ranks: NDArray, other: int, new_ranks: NDArray) -> Joint:
    """What the coefficient of two sites is estimated from."""
    slots = np.uint64(ranks.shape[1])
    for rank in range(np.uint64(new_ranks.shape[1])):
        new_ranks[0, rank] = 0
        new_ranks[1, rank] = 0

    # First count how often each old rank occurs in the common replicates.
    shared = 0
    for t in range(slots):
        is_common = (own[site, t] > 0) & (ranks[other, t] > 0)
        new_ranks[0, own[site, t]] += is_common
        new_ranks[1, ranks[other, t]] += is_common
        shared += is_common
    for side in range(2):
        below = 0
        for rank in range(np.uint64(new_ranks.shape[1])):
            tied = new_ranks[side, rank]
            new_ranks[side, rank] = 2 * below + tied + 1  # twice the mean of the tied ranks
            below += tied

    distance = 0
    for t in range(slots):
        is_common = (own[site, t] > 0) & (ranks[other, t] > 0)
        distance += is_common * abs(new_ranks[0, own[site, t]] - new_ranks[1, ranks[other, t]])
    return Joint(distance / (4.0 * shared * (shared + 1)), shared, 2 / shared)


@inner
def coefficients(pair: Joint) -> tuple[float, float]:
    """The paper's estimate and the corrected one."""
    paper = (0.5 + pair.madogram) / (0.5 - pair.madogram)
    gain = estimator.pair_gain(pair.inverse_valid, pair.complete)
    return paper, estimator.corrected_pair(paper, gain)

"""Scores on one scale for a set of sites whose records cover different replicates.

A site that has only the wettest years would rank the driest of them lowest, although the whole
record would not. So the replicates are ranked by the set's mean score, and a site's values, in
their own order, take the ranks of the replicates that it has. Sites that are copies of each other
then agree again. Independent ones get a random choice of ranks, as in the whole record.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compile import inner

# Scores are summed as whole numbers, so that the order of the sites cannot break a tie.
_FIXED_POINT = 2**30


class Scale(NamedTuple):
    """The order of the replicates of one set. Each array has an entry for each slot."""

    sums: NDArray  # of the valid scores
    counts: NDArray  # of the valid sites
    means: NDArray
    order: NDArray  # the slots that have a valid site, by rising mean
    ranks: NDArray  # the doubled mid-ranks of the slots in ``order``
    own_ranks: NDArray  # those among them that one site has

    @classmethod
    def of(cls, table: NDArray) -> "Scale":
        slots = table.shape[1]
        sums, counts, order, ranks, own_ranks = np.zeros((5, slots), np.int64)
        return cls(sums, counts, np.zeros(slots), order, ranks, own_ranks)


@inner
def clear(scale: Scale) -> None:
    for t in range(np.uint64(len(scale.sums))):
        scale.sums[t] = 0
        scale.counts[t] = 0
        scale.means[t] = 0


@inner
def add_site(scale: Scale, ranks: NDArray, site: int, valid: int) -> None:
    """Add the scores of a site that has so many valid replicates."""
    to_score = _FIXED_POINT // (valid + 1)
    for t in range(np.uint64(ranks.shape[1])):
        scale.sums[t] += ranks[site, t] * to_score
        scale.counts[t] += ranks[site, t] > 0


@inner
def take_means(scale: Scale) -> None:
    """Fix the mean of each slot that has a site by now. Later sites settle only the other slots."""
    for t in range(np.uint64(len(scale.sums))):
        if scale.means[t] == 0 and scale.counts[t]:
            scale.means[t] = scale.sums[t] / scale.counts[t]


@inner
def rank_replicates(scale: Scale) -> int:
    """Order the slots that have a mean, and return their number."""
    means = scale.means
    order = scale.order
    length = 0
    for t in range(len(means)):
        order[length] = t
        length += means[t] > 0

    # Shell's sort, which needs no room of its own.
    stride = length
    while stride > 1:
        stride = (stride + 1) // 3
        for start in range(stride, length):
            slot = order[start]
            place = start
            while place >= stride and means[order[place - stride]] > means[slot]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = slot

    first = 0
    while first < length:
        stop = first + 1
        while stop < length and means[order[stop]] == means[order[first]]:
            stop += 1
        for place in range(first, stop):
            scale.ranks[place] = first + stop + 1
        first = stop
    return length


@inner
def write_scores(
    scale: Scale, length: int, ranks: NDArray, site: int, valid: int, out: NDArray
) -> None:
    """Write a site's scores among ``length`` replicates, with 0 for a gap."""
    to_score = 0.5 / (length + 1)
    if valid == length:
        for t in range(np.uint64(len(out))):
            out[t] = ranks[site, t] * to_score
        return

    own_ranks = scale.own_ranks
    found = 0
    for place in range(np.uint64(length)):
        own_ranks[np.uint64(found)] = scale.ranks[place]
        found += ranks[site, np.uint64(scale.order[place])] > 0
    for t in range(np.uint64(len(out))):
        doubled = np.int64(ranks[site, t])
        # A tie can put a mid-rank halfway between two places.
        twice = own_ranks[doubled // 2 - 1] + own_ranks[(doubled + 1) // 2 - 1]
        out[t] = 0.5 * twice * to_score if doubled else 0.0

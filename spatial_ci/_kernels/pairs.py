"""The coefficient of every target with every other site."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import eights, estimator, lanes, panels
from .compile import inner, kernel
from .eights import EIGHT
from .records import Records


@inner
def _coefficient(distance: Any, full: int) -> Any:
    """A ratio of whole numbers, as with gaps, so that every way rounds alike."""
    limit = 2.0 * full * (full + 1)
    return (limit + distance) / (limit - distance)


@kernel
def in_squares(own: Records, everyone: NDArray, adjacent: NDArray, out: NDArray) -> None:
    """Write the paper's estimates as if there were no gaps, eight rows by eight columns at a time.

    ``everyone`` numbers the rows and repeats the last. There must be at least eight columns.
    """
    rows, columns = out.shape
    for first in range(0, rows, EIGHT):
        sites = eights.listed(everyone, first)
        for step in range(0, columns, EIGHT):
            column = min(step, columns - EIGHT)
            apart = panels.distances(
                adjacent[column], own.table, everyone, first, first + EIGHT, None
            )
            found = panels.by_member(_coefficient(apart, own.full))
            for k in range(EIGHT):
                lanes.store(out, sites[k], column, found[k])


@kernel
def in_rows(
    targets: Records,
    others: Records,
    begun: bool,
    fewest_shared: int,
    corrected: bool,
    everyone: NDArray,
    shared: NDArray,
    spare: NDArray,
    out: NDArray,
) -> None:
    """Write the estimates, or finish them if ``in_squares`` has ``begun``.

    ``everyone`` numbers the others, and repeats the last. ``shared`` and ``spare`` are scratch.
    """
    own, own_valid, _, full = targets
    ranks, valid = others.table, others.valid
    size, unusable, gapless = len(ranks), False, True
    for other in range(size):
        unusable |= valid[other] == 0
        gapless &= valid[other] == 0 or valid[other] == full
    for site in range(own.shape[0]):
        site_valid, row = own_valid[site], out[site : site + 1]
        if gapless and site_valid == full:
            for first in range(0, 0 if begun else size, EIGHT):
                apart = estimator.distances(own, site, ranks, everyone, first)
                lanes.store(spare, first, _coefficient(apart, full))
            for other in range(np.uint64(0 if begun else size)):
                row[0, other] = spare[other]
            gain = estimator.pair_gain(2 / full, full) if corrected else 0.0
            for other in range(np.uint64(size if corrected or unusable else 0)):
                pair = estimator.corrected_pair(row[0, other], gain)
                row[0, other] = pair if valid[other] else np.nan
            continue
        if site_valid:
            estimator.gappy_pairs(own, site, site_valid, ranks, valid, everyone, size, row, shared)
        for other in range(size):
            if not (site_valid and valid[other] and shared[other] >= fewest_shared):
                row[0, other] = np.nan
            elif corrected:
                gain = estimator.pair_gain(1 / site_valid + 1 / valid[other], shared[other])
                row[0, other] = estimator.corrected_pair(row[0, other], gain)


@kernel
def from_weights(own: NDArray, weights: NDArray, out: NDArray) -> None:
    """Write the exact M4 coefficient of every row of ``own`` with every row of ``weights``."""
    for site in range(own.shape[0]):
        for other in range(weights.shape[0]):
            pair = 1.0
            for pattern in range(weights.shape[1]):
                pair += max(weights[other, pattern] - own[site, pattern], 0.0)
            out[site, other] = pair

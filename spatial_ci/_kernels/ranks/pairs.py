"""The coefficient of every target with every other site."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import all_sites
from ..records import Records
from ..vectors import lanes, lanes8
from ..vectors.lanes8 import EIGHT
from . import estimator, gappy, panels


def from_ranks(
    targets: Records, others: Records, rules: gappy.Rules, corrected: bool, out: NDArray
) -> None:
    """Write the estimates on (target, other site)."""
    size = len(others.table)
    has_gaps = (others.valid > 0) & (others.valid < others.full_length)
    by_panels = bool(others.table.dtype == np.uint8 and size >= EIGHT and not has_gaps.any())
    if by_panels:
        adjacent = panels.of_adjacent_sites(others.table, others.full_length)
        _in_squares(targets, all_sites(len(targets.table)), adjacent, out)
    scratch = gappy.Scratch.of(others.table)
    _in_rows(targets, others, by_panels, rules, corrected, all_sites(size), scratch, out)


@inner
def _coefficient(distance: Any, n: int) -> Any:
    """The paper's estimate as a ratio of whole numbers, so that it rounds as it does with gaps."""
    scale = 2.0 * n * (n + 1)
    return (scale + distance) / (scale - distance)


@kernel
def _in_squares(targets: Records, listed: NDArray, adjacent: NDArray, out: NDArray) -> None:
    """Write the paper's estimates as if there were no gaps, eight rows by eight columns at a time.

    ``listed`` numbers the rows and repeats the last. There must be at least eight columns.
    """
    rows, columns = out.shape
    for first in range(0, rows, EIGHT):
        sites = lanes8.sites_from(listed, first)
        for start in range(0, columns, EIGHT):
            column = min(start, columns - EIGHT)  # the last square overlaps the one before
            apart = panels.distances(
                adjacent[column], targets.table, listed, first, first + EIGHT, None
            )
            square = panels.by_member(_coefficient(apart, targets.full_length))
            for k in range(EIGHT):
                lanes.store(out, sites[k], column, square[k])


@kernel
def _in_rows(
    targets: Records,
    others: Records,
    begun: bool,
    rules: gappy.Rules,
    corrected: bool,
    listed: NDArray,
    scratch: gappy.Scratch,
    out: NDArray,
) -> None:
    """Write the estimates, or finish them if ``_in_squares`` has ``begun``.

    ``listed`` numbers the others, and repeats the last.
    """
    n = targets.full_length
    size = len(others.table)
    valid = others.valid
    pairs = scratch.pairs
    gain = estimator.pair_gain(2 / n, n) if corrected else 0.0
    any_unusable = False
    gapless = True
    for other in range(size):
        any_unusable |= valid[other] == 0
        gapless &= valid[other] == 0 or valid[other] == n

    for site in range(len(targets.table)):
        row = out[site]
        if targets.valid[site] == 0:
            for other in range(np.uint64(size)):
                row[other] = np.nan
        elif gapless and targets.valid[site] == n:
            if not begun:
                # By way of ``pairs``, which has room for a whole last vector.
                for first in range(0, size, EIGHT):
                    apart = estimator.distances(targets.table, site, others.table, listed, first)
                    lanes.store(pairs, 0, first, _coefficient(apart, n))
                for other in range(np.uint64(size)):
                    row[other] = pairs[0, other]
            if corrected or any_unusable:
                for other in range(np.uint64(size)):
                    pair = estimator.corrected_pair(row[other], gain)
                    row[other] = pair if valid[other] else np.nan
        else:
            gappy.estimate_pairs(targets, site, others, listed, size, corrected, scratch)
            if rules.pooled:
                gappy.rank_pairs_again(targets, site, others, listed, size, scratch)
            for other in range(np.uint64(size)):
                enough = valid[other] > 0 and scratch.shared[other] >= rules.min_shared
                row[other] = pairs[int(corrected), other] if enough else np.nan

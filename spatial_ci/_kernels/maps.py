"""Coefficients between every target and its region, estimated from ranks or exact."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import estimator, summary
from .compile import inner, kernel
from .members import Roll, Runs, count_flaws, list_members
from .records import Records

_ONE = np.uint64(1)  # unsigned indices spare numba its check for negative ones


class Fewest(NamedTuple):
    """The replicates that a pair must share, and that a whole region must have complete."""

    shared: int
    complete: int


class Scratch(NamedTuple):
    """Room for one target's region at a time."""

    flaws: NDArray
    members: NDArray
    pairs: NDArray  # the coefficient with each member, by each estimator
    shared: NDArray  # the replicates shared with each member
    marks: NDArray  # one table row, non-zero at the complete replicates

    @classmethod
    def of(cls, table: NDArray, estimators: int) -> "Scratch":
        flaws, members = Roll.for_sites(len(table))
        pairs, shared = np.empty((estimators, len(members))), np.empty(len(members), np.int64)
        return cls(flaws, members, pairs, shared, np.empty((1, table.shape[1]), table.dtype))


@inner
def _sum_up(
    pairs: NDArray, members: NDArray, size: int, areas: NDArray, out: NDArray, kind: int, site: int
) -> None:
    # Two running totals of each kind, so that one addition need not wait for the last.
    even_sum = odd_sum = even_area = odd_area = pair_max = 0.0
    for place in range(np.uint64(size // 2)):
        even, odd = pairs[kind, place + place], pairs[kind, place + place + _ONE]
        even_sum, odd_sum = even_sum + even, odd_sum + odd
        even_area += areas[members[place + place]] * (2 - even)
        odd_area += areas[members[place + place + _ONE]] * (2 - odd)
        larger = even if even > odd else odd
        pair_max = larger if larger > pair_max else pair_max
    if size % 2:
        last = pairs[kind, size - 1]
        even_sum, pair_max = even_sum + last, max(pair_max, last)
        even_area += areas[members[size - 1]] * (2 - last)
    pair_sum, area = even_sum + odd_sum, even_area + odd_area
    out[kind, summary.SIZE, site] = size
    out[kind, summary.PAIR_SUM, site] = pair_sum
    out[kind, summary.PAIR_MAX, site] = pair_max
    out[kind, summary.AREA, site] = area


@kernel
def summarise_ranks(
    targets: Records,
    others: Records,
    areas: NDArray,
    runs: Runs,
    least: Fewest,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Sum up each usable target: the paper's way in ``out[0]``, and corrected in any ``out[1]``.

    A withheld replicate is credited to the sites that had it, so that it changes no region.
    """
    own, own_valid, own_credit, full = targets
    ranks, valid, credit, _ = others
    fewest_shared, fewest_complete = least
    flaws, members, pairs, shared, marks = scratch
    corrected = len(out) > 1
    count_flaws(valid, full, flaws)
    for site in range(own.shape[0]):
        site_valid = own_valid[site]
        if site_valid == 0:
            continue
        listed, lost, gapless = list_members(runs, site, valid, flaws, members)
        gapless &= site_valid == full
        size, complete, madogram = listed, full, 0.0
        if gapless:
            madogram = estimator.gapless_set(own, site, ranks, members, size, full, pairs)
            if corrected:
                gain = estimator.pair_gain(2 / full, full)
                for place in range(size):
                    pairs[1, place] = estimator.corrected_pair(pairs[0, place], gain)
        else:
            estimator.gappy_pairs(own, site, site_valid, ranks, valid, members, size, pairs, shared)
            if corrected:
                for place in range(size):
                    gain = estimator.pair_gain(
                        1 / site_valid + 1 / valid[members[place]], shared[place]
                    )
                    pairs[1, place] = estimator.corrected_pair(pairs[0, place], gain)
            fewest = full
            for place in range(size):
                fewest = min(fewest, shared[place])
            if fewest < fewest_shared:
                size = 0
                for place in range(listed):
                    members[size] = other = members[place]
                    for kind in range(len(out)):
                        pairs[kind, size] = pairs[kind, place]
                    size += shared[place] + (own_credit[site] & credit[other]) >= fewest_shared
            complete = estimator.mark_complete(own, site, ranks, members, size, marks)
        inverse_valid = (size + 1) / full
        if complete >= fewest_complete and not gapless:
            madogram, inverse_valid = estimator.gappy_madogram(
                own, site, site_valid, ranks, valid, members, size, marks, complete
            )
        for kind in range(len(out)):
            _sum_up(pairs, members, size, areas, out, kind, site)
            out[kind, summary.LOST, site] = lost + listed - size
            out[kind, summary.COMPLETE, site] = complete
            joint = saturation = np.nan
            if complete >= fewest_complete:
                joint, saturation = estimator.from_madogram(
                    madogram, size + 1, complete, inverse_valid, kind
                )
            out[kind, summary.JOINT, site], out[kind, summary.SATURATION, site] = joint, saturation


@kernel
def summarise_weights(
    targets: Records,
    others: Records,
    areas: NDArray,
    runs: Runs,
    roll: Roll,
    highest: NDArray,
    out: NDArray,
) -> None:
    """The same for an M4 model, where a coefficient is the sum of the largest weights."""
    own, own_valid, weights, valid = targets.table, targets.valid, others.table, others.valid
    flaws, members = roll
    count_flaws(valid, 1, flaws)
    for site in range(own.shape[0]):
        if own_valid[site] == 0:
            continue
        size, lost, _ = list_members(runs, site, valid, flaws, members)
        for pattern in range(len(highest)):
            highest[pattern] = own[site, pattern]
        pair_sum = pair_max = area = 0.0
        for place in range(size):
            other = members[place]
            # Summing the excess over the site's own weights makes equal sites give exactly 1.
            pair = 1.0
            for pattern in range(len(highest)):
                pair += max(weights[other, pattern] - own[site, pattern], 0.0)
                highest[pattern] = max(highest[pattern], weights[other, pattern])
            pair_sum += pair
            pair_max = max(pair, pair_max)
            area += areas[other] * (2 - pair)
        joint = 1.0
        for pattern in range(len(highest)):
            joint += highest[pattern] - own[site, pattern]
        out[summary.SIZE, site] = size
        out[summary.LOST, site] = lost
        out[summary.PAIR_SUM, site] = pair_sum
        out[summary.PAIR_MAX, site] = pair_max
        out[summary.AREA, site] = area
        out[summary.JOINT, site] = joint

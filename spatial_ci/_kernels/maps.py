"""Coefficients between every target and its region, estimated from ranks or exact."""

import numpy as np
from numpy.typing import NDArray

from . import estimator, summary
from .compile import inner, kernel
from .members import Runs, list_members


@inner
def _all_full(valid: NDArray, members: NDArray, size: int, full: int) -> bool:
    place = 0
    while place < size and valid[members[np.uint64(place)]] == full:
        place += 1
    return place == size


@inner
def _sum_up(
    pairs: NDArray, members: NDArray, size: int, areas: NDArray, out: NDArray, kind: int, site: int
) -> None:
    pair_sum = pair_max = area = 0.0
    for place in range(size):
        pair = pairs[kind, place]
        pair_sum += pair
        pair_max = pair if pair > pair_max else pair_max
        area += areas[members[place]] * (2 - pair)
    out[kind, summary.SIZE, site] = size
    out[kind, summary.PAIR_SUM, site] = pair_sum
    out[kind, summary.PAIR_MAX, site] = pair_max
    out[kind, summary.AREA, site] = area


@kernel
def summarise_ranks(
    own: NDArray,
    own_valid: NDArray,
    own_credit: NDArray,
    ranks: NDArray,
    valid: NDArray,
    credit: NDArray,
    areas: NDArray,
    runs: Runs,
    full: int,
    fewest_shared: int,
    fewest_complete: int,
    members: NDArray,
    pairs: NDArray,
    marks: NDArray,
    out: NDArray,
) -> None:
    """Sum up each usable target: the paper's way in ``out[0]``, and corrected in any ``out[1]``.

    ``own`` is the targets' table and ``ranks`` the sources'; a valid count of 0 marks an unusable
    site. ``credit`` is 1 where a replicate was withheld from a site, so that withholding it
    changes no region. ``members``, ``pairs`` and ``marks`` are scratch space.
    """
    corrected = len(out) > 1
    for site in range(own.shape[0]):
        site_valid = own_valid[site]
        if site_valid == 0:
            continue
        listed, lost = list_members(runs, site, valid, members)
        gapless = site_valid == full and _all_full(valid, members, listed, full)
        size, complete, madogram = listed, full, 0.0
        if gapless:
            madogram = estimator.gapless_set(own, site, ranks, members, size, full, pairs)
            if corrected:
                gain = estimator.pair_gain(full, full, full)
                for place in range(size):
                    pairs[1, place] = estimator.corrected_pair(pairs[0, place], gain)
        else:
            size = 0
            for place in range(listed):
                other, kept = members[place], np.uint64(size)
                pair, shared = estimator.gappy_pair(
                    own, site, site_valid, ranks, other, valid[other]
                )
                members[kept], pairs[0, kept] = other, pair
                if corrected:
                    gain = estimator.pair_gain(site_valid, valid[other], shared)
                    pairs[1, kept] = estimator.corrected_pair(pair, gain)
                size += shared + (own_credit[site] & credit[other]) >= fewest_shared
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
                    madogram, size + 1, complete, inverse_valid, kind == 1
                )
            out[kind, summary.JOINT, site], out[kind, summary.SATURATION, site] = joint, saturation


@kernel
def summarise_weights(
    own: NDArray,
    own_valid: NDArray,
    weights: NDArray,
    valid: NDArray,
    areas: NDArray,
    runs: Runs,
    members: NDArray,
    highest: NDArray,
    out: NDArray,
) -> None:
    """The same for an M4 model, where a coefficient is the sum of the largest weights."""
    for site in range(own.shape[0]):
        if own_valid[site] == 0:
            continue
        size, lost = list_members(runs, site, valid, members)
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

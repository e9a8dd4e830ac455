"""Coefficients between every target and its region, estimated from ranks or exact."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import abreast, eights, estimator, lanes, pooled, summary
from .compile import inner, kernel
from .eights import EIGHT
from .estimator import Joint
from .lanes import WIDTH, total
from .members import Roll, Runs, alike_after, forget, list_members, move_on, survey
from .ranks import leave_out
from .records import Records
from .rings import add_pair


class Rules(NamedTuple):
    """What a pair must share, what a region must have complete, and how gaps are treated."""

    shared: int
    complete: int
    pooled: bool


class Scratch(NamedTuple):
    """Room for one target's region at a time."""

    pairs: NDArray  # the coefficient with each member, by each estimator
    shared: NDArray  # the replicates shared with each member
    marks: NDArray  # one table row
    pool: NDArray
    abreast: abreast.Scratch

    @classmethod
    def of(cls, others: Records, side_by_side: bool = False) -> "Scratch":
        table = others.table
        room, slots = len(table) + lanes.SHORT, table.shape[1]
        marks, pool = np.empty((1, slots), table.dtype), np.empty((pooled.ROWS, slots))
        for_eight = abreast.Scratch.of(others, side_by_side)
        return cls(np.empty((2, room)), np.empty(room, np.int64), marks, pool, for_eight)


@inner
def _sum_gapless(
    targets: Records, site: int, ranks: NDArray, size: int, roll: Roll, out: NDArray
) -> Joint:
    """Write the sums over pairs."""
    own, full, members = targets.table, targets.full, roll.members
    top = lanes.load(own, site, 0)
    plain = weighed = squares = weighed_squares = largest = whole_area = eights.repeat(0.0)
    for first in range(0, size, EIGHT):
        top = eights.highest(top, ranks, eights.listed(members, first), 0)
        found = estimator.excesses(own, site, ranks, members, first, size, full)
        areas = eights.only_first(size - first, eights.load(roll.listed_areas, 0, first))
        plain, weighed, whole_area = plain + found, weighed + areas * found, whole_area + areas
        largest = lanes.maximum(largest, found)
        if len(out) > 1:
            squares += found * found
            weighed_squares += areas * found * found
    highest = total(top)
    for start in range(WIDTH, ranks.shape[1], WIDTH):
        top = lanes.load(own, site, start)
        for first in range(0, size, EIGHT):
            top = eights.highest(top, ranks, eights.listed(members, first), start)
        highest += total(top)
    sums = summary.Excesses(
        total(plain),
        total(weighed),
        total(squares),
        total(weighed_squares),
        eights.largest(largest),
    )
    summary.write_gapless_pairs(sums, size, total(whole_area), full, site, out)
    return estimator.gapless_joint(highest, size, full)


@inner
def gappy_members(
    targets: Records,
    site: int,
    others: Records,
    listed: int,
    fewest: int,
    roll: Roll,
    scratch: Scratch,
) -> int:
    """Keep the members that share enough replicates, with both estimates of each pair.

    A withheld replicate is credited to the sites that had it, so that it changes no region.
    """
    members, pairs, shared, valid = roll.members, scratch.pairs, scratch.shared, others.valid
    site_valid, size = targets.valid[site], 0
    forget(roll)
    estimator.gappy_pairs(
        targets.table, site, site_valid, others.table, valid, members, listed, pairs, shared
    )
    for place in range(np.uint64(listed)):
        kept, other = np.uint64(size), members[place]
        gain = estimator.pair_gain(1 / site_valid + 1 / valid[other], shared[place])
        members[kept], pairs[0, kept] = other, pairs[0, place]
        pairs[1, kept] = estimator.corrected_pair(pairs[0, place], gain)
        size += shared[place] + (targets.credit[site] & others.credit[other]) >= fewest
    return size


@inner
def _sum_gappy(site: int, size: int, roll: Roll, pairs: NDArray, out: NDArray) -> None:
    for kind in range(len(out)):
        pair_sum = pair_max = area = whole_area = 0.0
        for place in range(np.uint64(size)):
            pair = pairs[kind, place]
            pair_sum, pair_max = pair_sum + pair, pair if pair > pair_max else pair_max
            area += roll.areas[roll.members[place]] * (2 - pair)
            whole_area += roll.areas[roll.members[place]]
        out[kind, summary.WHOLE_AREA, site] = whole_area
        out[kind, summary.PAIR_SUM, site] = pair_sum
        out[kind, summary.PAIR_MAX, site] = pair_max
        out[kind, summary.AREA, site] = area


@inner
def _gappy_joint(
    targets: Records,
    site: int,
    others: Records,
    size: int,
    rules: Rules,
    members: NDArray,
    scratch: Scratch,
) -> Joint:
    own, site_valid, ranks, valid = targets.table, targets.valid[site], others.table, others.valid
    if rules.pooled and size:
        scratch.pool[:], inverse_valid = 0, 1 / site_valid
        pooled.add_site(scratch.pool, own, site, site_valid)
        for other in members[:size]:
            pooled.add_site(scratch.pool, ranks, other, valid[other])
            inverse_valid += 1 / valid[other]
        madogram, used = pooled.madogram(scratch.pool, size + 1)
        return Joint(madogram, used, inverse_valid)
    complete = estimator.mark_complete(own, site, ranks, members, size, scratch.marks)
    if complete < rules.complete:
        return Joint(0.0, complete, 1.0)
    madogram, inverse_valid = estimator.gappy_madogram(
        own, site, site_valid, ranks, valid, members, size, scratch.marks, complete
    )
    return Joint(madogram, complete, inverse_valid)


@kernel
def summarise_ranks(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    roll: Roll,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Sum up each usable target: the paper's way in ``out[0]``, and corrected in any ``out[1]``."""
    full, resume = targets.full, 0
    survey(runs, others.valid, full, roll)
    for site in range(len(targets.table)):
        if site < resume or targets.valid[site] == 0:
            continue
        size, lost, gapless = list_members(runs, site, others.valid, roll)
        if not gapless or targets.valid[site] != full:
            kept = gappy_members(targets, site, others, size, rules.shared, roll, scratch)
            size, lost = kept, lost + size - kept
            _sum_gappy(site, size, roll, scratch.pairs, out)
            joint = _gappy_joint(targets, site, others, size, rules, roll.members, scratch)
        elif scratch.abreast.ready and alike_after(runs, site, EIGHT - 1, targets.valid, roll):
            abreast.summarise_adjacent(
                site,
                runs.itself[site],
                size,
                lost,
                full,
                rules.complete,
                roll,
                scratch.abreast,
                out,
            )
            move_on(roll, EIGHT - 1)
            resume = site + EIGHT
            continue
        else:
            joint = _sum_gapless(targets, site, others.table, size, roll, out)
        summary.write_region(joint, size, lost, rules.complete, np.uint64(site), out)


@kernel
def summarise_without(
    whole: tuple[Records, Records],
    fewer: tuple[Records, Records],
    first: int,
    runs: Runs,
    rules: Rules,
    roll: Roll,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Write the summaries without each replicate from ``first`` on, re-ranking into ``fewer``."""
    for k in range(len(out)):
        leave_out(whole[0], first + k, fewer[0])
        leave_out(whole[1], first + k, fewer[1])
        summarise_ranks(fewer[0], fewer[1], runs, rules, roll, scratch, out[k])


@kernel
def rings_from_ranks(
    targets: Records,
    others: Records,
    runs: Runs,
    fewest: int,
    corrected: bool,
    points: NDArray,
    roll: Roll,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Add each usable target's tail dependence with its members to its rings."""
    own, full, members, pairs = targets.table, targets.full, roll.members, scratch.pairs
    gain, kind = estimator.pair_gain(2 / full, full), int(corrected)
    survey(runs, others.valid, full, roll)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, gapless = list_members(runs, site, others.valid, roll)
        if gapless and targets.valid[site] == full:
            for first in range(0, size, EIGHT):
                found = estimator.excesses(own, site, others.table, members, first, size, full)
                lanes.store(pairs, kind, first, 1 + found + kind * gain * found * found)
        else:
            size = gappy_members(targets, site, others, size, fewest, roll, scratch)
        centre = np.uint64(runs.itself[site])
        for place in range(np.uint64(size)):
            add_pair(points, centre, members[place], 2 - pairs[kind, place], out, np.uint64(site))


@kernel
def summarise_weights(
    targets: Records,
    others: Records,
    runs: Runs,
    roll: Roll,
    highest: NDArray,
    out: NDArray,
) -> None:
    """The same for an M4 model, where a coefficient is the sum of the largest weights."""
    own, own_valid, weights, valid = targets.table, targets.valid, others.table, others.valid
    members, areas = roll.members, roll.areas
    survey(runs, valid, 1, roll)
    for site in range(own.shape[0]):
        if own_valid[site] == 0:
            continue
        size, lost, _ = list_members(runs, site, valid, roll)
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

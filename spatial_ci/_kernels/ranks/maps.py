"""Coefficients between every target and its region, estimated from ranks."""

import numpy as np
from numpy.typing import NDArray

from .. import summary
from ..compile import inner, kernel
from ..members import MemberList, Runs, index_sites, list_members
from ..records import Records
from ..rings import add_pair
from ..vectors import lanes, lanes8
from ..vectors.lanes import WIDTH
from ..vectors.lanes8 import EIGHT
from . import estimator, fixed_region, gappy, panels, writing
from .estimator import Joint
from .gappy import Rules
from .midranks import leave_out


def summarise(
    targets: Records, others: Records, runs: Runs, areas: NDArray, rules: Rules, corrected: bool
) -> NDArray:
    """The ``summary`` of each target, by the quickest kernel that can serve it."""
    n = targets.full_length
    estimators = 2 if corrected else 1
    out = np.zeros((estimators, summary.ROWS, len(targets.table)))

    if runs.fixed and targets.table.dtype == np.uint8 and (others.valid == n).all():
        gapless = targets.valid == n
        fixed_region.summarise(
            targets,
            np.flatnonzero(gapless),
            runs.itself,
            others.table,
            others.table.max(axis=0, initial=0),
            rules.min_complete,
            MemberList.of_all_sites(areas),
            panels.blank(n),
            out,
        )
        # The other kernels skip those targets, as if they were unusable.
        targets = targets._replace(valid=np.where(gapless, 0, targets.valid))

    if targets.valid.any():
        member_list = MemberList.for_sites(len(areas), areas)
        _summarise_gapless(targets, others, runs, rules.min_complete, member_list, out)
        # A kernel of its own, so that a field without gaps never waits for it to compile.
        left_over = (targets.valid > 0) & (out[0, summary.COMPLETE] == 0)
        if left_over.any():
            scratch = gappy.Scratch.of(others.table)
            _summarise_rest(targets, others, runs, rules, member_list, scratch, out)
    return out


@inner
def _sum_gapless(
    targets: Records, site: int, ranks: NDArray, size: int, member_list: MemberList, out: NDArray
) -> Joint:
    """Write a target's sums over pairs, and return what its joint coefficient needs."""
    own = targets.table
    n = targets.full_length
    members = member_list.members
    corrected = len(out) > 1

    # The highest ranks of the first 64 slots are found along the way, while rows are in registers.
    highest = lanes.load(own, site, 0)
    plain = weighted = squares = weighted_squares = largest = whole_area = lanes8.repeat(0.0)
    for first in range(0, size, EIGHT):
        highest = lanes8.highest(highest, ranks, lanes8.sites_from(members, first), 0)
        excess = estimator.excesses(own, site, ranks, members, first, size, n)
        areas = lanes8.only_first(size - first, lanes8.load(member_list.member_areas, 0, first))
        plain += excess
        weighted += areas * excess
        whole_area += areas
        largest = lanes.maximum(largest, excess)
        if corrected:
            squares += excess * excess
            weighted_squares += areas * excess * excess

    highest_sum = lanes.total(highest)
    for start in range(WIDTH, ranks.shape[1], WIDTH):
        highest = lanes.load(own, site, start)
        for first in range(0, size, EIGHT):
            highest = lanes8.highest(highest, ranks, lanes8.sites_from(members, first), start)
        highest_sum += lanes.total(highest)

    sums = writing.Excesses(
        lanes.total(plain),
        lanes.total(weighted),
        lanes.total(squares),
        lanes.total(weighted_squares),
        lanes8.largest(largest),
    )
    writing.write_gapless_pairs(sums, size, lanes.total(whole_area), n, np.uint64(site), out)
    return estimator.gapless_joint(highest_sum, size, n)


@kernel
def _summarise_gapless(
    targets: Records,
    others: Records,
    runs: Runs,
    min_complete: int,
    member_list: MemberList,
    out: NDArray,
) -> None:
    """Sum up the targets that have no gap, nor any in their regions."""
    index_sites(runs, others.valid, targets.full_length, member_list)
    for site in range(len(targets.table)):
        if targets.valid[site] != targets.full_length:
            continue
        size, lost, gapless = list_members(runs, site, others.valid, member_list)
        if gapless:
            joint = _sum_gapless(targets, site, others.table, size, member_list, out)
            writing.write_region(joint, size, lost, min_complete, np.uint64(site), out)


@kernel
def _summarise_rest(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    member_list: MemberList,
    scratch: gappy.Scratch,
    out: NDArray,
) -> None:
    """Sum up the usable targets that ``_summarise_gapless`` has left, with its ``member_list``."""
    corrected = len(out) > 1
    for site in range(len(targets.table)):
        if targets.valid[site] == 0 or out[0, summary.COMPLETE, site] > 0:
            continue
        listed, lost, _ = list_members(runs, site, others.valid, member_list)
        size = gappy.keep_members(
            targets, site, others, listed, rules.min_shared, corrected, member_list, scratch
        )
        lost += listed - size
        if rules.pooled:
            gappy.rank_pairs_again(targets, site, others, member_list.members, size, scratch)
        gappy.write_pairs(site, size, member_list, scratch.pairs, out)
        joint = gappy.joint(targets, site, others, size, rules, member_list.members, scratch)
        writing.write_region(joint, size, lost, rules.min_complete, np.uint64(site), out)


@kernel
def summarise_left_out(
    whole: tuple[Records, Records],
    fewer: tuple[Records, Records],
    withheld: NDArray,
    runs: Runs,
    rules: Rules,
    member_list: MemberList,
    scratch: gappy.Scratch,
    out: NDArray,
) -> None:
    """Write the summaries without each row of replicates in ``withheld``.

    ``whole`` holds the targets and the others, and ``fewer`` is room to rank both again.
    """
    targets, others = fewer
    for k in range(len(out)):
        leave_out(whole[0], withheld[k], targets)
        leave_out(whole[1], withheld[k], others)
        _summarise_gapless(targets, others, runs, rules.min_complete, member_list, out[k])
        _summarise_rest(targets, others, runs, rules, member_list, scratch, out[k])


@kernel
def sum_rings(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    corrected: bool,
    points: NDArray,
    member_list: MemberList,
    scratch: gappy.Scratch,
    out: NDArray,
) -> None:
    """Add each usable target's tail dependence with its members to its rings."""
    own = targets.table
    n = targets.full_length
    members = member_list.members
    method = int(corrected)
    gain = estimator.pair_gain(2 / n, n) if corrected else 0.0
    index_sites(runs, others.valid, n, member_list)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        # Either way leaves each member's coefficient in ``scratch.pairs``.
        size, _, gapless = list_members(runs, site, others.valid, member_list)
        if gapless and targets.valid[site] == n:
            for first in range(0, size, EIGHT):
                excess = estimator.excesses(own, site, others.table, members, first, size, n)
                lanes.store(scratch.pairs, method, first, 1 + excess + gain * excess * excess)
        else:
            size = gappy.keep_members(
                targets, site, others, size, rules.min_shared, corrected, member_list, scratch
            )
            if rules.pooled:
                gappy.rank_pairs_again(targets, site, others, members, size, scratch)
        centre = np.uint64(runs.itself[site])
        for place in range(np.uint64(size)):
            dependence = 2 - scratch.pairs[method, place]
            add_pair(points, centre, members[place], dependence, out, np.uint64(site))

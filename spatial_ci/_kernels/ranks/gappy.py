"""Estimates for sites with gaps, whose scores have unequal steps and share only some replicates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import summary
from ..compile import inner
from ..members import MemberList, forget
from ..records import Records
from ..vectors import lanes, lanes8
from ..vectors.lanes import SHORT, WIDTH
from ..vectors.lanes8 import EIGHT
from . import common_scale, common_years, estimator, pooled
from .estimator import Joint


class Rules(NamedTuple):
    """How gaps are treated."""

    min_shared: int  # replicates that a member must share with the target
    min_complete: int  # replicates that a joint coefficient needs
    pooled: bool  # whether that uses incomplete replicates, and pairs are ranked on common ones


class Scratch(NamedTuple):
    """Room for one target's region at a time."""

    pairs: NDArray  # the coefficient with each member, on (estimator, member)
    shared: NDArray  # the replicates shared with each member
    marks: NDArray  # one table row, which is not 0 in the complete replicates
    pool: NDArray
    scale: common_scale.Scale
    scores: NDArray  # of one site, on that scale
    new_ranks: NDArray

    @classmethod
    def of(cls, table: NDArray) -> "Scratch":
        """For regions among the sites of a table."""
        sites, slots = table.shape
        return cls(
            pairs=np.empty((2, sites + SHORT)),
            shared=np.empty(sites + SHORT),
            marks=np.empty((1, slots), table.dtype),
            pool=np.empty((pooled.ROWS, slots)),
            scale=common_scale.Scale.of(table),
            scores=np.empty(slots),
            new_ranks=common_years.room_for(table),
        )


@inner
def estimate_pairs(
    targets: Records,
    site: int,
    others: Records,
    members: NDArray,
    size: int,
    corrected: bool,
    scratch: Scratch,
) -> None:
    """Write a site's estimates with each member, and the replicates that they share.

    Doubled ranks a and b, of m and n valid replicates, have the scores a / 2(m + 1) and
    b / 2(n + 1). So over s shared replicates the madogram is a ratio of whole numbers:

        ν = distance / 2 scale,  distance = Σ |a (n + 1) - b (m + 1)|,  scale = 2 (m + 1) s (n + 1)
    """
    pairs = scratch.pairs
    shared = scratch.shared
    ranks = others.table
    own_valid = targets.valid[site]

    # At first the two rows of ``pairs`` hold each member's distance and its valid replicates.
    for start in range(0, ranks.shape[1], WIDTH):
        a = lanes.load(targets.table, site, start)
        for place in range(np.uint64(size)):
            b = lanes.load(ranks, members[place], start)
            valid = others.valid[members[place]]
            both = lanes.minimum(a, b)  # 0 where either has a gap
            distance = lanes.scaled_distance(a, valid + 1, b, own_valid + 1, both)
            pairs[0, place] = distance + (pairs[0, place] if start else 0)
            shared[place] = lanes.count_nonzero(both) + (shared[place] if start else 0)
            pairs[1, place] = valid

    for first in range(0, size, EIGHT):
        distances = lanes8.load(pairs, 0, first)
        their_valid = lanes8.load(pairs, 1, first)
        their_shared = lanes8.load(shared, first)
        scale = 2.0 * (own_valid + 1) * their_shared * (their_valid + 1)
        paper = (scale + distances) / (scale - distances)
        lanes.store(pairs, estimator.PAPER, first, paper)
        if corrected:
            gain = estimator.pair_gain(1 / own_valid + 1 / their_valid, their_shared)
            lanes.store(pairs, estimator.CORRECTED, first, estimator.corrected_pair(paper, gain))


@inner
def keep_members(
    targets: Records,
    site: int,
    others: Records,
    listed: int,
    min_shared: int,
    corrected: bool,
    member_list: MemberList,
    scratch: Scratch,
) -> int:
    """Keep the members that share enough replicates, with the estimates of each pair.

    A replicate that the jackknife withholds still counts as shared, so that it changes no region.
    """
    members = member_list.members
    pairs = scratch.pairs
    estimate_pairs(targets, site, others, members, listed, corrected, scratch)
    size = 0
    for place in range(np.uint64(listed)):
        size += scratch.shared[place] >= min_shared
    if size == listed:
        return size

    forget(member_list)
    size = 0
    for place in range(np.uint64(listed)):
        other = members[place]
        free = np.uint64(size)
        members[free] = other
        pairs[0, free] = pairs[0, place]
        pairs[1, free] = pairs[1, place]
        if len(member_list.areas):
            member_list.member_areas[0, free] = member_list.areas[other]
        shared = scratch.shared[place]
        scratch.shared[free] = shared
        for withheld in range(targets.withheld.shape[1]):
            shared += targets.withheld[site, withheld] & others.withheld[other, withheld]
        size += shared >= min_shared
    return size


@inner
def rank_pairs_again(
    targets: Records, site: int, others: Records, members: NDArray, size: int, scratch: Scratch
) -> None:
    """Replace the estimates of pairs whose sites have different replicates."""
    for place in range(np.uint64(size)):
        other = members[place]
        if scratch.shared[place] < max(targets.valid[site], others.valid[other]):
            pair = common_years.joint(targets.table, site, others.table, other, scratch.new_ranks)
            paper, corrected = common_years.coefficients(pair)
            scratch.pairs[estimator.PAPER, place] = paper
            scratch.pairs[estimator.CORRECTED, place] = corrected


@inner
def write_pairs(
    site: int, size: int, member_list: MemberList, pairs: NDArray, out: NDArray
) -> None:
    """Write the rows of the ``summary`` that rest on pairs."""
    for method in range(len(out)):
        pair_sum = largest = area = whole_area = lanes8.repeat(0.0)
        for first in range(0, size, EIGHT):
            coefficients = lanes8.only_first(size - first, lanes8.load(pairs, method, first))
            areas = lanes8.only_first(size - first, lanes8.load(member_list.member_areas, 0, first))
            pair_sum += coefficients
            largest = lanes.maximum(largest, coefficients)
            area += areas * (2 - coefficients)
            whole_area += areas
        out[method, summary.WHOLE_AREA, site] = lanes.total(whole_area)
        out[method, summary.PAIR_SUM, site] = lanes.total(pair_sum)
        out[method, summary.PAIR_MAX, site] = lanes8.largest(largest)
        out[method, summary.AREA, site] = lanes.total(area)


@inner
def mark_complete(
    own: NDArray, site: int, ranks: NDArray, members: NDArray, size: int, marks: NDArray
) -> int:
    """Make ``marks[0]`` non-zero where a site and all its members are valid; count those."""
    complete = 0
    for start in range(0, ranks.shape[1], WIDTH):
        lowest = lanes.load(own, site, start)
        for place in range(size):
            lowest = lanes.minimum(lowest, lanes.load(ranks, members[place], start))
        lanes.store(marks, 0, start, lowest)
        complete += lanes.count_nonzero(lowest)
    return complete


@inner
def complete_madogram(
    own: NDArray,
    site: int,
    own_valid: int,
    ranks: NDArray,
    valid: NDArray,
    members: NDArray,
    size: int,
    marks: NDArray,
    complete: int,
) -> tuple[float, float]:
    """The madogram over the marked replicates, and the sum of 1 / (valid replicates)."""
    above_mean = inverse_valid = 0.0
    for start in range(0, ranks.shape[1], WIDTH):
        own_scores = lanes.scaled(lanes.load(own, site, start), 0.5 / (own_valid + 1))
        highest = summed = own_scores
        inverse_valid = 1 / own_valid
        for place in range(size):
            other = members[place]
            scores = lanes.scaled(lanes.load(ranks, other, start), 0.5 / (valid[other] + 1))
            highest = lanes.maximum(highest, scores)
            summed += scores
            inverse_valid += 1 / valid[other]
        mark = lanes.load(marks, 0, start)
        above_mean += lanes.total(lanes.masked(highest, mark))
        above_mean -= lanes.total(lanes.masked(summed, mark)) / (size + 1)
    return above_mean / complete, inverse_valid


@inner
def _pooled_joint(
    targets: Records, site: int, others: Records, members: NDArray, scratch: Scratch
) -> Joint:
    scale = scratch.scale
    common_scale.clear(scale)
    common_scale.add_site(scale, targets.table, site, targets.valid[site])
    for other in members:
        common_scale.add_site(scale, others.table, other, others.valid[other])
    common_scale.take_means(scale)
    length = common_scale.rank_replicates(scale)

    scores = scratch.scores
    scratch.pool[:] = 0
    common_scale.write_scores(scale, length, targets.table, site, targets.valid[site], scores)
    pooled.add_site(scratch.pool, scores)
    for other in members:
        common_scale.write_scores(scale, length, others.table, other, others.valid[other], scores)
        pooled.add_site(scratch.pool, scores)
    size = len(members) + 1
    madogram, used = pooled.madogram(scratch.pool, size)
    return Joint(madogram, used, size / length)


@inner
def joint(
    targets: Records,
    site: int,
    others: Records,
    size: int,
    rules: Rules,
    members: NDArray,
    scratch: Scratch,
) -> Joint:
    """What the coefficient of a target and its members is estimated from."""
    own = targets.table
    own_valid = targets.valid[site]
    ranks = others.table
    valid = others.valid
    if rules.min_complete > targets.full_length:  # the caller wants only pairs
        return Joint(0.0, 0, 1.0)
    if rules.pooled and size == 1:
        return common_years.joint(own, site, ranks, members[0], scratch.new_ranks)
    if rules.pooled and size:
        return _pooled_joint(targets, site, others, members[:size], scratch)

    complete = mark_complete(own, site, ranks, members, size, scratch.marks)
    if complete < rules.min_complete:
        return Joint(0.0, complete, 1.0)  # only the count is used
    madogram, inverse_valid = complete_madogram(
        own, site, own_valid, ranks, valid, members, size, scratch.marks, complete
    )
    return Joint(madogram, complete, inverse_valid)

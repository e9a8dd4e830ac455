"""Sums over the members for when they need not be extreme as often as the target.

That is so with two fields, with a fixed threshold, with a span of lags, and on the steps that
records of different lengths have in common.

The names of the counts are those of ``maps.py``; *theirs* are a member's events on which the target
is valid.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import Runs, index_sites
from ..records import Records
from ..rings import Rings, weight_of_pair
from .jackknife import count_by_year
from .planes import Rules, Scratch, count_common, list_region

# The rows of the sums of pairs. Each counts steps for one event of the target.
MEMBER_EVENTS = 0
CROSSINGS = 1  # events of a member without the target
MOST_CROSSINGS = 2  # of any one member
PAIR_ROWS = 3

# The rows of a tally, which has a value without each year.
CONTAGION = 0
GROWTH_OF_MEMBERS = 1  # of their summed events, as a share
GROWTH_OF_SHARED = 2  # of the events that they share with the target
YEARLY_ROWS = 3

NEARER_A_POWER = 0.75  # as in ``jackknife._growth_exponent``


@kernel
def sum_pairs(
    targets: Records,
    others: Records,
    runs: Runs,
    inside: NDArray,
    rules: Rules,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Write on (row, target) what the bounds on stability need."""
    own = targets.table
    table = others.table
    plane, member_start, _ = rules
    index_sites(runs, others.valid, others.full_length, scratch.member_list)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, _ = list_region(own, site, others, runs, inside[site], rules, scratch)
        for other in scratch.member_list.members[:size]:
            shared = count_common(own, site, 0, table, other, member_start, plane)
            seen = count_common(own, site, 0, table, other, member_start + plane, plane)
            theirs = count_common(own, site, plane, table, other, member_start, plane)
            crossings = (theirs - shared) / seen
            out[MEMBER_EVENTS, site] += theirs / seen
            out[CROSSINGS, site] += crossings
            out[MOST_CROSSINGS, site] = max(out[MOST_CROSSINGS, site], crossings)


@kernel
def mean_of_members(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    scratch: Scratch,
    values: NDArray,
    out: NDArray,
) -> None:
    """Write for each target the mean of a value that each of the others has."""
    index_sites(runs, others.valid, others.full_length, scratch.member_list)
    for site in range(len(out)):
        if targets.valid[site] == 0:
            continue
        size, _, _ = list_region(targets.table, site, others, runs, False, rules, scratch)
        for other in scratch.member_list.members[:size]:
            out[site] += values[other] / size


@inner
def _elasticity(shared: int, count: int, other_count: int, steps: int) -> float:
    """The power of one site's count of events with which the events of both sites grow.

    It is 1 for independent sites. For wholly dependent ones the two powers add up to 1, and the
    rarer site has it all: only it has events that the other does not hold already.
    """
    if shared == 0:
        return 1.0
    dependence = shared / min(count, other_count)
    chance = max(count, other_count) / steps
    if_independent = 0.0
    if chance < 1:
        if_independent = NEARER_A_POWER * min(math.log(dependence) / math.log(chance), 1.0)
    # The roots bring this near its value for logistic dependence, also if one count is ten times
    # the other.
    alone = math.sqrt(count - shared)
    other_alone = math.sqrt(other_count - shared)
    if_dependent = other_alone / (alone + other_alone) if alone + other_alone else 0.5
    return if_independent + (1 - if_independent) * if_dependent


@kernel
def elasticities(
    shared: NDArray, seen: NDArray, theirs: NDArray, steps: NDArray, out: NDArray
) -> None:
    """Write on (2, pair) the elasticity to the given side's count, and to the member's."""
    for pair in range(len(shared)):
        out[0, pair] = _elasticity(shared[pair], seen[pair], theirs[pair], steps[pair])
        out[1, pair] = _elasticity(shared[pair], theirs[pair], seen[pair], steps[pair])


@kernel
def tally_years(
    targets: Records,
    others: Records,
    runs: Runs,
    inside: NDArray,
    rules: Rules,
    scratch: Scratch,
    target_growth: NDArray,
    member_growth: NDArray,
    rings: Rings,
    counts: NDArray,
    out: NDArray,
) -> None:
    """Write on (target, row, year) the jackknife of tables that are laid out by year.

    Without a year, a quantile would move, and its site's count would grow by some share. The two
    ``growth`` arrays hold that on (site, year). If ``rings`` has weights, contagion is weighted by
    them. ``counts`` is scratch on (2, year).
    """
    own = targets.table
    table = others.table
    plane, member_start, _ = rules
    member_valid = member_start + plane
    shared_in = counts[0]
    seen_in = counts[1]
    years = target_growth.shape[1]
    index_sites(runs, others.valid, others.full_length, scratch.member_list)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, _ = list_region(own, site, others, runs, inside[site], rules, scratch)
        tally = out[site]
        all_theirs = 0
        all_shared = 0
        for other in scratch.member_list.members[:size]:
            weight = weight_of_pair(rings, site, runs.itself[site], other)
            if weight == 0:
                continue
            shared = count_by_year(own, site, 0, table, other, member_start, plane, shared_in)
            seen = count_by_year(own, site, 0, table, other, member_valid, plane, seen_in)
            theirs = count_common(own, site, plane, table, other, member_start, plane)
            steps = count_common(own, site, plane, table, other, member_valid, plane)
            to_target = _elasticity(shared, seen, theirs, steps)
            to_member = _elasticity(shared, theirs, seen, steps)
            all_theirs += theirs
            all_shared += shared
            for year in range(years):
                of_target = target_growth[site, year]
                of_member = member_growth[other, year]
                of_shared = to_target * of_target + to_member * of_member
                shared_left = (shared - np.int64(shared_in[year])) * (1 + of_shared)
                seen_left = (seen - np.int64(seen_in[year])) * (1 + of_target)
                tally[CONTAGION, year] += weight * shared_left / seen_left
                tally[GROWTH_OF_MEMBERS, year] += theirs * of_member
                tally[GROWTH_OF_SHARED, year] += shared * of_shared
        for year in range(years):
            tally[GROWTH_OF_MEMBERS, year] /= max(all_theirs, 1)
            tally[GROWTH_OF_SHARED, year] /= max(all_shared, 1)

"""The jackknife of counts, which leaves out whole years.

Here each plane is laid out on (word within the year, year), so that one vector counts eight years
side by side.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import Runs, index_sites
from ..records import Records
from ..rings import Rings, weight_of_pair
from ..vectors import lanes
from ..vectors.words import WORDS, add_bit_counts, both, load, total, zeros
from .planes import (
    ALL_VALID,
    ANY_MEMBER,
    Rules,
    Scratch,
    add_member,
    end_masks,
    list_region,
    start_masks,
)

# The rows of a tally. The four counts in the middle are those of the summary in ``maps.py``.
YEARLY_CONTAGION = 0  # without the year; the other rows count within it
YEARLY_OWN = 1
YEARLY_MEMBERS = 2
YEARLY_SHARED = 3
YEARLY_ANY = 4
YEARLY_EVENTS = 5  # of the target, on complete steps or not
YEARLY_ROWS = 6

SCRATCH_ROWS = 5  # of counts in each year, which ``tally_years`` names


@inner
def count_by_year(
    a: NDArray,
    a_row: int,
    a_start: int,
    b: NDArray,
    b_row: int,
    b_start: int,
    plane: int,
    out: NDArray,
) -> int:
    """Write the number of bits that two planes share in each year; return their sum."""
    years = len(out)
    overall = 0
    for first in range(0, years, WORDS):
        counts = zeros()
        for word in range(first, plane, years):
            common = both(load(a, a_row, a_start + word), load(b, b_row, b_start + word))
            counts = add_bit_counts(counts, common)
        lanes.store(out, first, counts)
        overall += total(counts)
    return overall


@inner
def _growth_exponent(dependence: float, chance: float) -> float:
    """The power of the sites' counts with which their shared count grows as thresholds fall.

    A quantile fixes both counts, so a year with many extremes would raise the thresholds and take
    that growth back. It is 1 if λ is the same at every threshold, and 1 + ln λ / ln p if λ falls
    as a power of the chance p of an event. Real fields lie between, and nearer the second.
    """
    return 1 + 0.75 * min(math.log(dependence) / math.log(chance), 1.0)


@kernel
def tally_years(
    targets: Records,
    others: Records,
    runs: Runs,
    inside: NDArray,
    rules: Rules,
    scratch: Scratch,
    count_is_fixed: NDArray,
    rings: Rings,
    counts: NDArray,
    out: NDArray,
) -> None:
    """Write on (target, row, year) the contagion without each year, and that year's counts.

    ``count_is_fixed`` says for each target that a quantile sets its count. If ``rings`` has
    weights, contagion is weighted by them. ``counts`` is scratch on (row, year).
    """
    own = targets.table
    table = others.table
    plane, member_start, _ = rules
    member_list, _, masks = scratch
    years = counts.shape[1]
    shared_in = counts[0]  # events of both the target and a member, in each year
    seen_in = counts[1]  # the target's events on which the member is valid
    theirs_in = counts[2]  # the member's events on which the target is valid
    theirs_complete_in = counts[3]
    shared_complete_in = counts[4]
    index_sites(runs, others.valid, others.full_length, member_list)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, gapless = list_region(own, site, others, runs, inside[site], rules, scratch)
        if size == 0:
            continue
        gapless &= targets.valid[site] == targets.full_length
        start_masks(own, site, table, 1 if gapless else size, rules, scratch)
        for other in member_list.members[:size]:
            add_member(own, site, table, other, member_start, masks)
        end_masks(masks)

        # First the region as a whole, as if it were one member.
        tally = out[site]
        count_by_year(own, site, 0, own, site, 0, plane, seen_in)
        for year in range(years):
            tally[YEARLY_EVENTS, year] = seen_in[year]
        seen = count_by_year(own, site, 0, masks, ALL_VALID, 0, plane, seen_in)
        count_by_year(masks, ANY_MEMBER, 0, masks, ANY_MEMBER, 0, plane, theirs_in)
        count_by_year(own, site, 0, masks, ANY_MEMBER, 0, plane, shared_in)
        for year in range(years):
            tally[YEARLY_OWN, year] = seen_in[year]
            tally[YEARLY_ANY, year] = seen_in[year] + theirs_in[year] - shared_in[year]

        # That frees a mask, which now takes the target's events on complete steps.
        own_complete = ANY_MEMBER
        for word in range(0, plane, WORDS):
            events = both(load(own, site, word), load(masks, ALL_VALID, word))
            lanes.store(masks, own_complete, word, events)

        for place in range(size):
            other = member_list.members[place]
            weight = weight_of_pair(rings, site, runs.itself[site], other)
            if weight == 0:
                continue
            shared = count_by_year(own, site, 0, table, other, member_start, plane, shared_in)
            theirs = count_by_year(own, site, plane, table, other, member_start, plane, theirs_in)
            if gapless:  # every valid step is complete, and ``seen`` is the region's
                for year in range(years):
                    tally[YEARLY_MEMBERS, year] += np.int64(theirs_in[year])
                    tally[YEARLY_SHARED, year] += np.int64(shared_in[year])
            else:
                member_valid = member_start + plane
                seen = count_by_year(own, site, 0, table, other, member_valid, plane, seen_in)
                count_by_year(
                    masks, ALL_VALID, 0, table, other, member_start, plane, theirs_complete_in
                )
                count_by_year(
                    masks, own_complete, 0, table, other, member_start, plane, shared_complete_in
                )
                for year in range(years):
                    tally[YEARLY_MEMBERS, year] += np.int64(theirs_complete_in[year])
                    tally[YEARLY_SHARED, year] += np.int64(shared_complete_in[year])

            # Without a year, λ = (shared - that year's) / (seen - that year's). Quantiles would
            # make up for the events that both sites lose. To first order, with the growth g, the
            # divisor is then seen * (1 - g * the mean of the shares that the two sites lose).
            own_factor = 1.0
            their_factor = 0.0
            if count_is_fixed[site] and shared:
                own_factor = _growth_exponent(shared / seen, seen / targets.valid[site]) / 2
                their_factor = own_factor * seen / theirs
            for year in range(years):
                shared_left = shared - np.int64(shared_in[year])
                seen_left = seen - own_factor * np.int64(seen_in[year])
                seen_left -= their_factor * np.int64(theirs_in[year])
                tally[YEARLY_CONTAGION, year] += weight * shared_left / seen_left

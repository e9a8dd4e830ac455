"""Count the steps on which sites are extreme together.

A row of a table holds *planes* of bits: the extreme steps and then the valid ones. The planes
that a site shows as a member, which a lag has moved, start at the word ``Rules.member``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import lanes, words
from .compile import inner, kernel
from .members import Roll, Runs, forget, list_members, survey
from .records import Records
from .rings import Rings, add_pair, ring_of
from .words import WORDS, both, counted, either, load, total, zeros

# Rows of the summary. From COMPLETE on, they count only the steps that are complete in the region.
SIZE, LOST, CONTAGION, AREA, WHOLE_AREA, WIDEST_PAIR, COMPLETE, OWN, MEMBERS, SHARED, ANY = range(
    11
)
ROWS = 11


class Rules(NamedTuple):
    """How a table is laid out, and who counts as a member."""

    plane: int  # words in a plane
    member: int
    fewest: int  # extreme steps of the target on which a member must be valid


class Scratch(NamedTuple):
    """Room for one target's region at a time."""

    roll: Roll
    events: NDArray  # the extreme steps of every site as a member
    masks: NDArray  # two planes: where any member is extreme, and where all sites are valid


@inner
def _common(a: NDArray, row: int, start: int, b: NDArray, other: int, at: int, plane: int) -> int:
    """The bits that two planes share."""
    counts = zeros()
    for word in range(0, plane, WORDS):
        counts = counted(counts, both(load(a, row, start + word), load(b, other, at + word)))
    return total(counts)


@inner
def _region(
    own: NDArray,
    site: int,
    others: Records,
    runs: Runs,
    inside: bool,
    rules: Rules,
    scratch: Scratch,
) -> tuple[int, int, bool]:
    """List a target's members; return their number, the number lost, and whether none has gaps."""
    members, (plane, member, fewest) = scratch.roll.members, rules
    listed, lost, gapless = list_members(runs, site, others.valid, scratch.roll)
    if inside:
        members[listed] = runs.itself[site]
        gapless &= others.valid[members[listed]] == others.full
        listed += 1
    size = seen = 0
    for place in range(listed):
        members[size] = other = members[place]
        if place == 0 or not gapless:
            seen = _common(own, site, 0, others.table, other, member + plane, plane)
        size += seen >= fewest
    if inside or size < listed:
        forget(scratch.roll)
    return size, lost + listed - size, gapless


@inner
def _start_masks(
    own: NDArray, site: int, table: NDArray, size: int, rules: Rules, scratch: Scratch
) -> None:
    """Mark the steps on which the target and its first ``size`` members are valid."""
    members, masks, (plane, member, _) = scratch.roll.members, scratch.masks, rules
    for word in range(0, plane, WORDS):
        complete = load(own, site, plane + word)
        for place in range(size):
            complete = both(complete, load(table, members[place], member + plane + word))
        lanes.store(masks, 0, word, zeros())
        lanes.store(masks, 1, word, complete)


@inner
def _join(own: NDArray, site: int, table: NDArray, other: int, member: int, masks: NDArray) -> int:
    """Add a member's extreme steps to the first mask; return how many the target shares."""
    counts = zeros()
    for word in range(0, masks.shape[1], WORDS):
        extreme = load(table, other, member + word)
        lanes.store(masks, 0, word, either(load(masks, 0, word), extreme))
        counts = counted(counts, both(load(own, site, word), extreme))
    return total(counts)


@inner
def _end_masks(masks: NDArray) -> None:
    """Keep only the complete steps in the first mask."""
    for word in range(0, masks.shape[1], WORDS):
        lanes.store(masks, 0, word, both(load(masks, 0, word), load(masks, 1, word)))


@kernel
def summarise_counts(
    targets: Records,
    others: Records,
    areas: NDArray,
    runs: Runs,
    inside: NDArray,
    rules: Rules,
    scratch: Scratch,
    out: NDArray,
) -> None:
    """Sum up each target that has data. If ``inside``, it is its own last member."""
    own, table, (plane, member, _) = targets.table, others.table, rules
    members, events, masks = scratch.roll.members, scratch.events, scratch.masks
    survey(runs, others.valid, others.full, scratch.roll)
    events[:] = -1
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, lost, gapless = _region(own, site, others, runs, inside[site], rules, scratch)
        out[SIZE, site], out[LOST, site] = size, lost
        if size == 0:
            continue
        gapless &= targets.valid[site] == targets.full
        _start_masks(own, site, table, 1 if gapless else size, rules, scratch)
        mine = _common(own, site, 0, masks, 1, 0, plane)
        contagion = area = widest = 0.0
        their_sum = shared_sum = 0
        for place in range(size):
            other = members[place]
            shared, seen = _join(own, site, table, other, member, masks), mine
            if events[other] < 0:
                events[other] = _common(table, other, member, table, other, member, plane)
            theirs, together = events[other], shared
            if not gapless:
                seen = _common(own, site, 0, table, other, member + plane, plane)
                theirs, together = _on_complete(own, site, table, other, member, masks)
            contagion += shared / seen
            area += areas[other] * shared / seen
            out[WHOLE_AREA, site] += areas[other]
            widest = max(widest, 2 - shared / seen)
            their_sum, shared_sum = their_sum + theirs, shared_sum + together
        _end_masks(masks)
        out[CONTAGION, site], out[AREA, site], out[WIDEST_PAIR, site] = contagion, area, widest
        out[COMPLETE, site] = _common(masks, 1, 0, masks, 1, 0, plane)
        out[OWN, site], out[MEMBERS, site], out[SHARED, site] = mine, their_sum, shared_sum
        any_member = _common(masks, 0, 0, masks, 0, 0, plane)
        out[ANY, site] = any_member + mine - _common(own, site, 0, masks, 0, 0, plane)


@inner
def _on_complete(
    own: NDArray, site: int, table: NDArray, other: int, member: int, masks: NDArray
) -> tuple[int, int]:
    """A member's extreme steps among the complete ones, and those that the target shares."""
    theirs = together = zeros()
    for word in range(0, masks.shape[1], WORDS):
        extreme = both(load(table, other, member + word), load(masks, 1, word))
        theirs = counted(theirs, extreme)
        together = counted(together, both(extreme, load(own, site, word)))
    return total(theirs), total(together)


@kernel
def rings_from_counts(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    scratch: Scratch,
    points: NDArray,
    out: NDArray,
) -> None:
    """Add each target's tail dependence with its members to its rings."""
    own, table, (plane, member, _) = targets.table, others.table, rules
    survey(runs, others.valid, others.full, scratch.roll)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, gapless = _region(own, site, others, runs, False, rules, scratch)
        seen = 0
        for other in scratch.roll.members[:size]:
            if seen == 0 or not gapless:
                seen = _common(own, site, 0, table, other, member + plane, plane)
            shared = _common(own, site, 0, table, other, member, plane)
            add_pair(points, runs.itself[site], other, shared / seen, out, site)


@kernel
def pairs_from_counts(own: NDArray, table: NDArray, rules: Rules, out: NDArray) -> None:
    """Write each pair's extremal coefficient; with a lag, 2 less the tail dependence."""
    plane, member, fewest = rules
    for site in range(len(own)):
        for other in range(len(table)):
            shared = _common(own, site, 0, table, other, member, plane)
            seen = mine = _common(own, site, 0, table, other, member + plane, plane)
            if member == 0:
                seen = _common(own, site, plane, table, other, 0, plane)
            enough = max(mine, seen) >= fewest
            out[site, other] = 2 - 2 * shared / (mine + seen) if enough else np.nan


# In the tables below, each plane is laid out by (word within the year, year), so that one vector
# counts eight years side by side.
YEARLY_CONTAGION, YEARLY_OWN, YEARLY_MEMBERS, YEARLY_SHARED, YEARLY_ANY, YEARLY_EVENTS = range(6)
YEARLY_ROWS = 6


@inner
def _yearly(
    a: NDArray,
    row: int,
    start: int,
    b: NDArray,
    other: int,
    at: int,
    plane: int,
    out: NDArray,
    kind: int,
) -> int:
    """Write the bits that two planes share in each year to ``out[kind]``; return their sum."""
    years, overall = out.shape[1], 0
    for first in range(0, years, WORDS):
        counts = zeros()
        for word in range(first, plane, years):
            counts = counted(counts, both(load(a, row, start + word), load(b, other, at + word)))
        lanes.store(out, kind, first, counts)
        overall += total(counts)
    return overall


@inner
def _growth(dependence: float, chance: float) -> float:
    """The power of the sites' counts with which their shared count grows as thresholds fall.

    A quantile fixes both counts, so a year with many extremes would raise the thresholds and take
    that growth back. It is 1 if λ is the same at every level, and 1 + ln λ / ln p if λ falls as a
    power. Real fields lie between, and nearer the second.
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
    pinned: bool,
    rings: Rings,
    counts: NDArray,
    out: NDArray,
) -> None:
    """Write on (target, row, year) the contagion without each year, and that year's counts.

    ``pinned`` says that thresholds are quantiles. If ``rings`` has weights, contagion is
    weighted by them. ``counts`` is five rows of scratch space.
    """
    own, table, (plane, member, _) = targets.table, others.table, rules
    members, masks = scratch.roll.members, scratch.masks
    years = counts.shape[1]
    survey(runs, others.valid, others.full, scratch.roll)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, gapless = _region(own, site, others, runs, inside[site], rules, scratch)
        if size == 0:
            continue
        gapless &= targets.valid[site] == targets.full
        _start_masks(own, site, table, 1 if gapless else size, rules, scratch)
        for other in members[:size]:
            _join(own, site, table, other, member, masks)
        _end_masks(masks)
        row = out[site]
        _yearly(own, site, 0, own, site, 0, plane, counts, 0)
        _yearly(masks, 0, 0, masks, 0, 0, plane, counts, 2)
        _yearly(own, site, 0, masks, 0, 0, plane, counts, 3)
        seen = _yearly(own, site, 0, masks, 1, 0, plane, counts, 1)
        for year in range(years):
            row[YEARLY_EVENTS, year], row[YEARLY_OWN, year] = counts[0, year], counts[1, year]
            row[YEARLY_ANY, year] = counts[1, year] + counts[2, year] - counts[3, year]
        for word in range(0, plane, WORDS):
            lanes.store(masks, 0, word, both(load(own, site, word), load(masks, 1, word)))
        for place in range(size):
            other = members[place]
            worth = 1.0
            if len(rings.weights):
                worth = rings.weights[site, ring_of(rings.points, runs.itself[site], other)[0]]
                if worth == 0:
                    continue
            shared = _yearly(own, site, 0, table, other, member, plane, counts, 0)
            theirs = _yearly(own, site, plane, table, other, member, plane, counts, 2)
            if not gapless:
                seen = _yearly(own, site, 0, table, other, member + plane, plane, counts, 1)
                _yearly(masks, 1, 0, table, other, member, plane, counts, 3)
                _yearly(masks, 0, 0, table, other, member, plane, counts, 4)
            mine, weight = 1.0, 0.0
            if pinned and shared:
                mine = _growth(shared / seen, seen / targets.valid[site]) / 2
                weight = mine * seen / theirs
            their_row, shared_row = (2, 0) if gapless else (3, 4)
            for year in range(years):
                left = seen - mine * np.int64(counts[1, year]) - weight * np.int64(counts[2, year])
                row[YEARLY_CONTAGION, year] += worth * (shared - np.int64(counts[0, year])) / left
            for year in range(years):
                row[YEARLY_MEMBERS, year] += np.int64(counts[their_row, year])
                row[YEARLY_SHARED, year] += np.int64(counts[shared_row, year])


@inner
def _spread(table: NDArray, site: int, start: int, flip: int, years: int, out: NDArray) -> None:
    """Add one to ``out[step within the year, year]`` for each bit that is set after ``flip``."""
    for word in range(len(out) // 64):
        for year in range(years):
            bits = table[site, start + word * out.shape[1] + year] ^ flip
            while bits:
                out[np.uint64(64 * word) + words.lowest_bit(bits), year] += 1
                bits &= bits - np.uint64(1)


@kernel
def move_years(
    targets: Records,
    others: Records,
    runs: Runs,
    rules: Rules,
    scratch: Scratch,
    orders: NDArray,
    by_step: NDArray,
    by_year: NDArray,
    out: NDArray,
) -> None:
    """Write the share of the ``orders`` of a target's years that give it as much contagion.

    The first order is the observed one. ``by_step`` and ``by_year`` are scratch space: the members
    that are extreme, and missing, on each step, and their sums over each year's extreme steps.
    """
    own, table, (plane, member, _) = targets.table, others.table, rules
    years, padded = orders.shape[1], by_step.shape[2]
    survey(runs, others.valid, others.full, scratch.roll)
    for site in range(len(own)):
        size = (
            _region(own, site, others, runs, False, rules, scratch)[0] if targets.valid[site] else 0
        )
        if size == 0:
            continue
        by_step[:], by_year[:] = 0, 0
        for other in scratch.roll.members[:size]:
            _spread(table, other, member, np.uint64(0), years, by_step[0])
            _spread(table, other, member + plane, ~np.uint64(0), years, by_step[1])
        for word in range(plane):
            bits, year = own[site, word], word % padded
            while bits:
                step = np.uint64(64 * (word // padded)) + words.lowest_bit(bits)
                for against in range(years):
                    by_year[0, year, against] += by_step[0, step, against]
                    by_year[1, year, against] += size - by_step[1, step, against]
                bits &= bits - np.uint64(1)
        observed, as_strong = 0.0, 1.0
        for turn in range(len(orders)):
            hits = chances = 0
            for year in range(years):
                hits += by_year[0, year, orders[turn, year]]
                chances += by_year[1, year, orders[turn, year]]
            share = hits / max(chances, 1)
            if turn == 0:
                observed = share
            else:  # counts often tie, and taking ties whole would make the test too timid
                as_strong += (share > observed) + 0.5 * (share == observed)
        out[site] = as_strong / len(orders)

"""Count a region with gaps on every step on which two or more of its sites are valid.

With c of its k sites valid on a step, a share p of those is extreme. The extremal coefficient of c
sites is taken to be ε ** (ln c / ln k), and so the region's ε solves

    Σ p ε ** (ln c / ln k) = the number of steps on which any valid site is extreme.

Planes are laid out by year, as in ``jackknife.py``. A plane by step serves as well, as if its words
took turns among eight years.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compile import inner, kernel
from ..members import Runs, index_sites
from ..records import Records
from ..vectors import words
from .jackknife import count_by_year
from .planes import Rules, Scratch, list_region

# The rows of a sample. The first two are summed over members, and each term is a share of the
# target's events on which that member is valid.
MEMBER_EVENTS = 0  # while the target is valid
SHARED_EVENTS = 1
COEFFICIENT = 2  # of the target and its members
HITS = 3  # steps on which any valid site is extreme
STEPS = 4  # that are used
VALID_COEFFICIENT = 5  # of the sites that were valid, on average; for the whole record only
ROWS = 6

# The rows of ``Tally.in_word``, which counts sites on each step of one word.
_EXTREME = 0
_MISSING = 1

_ROUNDING = 1e-9  # what is left of a sum of shares when all its terms are taken away again
_MOST_ITERATIONS = 50


class Tally(NamedTuple):
    """Room for one region at a time."""

    shares: NDArray  # Σ p on (year, c)
    sample_shares: NDArray  # the same over all years, and over the years of a sample
    by_year: NDArray  # rows of counts in each year, which the kernel names
    in_word: NDArray
    logs: NDArray  # ln c

    @classmethod
    def of(cls, sites: int, padded_years: int) -> "Tally":
        """For regions of up to so many members."""
        counts = sites + 2
        return cls(
            shares=np.empty((padded_years, counts)),
            sample_shares=np.empty((2, counts)),
            by_year=np.empty((5, padded_years), np.uint64),
            in_word=np.empty((2, 64), np.int64),
            logs=np.log(np.arange(counts).clip(min=1)),
        )


@inner
def _solve(shares: NDArray, logs: NDArray, log_size: float, hits: float) -> float:
    """The x for which Σ shares * x ** (logs / log_size) is ``hits``."""
    if hits == 0:
        return 0.0
    if log_size == 0:
        return 1.0
    # Newton's method on logarithms, in which the sum is convex and nearly straight.
    exponent = 0.0  # ln x / log_size
    for _ in range(_MOST_ITERATIONS):
        total = slope = 0.0
        for term in range(np.uint64(len(shares))):
            if shares[term] > _ROUNDING:
                value = shares[term] * math.exp(exponent * logs[term])
                total += value
                slope += value * logs[term]
        step = math.log(hits / total) * total / slope
        exponent += step
        if not abs(step) > 1e-9:  # the next step would be about its square
            break
    return math.exp(exponent * log_size)


@kernel
def solve_each(shares: NDArray, logs: NDArray, size: int, hits: NDArray, out: NDArray) -> None:
    """Solve for each row of ``shares``, whose columns are for the counts that have ``logs``."""
    for row in range(len(shares)):
        out[row] = _solve(shares[row], logs, math.log(size), hits[row])


@inner
def _add_bits(bits: Any, counts: NDArray, row: int) -> None:
    while bits:
        counts[row, words.lowest_bit(bits)] += 1
        bits &= bits - np.uint64(1)  # clears the lowest bit


@inner
def _tally_steps(
    own: NDArray,
    site: int,
    with_target: bool,
    table: NDArray,
    members: NDArray,
    rules: Rules,
    tally: Tally,
    hits_in: NDArray,
    steps_in: NDArray,
) -> None:
    """Fill in the shares, the hits and the used steps of each year."""
    plane, member_start, _ = rules
    in_word = tally.in_word
    years = len(hits_in)
    size = len(members) + with_target
    no_bits = np.uint64(0)
    for year in range(years):
        hits_in[year] = 0
        steps_in[year] = 0
        for count in range(size + 1):
            tally.shares[year, count] = 0

    for word in range(plane):
        year = word % years
        hit = own[site, word] if with_target else no_bits
        one_valid = own[site, plane + word] if with_target else no_bits
        two_valid = no_bits
        for other in members:
            valid = table[other, member_start + plane + word]
            two_valid |= one_valid & valid
            one_valid |= valid
            hit |= table[other, member_start + word]
        used = two_valid if size > 1 else one_valid
        hit &= used
        steps_in[year] += np.uint64(words.bit_count(used))
        hits_in[year] += np.uint64(words.bit_count(hit))
        if hit == 0:
            continue

        # Steps without a hit add nothing to the shares, and most steps are such.
        for step in range(64):
            in_word[_EXTREME, step] = 0
            in_word[_MISSING, step] = 0
        if with_target:
            _add_bits(hit & own[site, word], in_word, _EXTREME)
            _add_bits(hit & ~own[site, plane + word], in_word, _MISSING)
        for other in members:
            _add_bits(hit & table[other, member_start + word], in_word, _EXTREME)
            _add_bits(hit & ~table[other, member_start + plane + word], in_word, _MISSING)
        while hit:
            bit = words.lowest_bit(hit)
            count = size - in_word[_MISSING, bit]
            tally.shares[year, count] += in_word[_EXTREME, bit] / count
            hit &= hit - np.uint64(1)


@inner
def _write_coefficients(
    size: int, tally: Tally, hits_in: NDArray, steps_in: NDArray, out: NDArray
) -> None:
    """For a set of so many sites, on (sample, row)."""
    whole = tally.sample_shares[0, : size + 1]
    rest = tally.sample_shares[1, : size + 1]
    for count in range(size + 1):
        whole[count] = 0
    for year in range(len(hits_in)):
        out[0, HITS] += hits_in[year]
        out[0, STEPS] += steps_in[year]
        for count in range(size + 1):
            whole[count] += tally.shares[year, count]
    out[0, COEFFICIENT] = _solve(whole, tally.logs, tally.logs[size], out[0, HITS])
    if out[0, HITS] > 0:
        all_shares = 0.0
        for count in range(size + 1):
            all_shares += whole[count]
        out[0, VALID_COEFFICIENT] = out[0, HITS] / all_shares

    for year in range(len(out) - 1):
        for count in range(size + 1):
            rest[count] = whole[count] - tally.shares[year, count]
        sample = out[1 + year]
        sample[HITS] = out[0, HITS] - hits_in[year]
        sample[STEPS] = out[0, STEPS] - steps_in[year]
        sample[COEFFICIENT] = _solve(rest, tally.logs, tally.logs[size], sample[HITS])


@kernel
def summarise(
    targets: Records,
    others: Records,
    runs: Runs,
    inside: NDArray,
    rules: Rules,
    scratch: Scratch,
    tally: Tally,
    out: NDArray,
) -> None:
    """Write on (target, sample, row), for the targets that have a gap or whose regions do.

    The first sample is the whole record, and any others leave out one year each.
    """
    own = targets.table
    table = others.table
    plane, member_start, _ = rules
    member_valid = member_start + plane
    shared_in = tally.by_year[0]
    seen_in = tally.by_year[1]  # the target's events on which the member is valid
    theirs_in = tally.by_year[2]  # the member's events on which the target is valid
    hits_in = tally.by_year[3]
    steps_in = tally.by_year[4]
    index_sites(runs, others.valid, others.full_length, scratch.member_list)
    for site in range(len(own)):
        if targets.valid[site] == 0:
            continue
        size, _, gapless = list_region(own, site, others, runs, inside[site], rules, scratch)
        if size == 0 or (gapless and targets.valid[site] == targets.full_length):
            continue
        members = scratch.member_list.members[:size]
        samples = out[site]
        for other in members:
            shared = count_by_year(own, site, 0, table, other, member_start, plane, shared_in)
            seen = count_by_year(own, site, 0, table, other, member_valid, plane, seen_in)
            theirs = count_by_year(own, site, plane, table, other, member_start, plane, theirs_in)
            samples[0, MEMBER_EVENTS] += theirs / seen
            samples[0, SHARED_EVENTS] += shared / seen
            for year in range(len(samples) - 1):
                seen_left = seen - np.int64(seen_in[year])
                samples[1 + year, MEMBER_EVENTS] += (theirs - np.int64(theirs_in[year])) / seen_left
                samples[1 + year, SHARED_EVENTS] += (shared - np.int64(shared_in[year])) / seen_left

        # The target is one more site of the set, unless it is a member without a lag.
        with_target = not inside[site] or member_start > 0
        _tally_steps(own, site, with_target, table, members, rules, tally, hits_in, steps_in)
        _write_coefficients(size + with_target, tally, hits_in, steps_in, samples)

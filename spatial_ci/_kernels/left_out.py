"""The jackknife of ranks: every replicate left out in turn, in one visit to each member.

Leaving out a replicate lowers a doubled rank by 2 if it was above that replicate's, and by 1 if
it was tied with it. Two words of bits per replicate say where. What the larger of two sites'
ranks loses in all is then a count of bits, which gives each pair's estimate without re-ranking.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import eights, estimator, lanes, words
from .compile import inner, kernel
from .eights import EIGHT, as_floats, load
from .lanes import WIDTH
from .members import Roll, Runs, list_members, survey
from .records import Records

_NONE = np.uint64(0)
_EXCESS, _SQUARES, _HIGHEST = range(3)


class Spread(NamedTuple):
    """Sums over the left-out replicates, on (quantity, target), and the shifts if they are kept."""

    squares: NDArray
    used_sum: NDArray
    shifts: NDArray  # on (target, replicate, quantity), or empty


@kernel
def add_shifts(
    estimates: NDArray, left_out: NDArray, used: NDArray, first: int, spread: Spread
) -> None:
    """Take in estimates on (replicate, quantity, target), from the replicate ``first`` on."""
    squares, used_sum, shifts = spread
    for k in range(len(left_out)):
        for quantity in range(len(estimates)):
            for site in range(estimates.shape[1]):
                shift = left_out[k, quantity, site] - estimates[quantity, site]
                squares[quantity, site] += shift * shift
                used_sum[quantity, site] += shift * used[k, quantity, site]
                if len(shifts):
                    shifts[site, first + k, quantity] = shift


class Scratch(NamedTuple):
    """Room for the bits of all sites, and for one target at a time."""

    bits: NDArray  # on (site, then word, above or at least, left-out replicate); the target is last
    ready: NDArray  # whether a site has its bits yet
    ranks: NDArray  # two rows: the region's highest, and a pair's
    counts: NDArray  # on (member of a batch, or the region; left-out replicate)
    joint: NDArray  # one row of bits
    sums: NDArray
    known: NDArray  # for each sum of highest ranks: a size, and the two estimates for those


@inner
def _mark(ranks: NDArray, site: int, full: int, bits: NDArray, row: int, padded: int) -> None:
    for word in range(ranks.shape[1] // WIDTH):
        own, first = lanes.load(ranks, site, word * WIDTH), 2 * word * padded
        for k in range(full):
            removed = lanes.repeat(ranks[site, k])
            itself = np.uint64(k // WIDTH == word) << np.uint64(k % WIDTH)
            bits[row, first + k] = lanes.where_less(removed, own)
            bits[row, first + padded + k] = ~(lanes.where_less(own, removed) | itself)


@inner
def _pair_losses(
    own: NDArray, site: int, ranks: NDArray, other: int, scratch: Scratch, place: int
) -> int:
    """Write what the sum of a pair's larger ranks loses without each replicate; return that sum."""
    bits, counts, mine, whole = scratch.bits, scratch.counts, len(scratch.bits) - 1, 0
    padded = counts.shape[1]
    for word in range(ranks.shape[1] // WIDTH):
        larger = lanes.maximum(
            lanes.load(own, site, word * WIDTH), lanes.load(ranks, other, word * WIDTH)
        )
        lanes.store(scratch.ranks, 1, word * WIDTH, larger)
        whole += lanes.total(larger)
    for word in range(ranks.shape[1] // WIDTH):
        a, b = lanes.load(own, site, word * WIDTH), lanes.load(ranks, other, word * WIDTH)
        a_leads, b_leads = lanes.where_less(b, a), lanes.where_less(a, b)
        a_clear, b_clear = lanes.where_less(b + 1, a), lanes.where_less(a + 1, b)
        for k in range(0, padded, EIGHT):
            at = 2 * word * padded + k
            a_two, a_one = load(bits, mine, at), load(bits, mine, at + padded)
            b_two, b_one = load(bits, other, at), load(bits, other, at + padded)
            # The leader's fall counts, as far as the other's lets it.
            one = (a_one | b_leads) & (b_one | a_leads)
            two = (a_two | (a_one & b_leads) | b_clear) & (b_two | (b_one & a_leads) | a_clear)
            lost = load(counts, place, k) if word else eights.widened(load(scratch.ranks, 1, k))
            lanes.store(counts, place, k, words.counted(words.counted(lost, one), two))
    return whole


@inner
def _hold_up(ranks: NDArray, site: int, row: int, scratch: Scratch) -> None:
    """Clear the bits at which a site keeps the region's highest rank from falling."""
    bits, joint, padded = scratch.bits, scratch.joint, scratch.counts.shape[1]
    for word in range(ranks.shape[1] // WIDTH):
        own, top = lanes.load(ranks, site, word * WIDTH), lanes.load(scratch.ranks, 0, word * WIDTH)
        below, far_below = lanes.where_less(own, top), lanes.where_less(own + 1, top)
        for at in range(2 * word * padded, (2 * word + 1) * padded, EIGHT):
            two, one = load(bits, row, at), load(bits, row, at + padded)
            lanes.store(joint, 0, at, load(joint, 0, at) & (two | below) & (one | far_below))
            lanes.store(joint, 0, at + padded, load(joint, 0, at + padded) & (one | below))


@inner
def _add_pairs(wholes: tuple[int, int], live: float, full: int, scratch: Scratch) -> None:
    """Add two pairs' excess of ε over 1, and its square, with one division for both."""
    counts, sums, least = scratch.counts, scratch.sums, full * (full - 1)
    for k in range(0, counts.shape[1], EIGHT):
        a = (wholes[0] - least) - as_floats(load(counts, 0, k))
        b = (wholes[1] - least) - as_floats(load(counts, 1, k))
        inverse = 2 / ((least - a) * (least - b))
        first, second = a * (least - b) * inverse, live * b * (least - a) * inverse
        lanes.store(sums, _EXCESS, k, load(sums, _EXCESS, k) + (first + second))
        lanes.store(sums, _SQUARES, k, load(sums, _SQUARES, k) + (first * first + second * second))


@inner
def _sum_region(
    own: NDArray,
    site: int,
    ranks: NDArray,
    members: NDArray,
    size: int,
    full: int,
    scratch: Scratch,
) -> None:
    bits, ready, tops, counts, joint, sums, _ = scratch
    padded, whole = counts.shape[1], 0
    _mark(own, site, full, bits, len(bits) - 1, padded)
    for start in range(0, ranks.shape[1], WIDTH):
        top = lanes.load(own, site, start)
        for place in range(size):
            top = lanes.maximum(top, lanes.load(ranks, members[place], start))
        lanes.store(tops, 0, start, top)
        whole += lanes.total(top)
    sums[:], joint[:] = 0, ~_NONE
    _hold_up(own, site, len(bits) - 1, scratch)
    first = 0
    for place in range(size):
        other = members[place]
        if not ready[other]:
            _mark(ranks, other, full, bits, other, padded)
            ready[other] = True
        _hold_up(ranks, other, other, scratch)
        pair = _pair_losses(own, site, ranks, other, scratch, place % 2)
        if place % 2:
            _add_pairs((first, pair), 1.0, full, scratch)
        elif place == size - 1:
            for k in range(padded):
                counts[1, k] = counts[0, k]
            _add_pairs((pair, pair), 0.0, full, scratch)
        first = pair
    for k in range(0, padded, EIGHT):
        lost = eights.widened(load(tops, 0, k))
        for at in range(k, joint.shape[1], padded):
            lost = words.counted(lost, load(joint, 0, at))
        lanes.store(sums, _HIGHEST, k, whole - as_floats(lost))


@kernel
def spread_of_gapless(
    targets: Records,
    others: Records,
    runs: Runs,
    inside: NDArray,
    estimates: NDArray,
    roll: Roll,
    scratch: Scratch,
    spread: Spread,
) -> None:
    """Fill in each target whose region has no gaps, and set its valid count to 0.

    Ranks must be bytes. The quantities are contagion and stability, the paper's and corrected.
    """
    own, own_valid, _, full = targets
    squares, used_sum, shifts = spread
    sums, known, n = scratch.sums, scratch.known, full - 1
    gain = estimator.pair_gain(2 / n, n)
    survey(runs, others.valid, full, roll)
    for site in range(len(own)):
        if own_valid[site] != full:
            continue
        size, _, gapless = list_members(runs, site, others.valid, roll)
        if not gapless:
            continue
        own_valid[site] = 0
        _sum_region(own, site, others.table, roll.members, size, full, scratch)
        for k in range(full):
            highest = int(sums[_HIGHEST, k])
            for kind in range(2 if known[highest, 2] != size else 0):
                madogram = highest / (2.0 * n * full) - 0.5
                known[highest, kind] = estimator.from_madogram(
                    madogram, size + 1, n, (size + 1) / n, kind
                )[0]
            known[highest, 2] = size
            for kind in range(2):
                crossings = sums[_EXCESS, k] + kind * gain * sums[_SQUARES, k]
                values = size + inside[site] - crossings, crossings / known[highest, kind]
                for quantity in range(2 * kind, 2 * kind + 2):
                    shift = values[quantity % 2] - estimates[quantity, site]
                    squares[quantity, site] += shift * shift
                    used_sum[quantity, site] += shift
                    if len(shifts):
                        shifts[site, k, quantity] = shift

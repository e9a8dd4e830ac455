"""From raw values to bits, and from one order of bits to another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import lanes, words
from .compile import inner, kernel
from .fills import is_valid
from .lanes import WIDTH

STAGED_STEPS = 32
_ONE, _SIX, _LAST_BIT, _BITS = (np.uint64(number) for number in (1, 6, 63, 64))


class Candidates(NamedTuple):
    """For each site, the values above a bound, and what else one pass over its record shows."""

    values: NDArray  # on (site, place)
    steps: NDArray
    found: NDArray  # how many there are, which may be more than fit
    levels: NDArray  # rows of the bound, the lowest value and the highest
    tallies: NDArray  # rows of the number of values below the bound, and two of scratch


@kernel
def find_candidates(
    values: NDArray, sign: int, stage: NDArray, out: Candidates, valid: NDArray
) -> None:
    """Scan values on (step, row, column), times ``sign``, in the order in which they are stored.

    Columns must be adjacent in memory. ``valid`` gets a bit for each step, 32 to an element.
    """
    factor, gap = values.dtype.type(sign), values.dtype.type(np.nan)
    steps, rows, columns = values.shape
    largest, when, found, levels, tallies = out
    room = np.uint64(largest.shape[1] - 1)
    for first in range(0, steps, STAGED_STEPS):
        staged = min(STAGED_STEPS, steps - first)
        for t in range(staged):
            for row in range(rows):
                source, target = lanes.adjacent(values[first + t, row]), stage[t, row * columns :]
                for site in range(np.uint64(columns)):
                    target[site] = factor * source[site] if is_valid(source[site]) else gap
        for start in range(0, rows * columns, WIDTH):
            _compare(stage, staged, start, levels, tallies)
        for site in range(np.uint64(rows * columns)):
            valid[site, np.uint64(first // STAGED_STEPS)] = tallies[2, site]
            above, count = np.uint64(tallies[1, site]), np.uint64(found[site])
            while above:
                bit, place = words.lowest_bit(above), min(count, room)
                largest[site, place], when[site, place] = stage[bit, site], np.uint64(first) + bit
                above, count = above & (above - _ONE), count + _ONE
            found[site] = count


@inner
def _compare(stage: NDArray, steps: int, start: int, levels: NDArray, tallies: NDArray) -> None:
    infinity, bound = lanes.repeat(stage.dtype.type(np.inf)), lanes.load(levels, 0, start)
    low, high = lanes.load(levels, 1, start), lanes.load(levels, 2, start)
    below = lanes.load(tallies, 0, start)
    above = valid = lanes.repeat(np.uint32(0))
    for t in range(steps):
        value = lanes.load(stage, t, start)
        below = lanes.add_where_less(below, 1, value, bound)
        above = lanes.add_where_less(above, 1 << t, bound, value)
        valid = lanes.add_where_less(valid, 1 << t, value, infinity)
        low, high = lanes.minimum(value, low), lanes.maximum(value, high)
    lanes.store(levels, 1, start, low)
    lanes.store(levels, 2, start, high)
    lanes.store(tallies, 0, start, below)
    lanes.store(tallies, 1, start, above)
    lanes.store(tallies, 2, start, valid)


@kernel
def mark_above(
    values: NDArray, steps: NDArray, found: NDArray, limits: NDArray, bits: NDArray
) -> None:
    """Set the bit of each of a site's first ``found`` steps whose value exceeds its limit."""
    for site in range(len(limits)):
        limit = limits[site]
        for place in range(np.uint64(found[site])):
            step = np.uint64(steps[site, place])
            bits[site, step >> _SIX] |= np.uint64(values[site, place] > limit) << (step & _LAST_BIT)


@kernel
def move_bits(table: NDArray, moves: NDArray, out: NDArray) -> None:
    """Add stretches of bits to each row of ``out``.

    A move is a first bit in ``table``, one in ``out``, and a length that stays within both words.
    """
    for site in range(len(table)):
        for move in range(len(moves)):
            source, target, length = moves[move, 0], moves[move, 1], moves[move, 2]
            stretch = table[site, source >> _SIX] >> (source & _LAST_BIT)
            stretch = stretch << (_BITS - length) >> (_BITS - length)
            out[site, target >> _SIX] |= stretch << (target & _LAST_BIT)


@kernel
def count_bits(table: NDArray, first: int, stop: int, out: NDArray) -> None:
    """Count the set bits of each row between two words, which bound whole vectors."""
    for site in range(len(table)):
        counts = words.zeros()
        for word in range(first, stop, words.WORDS):
            counts = words.counted(counts, words.load(table, site, word))
        out[site] = words.total(counts)

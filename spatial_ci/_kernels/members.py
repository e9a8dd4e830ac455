"""Which sites belong to each target's region, stored as runs of adjacent columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import lanes
from .compile import inner

_GAPPY = 2**32


class Runs(NamedTuple):
    """The regions of a tile of targets, within a block of source sites ``width`` columns wide.

    Target ``t`` uses the runs ``bounds[pattern[t]]`` to ``bounds[pattern[t] + 1]``. A run is a
    row of ``spans``: a source row (negative beyond the grid), and a first column and length, with
    columns counted from ``origin[t]``. A grid needs one pattern per row; a fixed region needs one.
    """

    bounds: NDArray[np.int64]
    spans: NDArray[np.int64]
    pattern: NDArray[np.int64]
    origin: NDArray[np.int64]
    itself: NDArray[np.int64]  # each target's own place among the sources, or -1
    width: int
    wraps: bool


class Roll(NamedTuple):
    """Scratch space in which ``list_members`` lists one region at a time."""

    flaws: NDArray[np.int64]
    members: NDArray[np.uint32]

    @classmethod
    def for_sites(cls, count: int) -> "Roll":
        room = count + lanes.SHORT
        return cls(np.empty(room, np.int64), np.empty(room, np.uint32))


def listed_runs(
    bounds: NDArray, sites: NDArray, pattern: NDArray, itself: NDArray, sources: int
) -> Runs:
    """Express lists of sites, ``sites[bounds[p]:bounds[p + 1]]``, as runs; -1 is off the grid."""
    spans = np.empty((len(sites), 3), np.int64)
    spans[:, 0], spans[:, 1], spans[:, 2] = 0, sites, 1
    origin = np.zeros_like(pattern)
    return Runs(bounds.astype(np.int64), spans, pattern, origin, itself, sources, False)


def whole_block_runs(itself: NDArray, sources: int) -> Runs:
    """Give every target all the sources as its region."""
    zeros = np.zeros(len(itself), np.int64)
    spans = np.array([[0, 0, sources]], np.int64)
    return Runs(np.array([0, 1], np.int64), spans, zeros, zeros, itself, sources, False)


@inner
def list_members(
    runs: Runs, target: int, valid: NDArray, flaws: NDArray, members: NDArray
) -> tuple[int, int, bool]:
    """List a target's usable members, itself excepted.

    Returns their number, the number lost to edges and gaps, and whether all have full records.
    ``flaws[site]`` counts the sites before it that are unusable, plus 2 ** 32 for each with gaps.
    """
    size = wanted = found_flaws = 0
    pattern, origin, itself = runs.pattern[target], runs.origin[target], runs.itself[target]
    for run in range(np.uint64(runs.bounds[pattern]), np.uint64(runs.bounds[pattern + 1])):
        row, first, length = runs.spans[run, 0], origin + runs.spans[run, 1], runs.spans[run, 2]
        wanted += length
        if row < 0:
            continue
        if runs.wraps and not 0 <= first < runs.width:
            first %= runs.width
        stop, row_start = first + length, row * runs.width
        first = max(first, 0)
        # Each pass takes a stretch that ends at the edge, at the target or at the end of the run.
        while first < min(stop, runs.width):
            low, high = row_start + first, row_start + min(stop, runs.width)
            holds_target = low <= itself < high
            high = itself if holds_target else high
            stretch_flaws = flaws[np.uint64(high)] - flaws[np.uint64(low)]
            found_flaws |= stretch_flaws
            if stretch_flaws % _GAPPY == 0:
                for step in range(0, high - low, lanes.SHORT):
                    lanes.count_from(members, size + step, low + step)
                size += high - low
            else:
                for site in range(np.uint64(low), np.uint64(high)):
                    members[np.uint64(size)] = site
                    size += valid[site] > 0
            wanted -= holds_target
            first = high - row_start + holds_target
            if runs.wraps and first == runs.width:
                first, stop = 0, stop - runs.width
    return size, wanted - size, found_flaws < _GAPPY


@inner
def count_flaws(valid: NDArray, full: int, flaws: NDArray) -> None:
    """Fill ``flaws``, which is one longer than ``valid``, for ``list_members``."""
    flaws[0] = total = 0
    for site in range(len(valid)):
        total += (valid[site] == 0) + _GAPPY * (0 < valid[site] < full)
        flaws[site + 1] = total

"""Which sites belong to each target's region, stored as runs of adjacent columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import inner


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


def listed_runs(
    bounds: NDArray, sites: NDArray, pattern: NDArray, itself: NDArray, sources: int
) -> Runs:
    """Express lists of sites, ``sites[bounds[p]:bounds[p + 1]]``, as runs; -1 is off the grid."""
    spans = np.empty((len(sites), 3), np.int64)
    spans[:, 0], spans[:, 1], spans[:, 2] = 0, sites, 1
    return Runs(bounds.astype(np.int64), spans, pattern, 0 * pattern, itself, sources, False)


def whole_block_runs(itself: NDArray, sources: int) -> Runs:
    """Give every target all the sources as its region."""
    zeros = np.zeros(len(itself), np.int64)
    spans = np.array([[0, 0, sources]], np.int64)
    return Runs(np.array([0, 1], np.int64), spans, zeros, zeros, itself, sources, False)


@inner
def list_members(runs: Runs, target: int, valid: NDArray, members: NDArray) -> tuple[int, int]:
    """List a target's usable members, itself excepted; return their number and the number lost."""
    size = wanted = 0
    pattern, origin, itself = runs.pattern[target], runs.origin[target], runs.itself[target]
    for run in range(runs.bounds[pattern], runs.bounds[pattern + 1]):
        row, first, length = runs.spans[run, 0], origin + runs.spans[run, 1], runs.spans[run, 2]
        wanted += length
        if row < 0:
            continue
        if runs.wraps and not 0 <= first < runs.width:
            first %= runs.width
        stop = first + length
        while stop > 0:
            for column in range(max(first, 0), min(stop, runs.width)):
                site = row * runs.width + column
                members[np.uint64(size)] = site
                size += (valid[np.uint64(site)] > 0) & (site != itself)
                wanted -= site == itself
            if not runs.wraps:
                break
            first, stop = 0, stop - runs.width
    return size, wanted - size

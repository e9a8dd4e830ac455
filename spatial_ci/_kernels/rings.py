"""Tail dependence against distance: summed in rings around each target, and where it falls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import inner, kernel

RINGS = 32

# What is summed over the members in a ring.
DEPENDENCE = 0
SQUARED_DISTANCE = 1
COUNT = 2
RING_SUMS = 3

# The rows of a fit.
REACH = 0
SLOPE = 1
NEAREST = 2

_SECANT = 1.6  # the slope is taken from this factor of the reach inwards to the same outwards


class Rings(NamedTuple):
    """Where sites are, in units of the outer radius."""

    points: NDArray  # on (site, 3)
    weights: NDArray  # of each target's rings in a jackknife, or empty


@inner
def ring_of(points: NDArray, site: int, other: int) -> tuple[np.uint64, float]:
    """A pair's ring and squared distance. Rings widen by about a fifth, four to each doubling."""
    x = points[other, 0] - points[site, 0]
    y = points[other, 1] - points[site, 1]
    z = points[other, 2] - points[site, 2]
    squared = np.float64(x * x + y * y + z * z)
    # A float64 is a sign bit, 11 bits of its binary exponent plus 1023, and 52 bits of fraction.
    # Dropping all but the first of those 52 leaves about 2 * (log2(squared) + 1023), at no cost.
    twice_log2 = int(squared.view(np.int64) >> 51) - 2 * 1023
    ring = min(max(RINGS + twice_log2, 0), RINGS - 1)
    return np.uint64(ring), squared


@inner
def weight_of_pair(rings: Rings, target: int, site: int, other: int) -> float:
    """1 if the rings have no weights. ``site`` is the target's place among the points."""
    if len(rings.weights) == 0:
        return 1.0
    ring, _ = ring_of(rings.points, site, other)
    return rings.weights[target, ring]


@inner
def add_pair(
    points: NDArray, site: int, other: int, dependence: float, out: NDArray, target: int
) -> None:
    """Add a member to its ring. ``site`` is the target's place among the points."""
    ring, squared = ring_of(points, site, other)
    out[target, ring, DEPENDENCE] += dependence
    out[target, ring, SQUARED_DISTANCE] += squared
    out[target, ring, COUNT] += 1


@inner
def _interpolate(distances: NDArray, heights: NDArray, count: int, at: float) -> float:
    """The height at some distance of the straight lines through the first ``count`` points."""
    place = 1
    while place < count - 1 and distances[place] < at:
        place += 1
    share = (at - distances[place - 1]) / (distances[place] - distances[place - 1])
    return heights[place - 1] + share * (heights[place] - heights[place - 1])


@inner
def _fit_falling_curve(sums: NDArray, target: int, scratch: NDArray) -> int:
    """Isotonic regression of dependence on distance, by pooling adjacent violators.

    The curve has a point for the target itself, and one for each ring that has members. Returns
    their number, and leaves their distances, heights and rings in the first rows of ``scratch``.
    """
    distances = scratch[0]
    heights = scratch[1]  # of each pool at first, and of each point in the end
    rings = scratch[2]
    pool_sizes = scratch[3]  # in members
    pool_starts = scratch[4]  # the first point of each pool

    distances[0] = 0.0
    heights[0] = 1.0
    count = 1
    pools = 1
    for ring in range(RINGS):
        size = sums[target, ring, COUNT]
        if size == 0:
            continue
        # The small addition keeps members at the target's own place from a division by zero.
        distances[count] = math.sqrt(sums[target, ring, SQUARED_DISTANCE] / size) + 1e-12
        rings[count] = ring
        height = sums[target, ring, DEPENDENCE] / size
        start = float(count)
        # A ring that lies above the pool before it joins that pool. The target joins none.
        while pools > 1 and heights[pools - 1] < height:
            pools -= 1
            pooled_size = size + pool_sizes[pools]
            height = (height * size + heights[pools] * pool_sizes[pools]) / pooled_size
            size = pooled_size
            start = pool_starts[pools]
        heights[pools] = height
        pool_sizes[pools] = size
        pool_starts[pools] = start
        count += 1
        pools += 1

    # Each point takes its pool's height. Going backwards overwrites none that is still needed.
    for point in range(count - 1, 0, -1):
        if pool_starts[pools - 1] > point:
            pools -= 1
        heights[point] = heights[pools - 1]
    return count


@kernel
def fit_reach(
    sums: NDArray, level: float, scratch: NDArray, weights: NDArray, out: NDArray
) -> None:
    """Fit a falling curve from 1 at distance 0, and find where it crosses a level.

    ``out`` gets that distance (infinite if it never does), how steeply the curve falls there
    against the logarithm of distance, and the nearest ring's distance. ``weights``, unless empty,
    gets those that turn the rings' sums into the dependence at the crossing. ``scratch`` is on
    (5, RINGS + 1).
    """
    distances = scratch[0]
    heights = scratch[1]
    rings = scratch[2]
    for target in range(len(sums)):
        count = _fit_falling_curve(sums, target, scratch)
        if count == 1:  # no members
            continue
        out[NEAREST, target] = distances[1]

        below = 1
        while below < count and heights[below] > level:
            below += 1
        if below == count:
            out[REACH, target] = np.inf
            continue
        above = below - 1
        share = (heights[above] - level) / (heights[above] - heights[below])
        reach = distances[above] + share * (distances[below] - distances[above])
        out[REACH, target] = reach

        near = reach / _SECANT
        far = min(reach * _SECANT, distances[count - 1])
        near_height = _interpolate(distances, heights, count, near)
        far_height = _interpolate(distances, heights, count, far)
        out[SLOPE, target] = (near_height - far_height) / math.log(far / near)

        if len(weights):
            ring = int(rings[below])
            weights[target, ring] = share / sums[target, ring, COUNT]
            if above > 0:  # the target's own point is no ring
                ring = int(rings[above])
                weights[target, ring] = (1 - share) / sums[target, ring, COUNT]

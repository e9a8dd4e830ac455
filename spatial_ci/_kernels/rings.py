"""Tail dependence against distance: summed in rings around each target, and where it falls."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import inner, kernel

RINGS = 32
DEPENDENCE, SQUARED, COUNT = range(3)  # what is summed in a ring
REACH, SLOPE, NEAREST = range(3)  # what a fit gives
_SECANT = 1.6  # the slope is taken from this factor of the reach inwards to the same outwards


class Rings(NamedTuple):
    """Where sites are, in units of the outer radius."""

    points: NDArray  # on (site, 3)
    weights: NDArray  # of each target's rings in a jackknife, or empty


@inner
def ring_of(points: NDArray, site: int, other: int) -> tuple[np.uint64, float]:
    """A pair's ring and squared distance. Rings widen by about a fifth, four to each doubling."""
    x, y = points[other, 0] - points[site, 0], points[other, 1] - points[site, 1]
    z = points[other, 2] - points[site, 2]
    squared = np.float64(x * x + y * y + z * z)
    # A float's exponent and first digit are a logarithm that costs nothing.
    steps = int(squared.view(np.int64) >> 51) - (1023 << 1)
    return np.uint64(min(max(steps + RINGS, 0), RINGS - 1)), squared


@inner
def add_pair(
    points: NDArray, site: int, other: int, dependence: float, out: NDArray, target: int
) -> None:
    ring, squared = ring_of(points, site, other)
    out[target, ring, DEPENDENCE] += dependence
    out[target, ring, SQUARED] += squared
    out[target, ring, COUNT] += 1


@inner
def _height(distances: NDArray, heights: NDArray, count: int, at: float) -> float:
    place = 1
    while place < count - 1 and distances[place] < at:
        place += 1
    share = (at - distances[place - 1]) / (distances[place] - distances[place - 1])
    return heights[place - 1] + share * (heights[place] - heights[place - 1])


@kernel
def fit_reach(
    sums: NDArray, level: float, scratch: NDArray, weights: NDArray, out: NDArray
) -> None:
    """Fit a falling curve from 1 at distance 0, and find where it crosses a level.

    ``out`` gets that distance (infinite if it never does), how steeply the curve falls there
    against the logarithm of distance, and the nearest ring's distance. ``weights``, unless empty,
    gets those that turn the rings' sums into the dependence at the crossing.
    """
    distances, heights, sizes, firsts, rings = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    for target in range(len(sums)):
        distances[0], heights[0], count, pools = 0.0, 1.0, 1, 1
        for ring in range(RINGS):
            size = sums[target, ring, COUNT]
            if size == 0:
                continue
            distances[count], rings[count] = (
                math.sqrt(sums[target, ring, SQUARED] / size) + 1e-12,
                ring,
            )
            height, first = sums[target, ring, DEPENDENCE] / size, float(count)
            # Isotonic regression: a ring above those before it is pooled with them.
            while pools > 1 and heights[pools - 1] < height:
                pools -= 1
                height = (height * size + heights[pools] * sizes[pools]) / (size + sizes[pools])
                size, first = size + sizes[pools], firsts[pools]
            heights[pools], sizes[pools], firsts[pools] = height, size, first
            count, pools = count + 1, pools + 1
        if count == 1:
            continue
        for place in range(count - 1, 0, -1):
            pools -= firsts[pools - 1] > place
            heights[place] = heights[pools - 1]
        out[NEAREST, target], out[REACH, target], below = distances[1], np.inf, 1
        while below < count and heights[below] > level:
            below += 1
        if below == count:
            continue
        share = (heights[below - 1] - level) / (heights[below - 1] - heights[below])
        reach = distances[below - 1] + share * (distances[below] - distances[below - 1])
        near, far = reach / _SECANT, min(reach * _SECANT, distances[count - 1])
        fall = _height(distances, heights, count, near) - _height(distances, heights, count, far)
        out[REACH, target], out[SLOPE, target] = reach, fall / math.log(far / near)
        for place in range(max(below - 1, 1), below + 1 if len(weights) else 0):
            ring = int(rings[place])
            weights[target, ring] = (share if place == below else 1 - share) / sums[
                target, ring, COUNT
            ]

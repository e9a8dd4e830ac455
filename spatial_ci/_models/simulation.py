"""Seeded M4 fields, in which any block can be drawn without the others."""

import numpy as np
from numpy.typing import NDArray

from .._kernels.simulate import moving_maxima

_MOST_SHOCKS = 2**20  # held at a time


def draw(seed: int, first: int, stop: int, weights: NDArray) -> NDArray:
    """Replicates ``first`` to ``stop`` for ``weights`` on (pattern, space...)."""
    patterns = len(weights)
    by_site = np.require(weights.reshape(patterns, -1), requirements=["C", "W"])
    field = np.zeros((stop - first, by_site.shape[1]))
    # A uniform takes one step of the generator, so each replicate has its own stretch of it.
    random = np.random.Generator(np.random.PCG64(seed).advance(first * patterns))
    batch = max(_MOST_SHOCKS // patterns, 1)
    for start in range(0, len(field), batch):
        part = field[start : start + batch]
        uniform = np.maximum(random.random((len(part), patterns)), 2.0**-54)
        moving_maxima(-1 / np.log(uniform), by_site, part)
    return field.reshape(len(field), *weights.shape[1:])

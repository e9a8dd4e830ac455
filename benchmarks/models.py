"""Max-stable fields on 15 × 15 cells whose indices at the centre are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import spatial_ci as sci

from . import brown_resnick

SIDE = 15
CENTRE = {"x": 7, "y": 7}


@dataclass(frozen=True)
class Model:
    draw: Callable[[int, int], NDArray]  # (count, seed) to unit Fréchet fields
    truth: Callable[[int], tuple[float, float]]  # a window's radius to contagion and stability


def logistic(alpha: float, side: int = SIDE) -> Model:
    """Any k sites have the coefficient k ** alpha, so 1 is independence."""

    def draw(count: int, seed: int) -> NDArray:
        random = np.random.default_rng(seed)
        angle, waiting = random.uniform(0, np.pi, count), random.exponential(size=count)
        # A positive stable variable, by Kanter's formula, that all sites share.
        shared = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
        shared *= (np.sin((1 - alpha) * angle) / waiting) ** (1 / alpha - 1)
        return (shared[:, None, None] / random.exponential(size=(count, side, side))) ** alpha

    def truth(radius: int) -> tuple[float, float]:
        size = (2 * radius + 1) ** 2 - 1
        return size * (2 - 2**alpha), size * (2**alpha - 1) / (size + 1) ** alpha

    return Model(draw, truth)


def from_m4(model: sci.M4) -> Model:
    @cache
    def truth(radius: int) -> tuple[float, float]:
        exact = model.indices(sci.Window(radius), at=CENTRE)
        return float(exact.contagion), float(exact.stability)

    return Model(lambda count, seed: model.simulate(count, seed=seed).values, truth)


def semivariogram(shape: tuple[int, int], scale: float, power: float = 1) -> NDArray:
    """(distance in cells / scale) ** power, between all cells of a grid."""
    cells = np.argwhere(np.ones(shape))
    return (cdist(cells, cells) / scale) ** power


def from_semivariogram(scale: float, power: float) -> Model:
    """A Brown–Resnick field. Records are drawn from one large pool of exact fields."""
    gamma = semivariogram((SIDE, SIDE), scale, power)
    pool = cache(lambda: brown_resnick.simulate(gamma, 40_000, 0).reshape(-1, SIDE, SIDE))

    def draw(count: int, seed: int) -> NDArray:
        random = np.random.default_rng(seed)
        # The larger of two fields, in shares that add up to 1, is a new field of the same kind.
        first, second = (pool()[random.integers(len(pool()), size=count)] for _ in range(2))
        share = random.random((count, 1, 1))
        return np.maximum(first * share, second * (1 - share))

    @cache
    def truth(radius: int) -> tuple[float, float]:
        near = np.flatnonzero(np.abs(np.argwhere(np.ones((SIDE, SIDE))) - 7).max(axis=1) <= radius)
        within = gamma[np.ix_(near, near)]
        contagion = brown_resnick.tail_dependence(within[len(near) // 2]).sum() - 1
        joint = brown_resnick.storm_shapes(within, 300_000).max(axis=1).sum(dtype=float)
        return contagion, (len(near) - 1 - contagion) / joint

    return Model(draw, truth)


BROWN_RESNICK = {"rough Brown–Resnick": (4, 1.0), "smooth Brown–Resnick": (5, 1.8)}
MODELS = {
    "independence": logistic(1),
    "Example 4.1": from_m4(sci.M4.example("4.1", x=range(SIDE), y=range(SIDE))),
    "Example 4.2": from_m4(sci.M4.example("4.2", x=range(SIDE), y=range(SIDE))),
    "logistic 0.4": logistic(0.4),
    "logistic 0.7": logistic(0.7),
    "small storms": from_m4(sci.M4.storms(SIDE, SIDE, size=1.5)),
    "large storms": from_m4(sci.M4.storms(SIDE, SIDE, size=4)),
    **{name: from_semivariogram(*shape) for name, shape in BROWN_RESNICK.items()},
}

"""Max-stable fields on 15 × 15 cells whose indices at the centre are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

import spatial_ci as sci

SIDE = 15
CENTRE = {"x": 7, "y": 7}


@dataclass(frozen=True)
class Model:
    draw: Callable[[int, int], NDArray]  # (count, seed) to unit Fréchet fields
    truth: Callable[[int], tuple[float, float]]  # a window's radius to contagion and stability


def logistic(alpha: float) -> Model:
    """Any k sites have the coefficient k ** alpha, so 1 is independence."""

    def draw(count: int, seed: int) -> NDArray:
        random = np.random.default_rng(seed)
        angle, waiting = random.uniform(0, np.pi, count), random.exponential(size=count)
        # A positive stable variable, by Kanter's formula, that all sites share.
        shared = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
        shared *= (np.sin((1 - alpha) * angle) / waiting) ** (1 / alpha - 1)
        return (shared[:, None, None] / random.exponential(size=(count, SIDE, SIDE))) ** alpha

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


MODELS = {
    "independence": logistic(1),
    "Example 4.1": from_m4(sci.M4.example("4.1", x=range(SIDE), y=range(SIDE))),
    "Example 4.2": from_m4(sci.M4.example("4.2", x=range(SIDE), y=range(SIDE))),
    "logistic 0.4": logistic(0.4),
    "logistic 0.7": logistic(0.7),
    "small storms": from_m4(sci.M4.storms(SIDE, SIDE, size=1.5)),
    "large storms": from_m4(sci.M4.storms(SIDE, SIDE, size=4)),
}

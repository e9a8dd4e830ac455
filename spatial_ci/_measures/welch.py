"""Welch's t-test of the difference between two independent estimates that have jackknives."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from .._engine.protocol import Array
from .._sources.jackknife import Interval


class Uncertainty(NamedTuple):
    """Of one of the two estimates."""

    variance: Array  # NaN where it is undefined
    replicates: Array


class Difference(NamedTuple):
    """A difference, its standard error, and the degrees of freedom of that."""

    value: Array
    error: Array
    freedom: Array

    @classmethod
    def of(
        cls, value: Array, first: Uncertainty, second: Uncertainty, excess: Array = 1.0
    ) -> "Difference":
        """``excess`` is the factor by which the variances are known to be too large."""
        total = first.variance + second.variance
        total = np.where((total > 0) & np.isfinite(value), total, np.nan)

        # Welch and Satterthwaite: 1 / freedom = Σ (share of the variance)² / (n - 1).
        def term(side: Uncertainty) -> Array:
            return (side.variance / total) ** 2 / np.maximum(side.replicates - 1, 1)

        return cls(value, np.sqrt(total / excess), 1 / (term(first) + term(second)))

    @property
    def p_value(self) -> Array:
        """Two-sided."""
        return 2 * stdtr(self.freedom, -np.abs(self.value) / self.error)

    def interval(self, confidence: float) -> Interval:
        half_width = stdtrit(self.freedom, (1 + confidence) / 2) * self.error
        return Interval(self.error, self.value - half_width, self.value + half_width)

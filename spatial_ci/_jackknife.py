"""Standard errors and intervals from leaving out one whole replicate at a time."""

import numpy as np
from numpy.typing import NDArray

from ._coefficients import Records
from ._kernels import ranks
from ._messages import fraction
from ._scores import blank_table

SUFFIXES = ("_se", "_lower", "_upper")


def checked_level(confidence: float | None) -> float | None:
    """Check a user's ``confidence`` argument."""
    return None if confidence is None else fraction("confidence", confidence, 0.95)


def names(name: str, confidence: float | None) -> list[str]:
    """A variable's name, and those of its error and limits if there is an interval."""
    return [name, *(name + suffix for suffix in SUFFIXES if confidence)]


def without(records: Records, replicate: int) -> Records:
    """The records as if one replicate had never been observed, with their ranks recomputed."""
    table, valid = (
        blank_table(records.table.shape, records.table.dtype),
        np.empty_like(records.valid),
    )
    credit = np.empty_like(records.credit)
    ranks.leave_out(records.table, records.valid, replicate, table, valid, credit)
    return Records(table, valid, credit, records.full - 1)


class Spread:
    """Adds up how far the leave-one-out estimates lie from the full one.

    Leaving out a replicate that the quantity does not *use* can still shift the ranks of some of
    its sites. Such shifts add to the variance but not to the sample size, so replicates that are
    missing everywhere change nothing.
    """

    def __init__(self, estimate: NDArray) -> None:
        self.estimate = estimate
        self.squares = np.zeros_like(estimate)
        self.used_sum = np.zeros_like(estimate)

    def add(self, estimates: NDArray, used: NDArray) -> None:
        """Take in some leave-one-out estimates, stacked along the first axis."""
        # One at a time, so that rounding does not depend on how many come together.
        for shift, counts in zip(estimates - self.estimate, used, strict=True):
            self.squares += shift * shift
            self.used_sum += shift * counts

    def standard_error(self, replicates: NDArray) -> NDArray:
        n = np.maximum(replicates, 1)
        return np.sqrt((n - 1) / n * np.maximum(self.squares - self.used_sum**2 / n, 0))


def interval(
    centres: NDArray, errors: NDArray, replicates: NDArray, level: float, saturated: NDArray | bool
) -> tuple[NDArray, NDArray]:
    """Student t limits around the second of two estimates: the paper's, and the corrected one.

    Near its ceiling a joint coefficient hardly moves when a replicate is left out, although the
    data say little about it. Where that is so, the limits take in both estimators' intervals.
    """
    from scipy.special import stdtrit

    counts, which = np.unique(replicates, return_inverse=True)
    half = stdtrit(counts - 1, (1 + level) / 2)[which].reshape(np.shape(replicates)) * errors
    lower, upper = centres - half, centres + half
    return (
        np.where(saturated, lower.min(axis=0), lower[1]),
        np.where(saturated, upper.max(axis=0), upper[1]),
    )

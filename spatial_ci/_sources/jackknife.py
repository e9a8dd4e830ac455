"""Standard errors and intervals from leaving out one whole replicate at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._messages import fraction

SUFFIXES = ("_se", "_lower", "_upper")


class Samples(NamedTuple):
    """Estimates from the whole record, and with each replicate left out.

    Their first axis counts estimators. Intervals are centred on the last, which has least bias.
    """

    estimates: NDArray
    left_out: Iterable[tuple[NDArray, NDArray]]  # estimates, and whether they use that replicate
    replicates: NDArray  # how many each quantity uses
    reported: int = 0  # the estimator whose error is reported
    saturated: NDArray | bool = False  # where the limits span every estimator's interval
    widest: bool = False  # whether the first estimator's error is a floor for the others'


def checked_level(confidence: float | None) -> float | None:
    """Check a user's ``confidence`` argument."""
    return None if confidence is None else fraction("confidence", confidence, 0.95)


def names(name: str, confidence: float | None) -> list[str]:
    """A variable's name, and those of its error and limits if there is an interval."""
    return [name, *(name + suffix for suffix in SUFFIXES)] if confidence else [name]


def standard_errors(samples: Samples) -> NDArray:
    """How far the leave-one-out estimates spread.

    Leaving out a replicate that a quantity does not *use* can still shift the ranks of some of
    its sites. Such shifts add to the variance but not to the sample size, so replicates that are
    missing everywhere change nothing.
    """
    squares, used_sum = np.zeros((2, *samples.estimates.shape))
    for estimates, used in samples.left_out:
        shift = estimates - samples.estimates
        squares += shift * shift
        used_sum += shift * used
    n = np.maximum(samples.replicates, 1)
    return np.sqrt((n - 1) / n * np.maximum(squares - used_sum**2 / n, 0))


def interval(samples: Samples, level: float) -> tuple[NDArray, NDArray, NDArray]:
    """The standard error of the reported estimate, and Student t limits.

    Near its ceiling a joint coefficient hardly moves when a replicate is left out, although the
    data say little about it. Where that is so, the limits take in all estimators' intervals.
    """
    from scipy.special import stdtrit

    errors = standard_errors(samples)
    counts, which = np.unique(samples.replicates, return_inverse=True)
    factor = stdtrit(counts - 1, (1 + level) / 2)[which].reshape(np.shape(samples.replicates))
    half = factor * (np.maximum(errors, errors[0]) if samples.widest else errors)
    lower, upper = samples.estimates - half, samples.estimates + half
    return (
        errors[samples.reported],
        np.where(samples.saturated, lower.min(axis=0), lower[-1]),
        np.where(samples.saturated, upper.max(axis=0), upper[-1]),
    )

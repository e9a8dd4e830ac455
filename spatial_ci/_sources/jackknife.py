"""Standard errors and intervals from leaving out one whole replicate at a time.

A *shift* is how far an estimate moves when one replicate is left out.

An error is *undefined*, and then NaN, if the estimate uses fewer than two replicates, or cannot be
made without one of them. That happens when all of a site's events fall in one year.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.shifts import ShiftSums, add_shifts
from .._messages import fraction

FEWEST_REPLICATES = 2  # that can differ from each other
ROUNDING = 1e-9  # a fraction, or its error, that is smaller than this is 0


class JackknifeShape(NamedTuple):
    """The size of a source's jackknife."""

    samples: int  # replicates that are left out in turn
    estimators: int = 1
    reported: int = 0  # the estimator that summaries use
    skewed: bool = False  # whether samples state the ``most`` that an estimate can be


class Interval(NamedTuple):
    """The standard error and confidence limits of an estimate."""

    se: NDArray
    lower: NDArray
    upper: NDArray

    def map(self, function: Callable[..., NDArray], *arguments: NDArray) -> "Interval":
        """The interval with ``function(part, *arguments)`` for each of its three parts."""
        return Interval(*(function(part, *arguments) for part in self))


class Samples(NamedTuple):
    """Estimates from the whole record, and their shifts.

    Estimators come in order of falling bias. Intervals are centred on the last.
    """

    quantities: tuple[str, ...]
    estimates: NDArray  # on (estimator, quantity, target)
    sums: ShiftSums  # whose "quantity" runs over estimators and quantities together
    replicates: NDArray  # how many each estimate uses, on (quantity, target)
    reported: int = 0  # the estimator whose error is reported
    # On (quantity, target): where no one estimator can be trusted, so that limits take in all.
    spans_estimators: NDArray | bool = False
    first_error_is_floor: bool = False  # for the width of every estimator's interval
    # If given, limits are found for the logit of each estimate's share of this.
    most: NDArray | float | None = None

    @classmethod
    def of(
        cls,
        quantities: tuple[str, ...],
        estimates: NDArray,
        left_out: Iterable[tuple[NDArray, NDArray]],
        replicates: NDArray,
        kept_shifts: int = 0,
    ) -> "Samples":
        """Sum up the shifts, and keep each as well if ``kept_shifts`` gives their number.

        ``left_out`` yields consecutive stacks of estimates, on (replicate left out, estimator,
        quantity, target). Beside each comes whether the estimate had used that replicate.
        """
        whole = as_rows(estimates)
        rows, targets = whole.shape
        sums = ShiftSums(
            squares=np.zeros((rows, targets)),
            used_sum=np.zeros((rows, targets)),
            shifts=np.zeros((targets if kept_shifts else 0, kept_shifts, rows)),
        )

        def for_kernel(stack: NDArray) -> NDArray:
            return np.require(stack.reshape(-1, rows, targets), float, ["C", "W"])

        first = 0
        for stack, used in left_out:
            used = np.broadcast_to(used, stack.shape)
            add_shifts(whole, for_kernel(stack), for_kernel(used), first, sums)
            first += len(stack)
        return cls(quantities, estimates, sums, replicates)

    def replicates_of(self, quantity: str) -> NDArray:
        """How many replicates each target's estimate uses."""
        return self.replicates[self.quantities.index(quantity)]

    def of_first_estimator(self) -> "Samples":
        """Without the others, and without any kept shifts."""
        rows = slice(len(self.quantities))
        sums = ShiftSums(self.sums.squares[rows], self.sums.used_sum[rows], np.empty((0, 0, 0)))
        return self._replace(estimates=self.estimates[:1], sums=sums, reported=0)

    def shifts_of(self, quantity: str) -> NDArray:
        """The kept shifts of the reported estimate, on (target, replicate)."""
        row = self.reported * len(self.quantities) + self.quantities.index(quantity)
        return self.sums.shifts[..., row]


def as_rows(estimates: NDArray) -> NDArray:
    """Estimates with one row for each estimator and quantity, as kernels take them."""
    return np.ascontiguousarray(estimates.reshape(-1, estimates.shape[-1]))


def checked_confidence(confidence: float | None) -> float | None:
    """Check a user's ``confidence`` argument."""
    return None if confidence is None else fraction("confidence", confidence, 0.95)


def _errors_of_every_estimator(samples: Samples) -> NDArray:
    squares = samples.sums.squares.reshape(samples.estimates.shape)
    used_sum = samples.sums.used_sum.reshape(samples.estimates.shape)
    squares = np.where(np.isfinite(squares), squares, np.nan)
    n = np.maximum(samples.replicates, 1)
    # The jackknife variance of n shifts d is (n - 1) / n * (Σ d² - (Σ d)² / n).
    # Leaving out a replicate that an estimate does not use can still shift the ranks of some of
    # its sites. Such shifts add to Σ d² alone, so replicates missing everywhere change nothing.
    errors = np.sqrt((n - 1) / n * np.maximum(squares - used_sum**2 / n, 0))
    defined = np.isfinite(samples.estimates) & (samples.replicates >= FEWEST_REPLICATES)
    return np.where(defined, errors, np.nan)


def with_larger_errors(samples: Samples, others: Samples, where: NDArray | bool) -> Samples:
    """For some targets, take the other shifts of the same estimates if those spread more."""
    is_larger = _errors_of_every_estimator(others) > _errors_of_every_estimator(samples)
    is_taken = as_rows(is_larger & where)
    own = samples.sums
    theirs = others.sums
    shifts = own.shifts
    if len(shifts):
        shifts = np.where(is_taken.T[:, None], theirs.shifts, own.shifts)
    sums = ShiftSums(
        squares=np.where(is_taken, theirs.squares, own.squares),
        used_sum=np.where(is_taken, theirs.used_sum, own.used_sum),
        shifts=shifts,
    )
    return samples._replace(sums=sums)


def is_zero(error_of_fraction: NDArray) -> NDArray:
    """Where no replicate moves a fraction, as when a site and its region share no event.

    Another record would give another value, so such an error says nothing of the uncertainty.
    """
    return error_of_fraction < ROUNDING


def standard_errors(samples: Samples) -> dict[str, NDArray]:
    """The standard error of each quantity's reported estimate."""
    errors = _errors_of_every_estimator(samples)[samples.reported]
    return dict(zip(samples.quantities, errors, strict=True))


def t_factor(replicates: NDArray, confidence: float) -> NDArray:
    """Student's t for a two-sided interval from so many replicates."""
    from scipy.special import stdtrit

    # The quantile is slow, and a map has few different counts.
    counts = np.asarray(replicates, int)
    present = np.flatnonzero(np.bincount(counts.ravel()))
    by_count = np.zeros(counts.max() + 1)
    by_count[present] = stdtrit(present - 1, (1 + confidence) / 2)
    return by_count[counts]


def intervals(samples: Samples, confidence: float) -> dict[str, Interval]:
    """For each quantity, the standard error of the reported estimate, and Student t limits."""
    from scipy.special import expit, logit

    errors = _errors_of_every_estimator(samples)
    widths = np.maximum(errors, errors[0]) if samples.first_error_is_floor else errors
    half_widths = t_factor(samples.replicates, confidence) * widths
    lower = samples.estimates - half_widths
    upper = samples.estimates + half_widths
    if samples.most is not None:
        shares = samples.estimates / samples.most
        with np.errstate(invalid="ignore", divide="ignore"):
            logit_widths = half_widths / samples.most / (shares * (1 - shares))
        is_inside = (shares > 0) & (shares < 1)
        lower = np.where(is_inside, samples.most * expit(logit(shares) - logit_widths), lower)
        upper = np.where(is_inside, samples.most * expit(logit(shares) + logit_widths), upper)
    lower = np.where(samples.spans_estimators, lower.min(axis=0), lower[-1])
    upper = np.where(samples.spans_estimators, upper.max(axis=0), upper[-1])
    return {
        quantity: Interval(errors[samples.reported, k], lower[k], upper[k])
        for k, quantity in enumerate(samples.quantities)
    }

"""Tests on a site's series of years. Values are ranks on (site, year), with 0 for a gap."""

import numpy as np
from numpy.typing import NDArray

from .._kernels import serial

_FEWEST_YEARS = 10
_PERSISTENT_Z = 2.326  # one-sided, at 1%
_TREND_LEVEL = 0.01  # two-sided


def _correlations(series: NDArray, years: int) -> NDArray:
    out = np.empty((serial.ROWS, len(series)))
    serial.correlate(np.ascontiguousarray(series), years, out)
    return out


def years_depend(series: NDArray, years: int) -> NDArray:
    """Whether a year is like the one before it, beyond what a straight trend explains."""
    found = _correlations(series, years)
    n = np.maximum(found[serial.YEARS], _FEWEST_YEARS)
    # Taking out a mean and a slope leaves independent years with a correlation of about -2 / n,
    # whose variance is about (n - 3) / n².
    z = (found[serial.WITH_NEXT_YEAR] * n + 2) / np.sqrt(n - 3)
    return (z > _PERSISTENT_Z) & (found[serial.YEARS] >= _FEWEST_YEARS)


def has_trend(series: NDArray) -> NDArray:
    """Student's test of the correlation with time."""
    from scipy.special import stdtrit

    years = series.shape[1]
    found = _correlations(series, years)
    freedom = np.maximum(found[serial.YEARS].astype(int) - 2, 1)
    critical = stdtrit(np.arange(1, years + 1), 1 - _TREND_LEVEL / 2)[freedom - 1]
    # Student's t is r √(freedom / (1 - r²)).
    correlates = found[serial.WITH_TIME] ** 2 > critical**2 / (critical**2 + freedom)
    return correlates & (found[serial.YEARS] > 2)

"""Whether a quantile fixes the counts on the very steps that an estimate uses.

It fixes a site's count over that site's whole record. If the records of a region cover different
steps, the counts on their common steps are free to vary. The jackknife must then move each site's
threshold on its own, as it does for two fields.
"""

import numpy as np
from numpy.typing import NDArray

# A lag or a few gaps take less than this from the records, and hardly free the counts.
_LEAST_COMMON_SHARE = 0.95
# Of the valid steps in a year, over their mean. A short year would pass for one with few events.
_MOST_SPREAD_OF_YEARS = 0.2


def are_free(common_steps: NDArray, own_steps: NDArray | float, valid_by_year: NDArray) -> NDArray:
    """For each region. ``valid_by_year`` counts the steps of its reference, on (..., year)."""
    steps = valid_by_year.astype(float)
    years = np.count_nonzero(steps, axis=-1)
    # The relative variance of n values x is n Σ x² / (Σ x)² - 1. Years without data take no part.
    most_squares = (1 + _MOST_SPREAD_OF_YEARS**2) * steps.sum(axis=-1) ** 2
    years_differ = years * np.sum(steps**2, axis=-1) > most_squares
    return years_differ | (common_steps < _LEAST_COMMON_SHARE * own_steps)

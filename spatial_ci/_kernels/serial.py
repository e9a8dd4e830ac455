"""How a site's yearly values follow time, and each other."""

import math

import numpy as np
from numpy.typing import NDArray

from .compile import kernel

# The rows of the result.
YEARS = 0  # that have a value
WITH_TIME = 1  # the correlation with time
WITH_NEXT_YEAR = 2  # the correlation of consecutive departures from the trend
ROWS = 3


@kernel
def correlate(series: NDArray, years: int, out: NDArray) -> None:
    """Describe positive values on (site, year), in which 0 is a gap. ``out`` is on (row, site)."""
    for site in range(np.uint64(len(series))):
        count = total = time_total = 0.0
        for year in range(np.uint64(years)):
            present = series[site, year] > 0
            count += present
            total += series[site, year]
            time_total += present * float(year)
        mean = total / count
        mean_time = time_total / count

        spread = time_spread = covariation = 0.0
        for year in range(np.uint64(years)):
            present = series[site, year] > 0
            value = present * (series[site, year] - mean)
            time = present * (year - mean_time)
            spread += value * value
            time_spread += time * time
            covariation += value * time
        slope = covariation / time_spread

        # A gap is passed over, so that a year follows the last one that has a value.
        previous = squares = products = 0.0
        for year in range(np.uint64(years)):
            if series[site, year] > 0:
                departure = series[site, year] - mean - slope * (year - mean_time)
                squares += departure * departure
                products += departure * previous
                previous = departure
        out[YEARS, site] = count
        out[WITH_TIME, site] = covariation / math.sqrt(spread * time_spread)
        # A straight line leaves only rounding errors, which say nothing.
        out[WITH_NEXT_YEAR, site] = products / squares if squares > 1e-12 * spread else 0.0

"""Whether a quantile fixes the counts on the very steps that an estimate uses.

It fixes a site's count over that site's whole record. If the records of a region cover different
steps, the counts on their common steps are free to vary. The jackknife must then move each site's
threshold on its own, as it does for two fields.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._kernels.counts import maps
from . import bits
from .count_tables import CountTables
from .jackknife import Samples, with_larger_errors
from .source import Batch
from .years import Years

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


def moves_each_threshold(
    tables: CountTables, years: Years, batch: Batch, totals: NDArray
) -> NDArray:
    """The targets for which the counts of all sites cannot be taken as equal and fixed."""
    if tables.of_members is not None:
        return np.ones(batch.size, bool)
    count_is_fixed = tables.count_is_fixed(batch.targets)
    if not count_is_fixed.any():
        return count_is_fixed
    return count_is_fixed & _records_differ(tables, years, batch, totals)


def _records_differ(tables: CountTables, years: Years, batch: Batch, totals: NDArray) -> NDArray:
    steps_of_members = tables.mean_of_members(batch, batch.others.valid)
    own_steps = np.maximum(batch.targets.valid, steps_of_members)
    valid_by_year = years.counts(batch.targets.table, tables.words)[:, bits.VALID]
    are_uneven = are_free(totals[maps.COMPLETE], own_steps, valid_by_year)
    return are_uneven & (totals[maps.SIZE] > 0)


def allowing_for_loose_counts(
    samples_of: Callable[[CountTables], Samples], tables: CountTables, years: Years, batch: Batch
) -> Samples:
    """Where records differ, take the larger error of two: with thresholds that stay or that move.

    Quantiles from different years have different errors. Taking them as known would miss that.
    """
    samples = samples_of(tables)
    of_targets = tables.count_is_loose(batch.targets)
    of_others = (tables.of_members or tables).count_is_loose(batch.others)
    if not (of_targets.any() or of_others.any()):
        return samples
    is_loose = of_targets | (tables.mean_of_members(batch, of_others) > 0)
    in_doubt = is_loose & _records_differ(tables, years, batch, tables.totals(batch))
    if not in_doubt.any():
        return samples
    return with_larger_errors(samples, samples_of(tables.as_if_counts_were_fixed()), in_doubt)

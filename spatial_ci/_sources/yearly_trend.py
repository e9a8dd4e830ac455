"""Whether a site's extreme steps grow more or less frequent over the years.

Years are the units, as the steps within one are not independent. Counts lie on (site, year), with
the years in order.
"""

import numpy as np
from numpy.typing import NDArray

FEWEST_YEARS_FOR_A_TREND = 10
_FEWEST_YEARS_AT_A_SITE = 7  # with fewer, even a steady rise comes too often by chance
_LEVEL = 0.01  # two-sided
_FEWEST_CROWDED_EVENTS = 10
_WIDEST_END = 1 / 3  # of the record


def found(events: NDArray, valid: NDArray, stretches: NDArray, times: NDArray) -> NDArray:
    """``stretches`` says in how many separate stretches of steps each site has any event."""
    with np.errstate(divide="ignore", invalid="ignore"):  # at sites without data
        trend = _ranks_correlate(events, valid, times) | _crowd_at_an_end(events, valid, stretches)
    return trend & (np.count_nonzero(valid, axis=1) >= _FEWEST_YEARS_AT_A_SITE)


def ranks_of_years(events: NDArray, valid: NDArray) -> NDArray:
    """Rank each site's years, from 1, by their excess of events. A year without data gets 0."""
    # A year with gaps is expected to have fewer events. Coverage is rounded so that a leap day
    # does not break the ties between years without any.
    coverage = np.round(valid / valid.max(axis=1, keepdims=True), 1)
    rate = events.sum(axis=1, keepdims=True) / coverage.sum(axis=1, keepdims=True)
    present = valid > 0
    return present * (1 + _midranks(np.where(present, events - rate * coverage, np.inf)))


def _ranks_correlate(events: NDArray, valid: NDArray, times: NDArray) -> NDArray:
    """Spearman's test. By ranks, the large counts that a trend brings do not pass for noise."""
    from scipy.special import stdtrit

    present = valid > 0
    ranks = _centred(ranks_of_years(events, valid), present)
    time = _centred(times, present)
    spread = (ranks**2).sum(axis=1) * (time**2).sum(axis=1)
    squared_correlation = (ranks * time).sum(axis=1) ** 2 / spread

    # Student's t is r √(freedom / (1 - r²)).
    freedom = np.maximum(present.sum(axis=1) - 2, 1)
    critical = stdtrit(np.arange(1, len(times) + 1), 1 - _LEVEL / 2)[freedom - 1]
    return squared_correlation > critical**2 / (critical**2 + freedom)


def _crowd_at_an_end(events: NDArray, valid: NDArray, stretches: NDArray) -> NDArray:
    """The steepest trends put all events in the last few years, or the first, and ranks tie."""
    since_first = np.cumsum(events, axis=1) > 0
    until_last = np.cumsum(events[:, ::-1], axis=1)[:, ::-1] > 0
    crowded = np.zeros(len(events), bool)
    for end in (since_first, until_last):
        share = (valid * end).sum(axis=1) / valid.sum(axis=1)
        chance = share**stretches  # that every stretch falls there
        one_year = np.count_nonzero(valid * end, axis=1) == 1
        crowded |= (share <= _WIDEST_END) & (one_year | (chance < _LEVEL / 2))
    return crowded & (events.sum(axis=1) >= _FEWEST_CROWDED_EVENTS)


def _centred(values: NDArray, present: NDArray) -> NDArray:
    """Less each site's mean over the years that it has, and 0 in the others."""
    mean = (values * present).sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True)
    return (values - mean) * present


def _midranks(values: NDArray) -> NDArray:
    """Ranks along each row, with ties at their mean."""
    order = np.argsort(values, axis=1, kind="stable")
    # With ties in one order and then in the other, a value's two ranks average to its midrank.
    last = values.shape[1] - 1
    other_order = last - np.argsort(values[:, ::-1], axis=1, kind="stable")
    return (order.argsort(axis=1) + other_order.argsort(axis=1)) / 2

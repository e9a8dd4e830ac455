"""Short daily records for comparisons, and the warnings about them."""

import warnings
from contextlib import contextmanager

import pandas as pd

from .weather import weather


def summers(years=30, shape=(5, 6), cells=1.2, seed=0):
    days = pd.date_range("1991", f"{1990 + years}-12-31")
    return weather(days[days.month.isin([6, 7, 8])], shape, cells, seed)


@contextmanager
def heard(about):
    """The list of the warnings that contain some words, which is filled on leaving."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    messages += [str(one.message) for one in caught if about in str(one.message)]

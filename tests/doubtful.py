"""For each flag that has advice, a field and a call that raise its warning in the upper tail."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

import spatial_ci as sci

from .weather import DAYS, heat, rise, weather

SUMMERS = pd.date_range("1951", "2010-12-31")
SUMMERS = SUMMERS[SUMMERS.month.isin([6, 7, 8])]
POOLED = {"dim": ["member", "time"]}
INTERVALS = {"confidence": 0.95}


@dataclass
class Case:
    """``more`` is what a user would fetch: the longer record, or the raw steps."""

    data: xr.DataArray
    options: dict = field(default_factory=dict)
    measure: str = "indices"
    more: xr.DataArray | None = None
    shared_years: slice | None = None


def maxima(years=40, shape=(6, 6), cells=1.0, seed=0):
    return weather(pd.date_range("1901", periods=years, freq="YS"), shape, cells, seed).copy(
        data=weather(np.arange(5 * years), shape, cells, seed).values[::5]  # which do not linger
    )


def days(time=SUMMERS[: 92 * 20], shape=(5, 5), cells=1.0, seed=0):
    return weather(time, shape, cells, seed)


def scattered_gaps(data, share):
    return data.where(np.random.default_rng(0).random(data.shape) > share)


def models(make):
    return xr.concat([make(seed=seed) + seed / 2 for seed in range(5)], "member")


def half_start_late(data):
    """Under a trend, every other column has only the last third of the record."""
    data = data + 3 * rise(data)
    start = 2 * len(data) // 3
    data[:start, :, ::2] = np.nan
    return data, slice(data.time.values[start], None)


def lasting(data):
    """Each year keeps much of the one before."""
    year = data.time.dt.year.values
    level = np.random.default_rng(0).normal(size=(np.ptp(year) + 1, *data.shape[1:]))
    for k in range(1, len(level)):
        level[k] += 0.6 * level[k - 1]
    return data + 2 * level[year - year.min()]


def _uneven(data, **options):
    data, shared_years = half_start_late(data)
    return Case(data, options, shared_years=shared_years)


def _rounded_maxima():
    raw = days(SUMMERS).round()
    return Case(raw.groupby("time.year").max().rename(year="time"), more=raw)


def _one_year_of_an_ensemble():
    whole = xr.concat([maxima(8, seed=seed) for seed in range(12)], "member")
    return Case(whole.where(whole.time == whole.time[0]), POOLED | INTERVALS, more=whole)


def _one_hot_summer():
    data = days()
    data = data.clip(max=2.5).where(data.time.dt.year != 1960, data + 2.5)
    return Case(data, {"threshold": 2.6, **INTERVALS})


def _about_the_region(make, **level):
    def reach(cells, max_km, **options):
        data = make(shape=(9, 9), cells=cells)
        return Case(data, {"max_km": max_km, **options, **level}, "reach")

    return {
        "not_fallen_by_max_km": [lambda: reach(1.5, 30)],
        "near_site_not_fallen": [lambda: reach(1.4, 37 if level else 45, smooth=sci.Window(1))],
        "fallen_before_nearest_site": [lambda: reach(1, 150, level=0.9)],
        "neighbourhood_cut_short": [lambda: Case(make(), {"region": sci.Window(2), **level})],
    }


FROM_MAXIMA = {
    "near_ceiling": [lambda: Case(maxima(30, (9, 9), 0), {"region": sci.Window(3)})],
    "too_few_complete_replicates": [lambda: Case(scattered_gaps(maxima(), 0.25))],
    "few_complete_replicates": [
        lambda: Case(scattered_gaps(maxima(), 0.12)),
        lambda: Case(maxima(15), more=maxima()),
        lambda: Case(maxima(15), {"gaps": "pool"}, more=maxima()),
    ],
    "large_smooth_region": [lambda: Case(maxima(60, (24, 24), 4.5), {"region": sci.Window(6)})],
    "heavy_ties": [_rounded_maxima],
    "trend": [
        lambda: Case(maxima() + 3 * rise(maxima())),
        lambda: Case((maxima() + 3 * rise(maxima())).rename(time="n").drop_vars("n"), {"dim": "n"}),
    ],
    "members_differ": [
        lambda: Case(models(maxima), POOLED),
        lambda: Case(models(maxima)[:, :8], POOLED),
        lambda: Case(xr.concat([maxima(seed=k) * 2**k for k in range(4)], "member"), POOLED),
    ],
    "uneven_records": [lambda: _uneven(maxima(75))],
    "dependent_years": [lambda: Case(lasting(maxima(90)), INTERVALS)],
    "undefined_error": [_one_year_of_an_ensemble],
    **_about_the_region(maxima),
}

_QUANTILE = {"quantile": 0.95}
_THRESHOLD = {"threshold": 1.6}
_EXTREMES = {"extremes": _QUANTILE}  # the field goes through that call first


def _at_each_level(make, **options):
    levels = (_QUANTILE, _THRESHOLD, _EXTREMES)
    return [lambda level=level: Case(make(), level | options) for level in levels]


def _dry():
    return np.maximum(days(SUMMERS) - 1.8, 0)


FROM_COUNTS = {
    "too_few_complete_replicates": _at_each_level(lambda: scattered_gaps(days(SUMMERS), 0.6)),
    "few_complete_replicates": [
        *_at_each_level(lambda: scattered_gaps(days(), 0.25)),
        lambda: Case(days(cells=3), {"quantile": 0.993}),
        lambda: Case(days(cells=3), {"quantile": 0.993, "gaps": "pool"}),
    ],
    "few_events": [
        lambda: Case(days(), {"quantile": 0.99}),
        lambda: Case(days(), {"threshold": 2.3}),
        lambda: Case(days(), {"extremes": {"quantile": 0.99}}),
    ],
    "tied_threshold": [
        lambda: Case(days().round(), _QUANTILE),
        lambda: Case(_dry(), _QUANTILE),
        lambda: Case(_dry(), _EXTREMES),
    ],
    "shared_season": _at_each_level(lambda: (heat(DAYS[:3653], (4, 4)) - 15) / 8),
    "trend": _at_each_level(lambda: days() + 2 * (rise(days()) - 0.5)),
    "members_differ": [
        *_at_each_level(lambda: models(days) - 1, **POOLED)[:2],
        lambda: Case(models(days), {"extremes": _QUANTILE | POOLED, **POOLED}),
    ],
    "uneven_records": [
        lambda: _uneven(days(SUMMERS), **_QUANTILE),
        lambda: _uneven(days(SUMMERS), threshold=3.5),
    ],
    "dependent_years": _at_each_level(lambda: lasting(days(SUMMERS)) / 2, **INTERVALS),
    "undefined_error": [_one_hot_summer],
    **_about_the_region(days, **_QUANTILE),
}

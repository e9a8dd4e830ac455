"""The false alarms and the power of change, and what only looks like a change.

Usage: python -m benchmarks.accuracy_change [PART ...]. Prints tables of docs/accuracy-tables.md.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

import spatial_ci as sci
from spatial_ci._sources.flags import Flag

from . import accuracy_counts, brown_resnick
from .harness import table
from .models import logistic, semivariogram

WINDOW = sci.Window(1)
RUNS = 1500
YEARS = ((8, 8), (10, 30), (20, 20))
_DIMS = ["run", "year", "y", "x"]
_SHARES = ["At sites", "For the mean", "Maps with a discovery"]


def maxima(scale: float, years: int, runs: int, seed: int, side: int = 8) -> xr.DataArray:
    """Brown–Resnick maxima, or independent ones for a scale of 0."""
    if scale:
        gamma = semivariogram((side, side), scale)
        values = np.log(brown_resnick.simulate(gamma, years * runs, seed))
    else:
        values = np.random.default_rng(seed).gumbel(size=(years * runs, side**2))
    return xr.DataArray(values.reshape(runs, years, side, side), dims=_DIMS)


def logistic_maxima(alpha: float, years: int, runs: int, seed: int) -> xr.DataArray:
    """All sites depend on each other alike, so a mean over them is as skewed as can be."""
    values = logistic(alpha, 6).draw(years * runs, seed)
    return xr.DataArray(values.reshape(runs, years, 6, 6), dims=_DIMS)


def summers(cells: float, years: int, runs: int, seed: int, side: int = 5) -> xr.DataArray:
    """Unit Gaussian days from June to August, blurred over time and over some cells."""
    time = pd.date_range("1901", f"{1900 + years}-12-31")
    time = time[time.month.isin([6, 7, 8])]
    noise = np.random.default_rng(seed).standard_normal((runs, len(time), side, side), np.float32)
    values = gaussian_filter(noise, (0, 0.7, cells, cells), mode="wrap")
    coords = {"time": time, "y": range(side), "x": range(side)}
    return xr.DataArray(values / values.std(), coords, ["run", "time", "y", "x"])


def rejections(before: xr.DataArray, after: xr.DataArray, **options: Any) -> list[float]:
    """The three shares of ``_SHARES``, among the tests that are made, and the mean change."""
    return _shares(before.spatial_ci.change(after, WINDOW, confidence=None, **options))


def _shares(result: xr.Dataset) -> list[float]:
    at_sites, for_mean = (
        float((p_values < 0.05).sum() / p_values.count())
        for p_values in (result.p_value, result.overall_p_value)
    )
    discoveries = float(result.significant.any(["y", "x"]).mean())
    return [at_sites, for_mean, discoveries, float(result.overall_change.mean())]


def _cells(found: list[float]) -> list[str]:
    return [*(f"{share:.1%}" for share in found[:3]), f"{found[3]:+z.3f}"]


def _size_table(title: str, models: dict[str, tuple[Callable[..., xr.DataArray], dict]]) -> None:
    print(f"### {title}\n")
    rows = []
    for name, (draw, options) in models.items():
        for years in YEARS:
            before, after = (draw(n, RUNS, 1000 * k + n) for k, n in enumerate(years, 1))
            found = rejections(before, after, min_replicates=8, **options)
            rows.append([name, "{} and {}".format(*years), *_cells(found)])
    table(["Fields", "Years", *_SHARES, "Mean change"], rows)


def size_of_maxima() -> None:
    small = partial(maxima, side=6)
    models = {
        "independent": (partial(small, 0), {}),
        "weakly dependent": (partial(small, 0.6), {}),
        "strongly dependent": (partial(small, 10), {}),
        "logistic 0.6": (partial(logistic_maxima, 0.6), {}),
        "dependent, smoothed": (partial(small, 2), {"smooth": WINDOW}),
    }
    _size_table("False alarms of change at the 5% level, from maxima", models)


def size_of_counts() -> None:
    models = {
        "weakly dependent, quantile 0.9": (partial(summers, 0.5), {"quantile": 0.9}),
        "dependent, quantile 0.95": (partial(summers, 0.9), {"quantile": 0.95}),
        "dependent, threshold": (partial(summers, 0.9), {"threshold": 1.6}),
        "the same, smoothed": (partial(summers, 0.9), {"threshold": 1.6, "smooth": WINDOW}),
    }
    _size_table("False alarms of change at the 5% level, from summer days", models)


def members(count: int, runs: int, seed: int, shared: float) -> xr.DataArray:
    """Gaussian maxima of 30 years. A share of their variance is the same in all members."""
    random = np.random.default_rng(seed)
    own = random.standard_normal((runs, count, 30, 5, 5), np.float32)
    common = random.standard_normal((runs, 1, 30, 5, 5), np.float32)
    noise = (1 - shared) ** 0.5 * own + shared**0.5 * common
    values = gaussian_filter(noise, (0, 0, 0, 0.8, 0.8), mode="wrap")
    time = pd.date_range("1991", periods=30, freq="YS")
    return xr.DataArray(values, {"time": time}, ["run", "member", "time", "y", "x"])


def ensembles() -> None:
    print("### Thirty years of maxima against 60 pooled members of the same process\n")
    rows = []
    for shared in (0, 0.4):
        observed = members(1, 400, 1, shared).squeeze("member")
        found = rejections(observed, members(60, 400, 2, shared), dim=["member", "time"])
        rows.append([f"{shared:.0%}", *_cells(found)])
    table(["Variance that members share", *_SHARES, "Mean change"], rows)


def _in_one_year(field: xr.DataArray) -> xr.DataArray:
    return field.clip(max=2.5).where(field.time.dt.year != 1903, field + 2.5)


def _copied(field: xr.DataArray) -> xr.DataArray:
    return field[..., ::2, ::2].reindex_like(field, method="ffill")


def _split(field: xr.DataArray) -> xr.DataArray:
    return field.spatial_ci.extremes(0.9)


def look_alikes() -> None:
    print("### What only looks like a change, in 30 summers of one process\n")
    before, after = (summers(1.2, 30, 150, seed, side=6) for seed in (1, 2))
    offsets = np.random.default_rng(3).random((6, 6), np.float32)
    old, new = (3.5 * field + offsets for field in (before, after))  # in degrees
    fixed = {"threshold": 1.6}
    quantile = {"quantile": 0.9}
    rates = Flag.event_rates_differ
    ties = Flag.heavy_ties
    copies = Flag.copied_neighbours
    hot = [_in_one_year(field) for field in (before, after)]
    cases = {
        "all events in one year": (*hot, {"threshold": 2.6}, Flag.undefined_error),
        "a threshold, and no shift": (before, after, fixed, rates),
        "a threshold, and a shift of 0.5 σ": (before, after + 0.5, fixed, rates),
        "the same with a quantile": (before, after + 0.5, quantile, rates),
        "coarse cells copied": (before, _copied(after), quantile, copies),
        "both on the coarse grid": (before[..., ::2, ::2], after[..., ::2, ::2], quantile, copies),
        "one in whole degrees, quantile": (old, new.round(), quantile, rates),
        "one in whole degrees, extremes": (_split(old), _split(new.round()), {}, ties),
        "both in whole degrees, extremes": (_split(old.round()), _split(new.round()), {}, ties),
    }
    rows = []
    for name, (first, second, options, bit) in cases.items():
        # One call for each run, since ties are judged for a whole call.
        runs = zip(first, second, strict=True)
        results = [a.spatial_ci.change(b, WINDOW, confidence=None, **options) for a, b in runs]
        result = xr.concat(results, "run")
        flagged = ((result.flag & int(bit)) > 0).mean(["y", "x"])
        cells = _cells(_shares(result)) if result.p_value.count() else ["no test"] * 3 + [""]
        rows.append([name, *cells, f"`{bit.name}`", f"{float((flagged > 0.25).mean()):.0%}"])
    table(["Case", *_SHARES, "Mean change", "Flag", "Maps warned of it"], rows)


def power() -> None:
    print("### The power of change, for two records of 30 years\n")
    of_maxima = rejections(maxima(1.35, 30, 200, 1), maxima(2.2, 30, 200, 2))
    days = accuracy_counts.days
    of_days = rejections(days(0.7, 30, 100, 1), days(0.805, 30, 100, 2), quantile=0.98)
    rows = [["maxima", *_cells(of_maxima)], ["days", *_cells(of_days)]]
    table(["Fields", *_SHARES, "Mean change"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    for part in (size_of_maxima, size_of_counts, ensembles, look_alikes, power):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

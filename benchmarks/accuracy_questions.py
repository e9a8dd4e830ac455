"""Reach and clusters, against known truths.

Usage: python -m benchmarks.accuracy_questions [PART ...]. Prints tables of docs/accuracy-tables.md.
"""

import sys
import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import spatial_ci as sci

from . import brown_resnick
from .harness import great_circle, has_flag, table

WINDOW, SCALE_KM = sci.Window(1), 150


def reaches(step: float, latitude: float, side: int, runs: int) -> tuple[NDArray, float]:
    """Each estimate from 50 years over the closed form, and the share of intervals that hold it."""
    lat, lon = latitude + step * (np.arange(side) - side / 2), step * np.arange(side)
    gamma = great_circle(*np.meshgrid(lon, lat)) / SCALE_KM
    values = brown_resnick.simulate(gamma, 50 * runs, 0).reshape(runs, 50, side, side)
    field = xr.DataArray(values, {"lat": lat, "lon": lon}, ["run", "year", "lat", "lon"])
    true, found = (
        SCALE_KM * brown_resnick.gamma_at(0.5),
        field.spatial_ci.reach(400, confidence=0.95),
    )
    covers = (found.reach_lower <= true) & (true <= found.reach_upper)
    return found.reach.fillna(np.inf).values / true, float(covers.mean())


def reach() -> None:
    print("### Reach from 50 years, over its closed form of 136 km\n")
    rows = []
    for step, latitude, side, runs in ((0.5, 0, 20, 40), (0.25, 0, 26, 40), (0.5, 60, 20, 40)):
        ratios, cover = reaches(step, latitude, side, runs)
        low, median, high = np.quantile(ratios, [0.25, 0.5, 0.75], method="nearest")
        rows.append(
            [f"{step}° at {latitude}°", f"{median:.2f}", f"{low:.2f} to {high:.2f}", f"{cover:.1%}"]
        )
    table(["Cells", "Median", "Quartiles", "Coverage"], rows)


def independent_days(years: int, side: int) -> xr.DataArray:
    days = xr.date_range("1991", f"{1990 + years}-12-31")
    values = np.random.default_rng(0).random((len(days), side, side), np.float32)
    steps = np.arange(side) / 4
    return xr.DataArray(values, {"time": days, "lat": steps, "lon": steps})


def chance() -> None:
    print("### Reach of independent cells 28 km apart, with a tenth of 10 years' days extreme\n")
    field = independent_days(10, 20).spatial_ci
    rows: list[list[object]] = []
    for level in (0.05, 0.1, 0.11, 0.15, 0.5):
        try:
            km = field.reach(500, level=level, quantile=0.9).reach.fillna(np.inf)
        except ValueError:
            rows.append([level, "refused", "refused"])
        else:
            rows.append([level, f"{km.median():.0f} km", f"{km.max():.0f} km"])
    table(["Level", "Median", "Longest"], rows)


def near_unfallen() -> None:
    print("### Smoothed reach where `max_km` is too short, over that with `max_km=400`\n")
    lat = lon = 0.5 * np.arange(16)
    gamma = great_circle(*np.meshgrid(lon, lat)) / SCALE_KM
    values = brown_resnick.simulate(gamma, 50 * 20, 0).reshape(20, 50, 16, 16)
    field = xr.DataArray(values, {"lat": lat, "lon": lon}, ["run", "year", "lat", "lon"]).spatial_ci
    far = field.reach(400, smooth=WINDOW).reach
    rows = []
    for max_km in (150, 200, 300):
        found = field.reach(max_km, smooth=WINDOW)
        flagged = has_flag(found, "near_site_not_fallen")
        medians = [f"{(found.reach / far).where(one).median():.2f}" for one in (flagged, ~flagged)]
        rows.append([max_km, f"{flagged.mean():.0%}", *medians])
    table(["`max_km`", "Sites flagged", "Median at those", "At the others"], rows)


def in_four_regions(years: int, shared: float, seed: int) -> xr.DataArray:
    """Days at 48 stations. Twelve at a time have a share of their variance in common."""
    random = np.random.default_rng(seed)
    days = xr.date_range("1700", periods=365 * years, calendar="noleap")
    own = random.standard_normal((len(days), 48), np.float32)
    common = random.standard_normal((len(days), 4), np.float32).repeat(12, axis=1)
    values = np.sqrt(1 - shared) * own + np.sqrt(shared) * common
    return xr.DataArray(values, {"time": days}, ("time", "station"))


def pairs_kept(labels: xr.DataArray) -> float:
    """Of the pairs that are together in the clusters or in truth, the share that are so in both."""
    region = np.arange(48) // 12
    found, true = (np.triu(one[:, None] == one, 1) for one in (labels.values, region))
    return float((found & true).sum() / (found | true).sum())


def clusters(runs: int = 20) -> None:
    print("### Clusters of four true regions from 30 years: average linkage / Ward's method\n")
    rows = []
    for kind, shared in (
        ("maxima", 0),
        ("maxima", 0.5),
        ("maxima", 0.7),
        ("maxima", 0.85),
        ("days", 0),
        ("days", 0.05),
        ("days", 0.1),
        ("days", 0.5),
    ):
        found = np.empty((runs, 2, 3))  # on (run, linkage, column)
        for run in range(runs):
            field = in_four_regions(30, shared, run)
            options = {"quantile": 0.95}
            if kind == "maxima":
                field = field.spatial_ci.block_maxima()
                options = {}
            for k, linkage in enumerate(("average", "ward")):
                with warnings.catch_warnings(record=True, action="always") as caught:
                    labels = field.spatial_ci.clusters(4, linkage=linkage, **options)
                warned = any("hardly repeat" in str(one.message) for one in caught)
                found[run, k] = pairs_kept(labels), labels.adjusted_rand_index, warned
        columns = zip(found.mean(axis=0).T, (".0%", "z.2f", ".0%"), strict=True)
        cells = [" / ".join(format(one, spec) for one in means) for means, spec in columns]
        rows.append([kind, shared, *cells])
    table(["From", "Correlation in a region", "Pairs right", "Index of halves", "Warned"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    for part in (reach, chance, near_unfallen, clusters):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

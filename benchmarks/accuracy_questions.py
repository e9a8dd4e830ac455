"""Reach and change, against known truths.

Usage: python -m benchmarks.accuracy_questions [PART ...]. Prints tables of docs/accuracy-tables.md.
"""

import sys
import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import spatial_ci as sci

from . import accuracy_counts, brown_resnick
from .harness import great_circle, table
from .models import semivariogram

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


def maxima(scale: float, years: int, runs: int, seed: int, side: int = 8) -> xr.DataArray:
    """Brown–Resnick maxima, or independent ones for a scale of 0."""
    if scale:
        values = np.log(
            brown_resnick.simulate(semivariogram((side, side), scale), years * runs, seed)
        )
    else:
        values = np.random.default_rng(seed).gumbel(size=(years * runs, side**2))
    return xr.DataArray(values.reshape(runs, years, side, side), dims=["run", "year", "y", "x"])


def rejections(before: xr.DataArray, after: xr.DataArray, **options: float) -> list[float]:
    """The shares of p-values below 0.05 at sites and for the mean, and the mean change."""
    result = before.spatial_ci.change(after, WINDOW, confidence=None, **options)
    shares = [float((result[name] < 0.05).mean()) for name in ("p_value", "overall_p_value")]
    return [*shares, float(result.overall_change.mean())]


def change() -> None:
    def row(name: str, years: tuple[int, int], found: list[float]) -> list[object]:
        return [
            name,
            "{} and {}".format(*years),
            f"{found[0]:.1%}",
            f"{found[1]:.1%}",
            f"{found[2]:+.3f}",
        ]

    print("### P-values of change below 0.05\n")
    rows, runs = [], 600
    for name, scale in (
        ("independent maxima", 0),
        ("weakly dependent maxima", 1),
        ("strongly dependent maxima", 6),
    ):
        for years in ((25, 70), (40, 40)):
            before, after = (maxima(scale, n, runs, seed) for seed, n in enumerate(years))
            rows.append(row(f"{name}, no change", years, rejections(before, 3 + 2 * np.exp(after))))
    days = accuracy_counts.days
    found = rejections(days(0.7, 25, 300, 1), 5 + days(0.7, 70, 300, 2), quantile=0.98)
    rows.append(row("dependent days, no change", (25, 70), found))
    rows.append(
        row(
            "maxima, a rise of 0.1",
            (30, 30),
            rejections(maxima(1.35, 30, 200, 1), maxima(2.2, 30, 200, 2)),
        )
    )
    rows.append(
        row(
            "days, a rise of 0.1",
            (30, 30),
            rejections(days(0.7, 30, 100, 1), days(0.805, 30, 100, 2), quantile=0.98),
        )
    )
    table(["Fields", "Years", "At sites", "For the mean", "Mean change"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    for part in (reach, change):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

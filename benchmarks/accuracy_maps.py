"""Smoothing, reliability, pooled gaps and the stability fraction, against known truths.

Usage: python -m benchmarks.accuracy_maps [PART ...]. Prints tables of docs/accuracy-tables.md.
"""

import sys
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

import spatial_ci as sci

from . import brown_resnick
from .harness import great_circle, table
from .models import semivariogram

WINDOW = sci.Window(1)
FRACTIONS = ["contagion_fraction", "stability_fraction"]


def two_halves() -> sci.M4:
    """Small storms in the west, and large ones in the east that never cross the boundary."""
    small, large = (sci.M4.storms(32, 24, size=size).coefficients for size in (1, 4))
    west = small.x < 16
    return sci.M4(xr.concat([small * west, large * ~west], "storm"))


def from_shapes(gamma: NDArray, shape: tuple[int, int], count: int = 30_000) -> sci.M4:
    return sci.M4(
        xr.DataArray(
            brown_resnick.storm_shapes(gamma, count).reshape(-1, *shape), dims=["storm", "x", "y"]
        )
    )


MODELS: dict[str, Callable[[], sci.M4]] = {
    "`M4.storms()`": sci.M4.storms,
    "storms of 1 to 1.5 cells": lambda: sci.M4.storms(size=(1, 1.5)),
    "uniform storms": lambda: sci.M4.storms(size=2),
    "uniform Brown–Resnick": lambda: from_shapes(semivariogram((24, 24), 2), (24, 24)),
    "a sharp boundary": two_halves,
    "Example 4.2": lambda: sci.M4.example("4.2", x=range(20), y=range(20)),
}


@cache
def model(name: str) -> tuple[sci.M4, xr.Dataset]:
    return (made := MODELS[name]()), made.indices(WINDOW)[FRACTIONS]


def smoothing_gain(name: str, years: int, runs: int) -> tuple[NDArray, list[tuple[str, str]]]:
    """The squared error of the smoothed maps over that of the raw ones, and the choices made."""
    made, exact = model(name)
    errors, choices = np.zeros((2, 2)), []
    for run in range(runs):
        field = made.simulate(years, seed=run).spatial_ci
        for k, smooth in enumerate((None, "auto")):
            maps = field.indices(WINDOW, smooth=smooth)
            errors[k] += ((maps[FRACTIONS] - exact) ** 2).mean().to_array().values
        choices.append((maps.smooth_contagion, maps.smooth_stability))
    return errors[1] / errors[0], choices


# How many cells the noise is blurred over, in the west and in the east.
BLURS = {"storms of one size, with a coast": (1.0, 1.0), "growing storms, with a coast": (1.0, 1.3)}


def island_summers(name: str, years: int, seed: int) -> xr.DataArray:
    """Gaussian days on a round island."""
    days = xr.date_range("1700", periods=365 * years, calendar="noleap")
    days = days[np.isin(days.month, [6, 7, 8])]
    noise = np.random.default_rng(seed).standard_normal((len(days), 20, 20), np.float32)
    west, east = (gaussian_filter(noise, (0, blur, blur), mode="wrap") for blur in BLURS[name])
    eastness = np.linspace(0, 1, 20, dtype=np.float32)
    steps = np.arange(20) - 9.5
    coords = {"time": days, "lat": steps / 4, "lon": steps / 4}
    field = xr.DataArray(west * (1 - eastness) + east * eastness, coords)
    return field.where(np.hypot(field.lat, field.lon) < 2.5)


def counted_gain(name: str, runs: int) -> tuple[NDArray, list[tuple[str, str]]]:
    """As ``smoothing_gain``, for 10 summers. The map of 300 summers stands for the truth."""
    circle = sci.Radius(km=60)
    exact = island_summers(name, 300, runs).spatial_ci.indices(circle, quantile=0.95)[FRACTIONS]
    errors, choices = np.zeros((2, 2)), []
    for run in range(runs):
        field = island_summers(name, 10, run).spatial_ci
        for k, smooth in enumerate((None, "auto")):
            maps = field.indices(circle, smooth=smooth, quantile=0.95)
            errors[k] += ((maps[FRACTIONS] - exact) ** 2).mean().to_array().values
        choices.append((maps.smooth_contagion, maps.smooth_stability))
    return errors[1] / errors[0], choices


def smoothing() -> None:
    def row(name: str, years: int, gains: NDArray, choices: list[tuple[str, str]]) -> list[object]:
        usual = [f"`{pd.Series(one).mode()[0]}`" for one in zip(*choices, strict=True)]
        return [name, years, *(f"{gain:.2f}" for gain in gains), " / ".join(usual)]

    print('### Squared error with `smooth="auto"`, over that of the raw map\n')
    rows = []
    for name in MODELS:
        for years, runs in ((40, 12), (500, 4)):
            rows.append(row(name, years, *smoothing_gain(name, years, runs)))
    for name in BLURS:
        rows.append(row(f"days: {name}", 10, *counted_gain(name, 12)))
    table(["Model", "Years", "Contagion", "Stability", "Usual choices"], rows)


def held_out() -> None:
    rain, radius, errors = sci.tutorial.australian_rainfall(), sci.Radius(km=150), np.zeros((3, 2))
    for first in (0, 1):
        own, other = (rain[k::2].spatial_ci for k in (first, 1 - first))
        target = other.indices(radius)[FRACTIONS]
        for k, smooth in enumerate((None, "auto")):
            errors[k] += (
                ((own.indices(radius, smooth=smooth)[FRACTIONS] - target) ** 2)
                .mean()
                .to_array()
                .values
            )
    # Half of the raw difference is the noise of the years that judge.
    gains = (errors[1] - errors[0] / 2) / (errors[0] / 2)
    print(f"Australian rain, 20 years judged on the other 20: {gains[0]:.2f} and {gains[1]:.2f}.\n")


def reliabilities(name: str, runs: int) -> tuple[NDArray, NDArray]:
    """The true share away from the edges, and its estimate in each run."""
    made, exact = model(name)
    inner = {"x": slice(1, -1), "y": slice(1, -1)}
    fields = xr.concat([made.simulate(40, seed=run) for run in range(runs)], "run").spatial_ci
    maps = fields.indices(WINDOW)[FRACTIONS].isel(inner)
    noise = (maps - maps.mean(["x", "y"])).var("run", ddof=1).mean()
    true = (1 - noise / maps.var(["x", "y"]).mean()).to_array().values.clip(0)
    return true, fields.reliability(WINDOW).to_array().values


def reliability() -> None:
    print("### Reliability at 40 years: the true share, and the mean ± SD of its estimate\n")
    rows = []
    for name in MODELS:
        true, found = reliabilities(name, 24)
        rows.append(
            [
                name,
                *(
                    f"{t:.2f}: {f.mean():.2f} ± {f.std():.2f}"
                    for t, f in zip(true, found, strict=True)
                ),
            ]
        )
    table(["Model", "Contagion", "Stability"], rows)


def with_gaps(values: NDArray, in_runs: bool, seed: int = 0) -> NDArray:
    """A quarter of values on (run, year, site) missing: at random, or one run at each site."""
    random, (runs, years, sites) = np.random.default_rng(seed), values.shape
    since = (np.arange(years)[:, None] - random.integers(years, size=(runs, 1, sites))) % years
    lost = (
        since < random.integers(years // 2 + 1, size=(runs, 1, sites))
        if in_runs
        else random.random(values.shape) < 0.25
    )
    return np.where(lost, np.nan, values)


def pooled(scale: float, power: float, in_runs: bool, runs: int) -> dict[str, float]:
    """The coefficient of 25 sites from 42 years."""
    gamma = semivariogram((5, 5), scale, power)
    true = brown_resnick.storm_shapes(gamma, 200_000).max(axis=1).sum(dtype=float)
    values = with_gaps(brown_resnick.simulate(gamma, 42 * runs, 1).reshape(runs, 42, 25), in_runs)
    field = xr.DataArray(values, dims=["run", "year", "station"]).spatial_ci
    found = field.extremal_coefficient(range(25), gaps="pool", confidence=0.95).to_array().values
    stability = (24 - (brown_resnick.tail_dependence(gamma[12]).sum() - 1)) / true
    maps = field.stability(range(25), at=12, gaps="pool", confidence=0.95).to_array().values
    return {
        "true": true,
        "bias": float(np.mean(found[0] / true - 1)),
        "error": float(np.sqrt(np.mean((found[0] / true - 1) ** 2))),
        "cover": float(np.mean((found[2] <= true) & (true <= found[3]))),
        "stability cover": float(np.mean((maps[2] <= stability) & (stability <= maps[3]))),
    }


def gaps() -> None:
    print('### `gaps="pool"`: ε of 25 sites from 42 years, a quarter missing at random / in runs\n')
    rows, formats = [], {"bias": "+.0%", "error": ".2f", "cover": ".0%", "stability cover": ".0%"}
    for scale, power in ((1, 1), (3, 1), (10, 1), (2, 1.9), (5, 1.9)):
        both = [pooled(scale, power, in_runs, 400) for in_runs in (False, True)]
        cells = (
            " / ".join(format(one[key], spec) for one in both) for key, spec in formats.items()
        )
        rows.append([f"(h / {scale})^{power}", f"{both[0]['true']:.1f}", *cells])
    table(["Semivariogram", "ε", "Bias", "Relative RMSE", "Coverage", "Coverage of SI"], rows)


def rows_by_latitude() -> xr.Dataset:
    """True indices along a meridian of a 0.5° grid, where γ = h / 250 km everywhere."""
    results = []
    for centre in np.arange(15, 60.1, 0.5):
        lat, lon = np.meshgrid(centre + np.arange(-2, 3) / 2, np.arange(-5, 6) / 2, indexing="ij")
        shapes = brown_resnick.storm_shapes(great_circle(lon, lat) / 250, 55 * 1500).astype(float)
        weights = xr.DataArray(
            (shapes / shapes.sum(axis=0)).reshape(-1, 5, 11),
            {"lat": lat[:, 0], "lon": lon[0]},
            ["storm", "lat", "lon"],
        )
        results.append(sci.M4(weights).indices(sci.Radius(km=150), at={"lat": centre, "lon": 0}))
    return xr.concat(results, pd.Index(np.arange(15, 60.1, 0.5), name="lat"))


def latitudes() -> None:
    print("### A field that is the same everywhere, from 15° to 60°\n")
    result = rows_by_latitude()
    rows = (
        [
            f"`{name}`",
            f"{np.abs(values[1:] / values[:-1] - 1).max():.1%}",
            f"{values.max() / values.min() - 1:.0%}",
        ]
        for name in ("stability", "stability_fraction")
        for values in [result[name].values]
    )
    table(["Variable", "Largest step between rows", "Highest over lowest"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    for part in (latitudes, smoothing, held_out, reliability, gaps):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

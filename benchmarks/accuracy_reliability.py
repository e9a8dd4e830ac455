"""Reliability on fields that are the same everywhere, and on some that are not.

Usage: python -m benchmarks.accuracy_reliability [RUNS]. Prints tables of docs/accuracy-tables.md.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import spatial_ci as sci

from . import brown_resnick
from .harness import table

YEARS = 30
TARGET = 0.25
QUANTILE = 0.95


def cells(step: float, south: float, rows: int, columns: int) -> xr.DataArray:
    coords = {"lat": south + step * np.arange(rows), "lon": step * np.arange(columns)}
    return xr.DataArray(np.zeros((rows, columns)), coords)


def gauges(count: int = 250) -> xr.DataArray:
    """Half of them are spread over 6° by 6°, and half crowd around five towns."""
    random = np.random.default_rng(0)
    towns = random.uniform(1, 5, (5, 2))
    crowded = towns[random.integers(5, size=count // 2)] + random.normal(0, 0.3, (count // 2, 2))
    lon, lat = np.r_[random.uniform(0, 6, (count // 2, 2)), crowded].T
    coords = {"lon": ("station", lon), "lat": ("station", lat)}
    return xr.DataArray(np.zeros(len(lon)), coords, "station")


def distances(sites: xr.DataArray, stretch: float = 1, gradient: float = 1) -> NDArray:
    """Straight lines between all sites, in units of 100 km.

    Dependence reaches ``stretch`` times as far to the east as to the north, and ``gradient`` times
    as far in the south as in the north. The second is done by measuring on a conic map.
    """
    lon, lat = (
        np.radians(sites[name].broadcast_like(sites).values.ravel()) for name in ("lon", "lat")
    )
    lon = (lon - lon.mean()) / stretch
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    if gradient != 1:
        # Lambert's conic map has the scale exp(rate * mercator) / cos(lat), in all directions.
        mercator = np.arctanh(np.sin(lat)) - np.arctanh(np.sin(lat.mean()))
        rate = np.log(gradient * np.cos(lat.max()) / np.cos(lat.min())) / np.ptp(mercator)
        plane = np.exp(rate * (mercator + 1j * lon)) * np.cos(lat.mean()) / rate
        points = np.c_[plane.real, plane.imag]
    return 63.71 * np.linalg.norm(points[:, None] - points, axis=-1)


def maxima(sites: xr.DataArray, apart: NDArray, runs: int) -> xr.DataArray:
    """Brown–Resnick maxima."""
    values = brown_resnick.simulate(apart, YEARS * runs, 0).reshape(runs, YEARS, *sites.shape)
    return xr.DataArray(values, sites.coords, ("run", "year", *sites.dims))


def summers(sites: xr.DataArray, apart: NDArray, runs: int, years: int = YEARS) -> xr.DataArray:
    """Gaussian days with a Matérn correlation."""
    days = xr.date_range("1991", f"{1990 + years}-12-31")
    days = days[days.month.isin([6, 7, 8])]
    correlation = (1 + 2 * apart) * np.exp(-2 * apart)
    root = np.linalg.cholesky(correlation + 1e-8 * np.eye(len(apart))).astype(np.float32)
    noise = np.random.default_rng(0).standard_normal((runs * len(days), len(apart)), np.float32)
    values = (noise @ root.T).reshape(runs, len(days), *sites.shape)
    return xr.DataArray(values, {"time": days, **sites.coords}, ("run", "time", *sites.dims))


def with_late_starts(simulate: Callable[..., xr.DataArray]) -> Callable[..., xr.DataArray]:
    """Half of the gauges then start late, by up to half of the record."""

    def simulated(sites: xr.DataArray, apart: NDArray, runs: int) -> xr.DataArray:
        field = simulate(sites, apart, runs)
        start = np.random.default_rng(1).uniform(-0.5, 0.5, sites.size)
        return field.where(np.linspace(0, 1, field.shape[1])[:, None] >= start)

    return simulated


SQUARE = cells(0.4, 40, 18, 18)
STRIP = cells(0.75, 30, 56, 7)
# The sites, the region, and how far dependence is stretched to the east.
CASES = {
    "grid, `Nearest(24)`": (SQUARE, sci.Nearest(24), 1),
    "the same, storms twice as long as wide": (SQUARE, sci.Nearest(24), 2),
    "30° to 71°, `Window(1)`": (STRIP, sci.Window(1), 1),
    "30° to 71°, `Radius(km=120)`": (cells(0.75, 30, 56, 9), sci.Radius(km=120), 1),
    "uneven gauges, `Nearest(8)`": (gauges(), sci.Nearest(8), 1),
    "uneven gauges, `Radius(km=80)`": (gauges(), sci.Radius(km=80), 1),
}
# Here the approximation of ε leaves the most of the geometry in counted stability.
HARD_CASES = ["uneven gauges, `Radius(km=80)`"]
GRADIENTS = [
    ("grid, `Nearest(24)`", 2),
    ("uneven gauges, `Nearest(8)`", 2),
    ("30° to 71°, `Window(1)`", 2),
    ("30° to 71°, `Window(1)`", 0.5),  # which goes the same way as the narrowing of the cells
]
KINDS: dict[str, tuple[Callable[..., xr.DataArray], dict[str, float]]] = {
    "maxima": (maxima, {}),
    "days": (summers, {"quantile": QUANTILE}),
    "days of 120 years": (partial(summers, years=120), {"quantile": QUANTILE}),
    "maxima with late starts": (with_late_starts(maxima), {}),
    "days with late starts": (with_late_starts(summers), {"quantile": QUANTILE}),
}


def shares(case: str, kind: str, runs: int, gradient: float = 1) -> tuple[NDArray, NDArray]:
    """On (run, fraction): the reliability, and whether a warning doubts it."""
    sites, region, stretch = CASES[case]
    simulate, options = KINDS[kind]
    found = []
    doubted = []
    for field in simulate(sites, distances(sites, stretch, gradient), runs):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = field.spatial_ci.reliability(region, **options)
        said = " ".join(str(one.message) for one in caught)
        found.append(result.to_array().values)
        doubted.append([f"{name} (" in said for name in result])
    return np.array(found), np.array(doubted)


def both(values: NDArray, spec: str) -> str:
    return " / ".join(format(value, spec) for value in values)


def uniform(runs: int) -> None:
    print(f"### Reliability of uniform fields from {YEARS} years: contagion / stability\n")
    rows = []
    for case, (sites, _, _) in CASES.items():
        for kind in KINDS if "station" in sites.dims else ("maxima", "days"):
            found, doubted = shares(case, kind, runs)
            high = found > TARGET
            rates = [both(one.mean(axis=0), ".0%") for one in (high, high & ~doubted)]
            rows.append([case, kind, both(found.mean(axis=0), ".2f"), *rates])
    table(["Sites and region", "From", "Mean", f"Above {TARGET}", "And no warning"], rows)


def true_share(case: str, kind: str, runs: int, gradient: float) -> NDArray:
    """For each fraction, the share that the gradient has in the map less the uniform field's."""
    sites, region, stretch = CASES[case]
    simulate, options = KINDS[kind]

    def maps(gradient: float) -> NDArray:
        fields = simulate(sites, distances(sites, stretch, gradient), runs)
        found = fields.spatial_ci.indices(region, **options)
        fractions = found[["contagion_fraction", "stability_fraction"]].to_array()
        uncut = (found.flag & 32) == 0
        return fractions.where(uncut | (sites.ndim == 1)).values.reshape(2, runs, -1)

    rest = maps(gradient) - maps(1).mean(axis=1, keepdims=True)
    rest = rest[..., np.isfinite(rest).all(axis=(0, 1))]
    rest -= rest.mean(axis=2, keepdims=True)
    return 1 - rest.var(axis=1, ddof=1).mean(axis=1) / np.mean(rest**2, axis=(1, 2))


def with_gradient(runs: int) -> None:
    print(
        "### Reliability where dependence reaches twice as far on one side: contagion / stability\n"
    )
    rows = []
    for case, gradient in GRADIENTS:
        for kind in ("maxima", "days"):
            found, doubted = shares(case, kind, runs, gradient)
            true = true_share(case, kind, 2 * runs, gradient)
            means = [both(one, ".2f") for one in (true, found.mean(axis=0))]
            side = "south" if gradient > 1 else "north"
            rows.append([case, side, kind, *means, both(doubted.mean(axis=0), ".0%")])
    table(["Sites and region", "Side", "From", "True share", "Mean", "Warned"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 16
    uniform(count)
    with_gradient(count)

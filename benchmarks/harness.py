"""Timing, test fields, flags and the table that every benchmark prints."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr


def timed(*calls: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The median time of each call after a warm-up. They take turns, to share any disturbance."""
    times = np.empty((rounds + 1, len(calls)))
    for turn, place in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[place]()
        times[turn, place] = time.perf_counter() - start
    return np.median(times[-rounds:], axis=0).tolist()


def global_grid(rows: int = 361, columns: int = 720, replicates: int = 64) -> xr.DataArray:
    """Independent float32 values on a grid from pole to pole."""
    values = np.random.default_rng(0).random((replicates, rows, columns), np.float32)
    coords = {
        "year": np.arange(replicates),
        "lat": np.linspace(-90, 90, rows),
        "lon": np.arange(columns) * 360 / columns,
    }
    return xr.DataArray(values, coords, name="rain")


def daily_grid(rows: int = 100, columns: int = 160, years: int = 30) -> xr.DataArray:
    """Independent float32 days on a regional grid."""
    days = xr.date_range("1991", f"{1990 + years}-12-31")
    values = np.random.default_rng(0).standard_exponential((len(days), rows, columns), np.float32)
    coords = {"time": days, "lat": 35 + np.arange(rows) / 4, "lon": np.arange(columns) / 4}
    return xr.DataArray(values, coords, name="rain")


def scattered_stations(count: int, side_km: float) -> xr.DataArray:
    """Independent float32 values at random places in a square."""
    random = np.random.default_rng(0)
    coords = {name: ("station", random.random(count) * side_km, {"units": "km"}) for name in "xy"}
    return xr.DataArray(random.random((64, count), np.float32), coords, ("year", "station"))


def has_flag(result: xr.Dataset, *meanings: str) -> xr.DataArray:
    """Where any of some flags is set."""
    masks = dict(zip(result.flag.flag_meanings.split(), result.flag.flag_masks, strict=True))
    return (result.flag & sum(masks[meaning] for meaning in meanings)) > 0


def header() -> None:
    print("| Measure | Result | Target | Met | From |\n|---|---|---|---|---|")


def report(name: str, value: float, target: str, detail: str = "", unit: str = "×") -> None:
    """Print a row. A target reads like ``≥ 5`` or ``≤ 1.5``, or is empty."""
    met = ""
    if target:
        limit = float(target[2:])
        met = "yes" if (value >= limit if target[0] == "≥" else value <= limit) else "**no**"
        target += unit
    print(f"| {name} | {value:.3g}{unit} | {target} | {met} | {detail} |", flush=True)


def versus(a: float, b: float) -> str:
    return f"{1e3 * a:,.0f} ms / {1e3 * b:,.0f} ms"


def table(header: list[str], rows: Iterable[list[object]]) -> None:
    """Print a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    print(
        "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines),
        end="\n\n",
        flush=True,
    )


def great_circle(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The km between all pairs of points."""
    lon, lat = np.radians(lon).ravel(), np.radians(lat).ravel()
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return 2 * 6371.0088 * np.arcsin(np.linalg.norm(points[:, None] - points, axis=-1) / 2)

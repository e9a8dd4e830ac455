"""Coverage and false alarms of counted indices, on days that persist and have a season.

Usage: python -m benchmarks.accuracy_counts [RUNS]. Prints tables of docs/accuracy-tables.md.
"""

import itertools
import sys
import warnings
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.signal import lfilter

import spatial_ci as sci

from .harness import table
from .models import logistic

SIDE, CENTRE, WINDOW = 3, {"x": 1, "y": 1}, sci.Window(1)
LEVELS = {
    "quantile": {"quantile": 0.98},
    "threshold": {"threshold": 2.4},
    "lag 1": {"quantile": 0.98, "lag": 1},
}
GAPS = (
    "the site starts halfway",
    "its neighbours start halfway",
    "all start within ten years",
    "3% at random",
)
_PERSISTENCE = 0.6


def days(correlation: float, years: int, runs: int, seed: int) -> xr.DataArray:
    """Gaussian days that follow each other closely, with a season that all sites share."""
    random, time = (
        np.random.default_rng(seed),
        xr.date_range("1700", periods=365 * years, calendar="noleap"),
    )
    shocks = (
        random.standard_normal((runs, len(time), SIDE, SIDE), np.float32) * (1 - correlation) ** 0.5
    )
    shocks += random.standard_normal((runs, len(time), 1, 1), np.float32) * correlation**0.5
    values = lfilter(
        np.float32([(1 - _PERSISTENCE**2) ** 0.5]), np.float32([1, -_PERSISTENCE]), shocks, axis=1
    )
    values += 0.8 * np.cos(2 * np.pi * np.arange(len(time)) / 365)[:, None, None]
    return xr.DataArray(values, {"time": time}, ("run", "time", "x", "y"))


def storms(alpha: float, years: int, runs: int, seed: int) -> xr.DataArray:
    """Days whose dependence lasts into the far tail. They too linger and have a season."""
    time = xr.date_range("1700", periods=365 * years, calendar="noleap")
    values = np.log(logistic(alpha, SIDE).draw(runs * len(time), seed), dtype=np.float32).reshape(
        runs, -1, SIDE, SIDE
    )
    values[:, 1:] = np.maximum(values[:, 1:], values[:, :-1] - 0.3)
    values += 0.8 * np.cos(2 * np.pi * np.arange(len(time)) / 365)[:, None, None] - 2
    return xr.DataArray(values, {"time": time}, ("run", "time", "x", "y"))


MODELS = {
    "Gaussian, independent": partial(days, 0.0),
    "Gaussian, weak": partial(days, 0.5),
    "Gaussian, strong": partial(days, 0.9),
    "max-stable": partial(storms, 0.6),
}


@cache
def _long_record(model: str) -> NDArray:
    return MODELS[model](100, 100, 0).values.reshape(-1, SIDE**2)


@cache
def truth(model: str, level: str) -> dict[str, float]:
    """Counted directly on 10,000 years."""
    values, options = _long_record(model), LEVELS[level]
    extreme = values > options.get("threshold", np.quantile(values[:, 4], 0.98))
    own, others = (
        extreme[:, 4],
        np.roll(np.delete(extreme, 4, axis=1), -int(options.get("lag", 0)), axis=0),
    )
    return {
        "contagion": others[own].sum(axis=1).mean(),
        "stability": others[~own].sum() / (own | others.any(axis=1)).sum(),
        "fragility": others[others.any(axis=1)].sum(axis=1).mean(),
        "region_contagion": others[own | extreme[:, 0], 1:].sum(axis=1).mean(),
        "joint_tail_dependence": others[own, :2].all(axis=1).mean(),
    }


def coverage(field: xr.DataArray, model: str, level: str) -> dict[str, float]:
    """The per cent of 95% intervals that hold the truth."""
    ask, options = field.spatial_ci, LEVELS[level] | {"confidence": 0.95}
    number = xr.DataArray(np.arange(SIDE**2).reshape(SIDE, SIDE), dims=("x", "y"))
    result = xr.merge(
        [
            ask.indices(WINDOW, at=CENTRE, **options),
            ask.fragility(number != 4, **options),
            ask.region_contagion(~number.isin([0, 4]), given=number.isin([0, 4]), **options),
            ask.joint_tail_dependence(number < 2, given=number == 4, **options),
        ]
    )
    return {
        name: 100
        * float(((result[f"{name}_lower"] <= true) & (true <= result[f"{name}_upper"])).mean())
        for name, true in truth(model, level).items()
    }


def with_gaps(field: xr.DataArray, gaps: str) -> xr.DataArray:
    """One of the ways in which the records of a region come to differ."""
    random = np.random.default_rng(0)
    is_late = field.time >= field.time[field.sizes["time"] // 2]
    is_centre = (field.x == CENTRE["x"]) & (field.y == CENTRE["y"])
    by_day = random.random((field.sizes["time"], SIDE, SIDE))
    first_years = xr.DataArray(1700 + random.integers(10, size=(SIDE, SIDE)), dims=("x", "y"))
    kept = (
        is_late | ~is_centre,
        is_late | is_centre,
        field.time.dt.year >= first_years,
        xr.DataArray(by_day > 0.03, dims=("time", "x", "y")),
    )
    return field.where(kept[GAPS.index(gaps)])


def further_coverage(field: xr.DataArray, model: str) -> dict[str, float]:
    """Of contagion at the centre. All pairs depend alike, so smoothing keeps its true value."""
    level = LEVELS["quantile"]
    smoothed = field.spatial_ci.indices(WINDOW, smooth=WINDOW, confidence=0.95, **level)
    selected = field.spatial_ci.extremes(**level).isel(time=slice(1, None))
    results = {
        "Smoothed contagion": smoothed.isel(CENTRE),
        "Contagion of selected steps": selected.spatial_ci.indices(
            WINDOW, at=CENTRE, confidence=0.95
        ),
    }
    true = truth(model, "quantile")["contagion"]
    return {
        name: 100 * float(((one.contagion_lower <= true) & (true <= one.contagion_upper)).mean())
        for name, one in results.items()
    }


def uneven_records(runs: int) -> None:
    rows = []
    for name in ("Gaussian, weak", "Gaussian, strong", "max-stable"):
        whole = MODELS[name](30, runs, 3)
        for gaps in GAPS:
            field = with_gaps(whole, gaps)
            found = coverage(field, name, "quantile")
            further = further_coverage(field, name)
            rows.append([name, gaps, *(f"{one:.1f}" for one in (found | further).values())])
    print("### Coverage with a quantile, where 30 years of records have gaps\n")
    table(["Days", "Gaps", *(f"`{name}`" for name in found), *further], rows)


def false_alarms(years: int, runs: int) -> float:
    """The per cent of p-values below 0.05 among sites that share only their season."""
    result = days(0, years, runs, years).spatial_ci.significance(WINDOW, quantile=0.98, seed=years)
    return 100 * float((result.p_value < 0.05).mean())


def main(runs: int) -> None:
    rows = []
    for name, years in itertools.product(MODELS, (20, 50)):
        field = MODELS[name](years, runs, 1 + years)
        found = [coverage(field, name, level) for level in LEVELS]
        rows.append(
            [name, years, *(" / ".join(f"{one[key]:.1f}" for one in found) for key in found[0])]
        )
    print(f"### Coverage of counted indices: {' / '.join(LEVELS)}\n")
    table(["Days", "Years", *(f"`{name}`" for name in found[0])], iter(rows))
    uneven_records(runs)
    print("### P-values below 0.05 where sites share only their season\n")
    table(["Years", "Share"], ([n, f"{false_alarms(n, runs):.1f}%"] for n in (20, 30, 50)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 500)

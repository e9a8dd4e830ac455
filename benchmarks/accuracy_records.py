"""Intervals, tests and flags on ensembles, uneven records and lasting droughts.

Usage: python -m benchmarks.accuracy_records [RUNS]. Prints its tables of docs/accuracy-tables.md.
True values come from plain NumPy on a very long record. Each run is nine Gaussian sites.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from scipy.stats import rankdata

import spatial_ci as sci

from .harness import has_flag, table

SITES = 9
CENTRE = 4
OTHERS = [site for site in range(SITES) if site != CENTRE]
POOLED = ["member", "time"]
_PLACES = np.indices((3, 3)).reshape(2, -1).T
_DISTANCES = np.linalg.norm(_PLACES[:, None] - _PLACES, axis=-1)


def weather(shape: tuple[int, ...], correlation: float, seed: int, memory: float = 0) -> NDArray:
    """On (*shape, site). Adjacent sites have a ``correlation``, and adjacent steps a ``memory``."""
    noise = np.random.default_rng(seed).standard_normal((*shape, SITES), np.float32)
    values = noise @ np.linalg.cholesky(correlation**_DISTANCES).T.astype(np.float32)
    if memory:
        scale = np.sqrt(1 - memory**2)
        values[..., 0, :] /= scale  # so that the first step is like the others
        values = lfilter([scale], [1, -memory], values, axis=-2).astype(np.float32)
    return values


def years(count: int) -> pd.DatetimeIndex:
    return pd.date_range("1901", periods=count, freq="YS")


def months(count: int) -> pd.DatetimeIndex:
    return pd.date_range("1901", periods=12 * count, freq="MS")


def summers(count: int) -> pd.DatetimeIndex:
    days = pd.date_range("1701", f"{1700 + count}-12-31")
    return days[days.month.isin([6, 7, 8])]


def labelled(values: NDArray, time: pd.DatetimeIndex) -> xr.DataArray:
    dims = ["run", *POOLED[4 - values.ndim :], "station"]
    return xr.DataArray(values, {"time": time}, dims)


def true_fractions(correlation: float, quantile: float | None) -> tuple[float, float]:
    """Of contagion and stability at the centre; from maxima if there is no quantile."""
    values = weather((1_000_000,), correlation, seed=99)
    if quantile is None:
        scores = rankdata(values, axis=0) / (len(values) + 1)

        def coefficient(sites: list[int]) -> float:
            madogram = scores[:, sites].max(axis=1).mean() - 0.5
            return (0.5 + madogram) / (0.5 - madogram)

        contagion = np.mean([2 - coefficient([CENTRE, site]) for site in OTHERS])
        return contagion, (1 - contagion) * len(OTHERS) / coefficient([*range(SITES)]) / SITES
    extreme = values > np.quantile(values, quantile, axis=0)
    own = extreme[:, CENTRE]
    return extreme[own][:, OTHERS].mean(), extreme[~own].sum() / extreme.any(axis=1).sum() / SITES


def indices(field: xr.DataArray, **options: object) -> xr.Dataset:
    return field.spatial_ci.indices(OTHERS, at=CENTRE, confidence=0.95, **options)


def covers(result: xr.Dataset, name: str, truth: float) -> str:
    inside = (result[f"{name}_lower"] <= truth) & (truth <= result[f"{name}_upper"])
    return f"{float(inside.mean()):.0%}"


def coverage(result: xr.Dataset, truth: tuple[float, float]) -> str:
    names = ("contagion_fraction", "stability_fraction")
    return " / ".join(covers(result, *pair) for pair in zip(names, truth, strict=True))


def false_alarms(field: xr.DataArray, **options: object) -> str:
    result = field.spatial_ci.significance(OTHERS, at=CENTRE, permutations=199, seed=0, **options)
    return f"{float((result.p_value <= 0.05).mean()):.1%}"


def hindcasts(
    runs: int, members: int, time: pd.DatetimeIndex, shared: float, correlations: tuple[float, ...]
) -> xr.DataArray:
    """The members of a year have ``shared`` of their variance in common."""
    own = weather((runs, members, len(time)), correlations[0], seed=1)
    year = time.year - time.year[0]
    common = weather((runs, 1, year[-1] + 1), correlations[1], seed=2)[:, :, year]
    return labelled(np.float32((1 - shared) ** 0.5) * own + np.float32(shared**0.5) * common, time)


def end_to_end(field: xr.DataArray, stamps: pd.DatetimeIndex) -> xr.DataArray:
    """The members one after the other, so that their years are left out singly."""
    return labelled(field.values.reshape(field.sizes["run"], -1, SITES), stamps)


def shared_years(runs: int) -> None:
    print("### Pooled members that share their years: coverage of contagion / stability\n")
    rows = []
    for quantile, members, lengths, stamps in (
        (None, 20, (5, 10, 25), years),
        (0.9, 6, (8, 20), summers),
    ):
        truth = true_fractions(0.7, quantile)
        for length, shared in ((length, shared) for length in lengths for shared in (0, 0.4)):
            field = hindcasts(runs, members, stamps(length), shared, (0.7, 0.7))
            by_year = indices(field, dim=POOLED, quantile=quantile)
            in_a_row = np.arange(members * length) if quantile is None else stamps(members * length)
            singly = indices(end_to_end(field, in_a_row), dim="time", quantile=quantile)
            independent = hindcasts(runs, members, stamps(length), shared, (0, 0))
            rows.append(
                [
                    f"{'days' if quantile else 'maxima'}, {members} members",
                    length,
                    f"{shared:.0%}",
                    coverage(by_year, truth),
                    coverage(singly, truth),
                    false_alarms(independent, dim=POOLED, quantile=quantile),
                ]
            )
    header = ["From", "Years", "Shared variance", "A year of all members", "Each member's year"]
    table([*header, "P-values below 0.05, independent sites"], rows)


def biased_models(runs: int) -> None:
    print("### Eight pooled models whose means step by a share of σ, at independent sites\n")
    rows = []
    for quantile, time in ((None, years(30)), (0.9, summers(10))):
        for step in (0, 0.1, 0.33):
            field = hindcasts(runs, 8, time, 0, (0, 0))
            field = field + step * field.member.astype("f4")
            options = {"dim": POOLED, "quantile": quantile}
            pooled = indices(field, **options)
            accessor = field.spatial_ci
            alone = accessor.extremes(quantile) if quantile else accessor.to_frechet()
            rows.append(
                [
                    "days, quantile 0.9" if quantile else "maxima",
                    step,
                    f"{float(pooled.contagion_fraction.mean()):z.2f}",
                    f"{has_flag(pooled, 'members_differ').mean():.0%}",
                    false_alarms(field, **options),
                    f"{float(indices(alone, dim=POOLED).contagion_fraction.mean()):z.2f}",
                ]
            )
    header = ["From", "Step", "Contagion", "Flagged", "P-values below 0.05"]
    table([*header, "Contagion after the advice"], rows)


def short_record(runs: int) -> None:
    print(
        "### A site with only the last 25 of 80 years: the bias of contagion against those years\n"
    )
    rows = []
    for quantile, time in ((None, years(80)), (0.95, summers(80))):
        late = time.year >= time.year[-1] - 24
        for rise in (0, 0.5, 2):
            trend = np.linspace(0, rise, len(time), dtype="f4")[:, None]
            whole = labelled(weather((runs, len(time)), 0.9, seed=3) + trend, time)
            field = whole.copy()
            field[:, ~late, CENTRE] = np.nan
            truth = indices(whole[:, late], quantile=quantile).contagion_fraction
            default = indices(field, quantile=quantile)
            pooled = indices(field, quantile=quantile, gaps="pool")
            rows.append(
                [
                    "days, quantile 0.95" if quantile else "maxima",
                    f"{rise} σ",
                    f"{float((default.contagion_fraction - truth).mean()):+z.2f}",
                    f"{has_flag(default, 'uneven_records').mean():.0%}",
                    f"{float((pooled.contagion_fraction - truth).mean()):+z.2f}",
                ]
            )
    table(["From", "Shared rise", "Default", "Flagged", '`gaps="pool"`'], rows)


def true_region_measures(correlation: float, quantile: float) -> dict[str, float]:
    """Of all sites, of the last row given the others, and of the centre given the first row."""
    values = weather((1_000_000,), correlation, seed=99)
    extreme = values > np.quantile(values, quantile, axis=0)
    return {
        "fragility": extreme.sum() / extreme.any(axis=1).sum(),
        "region_contagion": extreme[extreme[:, :6].any(axis=1), 6:].mean(axis=0).sum(),
        "joint_tail_dependence": extreme[extreme[:, :3].all(axis=1), 3:6].all(axis=1).mean(),
    }


def pooled_counts(runs: int) -> None:
    print('### `gaps="pool"` for 30 summers, each site lacking up to half: bias and coverage\n')
    time = summers(30)
    random = np.random.default_rng(4)
    since = np.arange(len(time))[:, None] - random.integers(len(time), size=(runs, 1, SITES))
    lost = since % len(time) < random.integers(len(time) // 2, size=(runs, 1, SITES))
    regions = {
        "fragility": {"region": [*range(SITES)]},
        "region_contagion": {"region": [6, 7, 8], "given": [*range(6)]},
        "joint_tail_dependence": {"region": [3, 4, 5], "given": [0, 1, 2]},
    }
    options = {"quantile": 0.9, "gaps": "pool"}
    rows = []
    for correlation in (0.5, 0.8, 0.95):
        field = labelled(weather((runs, len(time)), correlation, 5, memory=0.5), time).where(~lost)
        truths = {"stability_fraction": true_fractions(correlation, 0.9)[1]}
        truths |= true_region_measures(correlation, 0.9)
        results = {"stability_fraction": indices(field, **options)}
        for name, arguments in regions.items():
            results[name] = getattr(field.spatial_ci, name)(**arguments, confidence=0.95, **options)
        cells = [
            f"{float(result[name].mean()) / truths[name] - 1:+z.1%}, "
            + covers(result, name, truths[name])
            for name, result in results.items()
        ]
        rows.append([correlation, *cells])
    table(["Correlation of neighbours", "`stability`", *(f"`{name}`" for name in regions)], rows)


def large_region(runs: int) -> None:
    print("### Fragility of 20 sites from 30 summers with gaps: bias and coverage\n")
    time = summers(30)
    random = np.random.default_rng(7)

    def smooth_weather(*shape: int) -> NDArray:
        noise = random.standard_normal((*shape, 12, 13), np.float32)
        return gaussian_filter(noise, 1.2, axes=(-2, -1))[..., 4:8, 4:9].reshape(*shape, 20)

    long = smooth_weather(500_000)
    extreme = long > np.quantile(long, 0.95, axis=0)
    truth = extreme.sum() / extreme.any(axis=1).sum()
    field = labelled(np.stack([smooth_weather(len(time)) for _ in range(runs)]), time)
    since = np.arange(len(time))[:, None] / len(time) - random.uniform(0, 0.45, (runs, 1, 20))
    kept = {
        "each site has 55% of the period": (since >= 0) & (since < 0.55),
        "10% at random": random.random(field.shape) > 0.1,
    }
    rows = []
    for name, where in kept.items():
        cells = []
        for gaps in ("complete", "pool"):
            result = field.where(where).spatial_ci.fragility(
                [*range(20)], quantile=0.95, gaps=gaps, confidence=0.95
            )
            bias = float(result.fragility.mean()) / truth - 1
            cells.append(f"{bias:+z.1%}, {covers(result, 'fragility', truth)}")
        rows.append([name, *cells])
    table(["Gaps", "Complete steps", '`gaps="pool"`'], rows)


def real_gaps(folder: Path) -> None:
    print("### Fragility of US rain above its 0.98 quantile, with the gaps of the flow gauges\n")
    rain, flow = (
        sci.open_field(folder / f"stations/mopex_{name}_daily.nc").load() for name in ("pr", "flow")
    )
    gappy = rain.where(flow.notnull()).spatial_ci
    prefixes = ("01", "02", "03", "05", "06", "07", "12")
    groups = {prefix: rain.station.str[:2] == prefix for prefix in prefixes}
    whole = rain.spatial_ci.fragility(groups, quantile=0.98)
    complete = gappy.fragility(groups, quantile=0.98) / whole - 1
    pooled = gappy.fragility(groups, quantile=0.98, gaps="pool") / whole - 1
    rows = [
        ["Without gaps", *(f"{value:.1f}" for value in whole.values)],
        ["Complete steps", *("–" if np.isnan(x) else f"{x:+.0%}" for x in complete.values)],
        ['`gaps="pool"`', *(f"{value:+z.0%}" for value in pooled.values)],
    ]
    table(["Group of gauges", *groups], rows)


def droughts(runs: int) -> None:
    print("### Lasting droughts in monthly values below their 0.1 quantile\n")
    truth = true_fractions(0.8, 0.9)  # the tails mirror each other
    options = {"quantile": 0.1, "tail": "lower"}
    rows = []
    for length in (40, 80):
        for memory in (0, 0.9, 0.95, 0.97, 0.985):
            field = labelled(weather((runs, 12 * length), 0.8, 6, memory), months(length))
            result = indices(field, **options)
            maps = field.spatial_ci.indices([*range(SITES)], confidence=0.95, **options)
            flagged = has_flag(maps, "dependent_years")
            fewer = indices(field.sel(time=field.time.dt.year % 3 == 0), **options)
            rows.append(
                [
                    length,
                    memory,
                    coverage(result, truth),
                    f"{flagged.mean():.0%}",
                    f"{(flagged.mean('station') > 0.25).mean():.0%}",
                    coverage(fewer, truth),
                ]
            )
    header = ["Years", "Correlation of months", "Coverage: contagion / stability", "Sites flagged"]
    table([*header, "Maps warned", "Coverage from every third year"], rows)


def main(runs: int) -> None:
    warnings.simplefilter("ignore")
    for study in (shared_years, biased_models, short_record, pooled_counts, large_region, droughts):
        study(runs)
    if "SPATIAL_CI_DATA" in os.environ:
        real_gaps(Path(os.environ["SPATIAL_CI_DATA"]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)

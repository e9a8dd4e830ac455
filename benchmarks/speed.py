"""Speed and memory on one machine, through the public calls."""

import itertools
import os
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import spatial_ci as sci
from spatial_ci._engine import on_threads

from . import peers
from .harness import daily_grid, global_grid, header, report, scattered_stations, timed, versus


def mapping(field: xr.DataArray, region: Any, **options: Any) -> Callable[[], xr.Dataset]:
    return lambda: field.spatial_ci.indices(region, **options).compute()


def ratio(name: str, target: str, first: Callable, second: Callable, rounds: int = 7) -> None:
    a, b = timed(first, second, rounds=rounds)
    report(name, a / b, target, versus(a, b))


def pairs_in(call: Callable[[], xr.Dataset]) -> int:
    return int(call().n_sites.sum())


def peak_bytes(call: Callable) -> int:
    """The most that a call holds at once, result included; NumPy reports to tracemalloc."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def fill_new_array() -> None:
    """The least that ``pairwise`` must do, on all cores."""
    on_threads.run(partial(band.fill, 1) for band in np.split(np.empty((6000, 6000)), 8))


def against_peers() -> None:
    field = global_grid()
    for radius, target in ((1, "≥ 10"), (3, "≥ 28"), (7, "≥ 60")):
        ours, peer = (
            mapping(field, sci.Window(radius)),
            partial(peers.numpy_window, field.values, radius),
        )
        result, (contagion, stability) = ours(), peer()
        np.testing.assert_allclose(result.contagion, contagion, atol=1e-3)
        np.testing.assert_allclose(result.stability, stability, rtol=1e-3)
        ratio(f"NumPy peer / ours, 361×720, `Window({radius})`", target, peer, ours)
    sites = scattered_stations(6000, 1000)
    peer = partial(peers.cdist_pairs, sites.values)
    to_all = mapping(sites, sites.x >= 0)
    np.testing.assert_allclose(sites.spatial_ci.pairwise(), peer(), rtol=1e-9)
    np.testing.assert_allclose(to_all().contagion, (2 - peer()).sum(axis=1), rtol=1e-9)
    ratio("`cdist` peer / ours, 6000 sites, `pairwise`", "≥ 30", peer, sites.spatial_ci.pairwise)
    ratio("`cdist` peer / only filling a new 6000×6000 array", "", peer, fill_new_array)
    ratio("`cdist` peer / ours, 6000 sites, `indices` to all", "≥ 30", peer, to_all)


def resampling() -> None:
    for radius in (3, 7):
        window = sci.Window(radius)
        field = global_grid(181, 360, 30)
        ours = mapping(field, window, confidence=0.95)
        peer = partial(peers.numpy_jackknife, field.values, radius)
        np.testing.assert_allclose(ours().contagion_se, peer()[0], rtol=1e-3)
        ratio(f"Intervals: NumPy peer / ours, n = 30, `Window({radius})`", "", peer, ours, 1)

        field = global_grid(31, 60, 40)
        ours = partial(field.spatial_ci.significance, window, seed=0)
        peer = partial(peers.numpy_p_values, field.values, radius)
        # The two draw different shuffles, so they agree only within the error of 999 of them.
        np.testing.assert_allclose(ours().p_value, peer(), atol=0.1)
        ratio(f"Significance: NumPy peer / ours, n = 40, `Window({radius})`", "", peer, ours, 1)


def counting() -> None:
    field = daily_grid()
    for radius, target in ((1, "≥ 5"), (7, "≥ 8")):
        window = sci.Window(radius)
        ours = mapping(field, window, quantile=0.98)
        peer = partial(peers.numpy_counts, field.values, 0.98, radius)
        result, (contagion, stability) = ours(), peer()
        np.testing.assert_allclose(result.contagion, contagion, rtol=1e-12)
        np.testing.assert_allclose(result.stability, stability, rtol=1e-12)
        ratio(f"Counting: NumPy peer / ours, `Window({radius})`", target, peer, ours, 3)
        sure = mapping(field, window, quantile=0.98, confidence=0.95)
        ratio(f"Counting: intervals / plain map, `Window({radius})`", "≤ 5", sure, ours, 3)
    for name, call in (("map", ours), ("intervals", sure)):
        report(
            f"Counting: memory of the {name} / the input", peak_bytes(call) / field.nbytes, "≤ 0.5"
        )


def uneven_counting() -> None:
    """Every other column starts after ten years, so that each threshold is moved on its own."""
    field = daily_grid()
    field[:3650, :, ::2] = np.nan
    for radius in (1, 7):
        plain = mapping(field, sci.Window(radius), quantile=0.98)
        sure = mapping(field, sci.Window(radius), quantile=0.98, confidence=0.95)
        ratio(f"Late starts: intervals / plain map, `Window({radius})`", "≤ 5", sure, plain, 3)


def two_fields() -> None:
    for kind, field, options in (
        ("maxima", global_grid(), {}),
        ("days", daily_grid(), {"quantile": 0.98}),
    ):
        other = field.copy(data=np.roll(field.values, 1, axis=0))
        for name, region in (("Window(1)", sci.Window(1)), ("Radius(km=100)", sci.Radius(km=100))):
            both = mapping(field, region, other=other, **options)
            one = mapping(field, region, **options)
            ratio(f"Two fields / one, {kind}, `{name}`", "≤ 2.3", both, one)
        lazy = [one.chunk(lat=50) for one in (field, other)]
        both = mapping(lazy[0], region, other=lazy[1], **options)
        ratio("The same on dask", "≤ 2.3", both, mapping(lazy[0], region, **options))
        shifted = other.assign_coords(lon=other.lon + 0.1)
        both = mapping(field, region, other=shifted, **options)
        ratio("The same in memory, with the second on another grid", "", both, one, 3)


def extents() -> None:
    field = daily_grid()
    rows, columns = np.indices(field.shape[1:])
    regions = field[0].drop_vars("time").copy(data=1 + rows // 20 * 10 + columns // 16)
    plain = mapping(field, sci.Window(1), quantile=0.98)
    for name, target, options in (
        ("extent", "≤ 1.5", {}),
        ("events", "", {"share": 0.045}),
        ("frequency", "", {"share": [0.05, 0.1], "confidence": 0.95}),
    ):
        call = partial(getattr(field.spatial_ci, name), regions, quantile=0.98, **options)
        ratio(f"`{name}` for 50 regions / the map for `Window(1)`", target, call, plain, 5)


def return_periods() -> None:
    field = daily_grid()
    for name, region in (("Window(1)", sci.Window(1)), ("Radius(km=200)", sci.Radius(km=200))):
        for words, options in (("", {}), (", both with intervals", {"confidence": 0.95})):
            rare = partial(field.spatial_ci.rare_contagion, region, [1, 10, 100], **options)
            plain = mapping(field, region, quantile=0.98, **options)
            ratio(f"`rare_contagion` / the map, `{name}`{words}", "≤ 3", rare, plain, 5)


def masks_and_gaps() -> None:
    field = global_grid()
    land = field.where(np.sin(field.lon / 9) + np.cos(field.lat / 5) > 0)
    gappy = field.where(np.random.default_rng(1).random(field.shape) > 0.02)
    for radius in (1, 3, 7):
        window = sci.Window(radius)
        plain, masked, gaps = timed(*(mapping(f, window) for f in (field, land, gappy)))
        report(
            f"Land-sea mask / none, `Window({radius})`",
            masked / plain,
            "≤ 1",
            versus(masked, plain),
        )
        report(f"2% gaps / none, `Window({radius})`", gaps / plain, "≤ 3", versus(gaps, plain))


def late_starts() -> None:
    """Each site starts in a year of its own, so hardly any pair has the same years."""
    field = global_grid()
    starts = np.random.default_rng(1).integers(30, size=field.shape[1:])
    late = field.where(np.arange(len(field))[:, None, None] >= starts).spatial_ci
    window = sci.Window(3)
    plain, default, pooled = timed(
        mapping(field, window),
        lambda: late.indices(window),
        lambda: late.indices(window, gaps="pool"),
        rounds=3,
    )
    report("Late starts / none, `Window(3)`", default / plain, "", versus(default, plain))
    report('The same with `gaps="pool"`', pooled / plain, "", versus(pooled, plain))


def radii() -> None:
    field = global_grid(721, 1440)
    circle, window = mapping(field, sci.Radius(km=100)), mapping(field, sci.Window(5))
    times, counts = timed(circle, window, rounds=3), (pairs_in(circle), pairs_in(window))
    each = np.divide(times, counts) * 1e9
    detail = (
        f"{each[0]:.2f} ns / {each[1]:.2f} ns; {counts[0] / 1e6:.0f}M pairs in {times[0]:.2f} s"
    )
    report(
        "Time per pair, `Radius(km=100)` / `Window(5)`, 721×1440", each[0] / each[1], "≤ 2", detail
    )
    peak = peak_bytes(circle)
    report("Its peak memory / the input's size", peak / field.nbytes, "≤ 3", f"{peak / 1e6:.0f} MB")
    calls = [mapping(scattered_stations(n, n**0.5), sci.Radius(km=4)) for n in (100_000, 10_000)]
    times = timed(*calls)
    each = np.divide(times, list(map(pairs_in, calls)))
    report(
        "Time per pair, 100,000 / 10,000 stations, 50 neighbours",
        each[0] / each[1],
        "≤ 1.3",
        versus(*times),
    )


def scaling() -> None:
    small, window = global_grid(228, 456), sci.Window(3)
    for name, target, large in (
        ("cells", "≤ 13", global_grid(721, 1442)),
        ("replicates", "≤ 30", global_grid(228, 456, 640)),
    ):
        calls = mapping(large, window), mapping(small, window)
        ratio(f"Time, ten times the {name}", target, *calls)
        report(f"Memory, ten times the {name}", peak_bytes(calls[0]) / peak_bytes(calls[1]), "≤ 11")
    calls = (mapping(global_grid(50, 100, n), window) for n in (6400, 640))
    ratio("Time, 6400 / 640 replicates", "≤ 30", *calls, 3)


def on_one_core(call: Callable) -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    try:
        call()
    finally:
        del os.environ["NUMBA_NUM_THREADS"]


def two_cores() -> None:
    values = np.random.default_rng(0).random(2**17)

    def sorting(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: np.sort(values)[0], range(200)))

    ratio(
        "One core / two, control: `np.sort` in cache", "", partial(sorting, 1), partial(sorting, 2)
    )
    for shape, radius in itertools.product([(361, 720), (721, 1440)], (1, 3, 7)):
        call = mapping(global_grid(*shape), sci.Window(radius))
        name = f"One core / two, {shape[0]}×{shape[1]}, `Window({radius})`"
        ratio(name, "≥ 1.7", partial(on_one_core, call), call)


def dask_in_memory() -> None:
    field = global_grid()
    for name, chunks in (
        ("one chunk", {}),
        ("4 chunks in space", {"lat": 181, "lon": 360}),
        ("8 chunks in time", {"year": 8}),
    ):
        for radius in (1, 3):
            calls = (mapping(f, sci.Window(radius)) for f in (field.chunk(chunks).persist(), field))
            ratio(f"Dask in {name} / NumPy, `Window({radius})`", "≤ 1.5", *calls)


def intervals() -> None:
    for n in (30, 64):
        field = global_grid(181, 360, n)
        for radius in (1, 3, 7):
            calls = (mapping(field, sci.Window(radius), confidence=c) for c in (0.95, None))
            ratio(f"Intervals / plain map, n = {n}, `Window({radius})`", f"≤ {n}", *calls, 3)
    field, circle = global_grid(721, 1440, 40), sci.Radius(km=100)
    calls = (mapping(field, circle, confidence=c) for c in (0.95, None))
    ratio("Intervals / plain map, 721×1440, n = 40, `Radius(km=100)`", "≤ 40", *calls, 3)


def beyond_the_map() -> None:
    """Smoothing, reach and detrending, as multiples of the map of 40 years."""
    field, radius = global_grid(replicates=40), sci.Radius(km=200)
    plain, wider = mapping(field, radius), sci.Radius(km=300)
    ratio("A fixed `smooth` / the map", "≤ 2", mapping(field, radius, smooth=wider), plain, 3)
    ratio('`smooth="auto"` / the map', "≤ 15", mapping(field, radius, smooth="auto"), plain, 3)
    reach = partial(field.spatial_ci.reach, 300)
    ratio("`reach(300)` / the map of that radius", "≤ 3", reach, mapping(field, wider), 3)
    field = global_grid(721, 1440, 40)
    detrend = field.spatial_ci.detrend
    ratio("`detrend` / the map, 721×1440", "≤ 1", detrend, mapping(field, sci.Radius(km=100)), 3)
    report("Memory of `detrend` / the input", peak_bytes(detrend) / field.nbytes, "≤ 3")


def near_the_limit() -> None:
    """The time that more neighbours add is the pair kernel's alone."""
    field = global_grid()
    calls = [mapping(field, sci.Window(radius)) for radius in (11, 3)]
    large, small = timed(*(partial(on_one_core, call) for call in calls))
    each = (large - small) / (pairs_in(calls[0]) - pairs_in(calls[1]))
    report(
        "Pair-replicates a second on one core",
        64 / each / 1e9,
        "",
        f"{each * 1e9:.2f} ns a pair",
        " billion",
    )
    copy = np.empty_like(field.values)
    (copying,) = timed(partial(np.copyto, copy, field.values))
    report("Memory copied a second on one core", field.nbytes / copying / 1e9, "", unit=" GB")


PARTS = (
    against_peers,
    resampling,
    counting,
    uneven_counting,
    two_fields,
    extents,
    return_periods,
    masks_and_gaps,
    late_starts,
    radii,
    scaling,
    two_cores,
    dask_in_memory,
    intervals,
    beyond_the_map,
    near_the_limit,
)

if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    header()
    for part in PARTS:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

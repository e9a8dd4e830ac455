"""A user's program against release 0.3.0: every name, argument and flag that it added.

It must keep working, so it is never edited. That release wrote ``format_3`` with
``python -m released.program_3 released/format_3``, run in ``tests``.
"""

import contextlib
import json
import sys
import tempfile
import warnings
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import xarray as xr

import spatial_ci as sci

from .program import CIRCLE, EAST, REGIONS, WEST, WINDOW, described, grid, places_in_files
from .program_2 import SITE, command, maxima, winters

BASINS = REGIONS.set_index("basin")
URL = "memory://released/short.nc"
STORED = (
    "extremes.nc",
    "two_fields.nc",
    "neighbourhoods.zarr",
    "rare.nc",
    "rare_site.nc",
    "extent.nc",
    "events.nc",
    "frequency.nc",
    "two_fields_change.nc",
)
STORED_MAPS = ("two_fields.nc", "neighbourhoods.zarr", "rare.nc", "two_fields_change.nc")


def flow(seed=2):
    """A second variable, which follows the rain of the day before."""
    return (winters(seed).shift(time=1, fill_value=0) + winters(seed + 50)).rename("flow")


def short_record():
    return winters()[:450, :2, :2].assign_attrs(units="mm")


def marked():
    field = short_record().spatial_ci
    base = slice("2000", "2003")
    warming = xr.DataArray(np.arange(6.0) ** 2, {"year": np.arange(2000, 2006)})
    rounded = short_record().round().spatial_ci
    return {
        "extremes.nc": field.extremes(0.9, seasonal=True, window=31),
        "reference period": field.extremes(quantile=0.9, base=base, dim="time"),
        "trend": field.extremes(0.9, detrend=True),
        "covariate": field.extremes(0.9, detrend=warming),
        "wet days": field.extremes(0.8, wet=2),
        "spells": field.extremes(threshold=2, tail="lower", spell=3, onset=True),
        "ties": rounded.extremes(0.8, seed=3),
        "map of extremes": winters().spatial_ci.extremes(0.9).spatial_ci.indices(WINDOW),
    }


def two_fields():
    rain = winters().spatial_ci
    pair = {"other": flow(), "quantile": 0.9}
    sure = {"confidence": 0.9, **pair}
    # It rests on a numerical fit, whose last digits depend on SciPy, and so it is not recorded.
    assert rain.reliability(WINDOW, **pair).notnull().to_array().all()
    return {
        "two_fields.nc": rain.indices(WINDOW, lag=(0, 1), **sure),
        "same place": rain.contagion(sci.Window(0), lag=1, **pair),
        "other maxima": maxima().spatial_ci.stability(CIRCLE, other=maxima(seed=4)),
        "other bounds": rain.stability_bounds(WINDOW, **pair),
        "other significance": rain.significance(WINDOW, seed=1, permutations=19, **pair),
        "other tail_dependence": rain.tail_dependence(SITE, **sure),
        "other region_contagion": rain.region_contagion(WEST, given=EAST, **sure),
        "two_fields_change.nc": rain.change(
            winters(40), WINDOW, other=(flow(), flow(40)), quantile=0.9
        ),
    }


def uneven_records():
    days = winters()
    field = days.where((days.lon != 12) | (days.time.dt.year > 2005)).spatial_ci
    pool = {"gaps": "pool", "quantile": 0.9}
    explained = {"diagnostics": True, "confidence": 0.9, **pool}
    return {
        "uneven indices": field.indices(WINDOW, smooth=WINDOW, confidence=0.9, **pool),
        "uneven contagion": field.contagion(WINDOW, **pool),
        "uneven bounds": field.stability_bounds(WINDOW, **pool),
        "uneven tail_dependence": field.tail_dependence(SITE, **pool),
        "uneven pairwise": field.pairwise(WEST, **pool),
        "uneven reach": field.reach(400, level=0.6, **pool),
        "uneven clusters": field.clusters(2, linkage="ward", diagnostics=True, **pool),
        "uneven coefficient": field.extremal_coefficient(BASINS, **explained),
        "uneven fragility": field.fragility(BASINS, **explained),
        "uneven region_contagion": field.region_contagion(WEST, given=EAST, **explained),
        "uneven joint": field.joint_tail_dependence(WEST, given=EAST, **explained),
    }


def events_and_rare():
    days = winters()
    field = days.spatial_ci
    shared = {"dim": "time", "min_replicates": 8, "tail": "upper"}
    people = xr.ones_like(days.isel(time=0, drop=True)) * (days.lon - 9)
    weighted = {"weights": people, "min_coverage": 0.6, **shared}
    regions = {"near": WINDOW, "far": sci.Radius(km=200)}
    return {
        "neighbourhoods.zarr": field.indices(regions, quantile=0.9),
        "rare.nc": field.rare_contagion(WINDOW, [1, 10], confidence=0.9, smooth=WINDOW),
        "rare_site.nc": field.rare_contagion(
            region=WEST, return_period=5, at=SITE, lag=1, other=flow(), **shared
        ),
        "extent.nc": days[:270].spatial_ci.extent(region=WEST, quantile=0.9, **weighted),
        "events.nc": field.events(region=BASINS, share=0.9, gap=2, quantile=0.97, **weighted),
        "frequency.nc": field.frequency(
            region=WEST, share=[0.3, 0.6], gap=0, confidence=0.9, seed=1, threshold=10, **weighted
        ),
        "whole extent": days[:90].spatial_ci.extent(threshold=10, weights=1),
    }


def write_inputs():
    days = winters()
    days.to_netcdf("rain.nc")
    flow().to_netcdf("flow.nc")
    winters(40).to_netcdf("rain_after.nc")
    flow(40).to_netcdf("flow_after.nc")
    short_record().to_netcdf("short.nc")
    fsspec.filesystem("memory").put_file("short.nc", URL)
    by_site = xr.ones_like(days.isel(time=0, drop=True))
    xr.Dataset({"level": 10 * by_site, "people": by_site * days.lat}).to_netcdf("sites.nc")
    days.where(days > 2, 0)[:60].to_netcdf("zeros.nc", encoding={"rain": {"_FillValue": 0}})
    members = [grid(40)[first : first + 20].drop_vars("replicate") for first in (0, 20)]
    xr.concat(members, "member").to_netcdf("members.nc")

    names = ["Sion", "Brig", "Visp"]
    table = pd.DataFrame(maxima().values.reshape(24, -1)[:, :3].round(3), columns=names)
    table.insert(0, "year", 1991 + np.arange(24))
    Path("gauges.csv").write_text("Annual maxima\n" + table.to_csv(index=False))
    places = pd.DataFrame({"station": names, "lon": [7.4, 8.0, 7.9], "lat": 46.3})
    places.to_csv("places.csv", index=False)


def opened():
    return {
        "zeros as gaps": sci.open_field("zeros.nc", zero_is_gap=True)[:, 0, 0],
        "zeros as values": sci.open_field("zeros.nc", zero_is_gap=False)[:, 0, 0],
        "storage options": sci.open_field(URL, storage_options={"use_listings_cache": False})[0],
        "stated layout": sci.read_stations("gauges.csv", header=2, shape="wide")[:5],
    }


GAUGES = "gauges.csv --coords places.csv --header 2 --shape wide"
COMMANDS = {
    "extremes_season.nc": "extremes short.nc --quantile 0.9 --seasonal --window 31 --wet 1 "
    "--base 2000:2003 --seed 1 --traceback",
    "extremes_spells.nc": "extremes short.nc --quantile 0.3 --tail lower --detrend --spell 2 "
    "--onset --months 1,2",
    "map_other.nc": "map rain.nc --other flow.nc --other-var flow --window 0 --lag 0:1 "
    "--quantile 0.9 --no-zero-is-gap",
    "map_levels.nc": "map rain.nc --threshold sites.nc --threshold-var level --window 1",
    "map_members.nc": "map members.nc --to-frechet --dim member --dim replicate --window 1",
    "map_gauges.nc": f"map {GAUGES} --other gauges.csv --other-coords places.csv --nearest 2",
    "map_columns.nc": f"map {GAUGES} --value-columns Sion Visp --nearest 1",
    "map_zeros.nc": "map zeros.nc --zero-is-gap --threshold 4 --window 1 --min-replicates 5",
    "change_other.nc": "change rain.nc --after rain_after.nc --other flow.nc "
    "--other-after flow_after.nc --quantile 0.9 --window 1",
    "clusters_ward.nc": "clusters rain.nc --quantile 0.9 -n 2 --linkage ward",
    "rare_command.nc": "rare-contagion rain.nc --window 1 --return-period 1,10",
    "rare_other_spelling.nc": "rare_contagion rain.nc --nearest 3 --return-period 5",
    "extent_command.nc": f"extent {URL} --quantile 0.9 --min-coverage 0.6 "
    '--storage-options {"use_listings_cache":false}',
    "events_command.nc": "events rain.nc --quantile 0.97 --box 9.5,44.5,11.5,46.5 --share 0.9 "
    "--gap 2 --weights sites.nc --weights-var people",
    "frequency_command.nc": "frequency rain.nc --quantile 0.9 --share 0.3,0.6 --confidence 0.9 "
    "--seed 1",
}


def commands():
    for name, words in COMMANDS.items():
        command(f"{words} -o {name}")
    return {name: xr.load_dataset(name) for name in COMMANDS}


def with_dates_as_numbers(result):
    """JSON has no dates."""
    if isinstance(result, xr.DataArray):
        return result
    dated = [name for name, values in result.items() if values.dtype.kind == "M"]
    return result.assign({name: result[name].astype("M8[s]").astype("i8") for name in dated})


def run():
    """Every result, and a plain record of them. Files go in the current folder."""
    assert callable(sci.tutorial.iberian_weather)
    write_inputs()
    results = marked() | two_fields() | uneven_records() | events_and_rare()
    results |= opened() | commands()
    results["two_fields.nc"].spatial_ci.plot("contagion_over_chance")
    record = {
        "results": {name: described(with_dates_as_numbers(one)) for name, one in results.items()},
        "files": {name: places_in_files(results[name]) for name in STORED_MAPS},
    }
    return results, record


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"Recording release {sci.__version__} from {sci.__file__}")
    (folder := Path(sys.argv[1]).resolve()).mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        results, record = run()
    for name in STORED:
        results[name].spatial_ci.save(folder / name)
    (folder / "record.json").write_text(json.dumps(record) + "\n")

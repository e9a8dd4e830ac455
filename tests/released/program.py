"""A user's program against release 0.1.0: every public name, argument and flag.

It must keep working, so it is never edited. That release (commit b7b0ea7) wrote ``format_1`` with
``python program.py format_1``.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from cartopy.crs import PlateCarree

import spatial_ci as sci

SHARED = {"dim": "replicate", "min_replicates": 12, "tail": "lower", "estimator": "corrected"}
WINDOW, CIRCLE = sci.Window(radius=1), sci.Radius(km=120)
WEST, EAST = shapely.box(9.5, 44.5, 11.5, 46.5), shapely.box(11.5, 44.5, 13.5, 45.5)
REGIONS = gpd.GeoDataFrame({"basin": ["west", "east"]}, geometry=[WEST, EAST], crs=4326)
STORED = ("grid.nc", "regions.zarr", "stations.nc", "pairs.nc", "fragility.nc")


def grid(n=30):
    field = sci.M4.storms(nx=4, ny=3, size=(1, 2)).simulate(n, seed=1)
    return field.assign_coords(x=field.x + 10.0, y=field.y + 45.0).rename(x="lon", y="lat")


def gauges():
    field = grid().stack(station=["lon", "lat"]).reset_index("station")[:, :6].copy()
    field[2:5, 1] = np.nan
    return field.assign_coords(station=list("ABCDEF"), replicate=1991 + np.arange(30))


def daily():
    days = xr.date_range("2001", "2014-12-31")
    return grid(len(days)).rename(replicate="time").assign_coords(time=days)


def estimated():
    field, site, shapes = grid().spatial_ci, {"lon": 11, "lat": 46}, REGIONS.set_index("basin")
    wedge = sci.Footprint(geometry=shapely.box(0, -120, 170, 120))
    sure = {"confidence": 0.9, **SHARED}
    test = {"seed": 1, "permutations": 19, "fdr": 0.1}
    return {
        "plain": field.indices(WINDOW),
        "lazy": grid().chunk(lon=2).spatial_ci.indices(region=CIRCLE, at=None, **sure),
        "grid.nc": field.significance(CIRCLE, at=None, confidence=0.9, **test),
        "regions.zarr": field.indices(shapes),
        "stations.nc": gauges().spatial_ci.indices(CIRCLE, confidence=0.9),
        "pairs.nc": gauges().spatial_ci.pairwise(),
        "fragility.nc": field.fragility(region=shapes, **sure),
        "significance": field.significance(region=WEST, at=site, **test, **sure),
        "contagion": field.contagion(region=sci.Offsets(offsets=[(1, 0)]), at=site, **sure),
        "stability": field.stability(region=wedge, at=shapely.Point(11, 46), **sure),
        "of gauges": gauges().spatial_ci.stability(["B", "C"], at="A"),
        "bounds": field.stability_bounds(region=grid().lon > 11, at=None, **SHARED),
        "tail_dependence": field.tail_dependence(at=site, **sure),
        "pairwise": field.pairwise(region=WEST, **SHARED),
        "coefficient": field.extremal_coefficient(region={"w": WEST, "e": EAST}, **sure),
        "region_contagion": field.region_contagion(region=WEST, given=EAST, **sure),
        "joint": field.joint_tail_dependence(region=WEST, given=EAST, **sure),
    }


def prepared():
    days, one = daily().isel(lon=[0], lat=[0]).spatial_ci, grid(12)[:, :1, :1].spatial_ci
    return {
        "maxima": days.block_maxima(freq="YS-OCT", months=[12, 1], max_missing=0.2, dim="time"),
        "minima": days.block_minima(freq="YS", months=[6], max_missing=0.2, dim="time"),
        "detrended": one.detrend(degree=2, covariate=np.arange(12) ** 0.5, dim="replicate"),
        "frechet": one.to_frechet(dim="replicate", min_replicates=5, tail="lower"),
    }


def exact():
    example = sci.M4.example(name="4.2", x=range(3), y=range(2))
    model, site = sci.M4(coefficients=example.coefficients), {"x": 1, "y": 1}
    return {
        "exact indices": model.indices(region=WINDOW, at=None),
        "exact contagion": model.contagion(region=WINDOW, at=site),
        "exact stability": model.stability(region=WINDOW, at=site),
        "exact bounds": model.stability_bounds(region=WINDOW, at=site),
        "exact tail_dependence": model.tail_dependence(at=site),
        "exact pairwise": model.pairwise(region={"x": 1}),
        "exact coefficient": model.extremal_coefficient(region={"x": 1}),
        "exact fragility": model.fragility(region={"x": 1}),
        "exact region_contagion": model.region_contagion(region={"x": 0}, given={"x": 1}),
        "exact joint": model.joint_tail_dependence(region={"x": 0}, given={"x": 1}),
        "simulated": model.simulate(n=2, seed=3, chunks={"replicate": 1}),
    }


def write_inputs():
    daily().to_netcdf("daily.nc")
    REGIONS.to_file("basins.gpkg")
    dated = gauges().assign_coords(replicate=[f"01/02/{1991 + k}" for k in range(30)])
    rows = dated.fillna(-9999).round(4).to_series().rename_axis(["when", "où"]).rename("mm")
    rows = rows.reset_index()
    places = pd.DataFrame({"name": list("ABCDEF"), "x": 600 + 9 * np.arange(6), "y": 200})
    rows.to_csv("rain.csv", sep=";", decimal=",", encoding="cp850", index=False)
    places.to_csv("places.csv", index=False)
    with pd.ExcelWriter("book.xlsx") as book:
        rows.to_excel(book, sheet_name="rain", index=False)
        places.to_excel(book, sheet_name="places", index=False)


def tables():
    how = {"units": "km", "na_values": [-9999], "dayfirst": True}
    how |= {"station_column": "où", "time_column": "when", "value_column": "mm"}
    text = {"values": "rain.csv", "coords": "places.csv", "decimal": ",", "encoding": "cp850"}
    sheets = {"sheet": "rain", "coords_sheet": "places"}
    return {
        "from text": sci.read_stations(**text, crs="EPSG:21781", **how)[:5],
        "from a workbook": sci.read_stations("book.xlsx", None, 21781, **sheets, **how)[:5],
    }


TABLE = "--crs EPSG:21781 --units km --na-values -9999 --station-column où --time-column when"
COMMANDS = {
    "window.nc": "daily.nc --var m4 --block YS-OCT --max-missing 0.3 --detrend 1 --window 1 "
    "--dim time --min-replicates 11 --tail lower --estimator corrected --confidence 0.9 "
    "--significance --permutations 19 --fdr 0.1 --seed 2 --plot maps.png --no-hatch --overwrite",
    "basin.nc": "daily.nc --months 12,1,2 --regions basins.gpkg --name-column basin "
    "--select west --regions-crs EPSG:4326 --at 12,46",
    "text.nc": f"rain.csv --coords places.csv {TABLE} --dayfirst --decimal , --encoding cp850 "
    "--radius-km 20",
    "book.nc": f"book.xlsx --sheet rain --coords-sheet places {TABLE} --no-dayfirst --stations B C",
}


def command(words):
    call = [sys.executable, "-m", "spatial_ci", *words.split()]
    return subprocess.run(call, check=True, capture_output=True, text=True).stdout


def commands():
    from distributed import LocalCluster

    assert sci.__version__ in command("--version")
    command("demo --output demo.png --overwrite")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        there = f"--scheduler {cluster.scheduler_address} --output cluster.nc"
        command(f"map daily.nc --block --window 1 {there}")
    for name, words in COMMANDS.items():
        command(f"map {words} -o {name}")
    return {name: xr.load_dataset(name) for name in ("cluster.nc", *COMMANDS)}


def places_in_files(result):
    """The bands and columns, in order."""
    for extension in ("tif", "gpkg", "csv"):
        result.spatial_ci.save(path=f"out.{extension}", overwrite=True)
    with rasterio.open("out.tif") as raster:
        bands = list(raster.descriptions)
    features = gpd.read_file("out.gpkg", ignore_geometry=True)
    return {"tif": bands, "gpkg": list(features), "csv": list(pd.read_csv("out.csv"))}


def described(result):
    variables = result.data_vars if isinstance(result, xr.Dataset) else {result.name: result}
    return {
        "type": type(result).__name__,
        "attrs": {k: str(v) for k, v in result.attrs.items() if k != "source"},
        "variables": {
            name: {"dims": list(v.dims), "dtype": v.dtype.name, "values": v.values.ravel().tolist()}
            for name, v in variables.items()
        },
    }


def run():
    """Every result, and a plain record of them. Files go in the current folder."""
    assert issubclass(sci.SpatialCIWarning, UserWarning)
    assert callable(sci.tutorial.australian_rainfall) and callable(sci.tutorial.swiss_rainfall)
    write_inputs()
    results = estimated() | prepared() | exact() | tables() | commands()
    ax = plt.subplots()[1]
    results["plain"].spatial_ci.plot(variables="stability", ax=ax, hatch=False, cmap="cividis")
    results["plain"].contagion.spatial_ci.plot(projection=PlateCarree())
    record = {
        "results": {name: described(result) for name, result in results.items()},
        "files": {name: places_in_files(results[name]) for name in STORED[:2]},
    }
    return results, record


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := Path(sys.argv[1]).resolve()).mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        results, record = run()
    for name in STORED:
        results[name].spatial_ci.save(folder / name)
    (folder / "record.json").write_text(json.dumps(record) + "\n")

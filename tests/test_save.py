"""Results in files, read back with other libraries."""

import csv
import os
import threading
import time
from pathlib import Path

import dask
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import spatial_ci as sci
from spatial_ci._files.save.safely import replacing

from .helpers import curvilinear, globe, grid, plane, stations

WINDOW = sci.Window(1)
FORMATS = ["nc", "zarr", "tif", "gpkg", "csv"]


def projected():
    field = plane(600 + 10 * np.arange(5), 250 - 10 * np.arange(4), "km")
    return field.assign_coords(crs=((), 0, {"crs_wkt": pyproj.CRS(21781).to_wkt()}))


def two_regions():
    shapes = {"Côte": shapely.box(0, 0, 40, 40), "=B2": shapely.box(100, 0, 140, 40)}
    return gpd.GeoSeries(shapes, crs=4326)


RESULTS = {
    "grid": lambda: projected().spatial_ci.significance(
        WINDOW, confidence=0.9, permutations=19, seed=0
    ),
    "lazy": lambda: (
        globe(messy=True).chunk(lon=(2, 9, 7), lat=4)[:, ::-1].spatial_ci.indices(WINDOW)
    ),
    "regions": lambda: globe().spatial_ci.indices(two_regions()),
    "stations": lambda: stations().spatial_ci.indices({"a": ["S1", "S2"]}),
    "one site": lambda: stations().spatial_ci.indices(["S1", "S2"], at="S0"),
    "pairs": lambda: stations().spatial_ci.pairwise().to_dataset(),
    "exact": lambda: sci.M4.example("4.1").indices(WINDOW),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_results_survive_netcdf_and_zarr(name):
    result = RESULTS[name]()
    result.to_netcdf("plain.nc")
    result.to_zarr("plain.zarr")
    result.spatial_ci.save("saved.nc")
    result.spatial_ci.save("saved.zarr")
    for path in ("plain.nc", "plain.zarr", "saved.nc", "saved.zarr"):
        back = xr.load_dataset(path)
        back = back if "crs" in result.coords else back.drop_vars("crs", errors="ignore")
        xr.testing.assert_equal(back, result)
        assert back.attrs.items() >= result.attrs.items()
        assert all(variable.attrs["long_name"] for variable in back.values())


def test_stored_names_and_flag_values_are_stable():
    projected().spatial_ci.indices(sci.Radius(km=15), tail="lower").spatial_ci.save("out.nc")
    back = xr.load_dataset("out.nc")
    assert (
        back.attrs.items() >= {"region": "Radius(km=15.0)", "tail": "lower", "dim": "time"}.items()
    )
    assert pyproj.CRS(back[back.contagion.grid_mapping].crs_wkt).to_epsg() == 21781
    assert (
        dict(zip(back.flag.flag_meanings.split(), back.flag.flag_masks, strict=True)).items()
        >= {
            "too_few_replicates": 1,
            "constant_site": 2,
            "empty_region": 4,
            "too_few_complete_replicates": 8,
            "no_crossing": 16,
            "neighbourhood_cut_short": 32,
            "near_ceiling": 64,
            "few_complete_replicates": 128,
            "heavy_ties": 256,
            "trend": 512,
        }.items()
    )


@pytest.mark.parametrize("lat", [np.arange(-40, 41, 20.0), np.arange(40, -41, -20.0)])
@pytest.mark.parametrize(
    "lon",
    [
        np.arange(0, 360, 20.0),
        np.arange(0, 361, 20.0),
        np.arange(300, 199, -20.0),
        np.arange(-40, 41, 20.0),
    ],
)
def test_gis_files_have_the_right_value_at_known_places(lon, lat):
    result = grid(lon, lat, messy=True).T.spatial_ci.indices(WINDOW)
    result.spatial_ci.save("out.tif")
    result.spatial_ci.save("out.gpkg")
    cells = result.stability.to_series().reset_index()
    places = np.c_[(cells.lon + 180) % 360 - 180 + 3, cells.lat - 3]
    with rasterio.open("out.tif") as raster:
        assert raster.crs.to_epsg() == 4326 and np.isnan(raster.nodata) and raster.transform.e < 0
        band = raster.descriptions.index("stability") + 1
        np.testing.assert_array_equal([v[0] for v in raster.sample(places, band)], cells.stability)
    points = gpd.GeoDataFrame(geometry=shapely.points(places), crs=4326)
    np.testing.assert_array_equal(
        points.sjoin(gpd.read_file("out.gpkg")).sort_index().stability, cells.stability
    )


def test_kilometres_become_the_metres_of_the_crs():
    result = projected().spatial_ci.contagion(WINDOW)
    result.spatial_ci.save("out.tif")
    result.spatial_ci.save("out.gpkg")
    with rasterio.open("out.tif") as raster:
        assert raster.crs.to_epsg() == 21781
        assert next(raster.sample([(612e3, 238e3)]))[0] == result.sel(x=610, y=240)
    cells = gpd.read_file("out.gpkg")
    assert cells[cells.contains(shapely.Point(612e3, 238e3))].contagion.item() == result.sel(
        x=610, y=240
    )


def test_regions_become_bands_and_rows():
    result = RESULTS["regions"]()
    result.spatial_ci.save("out.tif")
    result.spatial_ci.save("out.gpkg")
    expected = result.contagion.sel(region="=B2", lon=20, lat=40).item()
    with rasterio.open("out.tif") as raster:
        assert (
            next(raster.sample([(20, 40)], raster.descriptions.index("contagion region==B2") + 1))
            == expected
        )
    assert (
        gpd.read_file("out.gpkg")
        .query("region == '=B2' and lon == 20 and lat == 40")
        .contagion.item()
        == expected
    )


@pytest.mark.parametrize("field", [stations(), curvilinear()])
def test_irregular_sites_go_to_a_geopackage(field):
    result = field.spatial_ci.indices(sci.Radius(km=150))
    with pytest.raises(ValueError, match=r"\.gpkg"):
        result.spatial_ci.save("out.tif")
    result.spatial_ci.save("out.gpkg")
    rows = gpd.read_file("out.gpkg")
    assert shapely.intersects_xy(
        rows.geometry.values, result.lon.values.ravel(), result.lat.values.ravel()
    ).all()
    np.testing.assert_array_equal(rows.contagion, result.contagion.values.ravel())


def test_names_stay_text_in_csv():
    names = ["=A1", "+1", "@x", "-2", "007", "Cabeço, B."]
    result = stations(6).assign_coords(station=names).spatial_ci.indices(names)
    result.spatial_ci.save("out.csv")
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        assert [row["station"] for row in csv.DictReader(file)] == [
            "'=A1",
            "'+1",
            "'@x",
            "'-2",
            *names[4:],
        ]
    np.testing.assert_allclose(pd.read_csv("out.csv").contagion, result.contagion, rtol=1e-14)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("extension", FORMATS)
def test_files_are_replaced_only_when_asked_and_only_whole(extension):
    path, result = f"out.{extension}", globe().spatial_ci.indices(WINDOW)
    result.spatial_ci.save(path)
    before = contents()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.spatial_ci.save(path)

    def fail(block):
        raise OSError("disk gone")

    broken = result.chunk()
    broken["stability"].data = broken.stability.data.map_blocks(fail, meta=np.empty((0, 0)))
    for target in (path, f"new.{extension}"):
        with pytest.raises(OSError, match="disk gone"):
            broken.spatial_ci.save(target, overwrite=True)
    assert contents() == before and len(list(Path().iterdir())) == 1
    result[["contagion"]].spatial_ci.save(path, overwrite=True)
    assert contents() != before


@pytest.mark.slow
@pytest.mark.parametrize("path", ["out.zarr", "out.nc"])
def test_a_chunk_that_is_slower_than_a_failure_leaves_nothing_behind(path):
    started, finished = threading.Event(), threading.Event()

    def slow(block):
        started.set()
        time.sleep(0.3)
        finished.set()
        return block

    def fail(block):
        started.wait(5)
        raise OSError("disk gone")

    result = globe().spatial_ci.indices(WINDOW)[["contagion", "stability"]].chunk()
    for name, step in (("contagion", slow), ("stability", fail)):
        result[name].data = result[name].data.map_blocks(step, meta=np.empty((0, 0)))
    with dask.config.set(num_workers=2), pytest.raises(OSError, match="disk gone"):
        result.spatial_ci.save(path)
    assert finished.is_set()  # the file was closed only after its last writer had ended
    time.sleep(0.3)  # for a write that would follow
    assert not list(Path().iterdir())
    assert not [name for name in open_files() if ".spatial-ci-" in name]


def open_files():
    """On Linux, also those that have been deleted."""
    return [os.path.realpath(link) for link in Path("/proc/self/fd").glob("*")]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["grid", "stations", "one site"])
def test_netcdf_is_the_same_from_lazy_and_from_loaded_maps(name):
    RESULTS[name]().spatial_ci.save("loaded.nc")
    RESULTS[name]().chunk(2).spatial_ci.save("lazy.nc")
    xr.testing.assert_identical(
        xr.load_dataset("lazy.nc", decode_cf=False), xr.load_dataset("loaded.nc", decode_cf=False)
    )


@pytest.mark.parametrize("extension", FORMATS)
def test_a_drive_that_refuses_chmod_still_gets_the_file(extension, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("Operation not permitted")

    path = f"out.{extension}"
    result = globe().spatial_ci.indices(WINDOW)
    result.spatial_ci.save(path)
    before = contents()
    monkeypatch.setattr(os, "chmod", refuse)
    result[["contagion"]].spatial_ci.save(path, overwrite=True)
    assert contents() != before
    assert list(Path().iterdir()) == [Path(path)]


def test_a_draft_lies_in_a_plain_folder():
    """On Windows, files inherit their access list from the folder that they are made in."""
    Path("plain").mkdir()
    with replacing(Path("out.csv")) as draft:
        assert draft.parent.stat().st_mode == Path("plain").stat().st_mode
        draft.touch()


@pytest.mark.parametrize(
    ("path", "moves", "kept"),
    [("out.zarr", 1, "stability"), ("out.zarr", 2, "contagion"), ("out.nc", 1, "contagion")],
)
def test_ctrl_c_right_after_a_move_loses_no_output(path, moves, kept, monkeypatch):
    result = globe().spatial_ci.indices(WINDOW)
    result[["stability"]].spatial_ci.save(path)
    replace = Path.replace
    done = []

    def interrupted(source, target):
        replace(source, target)
        if Path(path).resolve() in (source, target):
            done.append(source)
            if len(done) == moves:
                raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        result[["contagion"]].spatial_ci.save(path, overwrite=True)
    np.testing.assert_array_equal(xr.load_dataset(path)[kept], result[kept])
    assert list(Path().iterdir()) == [Path(path)]


@pytest.mark.slow
def test_inputs_are_never_replaced():
    globe()[:15].to_netcdf("a.nc")
    globe()[15:].to_netcdf("b.nc")
    globe().to_dataset().to_zarr("c.zarr", zarr_format=2)
    stations().to_pandas().to_csv("d.csv")
    stations().station.to_dataframe()[["lon", "lat"]].to_csv("e.csv")
    Path("link.nc").symlink_to("a.nc")
    before = contents()
    with xr.open_mfdataset(["a.nc", "b.nc"]) as files:
        for field, paths in (
            (files.rain * 2, ["a.nc", "b.nc", "link.nc"]),
            (xr.open_zarr("c.zarr").rain, ["c.zarr"]),
            (sci.read_stations("d.csv", "e.csv").spatial_ci.detrend(), ["d.csv", "e.csv"]),
        ):
            for path in paths:
                with pytest.raises(ValueError, match="is an input"):
                    field.spatial_ci.indices(sci.Radius(km=3000)).spatial_ci.save(
                        path, overwrite=True
                    )
    assert contents() == before


def test_bad_paths():
    result = globe().spatial_ci.indices(WINDOW)
    Path("notes.zarr").mkdir()
    Path("notes.zarr/thesis.txt").write_text("mine")
    for path, message in (
        ("a.xls", "must end in"),
        ("no/a.nc", "does not exist"),
        ("notes.zarr", "not a Zarr"),
    ):
        with pytest.raises((ValueError, OSError), match=message):
            result.spatial_ci.save(path, overwrite=True)


def test_stacked_sites():
    result = globe().stack(site=["lat", "lon"]).spatial_ci.contagion(sci.Radius(km=3000))
    result.spatial_ci.save("out.nc")
    back = xr.load_dataarray("out.nc").set_index(site=["lat", "lon"]).unstack().drop_vars("crs")
    xr.testing.assert_allclose(back, globe().spatial_ci.contagion(sci.Radius(km=3000)))

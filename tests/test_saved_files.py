"""Saved files say only what is true, and other programs accept them."""

import json
import stat
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from distributed import Client

import spatial_ci as sci

from .helpers import curvilinear, globe, grid, plane, stations, with_crs

pytestmark = pytest.mark.slow

WINDOW, RADIUS = sci.Window(1), sci.Radius(km=150)
LAEA = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "longitude_of_projection_origin": 10.0,
    "latitude_of_projection_origin": 52.0,
    "false_easting": 4321.0,
    "false_northing": 3210.0,
}


def on(code, x, y, units=None):
    return with_crs(plane(x, y, units), {"crs_wkt": pyproj.CRS(code).to_wkt()})


GRIDS = {
    "degrees": (lambda: grid(range(8, 13), range(50, 55)), (10, 52)),
    "metres": (
        lambda: on(3035, 4321e3 + 5e4 * np.arange(-2, 3), 3210e3 + 5e4 * np.arange(-2, 3)),
        (10, 52),
    ),
    "km by WKT": (
        lambda: on(3035, 4321 + 50 * np.arange(-2, 3), 3210 - 50 * np.arange(-2, 3), "km"),
        (10, 52),
    ),
    "km by CF": (
        lambda: with_crs(
            plane(4321 + 50 * np.arange(-2, 3), 3210 + 50 * np.arange(-2, 3), "km"), LAEA
        ),
        (10, 52),
    ),
    "feet": (
        lambda: on(2263, 984250 + 1e4 * np.arange(-2, 3), 1e4 * np.arange(-2, 3)),
        (-74, 40.1667),
    ),
    "polar": (lambda: on(3413, 5e4 * np.arange(-2, 3), 5e4 * np.arange(-2, 3)), (0, 90)),
    "Web Mercator": (lambda: on(3857, 5e4 * np.arange(-2, 3), 5e4 * np.arange(-2, 3)), (0, 0)),
}
OTHERS = {
    "test": lambda: globe().spatial_ci.significance(WINDOW, confidence=0.9, permutations=19),
    "curvilinear": lambda: curvilinear().spatial_ci.indices(WINDOW),
    "stations": lambda: stations().spatial_ci.indices(RADIUS),
    "regions": lambda: globe().spatial_ci.indices({"a": shapely.box(0, 0, 40, 40)}),
    "one site": lambda: GRIDS["km by WKT"][0]().spatial_ci.indices(
        WINDOW, at={"x": 4321, "y": 3210}
    ),
    "pairs": lambda: stations().spatial_ci.pairwise(),
    "kept time": lambda: (
        globe()
        .rename(time="replicate")
        .expand_dims(time=pd.date_range("2001", periods=2))
        .spatial_ci.indices(WINDOW)
    ),
}


def cf_errors(path):
    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        path, ["cf:1.8"], 0, "normal", output_filename="report.json", output_format="json"
    )
    report = json.loads(Path("report.json").read_text())["cf:1.8"]
    return [message for check in report["high_priorities"] for message in check["msgs"]]


# The checker misreads its own list of attributes for any Mercator mapping.
@pytest.mark.parametrize("name", [name for name in GRIDS | OTHERS if "Mercator" not in name])
def test_netcdf_has_no_cf_errors(name):
    result = OTHERS[name]() if name in OTHERS else GRIDS[name][0]().spatial_ci.indices(WINDOW)
    result.spatial_ci.save("out.nc")
    assert not (errors := cf_errors("out.nc")), "\n".join(errors)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("path", ["out.nc", "out.tif"])
def test_gdal_puts_the_middle_cell_in_its_place(name, path):
    make, place = GRIDS[name]
    result = make().spatial_ci.contagion(WINDOW)
    result.spatial_ci.save(path)
    with rasterio.open(path) as raster:
        x, y = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(*place)
        assert next(raster.sample([(x, y)]))[0] == result[2, 2]


def test_an_order_that_gdal_misreads_gets_advice_that_works():
    result = grid(range(8, 14), range(50, 55)).T.spatial_ci.contagion(WINDOW)
    with pytest.warns(sci.SpatialCIWarning, match=r"transpose\(..., 'lat', 'lon'\)"):
        result.spatial_ci.save("out.nc")
    result.transpose(..., "lat", "lon").spatial_ci.save("out.nc", overwrite=True)
    with rasterio.open("out.nc") as raster:
        assert next(raster.sample([(9, 53)]))[0] == result.sel(lon=9, lat=53)


def test_rotated_axes_are_never_labelled_wgs84(real_data):
    paths = sorted((real_data / "grids/cordex_nam22_pr").iterdir())
    for field, known in (
        (xr.open_mfdataset(paths, data_vars="all").pr, False),
        (sci.open_field(paths), True),
    ):
        field.spatial_ci.block_maxima().spatial_ci.indices(WINDOW).spatial_ci.save(
            "out.nc", overwrite=True
        )
        saved = xr.load_dataset("out.nc")
        assert saved.contagion.attrs.get("grid_mapping") == ("rotated_pole" if known else None)
        assert "crs" not in saved.variables and cf_errors("out.nc") == []


def test_overwriting_a_geotiff_removes_what_described_the_old_one():
    result = globe().spatial_ci.contagion(WINDOW)
    (result * 0).spatial_ci.save("out.tif")
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("out.tif", "r+") as raster:
        raster.build_overviews([2])
    Path("out.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:3857</SRS></PAMDataset>")
    assert Path("out.tif.ovr").exists()
    result.spatial_ci.save("out.tif", overwrite=True)
    assert list(Path().iterdir()) == [Path("out.tif")]


def test_a_crs_that_needs_a_sidecar_keeps_it():
    crs = pyproj.CRS("+proj=healpix +ellps=WGS84")
    on(crs, 1e4 * np.arange(4), 1e4 * np.arange(3), "m").spatial_ci.contagion(
        WINDOW
    ).spatial_ci.save("out.tif")
    with rasterio.open("out.tif") as raster:
        assert "healpix" in raster.crs.to_wkt()


@pytest.mark.parametrize("extension", ["nc", "zarr", "tif", "gpkg", "csv"])
def test_overwriting_keeps_permissions(extension):
    path, result = Path(f"out.{extension}"), globe().spatial_ci.contagion(WINDOW)
    result.spatial_ci.save(path)
    path.chmod(mode := 0o700 if path.is_dir() else 0o600)
    result.spatial_ci.save(path, overwrite=True)
    assert stat.S_IMODE(path.stat().st_mode) == mode


def stacked():
    return globe().stack(site=["lat", "lon"]).spatial_ci


AWKWARD = {
    "duration": lambda: (
        globe().assign_coords(step=np.timedelta64(6, "h")).spatial_ci.indices(WINDOW)
    ),
    "durations": lambda: (
        globe().expand_dims(lead=pd.to_timedelta([1, 2], "D")).spatial_ci.indices(WINDOW)
    ),
    "cftime": lambda: (
        globe()
        .assign_coords(start=xr.date_range("2001", periods=1, calendar="noleap")[0])
        .spatial_ci.indices(WINDOW)
    ),
    "Flag": lambda: (
        stations().assign_coords(Flag=("station", list("abcdefghijkl"))).spatial_ci.indices(RADIUS)
    ),
    "long seed": lambda: globe().spatial_ci.significance(WINDOW, seed=2**127, permutations=19),
    "stacked at": lambda: stacked().indices(sci.Radius(km=3000), at=shapely.Point(40, 20)),
    "stacked pairs": lambda: stacked().pairwise(shapely.box(0, 0, 40, 40)).to_dataset(),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_coordinates_are_saved(name):
    result = AWKWARD[name]()
    expected = result.extremal_coefficient.values.ravel()
    readers = {"nc": xr.load_dataset, "zarr": xr.load_dataset, "csv": pd.read_csv}
    if not name.startswith("stacked"):
        readers["gpkg"] = gpd.read_file
    for extension, read in readers.items():
        result.spatial_ci.save(path := Path(f"out.{extension}"))
        np.testing.assert_allclose(read(path).extremal_coefficient.values.ravel(), expected)
    assert int(xr.load_dataset("out.nc").attrs.get("seed", 2**127)) == 2**127


@pytest.fixture
def client():
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, processes=False, **local) as client:
        yield client


def test_flag_masks_keep_their_type_on_a_cluster(client):
    globe().chunk(lon=9).spatial_ci.indices(WINDOW).spatial_ci.save("out.nc")
    with netCDF4.Dataset("out.nc") as file:
        assert file["flag"].flag_masks.dtype == file["flag"].dtype


@pytest.mark.parametrize("path", ["out.zarr", "out.nc"])
def test_chunks_that_a_worker_wrote_elsewhere_are_missed(path, client, monkeypatch):
    result = globe().chunk(lon=9).spatial_ci.indices(WINDOW)
    with monkeypatch.context() as patch:
        write = xr.Dataset.to_zarr

        def lose_a_chunk(data, store, **options):
            write(data, store, **options)
            (store.root / "stability/0.1").unlink()

        patch.setattr(xr.Dataset, "to_zarr", lose_a_chunk)
        with pytest.raises(OSError, match=r"1 of 2 chunks.*\.compute\(\)"):
            result.spatial_ci.save(path)
    assert list(Path().iterdir()) == []
    result.compute().spatial_ci.save(path)
    np.testing.assert_array_equal(xr.load_dataset(Path(path)).stability, result.stability)


def test_chunks_without_any_value_count_as_arrived():
    field = globe()
    field.where(field.lon < 100).chunk(lon=9).spatial_ci.indices(WINDOW).spatial_ci.save("out.zarr")
    assert xr.open_zarr("out.zarr").contagion[:, 9:].isnull().all()

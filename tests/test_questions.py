"""Reach and clusters, and what they share with change."""

import geopandas as gpd
import numpy as np
import pytest
import regionmask
import shapely
import xarray as xr

import spatial_ci as sci
from benchmarks import accuracy_questions
from spatial_ci._cli import main

from . import reference
from .helpers import assert_same, by_site, daily, flagged, grid, no_computing, plane, stations

WINDOW = sci.Window(1)


def storms(size, n=40, seed=0):
    field = sci.M4.storms(10, 8, size=size).simulate(n, seed=seed)
    return field.assign_coords(x=field.x * 0.2, y=40 + field.y * 0.2).rename(x="lon", y="lat")


def planted():
    """Three bands of 15, 10 and 5 cells, each with its own weather."""
    field, band = grid(range(6), range(5), 60), np.array([0, 0, 0, 1, 1, 2])
    shared = np.random.default_rng(3).normal(size=(60, 3))[:, None, band]
    return field + 4 * shared, band + 1


@pytest.mark.slow
def test_reach_is_near_its_closed_form():
    ratios, cover = accuracy_questions.reaches(0.5, 60, 12, 30)
    assert np.median(ratios) == pytest.approx(1, abs=0.05)
    assert cover >= 0.9


def test_reach_between_two_gauges_follows_a_line():
    events = np.zeros((1000, 2), bool)
    events[:100, 0] = events[80:180, 1] = True  # so that λ is 0.2 at 10 km
    coords = {
        name: ("station", values, {"units": "km"})
        for name, values in (("x", [0.0, 10]), ("y", [0.0, 0]))
    }
    result = xr.DataArray(events, coords, ("time", "station")).spatial_ci.reach(20, threshold=0.5)
    np.testing.assert_allclose(result.reach, 10 * 0.5 / 0.8)
    assert flagged(result, "fallen_before_nearest_site").all()


def test_a_reach_beyond_the_search_says_to_search_further():
    field = storms(3, 100).spatial_ci
    with pytest.warns(sci.SpatialCIWarning, match="raise max_km"):
        short = field.reach(25)
    assert flagged(short, "not_fallen_by_max_km").all() and short.reach.isnull().all()
    assert (field.reach(200).reach > 25).all()


@pytest.mark.slow
def test_reach_is_longer_in_winter_in_the_eastern_united_states(real_data):
    rain = sci.open_field(real_data / "stations/mopex_pr_daily.nc").compute()
    medians = []
    for months in ([12, 1, 2], [6, 7, 8]):
        season = rain.sel(time=rain.time.dt.month.isin(months))
        reach = season.spatial_ci.reach(600, quantile=0.98).reach
        medians.append(float(reach.where(reach.lon > -90).median()))
    np.testing.assert_allclose(medians, [161, 82], rtol=0.06)


QUESTIONS = {
    "reach": lambda f, **k: f.spatial_ci.reach(400, confidence=0.9, smooth=WINDOW, **k),
    "change": lambda f, **k: f.isel(time=slice(f.time.size // 3, None)).spatial_ci.change(
        f.isel(time=slice(f.time.size // 3)), WINDOW, **k
    ),
    "clusters": lambda f, **k: f.spatial_ci.clusters(3, **k),
}


@pytest.mark.slow
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("question", QUESTIONS)
def test_lazy_in_any_order_drawn_and_saved(question, counted):
    field = daily(18, range(6), range(5)) if counted else grid(range(6), range(5), 60, messy=True)
    ask, options = QUESTIONS[question], {"quantile": 0.9} if counted else {}
    expected = ask(field, **options)
    with no_computing():
        lazy = ask(field.chunk(lat=2, lon=4), **options)
    assert_same(lazy, expected)
    assert_same(
        ask(field.isel(lat=slice(None, None, -1)).transpose("lon", "time", "lat"), **options),
        expected,
    )
    for suffix in ("nc", "zarr", "tif", "gpkg", "csv"):
        expected.spatial_ci.save(f"result.{suffix}")
    with xr.open_dataset("result.nc") as stored:
        xr.testing.assert_allclose(
            stored.reset_coords(drop=True), xr.merge([expected]).reset_coords(drop=True)
        )
        assert stored.spatial_ci.plot().axes[0].collections


@pytest.mark.parametrize("options", [{"n": 3}, {"level": 0.4}])
def test_planted_regions_are_found_and_numbered_by_size(options):
    field, labels = planted()
    field[:, 0, 0] = np.nan
    expected = np.tile(labels.astype(float), (5, 1))
    expected[0, 0] = np.nan
    np.testing.assert_array_equal(field.spatial_ci.clusters(**options), expected)


def test_numbering_ignores_the_order_of_stations():
    field = stations(20)
    assert_same(field[:, ::-1].spatial_ci.clusters(6), field.spatial_ci.clusters(6))


def test_pairs_without_shared_years_are_reported():
    field = stations()
    field[:15, 0] = field[15:, 1] = np.nan
    with pytest.warns(sci.SpatialCIWarning, match="1 of 66 pairs share too few"):
        field.spatial_ci.clusters(2)


def test_too_many_sites_for_clusters():
    field = plane(range(150), range(150), n=10)
    with pytest.raises(ValueError, match="limit is 20,000 sites.*region="):
        field.spatial_ci.clusters(2)
    assert field.spatial_ci.clusters(2, region=(field.x < 5) & (field.y < 4)).count() == 20


def test_maps_of_labels_are_several_regions():
    field, _ = planted()
    boxes = [shapely.box(-0.5, -0.5, 2.5, 4.5), shapely.box(2.5, -0.5, 4.5, 4.5)]
    u, sites = reference.scores(by_site(field)), np.arange(30).reshape(5, 6)
    expected = [
        reference.coefficient(u, sites[:, part].ravel()) for part in (slice(3), slice(3, 5))
    ]
    for labels in (field.spatial_ci.clusters(3), regionmask.Regions(boxes).mask(field)):
        np.testing.assert_allclose(field.spatial_ci.extremal_coefficient(labels)[:2], expected)


def test_clusters_are_saved_as_one_shape_each():
    planted()[0].spatial_ci.clusters(3).spatial_ci.save("clusters.gpkg")
    shapes = gpd.read_file("clusters.gpkg")
    assert shapes.cluster.tolist() == [1, 2, 3]
    np.testing.assert_allclose(shapely.area(shapes.geometry.values), [15, 10, 5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("reach a.nc --max-km 150 --level 0.4", lambda a, b: a.reach(150, level=0.4)),
        ("change a.nc --after b.nc --window 1", lambda a, b: a.change(b, WINDOW)),
        ("clusters a.nc -n 3", lambda a, b: a.clusters(3).to_dataset()),
        (
            "clusters a.nc -n 4 --linkage ward",
            lambda a, b: a.clusters(4, linkage="ward").to_dataset(),
        ),
        ("reliability a.nc --window 1", lambda a, b: a.reliability(WINDOW)),
        (
            "map a.nc --nearest 4 --smooth auto --gaps pool",
            lambda a, b: a.indices(sci.Nearest(4), smooth="auto", gaps="pool"),
        ),
    ],
)
def test_the_command_gives_what_python_does(command, call):
    a, b = storms(1).rename("rain"), storms(2, 30).rename("rain")
    a.to_netcdf("a.nc"), b.to_netcdf("b.nc")
    assert main([*command.split(), "-o", "out.nc", "--plot", "out.png"]) == 0
    with xr.open_dataset("out.nc") as stored:
        for name, expected in call(a.spatial_ci, b).items():
            np.testing.assert_allclose(stored[name], expected)

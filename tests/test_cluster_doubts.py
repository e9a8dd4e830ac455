"""Ward's method, and how well clusters repeat."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spatial_ci as sci
from spatial_ci._measures import clusters as clusters_module

from . import reference_counts
from .helpers import AUSTRALIA, assert_same, daily, grid, no_computing, no_warning, stations
from .weather import DAYS, by_site, weather


def together(labels):
    """For each pair of sites, whether they are in one cluster."""
    return np.array([a == b for a, b in itertools.combinations(np.ravel(labels), 2)])


def slow_rand_index(first, second):
    """From the four kinds of pairs."""
    a, b = together(first), together(second)
    both, only_a, only_b, neither = (np.sum(x) for x in (a & b, a & ~b, ~a & b, ~a & ~b))
    chance = (both + only_a) * (only_a + neither) + (both + only_b) * (only_b + neither)
    return 2 * (both * neither - only_a * only_b) / chance


def slow_ward(points, count):
    """Merge the two clusters that add least to the sum of squares about the centres."""

    def squares(sites):
        return np.sum((points[sites] - points[sites].mean(axis=0)) ** 2)

    groups = [[site] for site in range(len(points))]
    while len(groups) > count:
        pairs = itertools.combinations(groups, 2)
        a, b = min(pairs, key=lambda p: squares(p[0] + p[1]) - squares(p[0]) - squares(p[1]))
        groups = [group for group in groups if group not in (a, b)] + [a + b]
    return [next(k for k, one in enumerate(groups) if site in one) for site in range(len(points))]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_ward_keeps_the_spread_of_extreme_steps_least(seed):
    field = weather(shape=(4, 5), cells=0.9, seed=seed)
    points = reference_counts.states(by_site(field), quantile=0.8).T
    for count in (2, 4, 7):
        found = field.spatial_ci.clusters(count, quantile=0.8, linkage="ward")
        np.testing.assert_array_equal(together(found), together(slow_ward(points, count)))
    assert found.attrs["linkage"] == "ward"


@pytest.mark.slow
@pytest.mark.parametrize("linkage", ["average", "ward"])
@pytest.mark.parametrize("counted", [False, True])
def test_the_index_compares_the_clusters_of_halves(counted, linkage):
    if counted:
        field = weather(DAYS[:3287], (4, 5), cells=0.7)
        year = field.time.dt.year.values - 1991
    else:
        field = weather(DAYS[:31], (4, 5), cells=1.0).assign_coords(time=np.arange(31))
        year = field.time.values
    options = {"linkage": linkage} | ({"quantile": 0.95} if counted else {})
    half = (year.max() + 1) // 2
    random = np.random.default_rng(0)
    orders = [np.r_[0 : 2 * half : 2, 1 : 2 * half : 2]]
    orders += [random.permutation(year.max() + 1) for _ in range(3)]

    def labels(years):
        return field[np.isin(year, years)].spatial_ci.clusters(4, **options)

    expected = np.mean([slow_rand_index(labels(o[:half]), labels(o[half:][:half])) for o in orders])
    assert 0 < expected < 1
    assert field.spatial_ci.clusters(4, **options).adjusted_rand_index == pytest.approx(expected)


def test_many_sites_are_split_once(monkeypatch):
    field = grid(range(5), range(4))
    expected = slow_rand_index(*(field[k::2].spatial_ci.clusters(3) for k in (0, 1)))
    monkeypatch.setattr(clusters_module, "_MANY_SITES", 19)
    assert field.spatial_ci.clusters(3).adjusted_rand_index == pytest.approx(expected)


@pytest.mark.slow
def test_days_show_the_regions_that_their_maxima_do_not():
    own = weather(shape=(4, 8))
    shared = weather(shape=(1, 2), seed=1).values[:, :, np.repeat([0, 1], 4)]
    field = own + 0.6 * shared
    with pytest.warns(sci.SpatialCIWarning, match="hardly repeat.*quantile=0.95"):
        field.spatial_ci.block_maxima().spatial_ci.clusters(2, linkage="ward")
    with no_warning():
        found = field.spatial_ci.clusters(2, quantile=0.95, linkage="ward")
    assert found.adjusted_rand_index > 0.9
    np.testing.assert_array_equal(found, np.tile(np.repeat([1, 2], 4), (4, 1)))
    with pytest.warns(sci.SpatialCIWarning, match="hardly repeat.*count more of its steps"):
        field.spatial_ci.clusters(2, quantile=0.997, linkage="ward")


def test_a_cluster_of_one_station_brings_the_advice_for_ward():
    random = np.random.default_rng(0)
    field = stations(21, 200)
    field += (
        2 * random.normal(size=(200, 1)) + 1.5 * random.normal(size=(200, 2))[:, np.arange(21) % 2]
    )
    field[:, 0] = random.normal(size=200)
    with pytest.warns(sci.SpatialCIWarning, match="1 of 2 clusters on a single site.*'ward'"):
        field.spatial_ci.clusters(2)
    with no_warning():
        assert (field.spatial_ci.clusters(2, linkage="ward") == 2).sum() == 10


@pytest.mark.slow
def test_real_clusters(real_data):
    with pytest.warns(sci.SpatialCIWarning, match="hardly repeat"):
        assert sci.open_field(real_data / AUSTRALIA).load().spatial_ci.clusters(10).max() == 10
    heat = sci.read_stations(
        real_data / "stations/ushcn_summer_maxima.csv",
        coords=real_data / "stations/ushcn_coords.csv",
    ).spatial_ci
    with pytest.warns(sci.SpatialCIWarning, match="linkage='ward'"):
        heat.clusters(8)
    assert np.bincount(heat.clusters(8, linkage="ward").astype(int))[1:].min() > 10


@pytest.mark.parametrize("counted", [False, True])
def test_a_record_too_short_to_halve_has_clusters_but_no_index(counted):
    field = daily(3) if counted else grid(range(4), range(3), 7)
    options = {"quantile": 0.9} if counted else {"min_replicates": 5}
    with no_warning():
        found = field.spatial_ci.clusters(3, **options)
    assert found.max() == 3 and np.isnan(found.adjusted_rand_index)


def test_sites_that_a_half_lacks_are_left_out_of_the_index():
    field = stations(6, 40)
    field[:, 1:3] = field[:, [0]].values
    field[:, 4:] = field[:, [3]].values
    field[::2, 0] = np.nan
    assert field.spatial_ci.clusters(2).adjusted_rand_index == 1
    assert field.spatial_ci.clusters(1).adjusted_rand_index == 1


@pytest.mark.slow
def test_each_quantile_and_kept_index_has_its_own():
    members = [weather(DAYS[:3653], (4, 5), cells=0.8, seed=seed) for seed in (0, 1)]
    field = xr.concat(members, pd.Index(["a", "b"], name="member"))
    found = field.spatial_ci.clusters(3, quantile=[0.8, 0.97], diagnostics=True)
    assert len(np.unique(found.adjusted_rand_index)) == 4
    for member, quantile in itertools.product("ab", [0.8, 0.97]):
        alone = field.sel(member=member).spatial_ci.clusters(3, quantile=quantile, diagnostics=True)
        assert_same(found.sel(member=member).sel(quantile=quantile).drop_vars("quantile"), alone)
    with no_computing():
        lazy = field.chunk(lon=2).spatial_ci.clusters(3, quantile=[0.8, 0.97], diagnostics=True)
    assert_same(lazy, found)
    for path in ("out.nc", "out.zarr"):
        lazy.spatial_ci.save(path)
        stored = xr.load_dataset(path).adjusted_rand_index
        np.testing.assert_array_equal(stored, found.adjusted_rand_index)
    for suffix in ("tif", "gpkg", "csv"):
        found.spatial_ci.save(f"out.{suffix}")
    assert set(pd.read_csv("out.csv").adjusted_rand_index.round(9)) == set(
        stored.values.round(9).flat
    )
    assert len(found.spatial_ci.plot().axes) == 4 + 1  # and the colour bar


def test_maps_with_different_indices_still_go_in_one_dataset():
    maps = {count: grid(range(5), range(4)).spatial_ci.clusters(count) for count in (1, 3)}
    assert maps[1].adjusted_rand_index != maps[3].adjusted_rand_index
    assert len(xr.Dataset(maps)) == 2


def test_a_field_masked_by_clusters_does_not_pass_on_their_index():
    field = grid(range(5), range(4))
    labels = field.spatial_ci.clusters(2, diagnostics=True)
    masked = field.where(labels == 1).spatial_ci
    assert "adjusted_rand_index" not in masked.indices(sci.Window(1)).coords
    assert masked.clusters(1).adjusted_rand_index == 1 != labels.adjusted_rand_index


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 2, "linkage": "single"}, "linkage must be one of 'average', 'ward'"),
        ({"level": 0.3, "linkage": "ward"}, "Pass the number of clusters"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        stations().spatial_ci.clusters(**options)

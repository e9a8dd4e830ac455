"""Reliability tells a pattern from the geometry of regions."""

import numpy as np
import pytest
import xarray as xr

import spatial_ci as sci
from benchmarks import accuracy_reliability as study

from .helpers import assert_same, curvilinear, globe, no_computing, stations
from .weather import DAYS, weather

SUMMERS = DAYS[DAYS.month.isin([6, 7, 8])]


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in study.CASES if case not in study.HARD_CASES])
def test_a_uniform_field_has_little_reliability(case):
    found, _ = study.shares(case, "days", 3)
    assert (found.mean(axis=0) < study.TARGET).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", study.HARD_CASES)
def test_what_one_curve_leaves_of_geometry_is_warned_of(case):
    found, doubted = study.shares(case, "days of 120 years", 2)
    assert (found[:, 1] > study.TARGET).any()
    np.testing.assert_array_equal(doubted[:, 1], found[:, 1] > study.TARGET)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["grid, `Nearest(24)`", "uneven gauges, `Nearest(8)`"])
def test_a_gradient_keeps_its_share(case):
    found, doubted = study.shares(case, "days", 3, gradient=2)
    np.testing.assert_allclose(found.mean(axis=0), study.true_share(case, "days", 10, 2), atol=0.1)
    assert not doubted[:, 0].any()


@pytest.mark.slow
def test_a_pattern_with_latitude_is_not_taken_for_geometry():
    case = "30° to 71°, `Window(1)`"
    found, _ = study.shares(case, "days", 2, gradient=0.5)
    np.testing.assert_allclose(
        found.mean(axis=0), study.true_share(case, "days", 10, 0.5), atol=0.2
    )


@pytest.mark.slow
def test_cells_that_are_all_alike_have_no_pattern_at_any_latitude():
    """The map is flat, so taking away a slope with latitude would make a pattern."""
    field = weather(SUMMERS, (40, 8), cells=1.0).assign_coords(lat=np.linspace(0, 78, 40))
    assert (field.spatial_ci.reliability(sci.Window(1), quantile=0.9).to_array() < 0.25).all()


@pytest.mark.slow
def test_weather_that_drifts_has_no_pattern():
    field = weather(DAYS[:3653], (16, 16), cells=1.5)
    field = field + 2 * field.shift(time=1, fill_value=0).roll(lon=2)
    shares = field.spatial_ci.reliability(sci.Nearest(12), quantile=0.9, lag=1)
    assert shares.contagion_fraction < 0.25


def test_the_fall_with_distance_from_a_fixed_region_counts():
    field = weather(DAYS[:60], (10, 10), cells=2.0).assign_coords(time=np.arange(60))
    shares = field.spatial_ci.reliability((field.lat < 40.5) & (field.lon < 0))
    assert shares.contagion_fraction > 0.7


def with_a_lost_and_a_doubled_station():
    field = stations(40, messy=True)
    lon, lat = field.lon.values.copy(), field.lat.values.copy()
    lon[1], lat[1], lon[2] = lon[0], lat[0], np.nan
    return field.assign_coords(lon=("station", lon), lat=("station", lat))


LAYOUTS = {
    "globe": (lambda: globe(messy=True), sci.Radius(km=2500)),
    "large regions": (lambda: globe(messy=True), sci.Radius(km=11_000)),
    "curvilinear": (lambda: curvilinear(messy=True), sci.Window(1)),
    "stations": (with_a_lost_and_a_doubled_station, sci.Nearest(5)),
    "stations without neighbours": (with_a_lost_and_a_doubled_station, sci.Radius(km=45)),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_order_or_chunking_matters(layout):
    make, region = LAYOUTS[layout]
    field = make()
    last = field.dims[-1]
    # Dependence grows along the last axis, so that there is a share to compare.
    growth = xr.DataArray(np.linspace(0, 4, field.sizes[last]), dims=last)
    field = field + growth * xr.DataArray(
        np.random.default_rng(1).normal(size=30), dims=field.dims[0]
    )
    expected = field.spatial_ci.reliability(region)
    assert expected.contagion_fraction > 0
    turned = field.isel({last: slice(None, None, -1)}).T
    xr.testing.assert_allclose(turned.spatial_ci.reliability(region), expected)
    with no_computing():
        lazy = field.chunk({last: 7}).spatial_ci.reliability(region)
    assert_same(lazy, expected)


def test_too_few_sites_give_no_share():
    assert stations(8).spatial_ci.reliability(sci.Nearest(2)).to_array().isnull().all()

"""Reach against a slow reference, and the levels that it refuses."""

import itertools
import re

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import spatial_ci as sci
from benchmarks import brown_resnick
from spatial_ci._cli import main

from . import reference, reference_counts, reference_reach, reference_two_fields
from .helpers import assert_same, flagged, no_computing, no_warning
from .weather import DAYS, weather

SITES = 12
YEARS = 14
MAX_KM = 70
X, Y = np.random.default_rng(2).uniform(0, 100, (2, SITES))
APART = np.hypot(X[:, None] - X, Y[:, None] - Y)
PLACES = {"x": ("station", X, {"units": "km"}), "y": ("station", Y, {"units": "km"})}


def of_maxima():
    """A field, its options, its λ, and its λ without each year."""
    values = brown_resnick.simulate(APART / 50, YEARS, 1)

    def dependence(values):
        u = reference.scores(values)
        pairs = np.ndindex(SITES, SITES)
        coefficients = [reference.coefficient(u, pair, corrected=True) for pair in pairs]
        return 2 - np.reshape(coefficients, (SITES, SITES))

    left_out = [dependence(np.delete(values, k, 0)) for k in range(YEARS)]
    return xr.DataArray(values, PLACES, ("year", "station")), {}, dependence(values), left_out


def of_days():
    days = DAYS[DAYS.year < 1991 + YEARS]
    noise = np.random.default_rng(1).normal(size=(len(days), SITES))
    values = noise @ np.linalg.cholesky(np.exp(-APART / 290)).T
    state = reference_counts.states(values, threshold=1.8)

    def dependence(state):
        return np.array(
            [[reference_counts.tail_dependence(a, b) for b in state.T] for a in state.T]
        )

    left_out = [dependence(state[days.year != year]) for year in np.unique(days.year)]
    field = xr.DataArray(values, {"time": days, **PLACES}, ("time", "station"))
    return field, {"threshold": 1.8}, dependence(state), left_out


def of_days_with_gaps():
    """Each site's quantile follows its own record, and not the days that a pair has in common."""
    field, *_ = of_days()
    field = field.where(np.random.default_rng(2).random(field.shape) > 0.1)
    state = reference_counts.states(field.values, quantile=0.96)

    def dependence(kept):
        found = np.ones((SITES, SITES))
        growth = [reference_two_fields.growth(one, kept) for one in state.T]
        for i, j in itertools.permutations(range(SITES), 2):
            to_site, to_member = reference_two_fields.elasticities(state[:, i], state[:, j])
            factor = (1 + to_site * growth[i] + to_member * growth[j]) / (1 + growth[i])
            found[i, j] = factor * reference_counts.tail_dependence(state[kept, i], state[kept, j])
        return found

    years = field.time.dt.year.values
    left_out = [dependence(years != year) for year in np.unique(years)]
    return field, {"quantile": 0.96}, dependence(years > 0), left_out


@pytest.mark.slow
@pytest.mark.parametrize("smooth_km", [None, 35])
@pytest.mark.parametrize("case", [of_maxima, of_days, of_days_with_gaps])
def test_reach_and_its_interval_against_the_reference(case, smooth_km):
    field, options, dependence, left_out = case()
    around = reference.within(APART, smooth_km or 0)
    km, error, near_unfallen = reference_reach.reach(
        APART, dependence, left_out, MAX_KM, 0.5, around
    )
    assert 3 < np.isfinite(km).sum() < SITES, "some sites must fall, and some not"
    assert near_unfallen.any() == bool(smooth_km)

    smooth = smooth_km and sci.Radius(km=smooth_km)
    found = field.spatial_ci.reach(MAX_KM, confidence=0.9, smooth=smooth, **options)
    factor = np.exp(stats.t.ppf(0.95, YEARS - 1) * error / km)
    np.testing.assert_allclose(found.reach, km, 1e-6)
    np.testing.assert_allclose(found.reach_se, error, 1e-6)
    np.testing.assert_allclose(found.reach_lower, km / factor, 1e-6)
    np.testing.assert_allclose(found.reach_upper, km * factor, 1e-6)
    np.testing.assert_array_equal(flagged(found, "not_fallen_by_max_km"), np.isnan(km))
    np.testing.assert_array_equal(flagged(found, "near_site_not_fallen"), near_unfallen)


@pytest.mark.slow
def test_searching_further_clears_the_flag_of_smoothing():
    field = weather(DAYS[:3653], (8, 8), cells=1.35).spatial_ci
    options = {"quantile": 0.95, "smooth": sci.Window(1)}
    short, far = (field.reach(max_km, **options) for max_km in (36, 150))
    assert flagged(short, "near_site_not_fallen").any()
    assert not flagged(far, "near_site_not_fallen").any()


INDEPENDENT = weather(DAYS[:3653], (5, 6))


@pytest.mark.parametrize("level", [0.05, 0.1])
@pytest.mark.parametrize("options", [{"quantile": 0.9}, {"quantile": 0.1, "tail": "lower"}])
def test_a_quantile_refuses_a_level_of_chance_at_once(options, level):
    with no_computing(), pytest.raises(ValueError, match="0.1 of the steps are extreme"):
        INDEPENDENT.chunk(lat=2).spatial_ci.reach(300, level=level, **options)


WITHIN_CHANCE = {
    "quantile": (INDEPENDENT, 0.1, {"quantile": 0.9}),
    "list": (INDEPENDENT, 0.1, {"quantile": [0.98, 0.9]}),
    "threshold": (INDEPENDENT, 0.1, {"threshold": 1.0}),
    "lower tail": (INDEPENDENT, 0.1, {"threshold": -1.0, "tail": "lower"}),
    "span of lags": (INDEPENDENT, 0.2, {"quantile": 0.9, "lag": (0, 4)}),
    "extremes": (None, 0.1, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("case", WITHIN_CHANCE)
def test_a_level_of_chance_is_refused_and_the_advised_one_serves(case, lazy):
    field, level, options = WITHIN_CHANCE[case]
    if field is None:
        field = INDEPENDENT.spatial_ci.extremes(0.9)
    if lazy:
        field = field.chunk(lat=2, lon=4)
    with pytest.raises(ValueError, match="even independent sites") as refusal:
        field.spatial_ci.reach(300, level=level, **options).compute()
    (advised,) = re.findall(r"such as level=(0\.\d+)", str(refusal.value))
    found = field.spatial_ci.reach(300, level=float(advised), **options)
    assert (found.reach < 21).all()  # which is the distance to the nearest cell


@pytest.mark.slow
def test_a_few_sites_within_chance_have_no_reach():
    field = weather(DAYS[:3653], (3, 30))
    threshold = xr.where(field.lon < 0.5, 0.0, 2.0)  # half the steps in the west, and 2% elsewhere
    options = {"level": 0.45, "threshold": threshold, "confidence": 0.9}
    with pytest.warns(sci.SpatialCIWarning, match="Around 9 of 90 sites.*NaN"):
        found = field.spatial_ci.reach(30, **options)
    np.testing.assert_array_equal(found.reach.isnull().all("lat"), field.lon < 0.25)
    with no_computing():
        lazy = field.chunk(lon=4).spatial_ci.reach(30, **options)
    assert_same(lazy, found)
    with no_warning():
        assert field.spatial_ci.reach(30, **options | {"level": 0.75}).reach.notnull().all()


@pytest.mark.slow
def test_the_command_refuses_a_level_of_chance(capsys):
    INDEPENDENT.to_netcdf("in.nc")
    words = ["reach", "in.nc", "--max-km", "300", "--threshold", "1", "-o", "out.nc", "--level"]
    assert main([*words, "0.1"]) == 1
    (advised,) = re.findall(r"such as --level (0\.\d+)", capsys.readouterr().err)
    assert main([*words, advised]) == 0

"""An error that the years cannot give is NaN and flagged, and never 0."""

import numpy as np
import pytest

import spatial_ci as sci

from . import reference, reference_change
from .helpers import assert_same, by_site, flagged, grid
from .summers import summers
from .weather import DAYS, weather

WINDOW = sci.Window(1)
PARTS = ("se", "lower", "upper")


def one_hot_summer(seed=1):
    noise = summers(12, seed=seed)
    return noise.clip(max=2.5).where(noise.time.dt.year != 1995, noise + 2.5)


def with_one_such_site(seed):
    field = summers(10, (1, 6), seed=seed)
    in_one_year = (field[:, 0, 0] + 1).where(field.time.dt.year == 1995, -9)
    field[:, 0, 0] = in_one_year
    return field


def assert_undefined_at(result, name, where):
    assert result[name].notnull().all()
    np.testing.assert_array_equal(flagged(result, "undefined_error"), where)
    for part in PARTS:
        np.testing.assert_array_equal(result[f"{name}_{part}"].isnull(), where)


@pytest.mark.parametrize("smooth", [None, WINDOW])
@pytest.mark.parametrize("level", [{"threshold": 2.6}, {"quantile": 0.98}], ids=str)
def test_all_events_in_one_year(level, smooth):
    before, after = one_hot_summer(1), one_hot_summer(2)
    everywhere = np.ones((5, 6), bool)
    indices = before.spatial_ci.indices(WINDOW, confidence=0.95, smooth=smooth, **level)
    for name in ("contagion", "contagion_fraction", "stability", "stability_fraction"):
        assert_undefined_at(indices, name, everywhere)
    without_errors = before.spatial_ci.indices(WINDOW, smooth=smooth, **level)
    assert not flagged(without_errors, "undefined_error").any()

    change = before.spatial_ci.change(after, WINDOW, smooth=smooth, **level)
    assert_undefined_at(change, "contagion_fraction_change", everywhere)
    assert change.p_value.isnull().all() and change.q_value.isnull().all()
    assert change.overall_p_value.isnull() and not change.significant.any()
    assert change.overall_change == pytest.approx(change.contagion_fraction_change.mean())

    options = {"confidence": 0.95, "smooth": smooth, **level}
    pairs = before.spatial_ci.tail_dependence({"lat": 40.5, "lon": 0}, **options)
    assert_undefined_at(pairs, "tail_dependence", everywhere)


@pytest.mark.slow
def test_smoothing_passes_an_undefined_error_to_the_neighbours():
    field = with_one_such_site(1)
    options = {"threshold": 1, "confidence": 0.95}
    plain = field.spatial_ci.indices(WINDOW, **options)
    assert_undefined_at(plain, "contagion_fraction", [np.arange(6) < 1])
    smoothed = field.spatial_ci.indices(WINDOW, smooth=WINDOW, **options)
    assert_undefined_at(smoothed, "contagion_fraction", [np.arange(6) < 2])
    assert_same(field.chunk(lon=1).spatial_ci.indices(WINDOW, smooth=WINDOW, **options), smoothed)


def test_a_missing_site_leaves_its_neighbours_their_errors():
    field = grid(range(4), range(3))
    field[:, 1, 1] = np.nan
    result = field.spatial_ci.indices(WINDOW, smooth=WINDOW, confidence=0.95)
    assert result.contagion_se.count() == 11 and not flagged(result, "undefined_error").any()


def test_a_pair_that_meets_in_one_year_only():
    field = summers(10, (1, 2), cells=0.5)
    field[:, 0, 1] = field[:, 0, 1].where(field.time.dt.year == 1995)
    for smooth in (None, WINDOW):
        result = field.spatial_ci.indices(WINDOW, threshold=0, confidence=0.95, smooth=smooth)
        assert_undefined_at(result, "contagion_fraction", [[True, True]])


@pytest.mark.slow
def test_the_mean_change_leaves_out_a_site_that_rests_on_one_year():
    fields = with_one_such_site(1), summers(10, (1, 6), seed=2)
    result = fields[0].spatial_ci.change(fields[1], WINDOW, threshold=1)
    assert_undefined_at(result, "contagion_fraction_change", [np.arange(6) < 1])

    def of_the_others(values):
        regions = reference.stepped(1, 6, reference.square(1))
        return reference_change.of_steps(values, regions, 1)[:, 1:]

    years = fields[0].time.dt.year.values
    sides = [reference_change.jackknife(of_the_others, by_site(one), years) for one in fields]
    expected = reference_change.change(*sides, "threshold")
    for name in ("overall_change", "overall_p_value"):
        np.testing.assert_allclose(result[name], expected[name][0], 1e-7)


@pytest.mark.parametrize("level", [{"threshold": 1}, {"quantile": 0.9}], ids=str)
def test_sites_that_share_no_event(level):
    field = summers(10, (1, 2))
    field[:, 0, 1] = -field[:, 0, 0]
    for smooth in (None, WINDOW):
        result = field.spatial_ci.indices(WINDOW, confidence=0.95, smooth=smooth, **level)
        assert (result.contagion == 0).all()
        assert_undefined_at(result, "contagion_fraction", [[True, True]])
    change = field.spatial_ci.change(summers(10, (1, 2), cells=0.4), WINDOW, **level)
    assert_undefined_at(change, "contagion_fraction_change", [[True, True]])
    assert change.overall_p_value.isnull()


def test_copies_have_an_error_of_zero_unless_chance_may_have_made_them():
    field = summers(10, (1, 2))
    field[:, 0, 1] = field[:, 0, 0]
    many = field.spatial_ci.indices(WINDOW, quantile=0.9, confidence=0.95)
    np.testing.assert_allclose(many.contagion_se, 0, atol=1e-12)
    assert not flagged(many, "undefined_error").any()
    few = field.spatial_ci.indices(WINDOW, quantile=0.98, confidence=0.95)
    assert_undefined_at(few, "contagion_fraction", [[True, True]])


@pytest.mark.slow
def test_reach_and_region_measures_of_one_hot_summer_have_no_error():
    field = one_hot_summer().spatial_ci
    options = {"threshold": 2.6, "confidence": 0.95}
    reach = field.reach(300, level=0.7, **options)
    assert_undefined_at(reach, "reach", reach.reach.notnull().values)
    assert reach.reach.notnull().any()
    with pytest.warns(sci.SpatialCIWarning, match="interval is NaN; use a lower threshold"):
        result = field.fragility({"lon": 0}, diagnostics=True, **options)
    assert_undefined_at(result, "fragility", np.True_)
    assert field.fragility({"lon": 0}, threshold=1.6, confidence=0.95).fragility_se > 0


def test_regions_that_are_never_extreme_together_have_no_error():
    values = np.random.default_rng(0).normal(size=(2200, 1, 1)) * np.array([1, -1])
    field = weather(DAYS[:2200], (1, 2)).copy(data=values).spatial_ci
    options = {"quantile": 0.9, "confidence": 0.95, "diagnostics": True}
    result = field.region_contagion({"lon": -0.5}, given={"lon": -0.25}, **options)
    assert result.region_contagion == 0
    assert_undefined_at(result, "region_contagion", np.True_)
    assert_undefined_at(field.fragility({"lat": 40}, **options), "fragility", np.True_)
    assert field.fragility({"lon": -0.5}, **options).fragility_se == 0  # one site is always 1

"""Measures of a result of ``extremes``, the value by chance, and the flags that point to it."""

import warnings

import numpy as np
import pytest
import xarray as xr

import spatial_ci as sci

from . import reference_counts, reference_extremes
from .weather import DAYS, by_site, heat, rise, weather, with_gaps

WINDOW = sci.Window(1)
TEN_YEARS = DAYS[:3653]
SHARED_SEASON, TIED_THRESHOLD, TREND = 65536, 4096, 512
WEST = {"lon": slice(None, -0.2)}
MEASURES = {
    "indices": lambda ask, **o: ask.indices(WINDOW, confidence=0.9, lag=[0, 1], **o),
    "smoothed": lambda ask, **o: ask.indices(WINDOW, smooth="auto", **o),
    "contagion": lambda ask, **o: ask.contagion(WEST, **o),
    "stability": lambda ask, **o: ask.stability(WINDOW, **o),
    "bounds": lambda ask, **o: ask.stability_bounds(WINDOW, **o),
    "significance": lambda ask, **o: ask.significance(WINDOW, permutations=19, seed=0, **o),
    "tail_dependence": lambda ask, **o: ask.tail_dependence({"lat": 40, "lon": 0}, **o),
    "extremal_coefficient": lambda ask, **o: ask.extremal_coefficient(WEST, **o),
    "fragility": lambda ask, **o: ask.fragility(WEST, confidence=0.9, **o),
    "region_contagion": lambda ask, **o: ask.region_contagion(
        WEST, given={"lon": [0.25]}, confidence=0.9, **o
    ),
    "joint": lambda ask, **o: ask.joint_tail_dependence(
        {"lat": [40], "lon": [0]}, given={"lat": [40], "lon": [0.25]}, **o
    ),
    "pairwise": lambda ask, **o: ask.pairwise(**o),
    "reach": lambda ask, **o: ask.reach(80, confidence=0.9, **o),
    "clusters": lambda ask, **o: ask.clusters(2, **o),
    "reliability": lambda ask, **o: ask.reliability(sci.Nearest(3), **o),
}


def share_flagged(maps, bit):
    return float(((maps.flag & bit) > 0).mean())


def doubts_of(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return " ".join(str(one.message) for one in caught)


@pytest.mark.slow
@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_takes_extremes_as_it_takes_a_threshold(name):
    field = with_gaps(weather(TEN_YEARS, shape=(6, 6), cells=1.0))
    expected = MEASURES[name](field.spatial_ci, threshold=1.0)
    marks = field.spatial_ci.extremes(threshold=1.0)
    for given in (marks, marks.chunk(time=1000, lon=4)):
        found = MEASURES[name](given.spatial_ci)
        xr.testing.assert_allclose(found, expected)
        assert found.attrs["extremes"] == "steps above 1 degC"


@pytest.mark.parametrize("name", ["indices", "region_contagion", "reach"])
def test_intervals_know_that_a_quantile_fixes_the_counts(name):
    field = with_gaps(weather(TEN_YEARS, cells=1.0), 0.1)
    marks = field.spatial_ci.extremes(0.1, tail="lower")
    expected = MEASURES[name](field.spatial_ci, quantile=0.1, tail="lower")
    xr.testing.assert_allclose(MEASURES[name](marks.spatial_ci), expected)


@pytest.mark.parametrize(
    ("options", "then", "is_fixed"),
    [
        ({"seasonal": True}, lambda marks: marks.isel(lon=[0, 1, 2]), True),
        ({"base": slice("1991", "2000")}, lambda marks: marks, False),
        ({"spell": 2}, lambda marks: marks, False),
        ({"onset": True}, lambda marks: marks, False),
        ({}, lambda marks: marks.sel(time=slice("1991", "2002")), False),
        ({}, lambda marks: marks.where(marks.time.dt.year < 2003), False),
    ],
)
def test_only_a_whole_record_has_fixed_counts(options, then, is_fixed):
    marks = then(weather(cells=1.0).spatial_ci.extremes(0.9, **options))
    errors = marks.spatial_ci.indices(WINDOW, confidence=0.9).contagion_se
    as_given = marks.drop_attrs().spatial_ci.indices(WINDOW, threshold=0.5, confidence=0.9)
    assert (errors == as_given.contagion_se).mean() == pytest.approx(1 - is_fixed, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["marks.nc", "marks.zarr"])
def test_the_definition_outlasts_selections_and_files(path):
    marks = heat(TEN_YEARS).spatial_ci.extremes(0.9, seasonal=True, spell=2)
    marks.spatial_ci.save(path)

    def measured(field):
        field = field.sel(time=slice("1992", None)).where(field.lon < 0.2)
        return field.spatial_ci.indices(WINDOW)

    found = measured(sci.open_field(path))
    np.testing.assert_array_equal(found.contagion, measured(marks).contagion)
    words = (
        "spells of 2 or more steps above each site's 0.9 quantile for the time of year (15 days)"
    )
    assert found.attrs["extremes"] == words
    assert words in " ".join(found.spatial_ci.plot().get_suptitle().split())


def test_the_sea_stays_out_of_a_map_of_heatwaves():
    field = weather(TEN_YEARS, cells=1.0)
    coast = field.where(field.lon > -0.4).spatial_ci.extremes(0.8, spell=2)
    land = field.isel(lon=slice(1, None)).spatial_ci.extremes(0.8, spell=2)
    found = coast.spatial_ci.contagion(WINDOW).isel(lon=slice(1, None))
    xr.testing.assert_equal(found, land.spatial_ci.contagion(WINDOW))


@pytest.mark.parametrize("lazy", [False, True])
def test_other_values_under_the_attribute_are_refused(lazy):
    marks = weather(TEN_YEARS).spatial_ci.extremes(0.9)
    averaged = marks.coarsen(lon=2).mean(keep_attrs=True)
    averaged = averaged.chunk(time=999) if lazy else averaged
    with pytest.raises(ValueError, match="holds 0.5 beside 1, 0 and NaN"):
        averaged.spatial_ci.indices(WINDOW).compute()
    del averaged.attrs["spatial_ci_extremes"]
    assert averaged.spatial_ci.indices(WINDOW, threshold=0.4).contagion.notnull().all()


def test_a_second_definition_is_refused():
    field = weather(TEN_YEARS)
    marks = field.spatial_ci.extremes(0.9)
    for options in ({"quantile": 0.95}, {"threshold": 20}, {"tail": "lower"}):
        with pytest.raises(ValueError, match="already says what is extreme"):
            marks.spatial_ci.indices(WINDOW, **options)
    with pytest.raises(ValueError, match="already holds extremes"):
        marks.spatial_ci.extremes(0.9)
    again = marks.spatial_ci.indices(WINDOW, threshold=0.5)
    xr.testing.assert_identical(again, marks.spatial_ci.indices(WINDOW))


def test_change_wants_one_definition():
    before, after = (weather(TEN_YEARS, cells=1.0, seed=seed) for seed in (1, 2))
    marks = before.spatial_ci.extremes(0.9)
    with pytest.raises(ValueError, match="Call it on both"):
        marks.spatial_ci.change(after, WINDOW)
    with pytest.warns(sci.SpatialCIWarning, match="differ in what is extreme"):
        marks.spatial_ci.change(after.spatial_ci.extremes(0.9, spell=2), WINDOW)
    found = marks.spatial_ci.change(after.spatial_ci.extremes(0.9), WINDOW)
    xr.testing.assert_allclose(found, before.spatial_ci.change(after, WINDOW, quantile=0.9))


@pytest.mark.parametrize("lag", [0, 2, (0, 1)], ids=str)
@pytest.mark.parametrize("chunks", [None, {"time": 900, "lon": 2}], ids=str)
def test_the_value_by_chance_equals_the_reference(lag, chunks):
    field = heat(TEN_YEARS, shape=(1, 4))
    field[:, :, 2:] = with_gaps(field[:, :, 2:], 0.2)
    field[field.time.dt.month == 7, :, 3] = np.nan
    state = reference_counts.states(by_site(field), quantile=0.8)
    members = reference_counts.lagged(state, [(0, t) for t in range(len(state))], lag)
    months = TEN_YEARS.month
    pairs = np.array(
        [[reference_extremes.by_chance(i, j, months) for j in members.T] for i in state.T]
    )
    if lag == 0:
        np.fill_diagonal(pairs, 1)  # a site is always extreme with itself

    ask = (field if chunks is None else field.chunk(chunks)).spatial_ci
    moving = ask.indices(sci.Window(3), quantile=0.8, lag=lag).contagion_fraction_by_chance
    np.testing.assert_allclose(moving[0], (pairs.sum(axis=1) - pairs.diagonal()) / 3)
    fixed = ask.indices(field.lon > -0.4, quantile=0.8, lag=lag).contagion_fraction_by_chance
    np.testing.assert_allclose(fixed[0], pairs[:, 1:].mean(axis=1))


def test_the_value_by_chance_comes_last_and_is_smoothed():
    ask = heat(TEN_YEARS).spatial_ci
    own = ask.indices(WINDOW, quantile=0.9, confidence=0.9)
    assert list(own)[-1] == "contagion_fraction_by_chance"
    smoothed = ask.indices(WINDOW, quantile=0.9, smooth=sci.Window(5))
    np.testing.assert_allclose(
        smoothed.contagion_fraction_by_chance, own.contagion_fraction_by_chance.mean()
    )


@pytest.mark.slow
def test_iberia_by_chance(real_data):
    """The medians of a direct NumPy evaluation."""
    fields = sci.tutorial.iberian_weather()
    for name, quantile, expected in [
        ("pr", 0.9, 0.12),
        ("tasmax", 0.9, 0.37),
        ("tasmax", 0.98, 0.09),
    ]:
        maps = fields[name].spatial_ci.indices(sci.Radius(km=300), quantile=quantile)
        assert maps.contagion_fraction_by_chance.median() == pytest.approx(expected, abs=0.005)


def test_a_shared_season_is_flagged_where_it_gives_a_tenth():
    noise = weather(TEN_YEARS, shape=(4, 8), cells=1.0)
    field = noise + (heat(TEN_YEARS, shape=(4, 8)).time.dt.month == 7) * (1.3 * (noise.lon + 0.5))
    maps = field.spatial_ci.indices(WINDOW, quantile=0.9)
    excess = maps.contagion_fraction_by_chance - 366 / 3653
    flagged = (maps.flag & SHARED_SEASON) > 0
    np.testing.assert_array_equal(flagged, excess > maps.contagion_fraction / 10)
    assert 0.2 < flagged.mean() < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_warns_of_a_season_and_its_advice_works(name):
    field = heat(TEN_YEARS, shape=(6, 6), cells=1.0)
    measure = MEASURES[name]
    assert "seasonal=True" in doubts_of(lambda: measure(field.spatial_ci, quantile=0.9))
    marks = field.spatial_ci.extremes(quantile=0.9, seasonal=True)
    assert "season" not in doubts_of(lambda: measure(marks.spatial_ci))


def test_ties_are_flagged_once_they_matter_and_the_advice_works():
    field = 3.5 * weather(shape=(5, 6), cells=1.0) + np.random.default_rng(0).random((5, 6))
    assert (
        share_flagged(field.round(2).spatial_ci.indices(WINDOW, quantile=0.9), TIED_THRESHOLD) == 0
    )
    with pytest.warns(sci.SpatialCIWarning, match="split the ties with .spatial_ci.extremes"):
        maps = field.round().spatial_ci.indices(WINDOW, quantile=0.9)
    np.testing.assert_array_equal(
        (maps.flag & TIED_THRESHOLD) > 0, 731 - maps.n_events > 731**0.5 / 2
    )
    mended = field.round().spatial_ci.extremes(quantile=0.9).spatial_ci.indices(WINDOW)
    assert share_flagged(mended, TIED_THRESHOLD) == 0
    exact = field.spatial_ci.indices(WINDOW, quantile=0.9)
    assert abs(mended.contagion_fraction - exact.contagion_fraction).max() < 0.03


def test_the_advice_for_a_trend_in_counts_works():
    noise = weather()
    rain = np.maximum(noise + rise(noise) - 0.5, 0) ** 2
    with pytest.warns(sci.SpatialCIWarning, match=r"extremes\(quantile=0.95, detrend=True\)"):
        rain.spatial_ci.indices(WINDOW, quantile=0.95)
    maps = rain.spatial_ci.extremes(quantile=0.95, detrend=True).spatial_ci.indices(WINDOW)
    assert share_flagged(maps, TREND) == 0
    assert maps.contagion_fraction.mean() == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(
    ("options", "spoil"),
    [
        ({"quantile": 0.9}, lambda marks: marks.fillna(0)),
        ({"quantile": 0.9}, lambda marks: marks.astype(bool)),
        ({"threshold": 1}, lambda marks: marks == 1),
    ],
)
def test_the_sea_turned_into_data_is_named_and_the_advice_works(options, spoil):
    raw = weather(TEN_YEARS, shape=(3, 8), cells=1.0)
    raw = raw.where(raw.lon > -0.4)
    marks = raw.spatial_ci.extremes(**options)
    spoiled = spoil(marks).assign_attrs(marks.attrs)
    assert ".where(raw.notnull())" in doubts_of(lambda: spoiled.spatial_ci.indices(WINDOW))
    mended = spoiled.where(raw.notnull())
    assert "raw.notnull" not in doubts_of(lambda: mended.spatial_ci.indices(WINDOW))
    xr.testing.assert_equal(mended.spatial_ci.indices(WINDOW), marks.spatial_ci.indices(WINDOW))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fragility", "clusters", "pairwise"])
def test_a_long_definition_fits_the_figure(name):
    field = heat(TEN_YEARS, shape=(8, 4), cells=1.0)
    marks = field.spatial_ci.extremes(0.9, seasonal=True, detrend=True, spell=2)
    figure = MEASURES[name](marks.spatial_ci).spatial_ci.plot()
    figure.canvas.draw()
    (heading,) = figure.texts
    assert "moving with time" in " ".join(heading.get_text().split())
    assert 0 <= heading.get_window_extent().x0 < heading.get_window_extent().x1 <= figure.bbox.x1

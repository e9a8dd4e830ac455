"""Records with gaps, or that cover different years: ``gaps="pool"``, and the flags without it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from shapely import box

import spatial_ci as sci

from . import reference, reference_counts, reference_gaps
from .helpers import assert_matches, assert_same, flagged, no_computing, noise, stations
from .weather import DAYS, by_site, rise, weather

WINDOW = sci.Window(1)
REGION_MEASURES = ("fragility", "extremal_coefficient", "region_contagion", "joint_tail_dependence")


def with_runs_missing(field, seed=0, longest=0.4):
    """Each site lacks one run of steps, and a few steps more."""
    random = np.random.default_rng(seed)
    steps = len(field)
    places = np.arange(steps).reshape(-1, *[1] * (field.ndim - 1))
    since = (places - random.integers(steps, size=field.shape[1:])) % steps
    lost = since < random.integers(int(longest * steps), size=field.shape[1:])
    return field.where(~lost & (random.random(field.shape) > 0.02))


def jackknife_error(statistic, years):
    """``statistic`` takes a mask of the steps that are kept."""
    left_out = np.array([statistic(years != year) for year in np.unique(years)])
    left_out = left_out[left_out != statistic(years >= 0)]  # a year that is not used
    return np.sqrt((len(left_out) - 1) * left_out.var())


def arguments_for(name, region, given):
    return {"region": region, "given": given} if name in REGION_MEASURES[2:] else {"region": region}


# Block maxima


def gauges(years=60, count=6, seed=0, digits=8):
    field = stations(count, years, seed=seed).round(digits)
    return with_runs_missing(field, seed, longest=0.3)


@pytest.mark.parametrize(("years", "digits"), [(60, 8), (60, 1), (150, 1)])
def test_pooled_maxima_equal_the_reference(years, digits):
    field = gauges(years, digits=digits)
    result = field.spatial_ci.indices(sci.Radius(km=900), gaps="pool")
    rows = [
        reference_gaps.site_indices(field.values, i, [j for j in range(6) if j != i])
        for i in range(6)
    ]
    assert_matches(result, {name: [row[name] for row in rows] for name in rows[0]})
    fragility = field.spatial_ci.fragility(list(field.station.values), gaps="pool")
    assert fragility == pytest.approx(6 / rows[0]["extremal_coefficient"])


@pytest.mark.parametrize("estimator", ["paper", "corrected"])
def test_every_measure_ranks_a_pair_on_its_common_years(estimator):
    field = gauges(digits=1)
    expected = reference_gaps.pair_coefficient(field.values, 0, 1, estimator == "corrected")
    options = {"gaps": "pool", "estimator": estimator}
    accessor = field.spatial_ci
    found = [
        accessor.pairwise(**options)[0, 1],
        2 - accessor.tail_dependence("S0", **options)[1],
        2 - accessor.contagion(["S1"], at="S0", **options),
        2 - accessor.region_contagion(["S1"], given=["S0"], **options),
        accessor.indices(["S1"], at="S0", **options).extremal_coefficient,
        accessor.extremal_coefficient(["S0", "S1"], **options),
    ]
    np.testing.assert_allclose(found, expected)


@pytest.mark.slow
def test_errors_of_pooled_maxima_equal_the_reference():
    field = gauges(40, 4)
    field[:, 0] = noise(40, 4)[:, 0]  # so that every year is used
    field[:, 1] = noise(40, 4)[:, 1]
    result = field.spatial_ci.indices(sci.Radius(km=900), at="S0", gaps="pool", confidence=0.9)
    for name in ("contagion", "stability"):

        def statistic(kept, name=name):
            return reference_gaps.site_indices(field.values[kept], 0, [1, 2, 3])[name]

        assert result[f"{name}_se"] == pytest.approx(jackknife_error(statistic, np.arange(40)))


def test_identical_sites_stay_alike_whatever_years_they_have():
    values = np.sort(noise(60, 1), axis=0) * np.ones(6)
    values[:35, 0] = np.nan
    field = stations(6, 60).copy(data=values)
    result = field.spatial_ci.indices(sci.Radius(km=900), gaps="pool")
    np.testing.assert_allclose(result.contagion_fraction, 1)
    # The short site's scores disturb the order of the years a little.
    np.testing.assert_allclose(result.extremal_coefficient, 1, atol=0.005)
    assert field.spatial_ci.indices(sci.Radius(km=900)).extremal_coefficient.min() > 1.1


def test_pooled_maxima_ignore_the_order_of_stations():
    field = gauges(count=9, digits=0)
    results = [
        one.spatial_ci.indices(sci.Radius(km=900), gaps="pool") for one in (field, field[:, ::-1])
    ]
    xr.testing.assert_allclose(results[0], results[1].sortby("station"), rtol=1e-12)


def one_short_record(trend, runs=40):
    """The middle of nine sites has only the last 25 of 80 years."""
    years = pd.date_range("1941", periods=80, freq="YS")
    fields = [weather(years, (7, 8), cells=2, seed=seed)[:, :3, :3] for seed in range(runs)]
    whole = xr.concat(fields, "run")
    whole = whole + trend * rise(whole)
    short = whole.copy()
    short[:, :55, 1, 1] = np.nan
    return whole, short


@pytest.mark.slow
def test_a_short_record_under_a_trend_is_flagged_and_pooling_removes_its_bias():
    whole, short = one_short_record(trend=2)
    options = {"region": WINDOW, "at": {"lat": 40.25, "lon": -0.25}}
    late = whole[:, 55:].spatial_ci.indices(**options)
    default = short.spatial_ci.indices(**options)
    pooled = short.spatial_ci.indices(gaps="pool", **options)
    assert (late - default).contagion_fraction.mean() > 0.15
    assert flagged(default, "uneven_records").mean() > 0.9
    xr.testing.assert_allclose(pooled.contagion, late.contagion)
    assert not flagged(pooled, "uneven_records").any()
    # The default keeps the scores of R's fmadogram.
    scores = reference.scores(by_site(short[0]))
    expected = reference.site_indices(scores, 4, [0, 1, 2, 3, 5, 6, 7, 8])
    assert default.contagion[0] == pytest.approx(expected["contagion"])


def test_scattered_gaps_are_not_uneven_records():
    field = stations(60, 60)
    field = field.where(np.random.default_rng(0).random(field.shape) > 0.15)
    assert not flagged(field.spatial_ci.indices(sci.Nearest(8)), "uneven_records").any()


# Counts


def gappy_days(years=8, shape=(2, 3), seed=0):
    return with_runs_missing(weather(DAYS[: 365 * years], shape, cells=1, seed=seed), seed)


def states(field, lag=None, **level):
    own = reference_counts.states(by_site(field), **level)
    if lag is None:
        return own, own
    return own, reference_counts.lagged(own, [(0, t) for t in range(len(own))], lag)


@pytest.mark.slow
@pytest.mark.parametrize("lag", [None, (0, 1)])
@pytest.mark.parametrize("level", [{"quantile": 0.9}, {"threshold": -1.2, "tail": "lower"}])
def test_pooled_counts_equal_the_reference(level, lag):
    field = gappy_days(3)
    own, members = states(field, lag, **level)
    fixed = [0, 1, 3, 4]
    for region, regions in (
        (WINDOW, reference.stepped(2, 3, reference.square(1))),
        (field.lon < 0, [fixed] * 6),
    ):
        rows = [reference_gaps.counted_indices(own, members, *one) for one in enumerate(regions)]
        result = field.spatial_ci.indices(region, gaps="pool", lag=lag, **level)
        assert_matches(result, {name: [row[name] for row in rows] for name in rows[0]})


@pytest.mark.slow
@pytest.mark.parametrize("name", REGION_MEASURES)
@pytest.mark.parametrize("lag", [None, 1])
def test_pooled_region_measures_and_their_errors_equal_the_reference(name, lag):
    field = gappy_days(6, (1, 7))
    own, members = states(field, lag, threshold=0.7)
    region = [2, 3, 4, 5]
    given = [0, 1, 2]

    def statistic(kept):
        part = own[kept]
        of_members = part if lag is None else members[kept]
        return reference_gaps.counted_region_measure(name, part, of_members, region, given)

    arguments = arguments_for(name, {"lon": field.lon[region]}, {"lon": field.lon[given]})
    measure = getattr(field.spatial_ci, name)
    result = measure(**arguments, threshold=0.7, lag=lag, gaps="pool", confidence=0.9)
    assert result[name] == pytest.approx(statistic(slice(None)))
    expected = jackknife_error(statistic, field.time.dt.year.values)
    assert result[f"{name}_se"] == pytest.approx(expected)


@pytest.mark.slow
def test_the_error_of_pooled_stability_equals_the_reference():
    field = gappy_days(7)
    own, _ = states(field, threshold=1)

    def statistic(kept):
        part = own[kept]
        return reference_gaps.counted_indices(part, part, 1, [0, 2, 3, 4, 5])["stability"]

    result = field.spatial_ci.indices(WINDOW, threshold=1, gaps="pool", confidence=0.9)
    expected = jackknife_error(statistic, field.time.dt.year.values)
    assert result.stability_se[0, 1] == pytest.approx(expected)


def coefficient_of_the_valid(state):
    """ε if the missing sites had added no step with an extreme."""
    state = state[reference_gaps.used(state)]
    return np.nanmax(state, axis=1).sum() / np.nanmean(state, axis=1).sum()


@pytest.mark.slow
def test_pooled_limits_allow_that_missing_sites_add_nothing():
    field = gappy_days(7)
    own, _ = states(field, threshold=1)
    years = field.time.dt.year.values
    t = scipy.stats.t.ppf(0.95, 6)
    options = {"threshold": 1, "gaps": "pool", "confidence": 0.9}

    def fragility(kept):
        return 6 / coefficient_of_the_valid(own[kept])

    result = field.spatial_ci.fragility(field.lon < 99, **options)
    highest = fragility(years > 0) + t * jackknife_error(fragility, years)
    assert result.fragility_upper == pytest.approx(highest)
    assert result.fragility_lower == pytest.approx(result.fragility - t * result.fragility_se)

    site = field.spatial_ci.indices(WINDOW, **options).isel(lat=0, lon=1)
    factor = float(site.extremal_coefficient) / coefficient_of_the_valid(own)
    assert factor > 1.01  # or the next line would show nothing
    assert site.stability_upper == pytest.approx(factor * (site.stability + t * site.stability_se))
    assert site.stability_lower == pytest.approx(site.stability - t * site.stability_se)


@pytest.mark.slow
def test_pooled_limits_of_a_large_region_hold_the_value_without_gaps():
    whole = weather(DAYS, (4, 5), cells=1.2, seed=1)
    gappy = whole.where(np.random.default_rng(0).random(whole.shape) > 0.25)
    truth = whole.spatial_ci.fragility(whole.lon < 99, quantile=0.95)
    pooled = gappy.spatial_ci.fragility(whole.lon < 99, quantile=0.95, gaps="pool", confidence=0.95)
    assert truth - pooled.fragility > 2 * pooled.fragility_se  # the power law's own error
    assert pooled.fragility_lower < truth < pooled.fragility_upper


def test_without_gaps_pooling_changes_no_count():
    field = weather(DAYS[:2000], cells=1).spatial_ci
    options = {"quantile": 0.9, "confidence": 0.9, "lag": 1}
    for name in ("indices", *REGION_MEASURES):
        region = WINDOW if name == "indices" else {"lon": 0}
        arguments = arguments_for(name, region, {"lon": -0.25})
        measure = getattr(field, name)
        assert_same(measure(**arguments, gaps="pool", **options), measure(**arguments, **options))


@pytest.mark.slow
def test_pooled_counts_do_not_depend_on_storage():
    field = gappy_days(shape=(3, 4))
    options = {"quantile": 0.9, "gaps": "pool", "confidence": 0.9}
    expected = field.spatial_ci.indices(WINDOW, **options)
    for data in (field.chunk(time=400, lon=2), field[::-1, ::-1].T):
        assert_same(data.spatial_ci.indices(WINDOW, **options), expected)


@pytest.mark.slow
def test_a_short_record_of_days_under_a_trend_is_flagged():
    whole = weather(shape=(5, 5), cells=1.2)
    for trend, expected in ((0, False), (1.5, True)):
        field = whole + trend * rise(whole)
        field[:5000, 2, 2] = np.nan
        result = field.spatial_ci.indices(WINDOW, quantile=0.95)
        assert flagged(result, "uneven_records")[2, 2] == expected
        assert not flagged(result, "uneven_records")[0].any()


# What a measure of a region rests on


def mostly_incomplete(counted):
    """Four sites are all valid on only the first fifth of the record."""
    field = weather(DAYS if counted else pd.date_range("1901", periods=100, freq="YS"), (1, 4), 1)
    field[len(field) // 5 :, 0, 0] = np.nan
    return field, ({"quantile": 0.9} if counted else {})


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_region_that_rests_on_little_says_so_and_pooling_mends_it(counted, lazy):
    field, options = mostly_incomplete(counted)
    steps = len(field)
    regions = {"all": field.lon < 9, "east": field.lon > -0.5}
    accessor = (field.chunk(lon=2) if lazy else field).spatial_ci
    told = f"For 'all' gaps leave only {steps // 5:,} of {steps:,} .* use gaps='pool'"
    with pytest.warns(sci.SpatialCIWarning, match=told):
        with no_computing():
            result = accessor.fragility(regions, **options)
        result.compute()

    both = accessor.fragility(regions, diagnostics=True, **options)
    assert list(both) == ["fragility", "n_replicates", "flag"]
    assert both.n_replicates.values.tolist() == [steps // 5, steps]
    assert flagged(both, "few_complete_replicates").tolist() == [True, False]
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "For ")
        pooled = accessor.fragility(regions, gaps="pool", diagnostics=True, **options).compute()
    assert pooled.n_replicates.values.tolist() == [steps, steps]


def test_results_for_regions_with_different_gaps_still_go_in_one_dataset():
    field, options = mostly_incomplete(counted=True)
    results = {k: field.spatial_ci.fragility(field.lon >= k, **options) for k in (-0.5, 0)}
    assert [one.n_replicates for one in results.values()] == [len(field) // 5, len(field)]
    assert len(xr.Dataset(results)) == 2
    assert (
        "n_replicates" not in field.spatial_ci.fragility(field.lon < 9, quantile=[0.8, 0.9]).attrs
    )


@pytest.fixture
def mopex(real_data):
    folder = real_data / "stations"
    return [sci.open_field(folder / f"mopex_{name}_daily.nc").load() for name in ("pr", "flow")]


@pytest.mark.slow
def test_the_gaps_of_the_flow_gauges_hardly_change_pooled_fragility_of_rain(mopex):
    rain, flow = mopex
    gappy = rain.where(flow.notnull())
    group = rain.station.str[:2]
    groups = {name: group == name for name in ("01", "02", "03", "05", "06", "07", "12")}
    whole = rain.spatial_ci.fragility(groups, quantile=0.98)
    pooled = gappy.spatial_ci.fragility(groups, quantile=0.98, gaps="pool")
    np.testing.assert_allclose(pooled, whole, rtol=0.1)


@pytest.mark.slow
def test_the_flow_of_the_ohio_rests_on_four_years(mopex):
    _, flow = mopex
    inside = (abs(flow.lon + 84) <= 5) & (abs(flow.lat - 39) <= 3)
    complete = int(flow[{"station": inside.values}].notnull().all("station").sum())
    assert complete < 4 * 366
    with pytest.warns(sci.SpatialCIWarning, match=f"only {complete:,} of"):
        flow.spatial_ci.fragility(box(-89, 36, -79, 42), quantile=0.99)


def test_the_advice_after_extremes_is_to_select_the_years_before_it():
    field = weather(shape=(1, 2), cells=0.7)
    field = field + 2 * rise(field)
    recent = slice(str(field.time.dt.year.values[-1] - 7), None)
    late = field.where((field.lon == field.lon[1]) | field.time.isin(field.time.sel(time=recent)))
    advice = r"sites share, with \.sel\(time=slice\(\.\.\.\)\) before your call of extremes\(\)"
    with pytest.warns(sci.SpatialCIWarning, match=advice):
        biased = late.spatial_ci.extremes(0.9).spatial_ci.indices(WINDOW)
    followed = late.sel(time=recent).spatial_ci.extremes(0.9).spatial_ci.indices(WINDOW)

    state = reference_counts.states(by_site(field.sel(time=recent)), 0.9)
    expected = reference_counts.tail_dependence(state[:, 0], state[:, 1])
    assert followed.contagion[0, 0] == pytest.approx(expected)
    assert biased.contagion[0, 0] > expected + 0.1

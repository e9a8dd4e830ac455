"""Errors of counts where a quantile does not fix the counts on the steps that are compared."""

import itertools

import numpy as np
import pytest
import xarray as xr

import spatial_ci as sci

from . import reference, reference_counts, reference_two_fields
from .helpers import assert_matches, assert_same, by_site, daily
from .reference_two_fields import errors, growth

WINDOW = sci.Window(1)
EAST = sci.Offsets([(1, 0)])
FIELD = daily(12)
YEARS = FIELD.time.dt.year.values
SITE = 5
AT = {"lon": 1, "lat": 1}
NEIGHBOURS = reference.stepped(3, 4, reference.square(1))[SITE]
NUMBER = xr.DataArray(np.arange(12).reshape(3, 4), FIELD.isel(time=0, drop=True).coords)
OPTIONS = {"quantile": 0.9, "confidence": 0.95}

_IS_LATE = FIELD.time.dt.year > 1995
GAPS = {
    "short site": FIELD.where(_IS_LATE | (NUMBER != SITE)),
    "short members": FIELD.where(_IS_LATE | (NUMBER == SITE)),
    "scattered": FIELD.where(np.random.default_rng(0).random(FIELD.shape) > 0.03),
    "short years": FIELD.where((FIELD.time.dt.year % 3 > 0) | (FIELD.time.dt.month < 4)),
}


def error_of(left_out, is_used):
    """Years that an estimate does not use can still move its thresholds."""
    shifts = np.array(left_out[1:]) - left_out[0]
    n = is_used.sum()
    return np.sqrt((n - 1) / n * (np.sum(shifts**2) - np.sum(shifts[is_used]) ** 2 / n))


def whole_and_without_each_year(statistic):
    return np.array([statistic(year != YEARS) for year in (0, *np.unique(YEARS))])


def years_with(steps):
    return np.isin(np.unique(YEARS), YEARS[steps])


def indices_without_years(state, given, region, members=None):
    """Contagion and stability on (sample, index), with each site's threshold moved on its own."""
    members = state if members is None else members

    def statistic(kept):
        of_given = np.mean([growth(state[:, i], kept) for i in given])
        of_members = [growth(state[:, j], kept) for j in region]
        event = state[:, given].max(axis=1)
        return reference_two_fields.left_out(event, members[:, region], of_given, of_members, kept)

    return whole_and_without_each_year(statistic)


@pytest.mark.parametrize("lag", [0, (0, 2)])
@pytest.mark.parametrize("gaps", GAPS)
def test_each_threshold_follows_its_own_record(gaps, lag):
    state = reference_counts.states(by_site(GAPS[gaps]), 0.9)
    members = reference_counts.lagged(state, [(0, step) for step in range(len(state))], lag)
    contagion, stability = indices_without_years(state, [SITE], NEIGHBOURS, members).T
    is_complete = np.isfinite(state[:, SITE] + members[:, NEIGHBOURS].sum(axis=1))
    expected = {
        "contagion_se": error_of(contagion, years_with(state[:, SITE] == 1)),
        "stability_se": error_of(stability, years_with(is_complete)),
    }
    ask = GAPS[gaps].spatial_ci
    assert_matches(ask.indices(WINDOW, lag=lag, **OPTIONS).isel(AT), expected)
    assert_matches(ask.indices(WINDOW, at=AT, lag=lag, **OPTIONS), expected)


@pytest.mark.parametrize("gaps", GAPS)
def test_a_site_within_its_region_adds_nothing_to_the_error_of_contagion(gaps):
    ask = GAPS[gaps].spatial_ci
    with_site = ask.contagion(NUMBER.isin([SITE, *NEIGHBOURS]), at=AT, **OPTIONS)
    without = ask.contagion(WINDOW, at=AT, **OPTIONS)
    assert with_site.contagion_se == pytest.approx(without.contagion_se.item())


@pytest.mark.parametrize(("gaps", "given"), [*((gaps, [SITE]) for gaps in GAPS), (None, [4, 5, 8])])
def test_region_contagion(gaps, given):
    field = GAPS.get(gaps, FIELD)
    state = reference_counts.states(by_site(field), 0.9)
    region = [2, 6, 10]
    contagion, _ = indices_without_years(state, given, region).T
    is_seen = (state[:, given].max(axis=1) == 1) & np.isfinite(state[:, region[0]])
    found = field.spatial_ci.region_contagion(
        NUMBER.isin(region), given=NUMBER.isin(given), **OPTIONS
    )
    assert_matches(found, {"region_contagion_se": error_of(contagion, years_with(is_seen))})


@pytest.mark.parametrize("gaps", GAPS)
def test_joint_tail_dependence(gaps):
    state = reference_counts.states(by_site(GAPS[gaps]), 0.9)
    name = "joint_tail_dependence"
    region = [6, 10]

    def statistic(kept):
        value = reference_counts.region_measure(name, state[kept], state[kept], region, [SITE])
        of_all = np.mean([growth(state[:, j], kept) for j in (SITE, *region)])
        return value * (1 + of_all) / (1 + growth(state[:, SITE], kept))

    is_seen = (state[:, SITE] == 1) & np.isfinite(state[:, region].sum(axis=1))
    expected = error_of(whole_and_without_each_year(statistic), years_with(is_seen))
    found = GAPS[gaps].spatial_ci.joint_tail_dependence(
        NUMBER.isin(region), given=NUMBER == SITE, **OPTIONS
    )
    assert_matches(found, {f"{name}_se": expected})


def test_a_short_record_is_smoothed_with_all_the_years_of_its_neighbours():
    state = reference_counts.states(by_site(GAPS["short site"]), 0.9)
    regions = reference.stepped(3, 4, reference.square(1))
    fractions = [
        indices_without_years(state, [site], regions[site])[1:, 0] / len(regions[site])
        for site in (SITE, *NEIGHBOURS)
    ]
    # The spread is that over all twelve years, and its factor that of the site's own seven.
    expected = errors(np.mean(fractions, axis=0)) * np.sqrt((6 / 7) / (11 / 12))
    found = GAPS["short site"].spatial_ci.indices(WINDOW, smooth=WINDOW, **OPTIONS).isel(AT)
    assert_matches(found, {"contagion_fraction_se": expected})


def test_smoothing_with_far_sites_that_have_more_years_leaves_an_error():
    field = daily(12, lon=range(9))
    field = field.where((field.lon > 0) | (field.time.dt.year > 1995))
    result = field.spatial_ci.indices(WINDOW, smooth=sci.Window(8), **OPTIONS)
    # Every site has the mean of the whole map. Only the factor (n - 1) / n is its own.
    short, whole = result.contagion_fraction_se.isel(lat=0, lon=[0, 8]).values
    assert short / whole == pytest.approx(np.sqrt((6 / 7) / (11 / 12)))


@pytest.mark.parametrize("gaps", GAPS)
def test_the_errors_do_not_depend_on_chunks(gaps):
    # Only the western sites have gaps, so that some chunks have none.
    field = GAPS[gaps].where(FIELD.lon < 2, FIELD)
    expected = field.spatial_ci.indices(WINDOW, **OPTIONS)
    assert_same(field.chunk(lon=1, time=2000).spatial_ci.indices(WINDOW, **OPTIONS), expected)


def plain_error(state, region, members=None):
    """Of contagion, with thresholds that are known."""
    members = state if members is None else members

    def contagion(kept):
        pairs = [(state[kept, SITE], members[kept, j]) for j in region]
        return sum(reference_counts.tail_dependence(*pair) for pair in pairs)

    return error_of(whole_and_without_each_year(contagion), years_with(state[:, SITE] == 1))


LOOSE = {"base": {"base": slice("1991", "2002")}, "wet": {"wet": 0.1}, "spell": {"spell": 2}}
_SHARED = np.random.default_rng(1).normal(size=(len(FIELD), 1, 1))
_OWN = np.random.default_rng(2).normal(size=FIELD.shape).cumsum(axis=1).cumsum(axis=2)
ALIKE = FIELD.copy(data=np.exp(_SHARED + 0.03 * _OWN)).rolling(time=3, min_periods=1).mean()


@pytest.mark.parametrize("options", LOOSE.values(), ids=LOOSE)
def test_a_quantile_that_fixes_no_count_takes_the_larger_of_two_errors(options):
    larger = set()
    for field, gaps in itertools.product((FIELD, ALIKE), ("short site", "short members")):
        marks = field.where(GAPS[gaps].notnull()).spatial_ci.extremes(0.9, **options)
        state = by_site(marks).astype(float)
        moved, _ = indices_without_years(state, [SITE], NEIGHBOURS).T
        both = [plain_error(state, NEIGHBOURS), error_of(moved, years_with(state[:, SITE] == 1))]
        larger.add(np.argmax(both))
        for given in (marks, marks.chunk(lon=1)):
            found = given.spatial_ci.indices(WINDOW, confidence=0.95).isel(AT)
            assert_matches(found, {"contagion_se": max(both)})
    assert larger == {0, 1}, "each of the two must be taken in some case"


def test_a_quantile_that_fixes_no_count_is_taken_as_known_where_records_agree():
    marks = ALIKE.spatial_ci.extremes(0.9, **LOOSE["base"])
    found = marks.spatial_ci.indices(WINDOW, confidence=0.95).isel(AT)
    assert_matches(found, {"contagion_se": plain_error(by_site(marks).astype(float), NEIGHBOURS)})


MEASURES = {
    "indices": lambda ask, sure: ask.contagion(WINDOW, at=AT, **sure).contagion_se,
    "smoothed": lambda ask, sure: ask.contagion(WINDOW, at=AT, smooth=EAST, **sure).contagion_se,
    "reach": lambda ask, sure: ask.reach(400, level=0.93, **sure).reach_se.isel(AT),
    "region": lambda ask, sure: (
        ask.region_contagion(NUMBER > SITE, given=NUMBER == SITE, **sure).region_contagion_se
    ),
}


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_naming_the_whole_record_as_base_never_lowers_an_error(measure):
    alike = ALIKE.where(GAPS["short site"].notnull())
    fixed, loose = (alike.spatial_ci.extremes(0.9, **one) for one in ({}, LOOSE["base"]))
    expected = measure(fixed.spatial_ci, {"confidence": 0.95})
    as_if_known = measure(loose.drop_attrs().spatial_ci, {"confidence": 0.95, "threshold": 0.5})
    assert as_if_known < 0.9 * expected
    assert measure(loose.spatial_ci, {"confidence": 0.95}) >= 0.99 * expected


def test_the_quantiles_of_both_fields_may_move():
    short = ALIKE.where(_IS_LATE)
    other = ALIKE + 0.01 * FIELD.clip(max=1)

    def errors_with(options):
        first, second = (one.spatial_ci.extremes(0.9, **options) for one in (short, other))
        return first.spatial_ci.indices(WINDOW, other=second, confidence=0.95).contagion_se

    found = errors_with({"wet": 1e-9})
    expected = errors_with({})
    assert (found >= expected).all()
    assert (found == expected).mean() > 0.5


def test_seasonal_quantiles_of_short_members_may_move_too():
    short_members = ALIKE.where(GAPS["short members"].notnull())
    larger = set()
    for quantile in (0.7, 0.8, 0.85, 0.9):
        marks = short_members.spatial_ci.extremes(quantile, seasonal=True)
        state = by_site(marks).astype(float)
        plain_state = reference_counts.states(by_site(short_members), quantile)
        # A member that happens to have the very count of a plain quantile passes for fixed.
        is_fixed = np.nansum(state, axis=0) == np.nansum(plain_state, axis=0)

        def only_fixed_counts_move(kept, state=state, is_fixed=is_fixed):
            of_site = growth(state[:, SITE], kept)
            of_members = [is_fixed[j] * growth(state[:, j], kept) for j in NEIGHBOURS]
            given = state[:, SITE], state[:, NEIGHBOURS]
            return reference_two_fields.left_out(*given, of_site, of_members, kept)

        both = [
            error_of(samples[:, 1], years_with(_IS_LATE.values))
            for samples in (
                whole_and_without_each_year(only_fixed_counts_move),
                indices_without_years(state, [SITE], NEIGHBOURS),
            )
        ]
        larger.add(np.argmax(both))
        found = marks.spatial_ci.indices(WINDOW, confidence=0.95).isel(AT)
        assert_matches(found, {"stability_se": max(both)})
    assert larger == {0, 1}, "each of the two must be taken in some case"

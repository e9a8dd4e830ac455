"""``rare_contagion``: a power law through a few counted levels."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import expit, logit
from scipy.stats import t

import spatial_ci as sci

from . import reference, reference_counts, reference_two_fields
from .helpers import assert_matches, assert_same, by_site, daily, flagged, grid, no_computing
from .test_cli import assert_wrote, run
from .test_two_fields import gauges, related

WINDOW = sci.Window(1)
AT = {"lon": 1, "lat": 1}
PERIODS = [0.5, 10, 100]


def counted_levels(field, other, quantiles, site, region, lag=0, tail="upper"):
    """For each level: the states of both fields, the site's rate and its contagion fraction."""
    for quantile in quantiles:
        own, unlagged = (
            reference_counts.states(by_site(one), quantile, tail=tail) for one in (field, other)
        )
        members = reference_counts.lagged(unlagged, [(0, t) for t in range(len(own))], lag)
        pairs = [reference_counts.tail_dependence(own[:, site], members[:, j]) for j in region]
        yield own, unlagged, np.nanmean(own[:, site]), np.nanmean(pairs)


def power_law(rates, fractions, periods, steps_per_year=365.25):
    slope, height = np.polyfit(np.log(rates), np.log(fractions), 1)
    assert 0 < slope < 1
    return np.exp(height) * (np.array(periods) * steps_per_year) ** -slope, (1 - slope) / (
        1 + slope
    )


@pytest.mark.parametrize("options", [{}, {"tail": "lower"}, {"lag": 0}])
def test_against_the_slow_reference(options):
    field = daily(20)
    field = field.where(np.random.default_rng(0).random(field.shape) > 0.02)
    result = field.spatial_ci.rare_contagion(WINDOW, PERIODS, **options)
    rates = np.array([0.05, 0.025, 0.0125, 0.00625])
    np.testing.assert_allclose(result.fitted_quantiles, rates if "tail" in options else 1 - rates)
    regions = reference.stepped(3, 4, reference.square(1))
    for site in (0, 5):
        found = counted_levels(
            field, field, result.fitted_quantiles, site, regions[site], **options
        )
        *_, rates, fractions = zip(*found, strict=True)
        expected, chi_bar = power_law(rates, fractions, PERIODS)
        one = result.isel(lat=site // 4, lon=site % 4)
        assert_matches(one, {"contagion_fraction": expected, "chi_bar": chi_bar})


def test_a_span_is_fitted_without_what_its_further_steps_add_by_chance():
    field = daily(20)
    result = field.spatial_ci.rare_contagion(WINDOW, PERIODS, lag=(0, 2), at=AT)
    region = reference.stepped(3, 4, reference.square(1))[5]
    rates, fractions, added = [], [], []
    for quantile in result.fitted_quantiles:
        ((own, _, rate, fraction),) = counted_levels(field, field, [quantile], 5, region, (0, 2))
        members = reference_counts.lagged(own, [(0, t) for t in range(len(own))], (0, 2))
        months = field.time.dt.month.values
        chance = reference_two_fields.by_chance(own, members, 5, region, months)
        rates.append(rate)
        added.append(1 - (1 - chance) ** (2 / 3))
        fractions.append((fraction - added[-1]) / (1 - added[-1]))
    of_one_step, chi_bar = power_law(rates, fractions, PERIODS)
    missed = (1 - added[-1]) ** (1 / (np.array(PERIODS) * 365.25 * rates[-1]))
    expected = {"contagion_fraction": 1 - missed * (1 - of_one_step), "chi_bar": chi_bar}
    assert_matches(result, expected)


def test_a_span_of_independent_days_hardly_changes_rare_contagion():
    runs = xr.concat([daily(40, seed=seed) for seed in range(16)], "run")
    result = runs.spatial_ci.rare_contagion(WINDOW, 100, lag=[0, (0, 2), (-3, 3)])
    same_day, *of_spans = result.contagion_fraction.mean(["run", "lat", "lon"]).values
    np.testing.assert_allclose(of_spans, same_day, rtol=0.05)


def test_the_interval_covers_the_whole_fit_and_dependence_that_levels_off():
    field = daily(20)
    other = field + 0.5 * related(0 * field)
    region = [0, 1, 4, 5]
    result = field.spatial_ci.rare_contagion(WINDOW, 100, other=other, confidence=0.95).isel(
        lon=0, lat=0
    )
    levels = list(counted_levels(field, other, result.fitted_quantiles, 0, region))
    _, _, rates, fractions = map(np.array, zip(*levels, strict=True))
    x = np.log(rates) - np.log(rates).mean()
    beyond = -np.log(100 * 365.25) - np.log(rates).mean()

    def curves(log_fractions):
        slope, height = np.polyfit(x, log_fractions, 1)
        levelled = 1 + 2 * slope * (np.exp(beyond / 2) - 1)
        return np.exp(height + slope * beyond), np.exp(height) * levelled, (1 - slope) / (1 + slope)

    def without(year):
        kept = field.time.dt.year.values != year
        left = []
        for own, members, *_ in levels:
            growth = [
                reference_two_fields.growth(state, kept)
                for state in (own[:, 0], *members.T[region])
            ]
            contagion, _ = reference_two_fields.left_out(
                own[:, 0], members[:, region], growth[0], growth[1:], kept
            )
            left.append(contagion / 4)
        return curves(np.log(fractions) + (left - fractions) / fractions)

    fraction, levelled, chi_bar = curves(np.log(fractions))
    errors = reference_two_fields.errors([without(year) for year in range(1991, 2011)])
    widths = t.ppf(0.975, 19) * errors
    expected = {
        "contagion_fraction_se": errors[0],
        "contagion_fraction_lower": expit(
            logit(fraction) - widths[0] / (fraction * (1 - fraction))
        ),
        "contagion_fraction_upper": levelled + widths[1],
        "chi_bar_se": errors[2],
        "chi_bar_lower": chi_bar - widths[2],
    }
    assert_matches(result, expected)


def test_the_error_with_a_span_leaves_out_years_and_keeps_the_share_by_chance():
    field = daily(20)
    other = field + 0.5 * related(0 * field)
    region = [0, 1, 4, 5]
    span = (0, 2)
    options = {"other": other, "lag": span, "confidence": 0.95}
    result = field.spatial_ci.rare_contagion(WINDOW, 100, **options).isel(lon=0, lat=0)

    levels = list(counted_levels(field, other, result.fitted_quantiles, 0, region, span))
    owns, unlagged, rates, fractions = map(np.array, zip(*levels, strict=True))
    stamps = [(0, step) for step in range(field.sizes["time"])]
    lagged = [reference_counts.lagged(states, stamps, span) for states in unlagged]
    months = field.time.dt.month.values
    chance = [
        reference_two_fields.by_chance(own, members, 0, region, months)
        for own, members in zip(owns, lagged, strict=True)
    ]
    added = 1 - (1 - np.array(chance)) ** (2 / 3)
    fitted = (fractions - added) / (1 - added)
    wanted_rate = 1 / (100 * 365.25)
    missed = (1 - added[-1]) ** (wanted_rate / rates[-1])

    def without(year):
        kept = field.time.dt.year.values != year
        left = []
        for own, states, members in zip(owns, unlagged, lagged, strict=True):
            of_site = reference_two_fields.growth(own[:, 0], kept)
            of_members = [reference_two_fields.growth(states[:, j], kept) for j in region]
            contagion, _ = reference_two_fields.left_out(
                own[:, 0], members[:, region], of_site, of_members, kept
            )
            left.append(contagion / 4)
        relative_shifts = (left - fractions) / (fractions - added)
        slope, height = np.polyfit(np.log(rates), np.log(fitted) + relative_shifts, 1)
        of_one_step = np.exp(height) * wanted_rate**slope
        return 1 - missed * (1 - of_one_step), (1 - slope) / (1 + slope)

    errors = reference_two_fields.errors([without(year) for year in range(1991, 2011)])
    assert_matches(result, {"contagion_fraction_se": errors[0], "chi_bar_se": errors[1]})


@pytest.mark.parametrize("kind", ["independent", "identical", "opposed", "rising"])
def test_the_fraction_lies_between_chance_and_one_and_never_rises(kind):
    field = daily(15)
    random = np.random.default_rng(1)
    noise = random.normal(size=field.shape)
    shared = random.normal(size=(len(field), 1, 1))
    values = {
        "independent": noise,
        "identical": shared + 0 * noise,
        "opposed": noise - noise.mean(axis=(1, 2), keepdims=True),
        "rising": noise + 9 * (shared > 2.3),
    }
    periods = np.array([0.01, 0.1, 1, 30, 1000])
    result = field.copy(data=values[kind]).spatial_ci.rare_contagion(
        WINDOW, periods, confidence=0.9
    )
    fraction = result.contagion_fraction
    assert (fraction <= 1).all() and (fraction.diff("return_period") <= 0).all()
    assert (fraction * result.return_period * 365.25 > 1 - 1e-9).all()
    assert not (
        (result.contagion_fraction_lower > fraction) | (result.contagion_fraction_upper < fraction)
    ).any()
    assert float(result.chi_bar.median()) == pytest.approx(
        float(kind in ("identical", "rising")), abs=0.15
    )
    assert flagged(result, "not_a_power_law").mean() == pytest.approx(
        float(kind == "rising"), abs=0.1
    )


@pytest.mark.parametrize("as_map", [False, True])
@pytest.mark.parametrize("lag", [None, (0, 1)])
def test_a_site_within_its_region_is_always_extreme_with_itself(lag, as_map):
    field = daily(20)
    others = (field.lon < 2) & ~((field.lon == 1) & (field.lat == 1))
    inside, outside = (
        field.chunk(lon=2).spatial_ci.rare_contagion(one, PERIODS, lag=lag).sel(AT).compute()
        if as_map
        else field.spatial_ci.rare_contagion(one, PERIODS, at=AT, lag=lag)
        for one in (field.lon < 2, others)
    )
    expected = (1 + 5 * outside.contagion_fraction) / 6
    # With a span, the site's own chance enters the mean chance of its region.
    np.testing.assert_allclose(inside.contagion_fraction, expected, rtol=1e-3 if lag else 1e-7)
    assert float(inside.chi_bar) == pytest.approx(float(outside.chi_bar), 2e-3 if lag else 1e-6)


@pytest.mark.parametrize(
    ("cut", "steps_per_year", "rarest"),
    [
        (lambda field: field, 365.25, 0.003125),
        (lambda field: field[: 3 * 365], 365.25, 0.05),
        (lambda field: field[field.time.dt.season == "DJF"], 90.25, 0.0125),
        (
            lambda field: field.assign_coords(
                time=xr.date_range("1991", periods=len(field), freq="6h")
            ),
            1461,
            0.00625,
        ),
        (lambda field: xr.concat([field, -field], "member"), 365.25, 0.0015625),
    ],
)
def test_levels_and_years_come_from_the_record(cut, steps_per_year, rarest):
    field = cut(daily(40))
    dims = [dim for dim in field.dims if dim in ("member", "time")]
    result = field.spatial_ci.rare_contagion(WINDOW, 10, at=AT, dim=dims)
    assert result.steps_per_year == pytest.approx(steps_per_year)
    assert result.fitted_quantiles[-1] == pytest.approx(1 - rarest)
    counted = field.spatial_ci.indices(WINDOW, at=AT, dim=dims, quantile=result.fitted_quantiles)
    np.testing.assert_allclose(result.curve_counted.dropna("curve"), counted.contagion_fraction)
    rates = counted.n_events / field[..., 0, 0].size
    expected, _ = power_law(rates, counted.contagion_fraction, 10, steps_per_year)
    assert float(result.contagion_fraction) == pytest.approx(expected)


def test_a_masked_season_is_no_part_of_the_year():
    field = daily(20)
    summers = field.where(field.time.dt.month.isin([5, 6, 7, 8, 9, 10]))
    result = summers.spatial_ci.rare_contagion(WINDOW, 10, at=AT)
    found = counted_levels(summers, summers, result.fitted_quantiles, 5, [0, 1, 2, 4, 6, 8, 9, 10])
    *_, rates, fractions = zip(*found, strict=True)
    assert float(result.contagion_fraction) == pytest.approx(
        power_law(rates, fractions, 10, 184)[0]
    )


def test_periods_beyond_each_sites_own_record_are_flagged():
    field = daily(20)
    field = field.where((field.lon > 0) | (field.time.dt.year > 1998))
    result = field.spatial_ci.rare_contagion(WINDOW, [10, 15, 20, 21])
    assert flagged(result, "beyond_record").mean(axis=(1, 2)).tolist() == [0, 0.25, 0.25, 1]


REGIONS = {
    "window": (WINDOW, {}),
    "nearest": (sci.Nearest(3), {}),
    "smoothed": (sci.Radius(km=130), {"smooth": WINDOW}),
    "fixed": ({"west": {"lon": [0, 1]}, "east": {"lon": [2, 3]}}, {"lag": [0, 1]}),
}


@pytest.mark.parametrize("name", REGIONS)
def test_chunks_and_single_sites_give_the_values_of_the_map(name):
    region, options = REGIONS[name]
    field = daily(10, messy=True)
    options = options | {"confidence": 0.9}
    whole = field.spatial_ci.rare_contagion(region, PERIODS, **options)
    at = {"lon": 0, "lat": 0}
    assert whole.contagion_fraction.sel(at).notnull().all()
    with no_computing():
        lazy = field.chunk(time=999, lon=3).spatial_ci
        results = [
            lazy.rare_contagion(region, PERIODS, at=where, **options) for where in (None, at)
        ]
    assert_same(results[0], whole)
    for one in (results[1], field.spatial_ci.rare_contagion(region, PERIODS, at=at, **options)):
        xr.testing.assert_allclose(one.drop_dims("curve").compute(), whole.sel(at))


def test_smoothing_averages_the_fitted_values():
    field = daily(10)
    raw = field.spatial_ci.rare_contagion(WINDOW, PERIODS)
    smooth = field.spatial_ci.rare_contagion(WINDOW, PERIODS, smooth=WINDOW)
    for name in ("contagion_fraction", "chi_bar"):
        np.testing.assert_allclose(
            smooth[name][..., 1, 1], raw[name][..., :3, :3].mean(["lat", "lon"])
        )
    assert field.spatial_ci.rare_contagion(WINDOW, 10, smooth="auto").smooth.startswith("Window")


def test_another_field_on_other_sites():
    field = daily(20)
    other = gauges(field)
    result = field.spatial_ci.rare_contagion(["G1", "G2"], PERIODS, at=AT, other=other)
    *_, rates, fractions = zip(
        *counted_levels(field, other, result.fitted_quantiles, 5, [1, 2]), strict=True
    )
    np.testing.assert_allclose(result.contagion_fraction, power_law(rates, fractions, PERIODS)[0])


def test_each_chunk_is_read_once_for_all_levels():
    field = daily(10)
    reads = []

    def read(chunk):
        reads.append(chunk.shape)
        return chunk

    chunked = field.chunk(time=400)
    lazy = chunked.copy(data=chunked.data.map_blocks(read, meta=field.values[:0, :0, :0]))
    lazy.spatial_ci.rare_contagion(WINDOW, PERIODS, lag=[0, 1], confidence=0.9).compute()
    assert len(reads) == chunked.data.npartitions


def advised(field, message):
    """The result of the call that a message advises."""
    call = re.search(r"\.spatial_ci\.indices\(region.*?\)", message)[0]
    return eval(f"field{call}", {"field": field, "region": WINDOW})


@pytest.mark.parametrize(
    ("change", "match"),
    [
        (lambda field: field.spatial_ci.block_maxima(), "block maxima"),
        (lambda field: field.spatial_ci.block_maxima("MS"), "block maxima"),
        (lambda field: field.resample(time="YS").max(), "block maxima"),
        (lambda field: field[::365].drop_vars("time").rename(time="year"), "block maxima"),
        (lambda field: field.spatial_ci.extremes(0.9), "only 0 and 1"),
        (lambda field: field > 2, "only 0 and 1"),
        (lambda field: 1.0 * (field > 2), "only 0 and 1"),
        (lambda field: 1.0 * (field > 0.5), "only 0 and 1"),
        (lambda field: field[:700], "needs 3 levels, and so 800 steps"),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_records_that_do_not_suit_are_refused_with_a_call_that_works(change, match, lazy):
    field = change(daily(12))
    with pytest.raises(ValueError, match=match) as error:
        (field.chunk(lon=2) if lazy else field).spatial_ci.rare_contagion(WINDOW, 10).compute()
    assert advised(field, str(error.value)).contagion.notnull().all()


def test_a_share_from_0_to_1_is_no_field_of_marks():
    cover = (daily(12) / 9 + 0.5).clip(0, 1)
    cover[:2] = np.array([0, 1])[:, None, None]
    assert cover.spatial_ci.rare_contagion(WINDOW, 10).contagion_fraction.notnull().all()


def test_periods_that_are_refused():
    call = daily(12).spatial_ci.rare_contagion
    with pytest.raises(
        ValueError, match="over 100 times the record of 12.0 years.*return_period=1200"
    ):
        call(WINDOW, [10, 1300])
    assert call(WINDOW, 1200).contagion_fraction.notnull().all()
    for period in (0, -1, np.nan, "10", [], [10, 10], 0.001):
        with pytest.raises(ValueError, match="return.period"):
            call(WINDOW, period)


def test_the_advice_on_a_trend_and_on_biased_members_works():
    field = daily(30)
    rising = field + xr.DataArray(np.linspace(0, 3, len(field)), dims="time")
    biased = xr.concat([field, 2 - field], "member")
    for data, dim, flag in (
        (rising, None, "trend"),
        (biased, ["member", "time"], "members_differ"),
    ):
        with pytest.warns(sci.SpatialCIWarning) as said:
            assert flagged(data.spatial_ci.rare_contagion(WINDOW, 10, dim=dim), flag).all()
        call = re.search(r"\.spatial_ci\.\w+\(.*?\)", str(said[0].message))[0]
        mended = eval(f"data{call}").spatial_ci.rare_contagion(WINDOW, 10, dim=dim)
        assert flagged(mended, flag).mean() < 0.25


@pytest.mark.slow
def test_figures():
    field = daily(12)
    maps = field.spatial_ci.rare_contagion(WINDOW, [1, 100])
    first, second, _ = maps.spatial_ci.plot().axes
    assert [first.get_title(), second.get_title()] == [
        "1-year level",
        "100-year level, beyond the record",
    ]
    assert first.collections[0].get_clim() == second.collections[0].get_clim()
    of_chi_bar, _ = maps.spatial_ci.plot("chi_bar").axes
    np.testing.assert_array_equal(of_chi_bar.collections[0].get_array(), maps.chi_bar)

    field.spatial_ci.rare_contagion(WINDOW, 100, at=AT, confidence=0.9).spatial_ci.save("site.nc")
    site = xr.load_dataset("site.nc")
    (ax,) = site.spatial_ci.plot().axes
    fitted, counted, asked = ax.lines
    assert ax.get_xscale() == "log" and ax.collections
    np.testing.assert_array_equal(
        counted.get_xydata(), np.c_[site.curve_period, site.curve_counted]
    )
    assert asked.get_xydata().tolist() == [[100, float(site.contagion_fraction)]]
    on_curve = np.exp(np.interp(np.log(100), *np.log(fitted.get_xydata().T)))
    assert on_curve == pytest.approx(float(site.contagion_fraction))


@pytest.mark.slow
def test_files_and_the_command(capsys):
    field = daily(12)
    field.to_netcdf("in.nc")
    call = "rare-contagion in.nc --window 1 --return-period 1,50 --confidence 0.9 --months 5,6,7,8"
    assert run(f"{call} -o out.nc --plot out.png") == 0
    summers = field[field.time.dt.month.isin([5, 6, 7, 8])]
    expected = summers.spatial_ci.rare_contagion(WINDOW, [1, 50], confidence=0.9)
    assert_wrote("out.nc", expected)
    for name in ("out.tif", "out.gpkg", "out.zarr"):
        assert run(f"{call} -o {name}") == 0 and Path(name).exists()
    assert run(f"{call} --at 1,1 -o site.csv") == run(f"{call} --at 1,1") == 0
    np.testing.assert_allclose(
        pd.read_csv("site.csv").contagion_fraction, expected.contagion_fraction.sel(AT)
    )
    field[:700].to_netcdf("short.nc")
    assert run("rare-contagion short.nc --window 1 --return-period 5 -o short.csv") == 1
    assert "spatial-ci map --quantile 0.9" in capsys.readouterr().err


@pytest.mark.parametrize("cap", [False, True])
def test_ties_of_one_member_are_flagged_and_warned_of_at_one_site(cap):
    field = daily(20)
    member = field[:, 0, 0]
    limits = {"max": member.quantile(0.99)} if cap else {"min": member.quantile(0.986)}
    field[:, 0, 0] = member.clip(**limits)
    region = sci.Offsets([(-1, -1), (1, 0), (0, 1), (-1, 0)])
    with pytest.warns(sci.SpatialCIWarning, match="of its members tie"):
        result = field.spatial_ci.rare_contagion(region, 100, at=AT)
    assert "tied threshold; beyond record" in result.spatial_ci.plot().axes[0].get_title()
    field[:, 0, 0] = np.nan
    assert not flagged(field.spatial_ci.rare_contagion(region, 100, at=AT), "tied_threshold")


@pytest.mark.parametrize("drop", [False, True])
def test_one_whole_year_does_not_lengthen_all_the_winters(drop):
    field = daily(30)
    field = field.where((field.time.dt.season == "DJF") | (field.time.dt.year == 2000), drop=drop)
    result = field.spatial_ci.rare_contagion(WINDOW, 10, at=AT)
    mildest = 1 - result.fitted_quantiles[0]
    assert float(result.curve_period[0]) == pytest.approx(1 / (mildest * 90.25))


def test_a_short_gauge_is_told_to_select_its_years():
    field = daily(30)
    field = field.where((field.lon != 1) | (field.time.dt.year > 2017))
    with pytest.raises(ValueError, match=r"only some years or months, select those with \.sel"):
        field.spatial_ci.rare_contagion(WINDOW, 10, at=AT)
    assert (
        field.sel(time=slice("2018", None)).spatial_ci.rare_contagion(WINDOW, 10, at=AT).chi_bar > 0
    )


def test_a_member_that_is_lost_at_the_rarest_level_is_flagged():
    field = daily(20)
    is_new = (field.lon == 2) & (field.lat == 1)
    short = field.where(~is_new | (field.time.dt.year > 2008))
    with pytest.warns(sci.SpatialCIWarning, match=r"too short a record.*count\('time'\) > 0.5"):
        result = short.spatial_ci.rare_contagion(WINDOW, 10)
    assert flagged(result.sel(AT), "members_lost_at_rare_levels")
    assert not flagged(result.sel(lon=0), "members_lost_at_rare_levels").any()
    mended = short.where(short.count("time") > 0.5 * short.sizes["time"])
    result = mended.spatial_ci.rare_contagion(WINDOW, 10)
    assert not flagged(result, "members_lost_at_rare_levels").any()
    assert_same(result, field.where(~is_new).spatial_ci.rare_contagion(WINDOW, 10))


def test_members_with_one_season_get_advice_that_works():
    field = daily(20)
    is_winter = field.time.dt.month.isin([12, 1, 2])
    other = related(field).where(is_winter)
    with pytest.warns(sci.SpatialCIWarning) as said:
        field.spatial_ci.rare_contagion(WINDOW, 10, other=other)
    messages = " ".join(str(one.message) for one in said)
    assert "sites of other have data in only some months" in messages
    assert "lower quantile" not in messages
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*only some months")
        result = field.sel(time=is_winter).spatial_ci.rare_contagion(WINDOW, 10, other=other)
    assert result.steps_per_year == 90.25


def test_a_record_of_afternoons_has_their_steps_in_a_year():
    hours = xr.date_range("2001", "2006-12-31 23:00", freq="h", calendar="noleap")
    hours = hours[(hours.hour >= 12) & (hours.hour < 18)]
    field = grid(range(4), range(3), len(hours)).assign_coords(time=hours)
    assert field.spatial_ci.rare_contagion(WINDOW, 10, at=AT).steps_per_year == 6 * 365


def test_too_high_a_minimum_names_no_quantile():
    with pytest.raises(ValueError, match=r"46 extreme steps\. Use a lower min_replicates\.$"):
        daily(20).spatial_ci.rare_contagion(WINDOW, 10, min_replicates=50)

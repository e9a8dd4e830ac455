"""``extremes``: quantiles, seasons, trends, ties and spells."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spatial_ci as sci

from . import reference_counts, reference_extremes
from .helpers import no_warning
from .weather import DAYS, by_site, heat, rise, summer, weather, with_gaps

TEN_YEARS = DAYS[:3653]
WINTERS = DAYS[DAYS.month.isin([12, 1, 2])]


def extremes(field, *arguments, **options):
    return field.spatial_ci.extremes(*arguments, **options)


def assert_matches(found, reference, field):
    expected = np.transpose([reference(record) for record in by_site(field).T])
    np.testing.assert_array_equal(by_site(found), expected)


def monthly_rates(marks):
    return marks.groupby("time.month").mean(...).values


@pytest.mark.parametrize(
    "options",
    [
        {"quantile": 0.9},
        {"quantile": 0.03, "tail": "lower"},
        {"threshold": 1.2},
        {"threshold": -1, "tail": "lower"},
    ],
    ids=str,
)
def test_plain_definitions_equal_the_reference(options):
    field = with_gaps(weather(TEN_YEARS))
    field[:, 0, 0] = np.nan
    before = field.copy(deep=True)
    marks = extremes(field, **options)
    assert marks.dtype == np.float32 and marks.dims == field.dims
    np.testing.assert_array_equal(
        by_site(marks), reference_counts.states(by_site(field), **options)
    )
    xr.testing.assert_identical(field, before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time", "window"),
    [
        (TEN_YEARS, 15),
        (TEN_YEARS, 4),
        (TEN_YEARS[TEN_YEARS.day != 7], 31),
        (xr.date_range("2001", periods=3600, calendar="360_day"), 15),
        (xr.date_range("2001", periods=3650, calendar="noleap"), 7),
    ],
    ids=["standard", "even window", "absent stamps", "360_day", "noleap"],
)
def test_seasonal_quantiles_equal_the_reference(time, window):
    field = with_gaps(heat(time, shape=(1, 2)))
    marks = extremes(field, 0.9, seasonal=True, window=window)
    assert_matches(marks, lambda x: reference_extremes.seasonal(x, field.time, 0.9, window), field)
    mirrored = extremes(-field, 0.1, tail="lower", seasonal=True, window=window)
    np.testing.assert_array_equal(mirrored, marks)


@pytest.mark.slow
def test_thresholds_come_from_the_wet_steps_of_the_base_period():
    field = heat(shape=(1, 2)) + 3 * rise(heat())
    in_base = (field.time.dt.year <= 2002).values
    marks = extremes(field, 0.8, seasonal=True, base=slice("1991", "2002"), wet=4)
    assert_matches(
        marks, lambda x: reference_extremes.seasonal(x, field.time, 0.8, 15, in_base, 4), field
    )
    plain = extremes(field, 0.8, base=slice(1991, 2002), wet=4)
    assert_matches(
        plain, lambda x: x > np.quantile(x[in_base & (x >= 4)], 0.8, method="lower"), field
    )


@pytest.mark.slow
def test_thresholds_agree_with_xclim_on_anomalies(xclim_calendar):
    field = heat(xr.date_range("1991", periods=365 * 30, calendar="noleap"), shape=(1, 2))
    everywhere = np.ones(field.sizes["time"], bool)
    columns = [reference_extremes.anomalies(x, field.time, everywhere) for x in by_site(field).T]
    anomaly = field.copy(data=np.transpose(columns).reshape(field.shape))
    thresholds = xclim_calendar.percentile_doy(anomaly, window=15, per=90).squeeze("percentiles")
    theirs = anomaly > xclim_calendar.resample_doy(thresholds, anomaly)
    ours = extremes(field, 0.9, seasonal=True)
    # xclim's windows run along time, and so lack some days at both ends of the record.
    inner = {"time": abs(field.time.dt.dayofyear - 183) <= 175}
    np.testing.assert_array_equal(ours.sel(inner), theirs.sel(inner))


@pytest.mark.slow
def test_each_month_of_iberian_heat_has_its_share(real_data):
    marks = extremes(sci.tutorial.iberian_weather().tasmax, 0.9, seasonal=True)
    assert np.abs(monthly_rates(marks) - 0.1).max() < 0.015


def test_independent_sites_with_seasons_and_a_trend_give_chance():
    noise = weather(shape=(5, 6))
    field = noise * (3 + summer(noise)) + 10 * summer(noise) + 4 * rise(noise)
    raw = field.spatial_ci.indices(sci.Window(1), quantile=0.9)
    maps = extremes(field, 0.9, seasonal=True, detrend=True).spatial_ci.indices(sci.Window(1))
    assert raw.contagion_fraction.mean() > 0.25
    assert maps.contagion_fraction.mean() == pytest.approx(0.1, abs=0.005)


@pytest.mark.slow
def test_reach_is_that_of_the_weather():
    noise = weather(shape=(14, 14), cells=2.0)
    field = noise * (3 + summer(noise)) + 10 * summer(noise) + 4 * rise(noise)
    own = noise.spatial_ci.reach(250, quantile=0.9).reach.median().item()
    marks = extremes(field, 0.9, seasonal=True, detrend=True)
    assert marks.spatial_ci.reach(250).reach.median() == pytest.approx(own, rel=0.05)


@pytest.mark.parametrize(
    "time",
    [
        WINTERS,
        pd.date_range("1951", periods=720, freq="MS"),
        pd.date_range("1951", periods=720, freq="ME"),
        pd.date_range("1931", periods=4200, freq="7D"),
        pd.date_range("2001", "2008-12-31 21:00", freq="3h"),
        xr.date_range("2001", periods=366 * 12, calendar="all_leap"),
        xr.date_range("1891", "1910-12-31", calendar="julian"),
    ],
    ids=["winters", "months", "ends of months", "weeks", "3 hours", "all_leap", "julian"],
)
def test_any_steps_lose_their_season(time):
    field = heat(time)
    field += 5 * np.cos(2 * np.pi * field.time.dt.hour / 24)
    marks = extremes(field, 0.9, seasonal=True)
    assert np.abs(monthly_rates(marks) - 0.1).max() < 0.015
    assert np.abs(marks.groupby("time.hour").mean(...) - 0.1).max() < 0.015


def test_the_leap_days_of_the_standard_calendar_before_1582_are_julian():
    fields = [
        heat(xr.date_range("1091", "1110-12-31", calendar=calendar, use_cftime=True))
        for calendar in ("standard", "julian")
    ]
    standard, julian = (extremes(field, 0.9, seasonal=True).values for field in fields)
    np.testing.assert_array_equal(standard, julian)


def test_a_trend_in_the_tail_alone_is_taken_out():
    noise = weather()
    rain = np.maximum(noise, 0) ** 2 * (1 + 2 * rise(noise))
    by_decade = extremes(rain, 0.95, detrend=True).coarsen(time=3652, boundary="trim").mean()
    np.testing.assert_allclose(by_decade.mean(["lat", "lon"]), 0.05, atol=0.002)


def test_the_slope_is_that_of_a_quantile_regression():
    from scipy.optimize import minimize

    noise = weather(TEN_YEARS, shape=(1, 1))
    field = noise * (1 + rise(noise))
    values, time = field.values.ravel(), rise(noise).values

    def check_loss(line):
        above = values - line[0] - line[1] * time
        return np.sum(above * (0.9 - (above < 0)))

    intercept, slope = minimize(check_loss, [1, 1], method="Nelder-Mead").x
    differs = extremes(field, 0.9, detrend=True).values.ravel() != (
        values > intercept + slope * time
    )
    assert differs.mean() < 0.004  # the least-squares slope gives ten times as many


def test_a_covariate_takes_the_place_of_time():
    noise = weather()
    warmth = pd.Series(np.random.default_rng(0).normal(size=20), range(1991, 2011))
    field = noise + xr.DataArray(warmth[noise.time.dt.year.values].values, dims="time")
    marks = extremes(field, 0.9, detrend=warmth)
    assert (marks != extremes(noise, 0.9)).mean() < 0.01
    assert (extremes(field, 0.9, detrend=True) != extremes(noise, 0.9)).mean() > 0.08


@pytest.mark.parametrize("options", [{}, {"seasonal": True}, {"detrend": True}], ids=str)
def test_a_dry_day_is_never_extreme(options):
    noise = weather()
    rain = np.maximum(noise + 0.3 * rise(noise) - 0.5 * summer(noise) - 1.7, 0)
    marks = extremes(rain, 0.9, **options)
    assert marks.where(rain == 0).sum() == 0
    assert marks.where(rain > 0).mean() > 0.8


def test_ties_are_split_to_the_promised_count():
    field = (2 * weather(TEN_YEARS)).round()
    marks = extremes(field, 0.9)
    threshold = field.quantile(0.9, "time", method="lower")
    assert (marks.sum("time") == 366).all()
    assert marks.where(field > threshold).min() == 1 and marks.where(field < threshold).max() == 0


@pytest.mark.parametrize("options", [{}, {"seasonal": True}, {"detrend": True}], ids=str)
def test_lots_are_fair_and_independent_between_sites(options):
    one = weather(shape=(1, 1)).round().values  # 7% lie above 1, and 24% at it
    field = weather().copy(data=np.broadcast_to(one, (len(DAYS), 3, 4)))
    marks = extremes(field, 0.85, **options)
    np.testing.assert_allclose(marks.mean("time"), 0.15, atol=0.006)
    at_threshold = by_site(marks)[one.ravel() == 1]
    assert np.abs(np.corrcoef(at_threshold.T)[np.triu_indices(12, 1)]).mean() < 0.05
    first, second = np.array_split(at_threshold, 2)
    share_above = [np.mean(half > 1) for half in np.array_split(one.ravel(), 2)]
    assert first.mean() == pytest.approx(second.mean(), abs=0.03 + 5 * abs(np.ptp(share_above)))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"seasonal": True, "detrend": True, "spell": 2}], ids=str)
def test_nothing_but_the_seed_changes_the_lots(options):
    field = with_gaps(heat(TEN_YEARS).round())
    marks = extremes(field, 0.9, **options)
    shuffled = np.random.default_rng(0).permutation(len(TEN_YEARS))
    for change in [
        lambda one: one.transpose("lon", "time", "lat"),
        lambda one: one.isel(lat=slice(None, None, -1), time=shuffled),
        lambda one: one.isel(lon=[1, 3]),
        lambda one: one.isel(lat=1),
        lambda one: one.isel(lat=2, lon=0),
        lambda one: one.assign_coords(lon=one.lon % 360),
        lambda one: one.astype("f4").expand_dims(member=2),
        lambda one: one.chunk(time=500, lat=2, lon=3),
    ]:
        xr.testing.assert_identical(extremes(change(field), 0.9, **options), change(marks))
    assert not extremes(field, 0.9, seed=1, **options).equals(marks)


def test_stations_without_places_draw_by_their_labels():
    record = weather(shape=(1, 1)).round().values[:, 0]
    field = xr.DataArray(record.repeat(3, axis=1), {"time": DAYS, "station": ["a", "b", "c"]})
    marks = extremes(field, 0.85)
    assert not np.array_equal(marks.sel(station="a"), marks.sel(station="b"))
    for labels in (["c", "a"], "b"):
        part = field.sel(station=labels)
        xr.testing.assert_identical(extremes(part, 0.85), marks.sel(station=labels))


def test_a_heap_in_the_tail_is_split_with_a_warning():
    rain = np.maximum(weather() - 0.3 * summer(weather()), 0)
    with pytest.warns(sci.SpatialCIWarning, match="by lot.*threshold just beside"):
        marks = extremes(rain, 0.1, tail="lower", seasonal=True)
    assert marks.where(rain > 0).sum() == 0
    assert np.abs(monthly_rates(marks) - 0.1).max() < 0.01
    np.testing.assert_array_equal(extremes(rain, threshold=1e-9, tail="lower"), rain < 1e-9)


@pytest.mark.parametrize("chunks", [None, {"time": 7}, {"time": 100, "lon": 1}], ids=str)
@pytest.mark.parametrize(("spell", "onset"), [(1, False), (3, False), (1, True), (2, True)])
def test_spells_and_onsets_equal_the_reference(spell, onset, chunks):
    time = WINTERS[:400].delete([20, 21, 130])
    field = with_gaps(weather(time, shape=(2, 2)))
    given = field if chunks is None else field.chunk(chunks)
    marks = extremes(given, threshold=0, spell=spell, onset=onset)
    assert (marks.chunks is None) == (chunks is None)
    numbers = (time - time[0]).days

    def reference(record):
        state = np.where(np.isnan(record), np.nan, record > 0)
        return reference_extremes.spells(state, numbers, spell, onset)

    assert_matches(marks, reference, field)


def test_members_have_their_own_quantiles_unless_they_are_pooled():
    field = xr.concat([weather(TEN_YEARS, seed=k) + k for k in range(2)], "member")
    assert (extremes(field, 0.9).sum("time") == 366).all()
    pooled = extremes(field, 0.9, dim=["member", "time"])
    np.testing.assert_array_equal(
        pooled, field > field.quantile(0.9, ["member", "time"], method="lower")
    )
    # No spell runs from the end of one member to the start of the next.
    hot = xr.ones_like(field[:, :3])
    assert extremes(hot, threshold=0, spell=4, dim=["member", "time"]).sum() == 0


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_a_threshold_may_vary(lazy):
    field = heat(TEN_YEARS)
    thresholds = field.groupby("time.month").quantile(0.8).drop_vars("quantile")
    expected = field.groupby("time.month") > thresholds
    given = field.chunk(time=300, lon=2) if lazy else field
    np.testing.assert_array_equal(extremes(given, threshold=thresholds), expected)
    onsets = extremes(given, threshold=thresholds, onset=True)
    np.testing.assert_array_equal(onsets, expected & ~expected.shift(time=1, fill_value=False))


def test_lazy_input_is_not_read():
    def fail(block):
        raise AssertionError("the values were read")

    field = heat(TEN_YEARS).chunk(time=365)
    field = field.copy(data=field.data.map_blocks(fail, meta=field.data._meta))
    marks = extremes(field, 0.9, seasonal=True, detrend=True, wet=1, spell=2)
    assert marks.spatial_ci.indices(sci.Window(1), confidence=0.9).contagion.chunks


def test_days_with_too_few_values_are_unknown():
    field = heat(TEN_YEARS).copy()
    field[(field.time.dt.month == 7) & (field.time.dt.year > 1991), 0, 0] = np.nan
    with pytest.warns(sci.SpatialCIWarning, match="too few values.*wider window"):
        marks = extremes(field, 0.95, seasonal=True)
    assert marks.sel(time="1991-07-16").isnull().values.ravel().tolist() == [True] + [False] * 11
    with warnings.catch_warnings(action="error"):
        wider = extremes(field, 0.95, seasonal=True, window=45)
    np.testing.assert_array_equal(wider.isnull(), field.isnull())


def test_codes_for_gaps_and_a_base_beyond_the_record_are_named():
    field = heat(TEN_YEARS)
    with pytest.warns(sci.SpatialCIWarning, match="reaches beyond the record"):
        extremes(field, 0.9, base=slice("1971", "2000"))
    field[5, 1, 1] = -9999
    with pytest.warns(sci.SpatialCIWarning, match="-9999"):
        extremes(field, 0.9)


@pytest.mark.parametrize(
    ("options", "message", "mended"),
    [
        ({}, "either quantile", {"quantile": 0.9}),
        ({"quantile": 0.9, "threshold": 1}, "either quantile", {"threshold": None}),
        ({"quantile": [0.9, 0.95]}, "once for each", {"quantile": 0.9}),
        ({"quantile": 90}, "between 0 and 1", {"quantile": 0.9}),
        ({"quantile": 0.1}, "tail='lower'", {"tail": "lower"}),
        ({"threshold": 1, "seasonal": True}, "leave out seasonal", {"seasonal": False}),
        ({"threshold": 1, "detrend": True}, "leave out detrend", {"detrend": False}),
        ({"quantile": 0.9, "base": ("1991", "1995")}, "a slice", {"base": slice("1991", "1995")}),
        ({"quantile": 0.9, "base": slice("1961", "1990")}, "no step", {"base": slice(1991, 1995)}),
        ({"quantile": 0.9, "detrend": 2}, "True, False, or a covariate", {"detrend": True}),
        ({"quantile": 0.9, "wet": "1 mm"}, "wet must be a number", {"wet": 1}),
        ({"quantile": 0.1, "tail": "lower", "wet": 1}, "leave out wet", {"wet": None}),
        ({"quantile": 0.9, "window": 31}, "goes with seasonal", {"seasonal": True}),
        ({"quantile": 0.9, "spell": 0}, "spell", {"spell": 2}),
        ({"quantile": 0.9, "seasonal": "no"}, "True or False", {"seasonal": False}),
        ({"quantile": 0.995, "seasonal": True}, "wider window", {"window": 31}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_a_fix_that_works(options, message, mended):
    field = weather(TEN_YEARS)
    with pytest.raises(ValueError, match=message):
        extremes(field, **options)
    assert 0 < extremes(field, **options | mended).mean() < 0.2


@pytest.mark.parametrize("options", [{"spell": 3}, {"onset": True}])
def test_frequent_gaps_in_spells_are_warned_of(options):
    field = weather(TEN_YEARS)
    is_first = (field.lon == field.lon[0]) & (field.lat == field.lat[0])
    gappy = field.where(~is_first | (field.time.dt.day % 10 > 0))
    with pytest.warns(sci.SpatialCIWarning, match="gaps cut the spells short"):
        extremes(gappy, 0.9, **options)
    with no_warning():
        extremes(gappy.where(~is_first), 0.9, **options)  # as the warning advises
        extremes(gappy, 0.9)
        extremes(field.where(~is_first | (field.time.dt.year % 2 > 0)), 0.9, **options)
        extremes(field.where(field.time.dt.season == "JJA"), 0.9, **options)


def test_seasons_need_dates_but_spells_do_not():
    field = weather(TEN_YEARS)
    undated = field.drop_vars("time")
    with pytest.raises(ValueError, match="needs dates"):
        extremes(undated, 0.9, seasonal=True)
    np.testing.assert_array_equal(
        extremes(undated, 0.9, spell=2, detrend=True), extremes(field, 0.9, spell=2, detrend=True)
    )


def test_a_threshold_in_other_units_is_named():
    kelvin = (heat(TEN_YEARS) + 273.15).assign_attrs(units="K")
    with pytest.warns(sci.SpatialCIWarning, match=r"most steps.* run from 2\d\d.* 'K'"):
        extremes(kelvin, threshold=25)
    lazy = extremes(kelvin.chunk(time=100), threshold=25)
    with pytest.warns(sci.SpatialCIWarning, match="most steps.* 'K'"):
        lazy.spatial_ci.indices(sci.Window(1)).compute()


def test_the_sea_in_a_comparison_and_residuals_are_named():
    field = weather(TEN_YEARS)
    with pytest.warns(sci.SpatialCIWarning, match="never 1"):
        extremes(field.where(field.lon > -0.4) > 1, threshold=0.5, spell=2)
    with pytest.warns(sci.SpatialCIWarning, match="residuals"):
        extremes(field.spatial_ci.detrend(), 0.9)


def test_forecasts_equal_their_flat_record():
    starts = pd.date_range("2000-11-01", periods=12, freq="YS-NOV")
    leads = pd.to_timedelta(np.arange(90), "D")
    flat = heat((starts.values[:, None] + leads.values).ravel()).round()
    coords = {"init": starts, "lead": leads, "lat": flat.lat, "lon": flat.lon}
    runs = xr.DataArray(flat.values.reshape(12, 90, 3, 4), coords)
    options = {"quantile": 0.8, "seasonal": True, "spell": 2}
    found = extremes(runs[::-1], dim=["lead", "init"], **options)[::-1]
    np.testing.assert_array_equal(found.values.reshape(flat.shape), extremes(flat, **options))
    maps = found.spatial_ci.indices(sci.Window(1), lag=1)
    expected = extremes(flat, **options).spatial_ci.indices(sci.Window(1), lag=1)
    xr.testing.assert_allclose(maps, expected)


@pytest.mark.parametrize(("quantile", "tail"), [(0.1, "lower"), (0.9, "upper")])
def test_skewed_records_have_extremes_in_every_month(quantile, tail):
    noise = weather()
    flow = np.exp(1.5 * noise + 2 * summer(noise))
    marks = extremes(flow, quantile, tail=tail, seasonal=True)
    assert abs(marks.groupby("time.month").mean() - 0.1).max() < 0.03
    assert (marks != extremes(noise, quantile, tail=tail)).mean() < 0.025


@pytest.mark.slow
def test_low_flows_come_in_every_month(real_data):
    flow = sci.open_field(real_data / "stations/mopex_flow_daily.nc").sel(station="03345500").load()
    rates = monthly_rates(extremes(flow, 0.1, tail="lower", seasonal=True))
    assert np.abs(rates - 0.1).max() < 0.02


def test_steps_outside_the_base_period_set_no_threshold():
    flow = np.exp(heat() / 8).round(1)
    options = {"seasonal": True, "detrend": True, "base": slice("1991", "2000")}
    changed = flow.where(flow.time.dt.year <= 2000, flow**2 + np.pi)
    found, expected = (extremes(one, 0.9, **options)[:3653] for one in (changed, flow))
    xr.testing.assert_identical(found, expected)


def test_a_site_that_hardly_covers_the_base_and_wet_in_other_units_are_named():
    field = heat().assign_attrs(units="kg m-2 s-1")
    with pytest.warns(sci.SpatialCIWarning, match="No step reaches wet=99.*kg m-2 s-1"):
        extremes(field, 0.9, wet=99)
    field[:3590, 0, 0] = np.nan
    with pytest.warns(sci.SpatialCIWarning, match="under half of the base"):
        extremes(field, 0.9, base=slice("1991", "2000"))
    with warnings.catch_warnings(action="error"):
        assert extremes(field, 0.9, base=slice("2001", "2010"))[:, 0, 0].mean() < 0.11


def test_forecasts_by_lead_get_advice_that_works():
    starts = pd.date_range("2000", periods=120, freq="MS")
    leads = pd.to_timedelta(np.arange(0, 45, 4), "D")
    flat = heat(pd.DatetimeIndex((starts.values[:, None] + leads.values).ravel()))
    coords = {"init": starts, "lead": leads, "lat": flat.lat, "lon": flat.lon}
    runs = xr.DataArray(flat.values.reshape(120, len(leads), 3, 4), coords)
    with pytest.raises(ValueError, match=r"pass dim=\['init', 'lead'\]"):
        extremes(runs, threshold=20, spell=3)

    by_day = (19.5 + 10 * summer(weather())).groupby("time.dayofyear").mean()
    with pytest.warns(sci.SpatialCIWarning, match=r"threshold.sel\(dayofyear=valid.dt.dayofyear\)"):
        extremes(runs, threshold=by_day)
    valid = runs["init"] + runs["lead"]
    with warnings.catch_warnings(action="error"):
        marks = extremes(runs, threshold=by_day.sel(dayofyear=valid.dt.dayofyear))
    np.testing.assert_array_equal(marks, extremes(runs, threshold=by_day, dim=["init", "lead"]))


def test_thresholds_by_year_or_for_several_percentiles_get_advice_that_works():
    field = weather(TEN_YEARS)
    by_year = field.groupby("time.year").max() - 1
    with pytest.raises(ValueError, match=r"threshold.sel\(year=field\['time'\].dt.year\)"):
        extremes(field, threshold=by_year)
    marks = extremes(field, threshold=by_year.sel(year=field["time"].dt.year))
    np.testing.assert_array_equal(marks, field.groupby("time.year") > by_year)
    several = field.quantile([0.9, 0.95], "time").assign_attrs(units="°C")
    with pytest.raises(ValueError, match=r"\.sel\(quantile=...\)"):
        extremes(field, threshold=several)
    with warnings.catch_warnings(action="error"):  # nor are °C and degC different units
        assert (extremes(field, threshold=several.sel(quantile=0.9)).sum("time") == 366).all()


def test_zoned_stamps_are_saved():
    field = weather(pd.date_range("2001", periods=400, tz="Europe/Lisbon"))
    marks = extremes(field, 0.9)
    marks.spatial_ci.save("marks.nc")
    found = sci.open_field("marks.nc")
    np.testing.assert_array_equal(found, marks)
    np.testing.assert_array_equal(found.time, pd.date_range("2001", periods=400))

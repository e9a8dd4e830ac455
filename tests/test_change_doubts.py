"""What change refuses or warns of, and that its advice works."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spatial_ci as sci
from spatial_ci._field.values.unit_names import units_differ

from .helpers import assert_same, curvilinear, flagged, grid, no_computing, plane, stations
from .summers import heard, summers
from .weather import DAYS, weather

WINDOW = sci.Window(1)
NEAREST = sci.Nearest(3)


def following_the_advice(before, after, **options):
    """Run the line of code in the refusal, and compare the records again."""
    with pytest.raises(ValueError) as refusal:
        before.spatial_ci.change(after, NEAREST, **options)
    records = {"before": before, "after": after}
    exec(re.search(r": ((?:before|after) = .*?), or ", str(refusal.value))[1], records)
    return records["before"].spatial_ci.change(records["after"], NEAREST, **options)


# Grids

FINE = grid(np.arange(-3, 14, 0.5), np.arange(44, 56, 0.5), seed=1)
COARSE = grid(np.arange(-2.1, 8, 2), np.arange(45.1, 52, 2))
WORLD = grid(np.arange(0, 360, 5.0), np.arange(-10, 11, 5.0))
GRIDS = {
    "alike": (FINE, COARSE),
    "other names": (FINE.rename(lon="longitude", lat="latitude", time="year"), COARSE[:, ::-1]),
    "from 0 degrees": (WORLD, grid([-41.0, -21, -6, 19], [-9.0, 9])),
    "from -180 degrees": (FINE, grid([357.1, 359.1], [45.1, 47.1, 49.1])),
    "curvilinear": (FINE, curvilinear(3, 3)),
    "stations": (FINE, stations(5)),
    "km": (plane(range(9), range(9), "km"), plane([1.1, 4.1, 7.1], [1.1, 4.1], "km")),
}


@pytest.mark.parametrize("fine_first", [False, True])
@pytest.mark.parametrize("name", GRIDS)
def test_the_advice_leads_to_the_coarser_grid(name, fine_first):
    fine, coarse = GRIDS[name]
    result = following_the_advice(*((fine, coarse) if fine_first else (coarse, fine)))
    assert result.p_value.count() == result.p_value.size == coarse[0].size
    assert not flagged(result, "copied_neighbours").any()


def test_other_sites_get_other_advice():
    with pytest.raises(ValueError, match="coarser grid.*Move 'after' with a regridding tool"):
        COARSE.spatial_ci.change(curvilinear(), WINDOW)
    with pytest.raises(ValueError, match="Select the stations that they share"):
        stations(6).spatial_ci.change(stations(7), NEAREST)
    with pytest.raises(ValueError, match="for each member, but only one has"):
        COARSE.expand_dims(member=[1, 2]).spatial_ci.change(COARSE.expand_dims(member=[1]), WINDOW)


@pytest.mark.slow
def test_e_obs_against_itself_thinned(real_data):
    rain = sci.open_field(real_data / "grids/eobs_iberia_pr_djf_daily.nc").compute()
    thinned = rain.isel(lat=slice(None, None, 2), lon=slice(None, None, 2))
    result = following_the_advice(rain, thinned, quantile=0.95)
    assert np.abs(result.contagion_fraction_change).max() == 0
    assert not flagged(result, "copied_neighbours").any()
    copied = thinned.reindex_like(rain, method="nearest")
    with pytest.warns(sci.SpatialCIWarning, match="'after', 9.% of the sites are exact copies"):
        rain.spatial_ci.change(copied, WINDOW, quantile=0.95)


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("kind", ["maxima", "quantile", "extremes"])
def test_copies_are_flagged_and_warned_of(kind, lazy):
    before, after = (summers(10, seed=seed) for seed in (1, 2))
    before[:, :, 1] = before[:, :, 0]
    before[:, 0, 4:] = np.nan  # gaps are alike, but no copies
    if kind == "maxima":
        before, after = (one.groupby("time.year").max() for one in (before, after))
    if kind == "extremes":
        before, after = (one.spatial_ci.extremes(0.9) for one in (before, after))
    options = {"quantile": 0.9} if kind == "quantile" else {}
    with heard("exact copies") as messages:
        given = before.chunk(lon=1) if lazy else before
        result = given.spatial_ci.change(after, WINDOW, **options).compute()
    (message,) = messages
    assert "'before', 36% of the sites" in message
    np.testing.assert_array_equal(flagged(result, "copied_neighbours"), [np.arange(6) < 2] * 5)


def test_equal_ranks_are_no_copies():
    field = grid(range(3), range(2), 10)
    field[:, 0, 1] = field[:, 0, 0] + 1e-3
    assert not flagged(field.spatial_ci.change(field, WINDOW), "copied_neighbours").any()


# Steps and units


@pytest.mark.slow
@pytest.mark.parametrize("finer_first", [False, True])
def test_a_lag_needs_equal_steps(finer_first):
    hours = weather(pd.date_range("1991", "1996-12-31 18:00", freq="6h"), cells=1.0)
    days = hours.resample(time="D").mean()
    before, after = (hours, days) if finer_first else (days, hours)
    with pytest.raises(ValueError, match="6 hours long" if finer_first else "but 6 hours after"):
        before.spatial_ci.change(after, WINDOW, quantile=0.9, lag=[0, (0, 1)])
    result = following_the_advice(before, after, quantile=0.9, lag=1)
    assert (result.contagion_fraction_change == 0).all()
    for lag in (None, 0):
        with pytest.warns(sci.SpatialCIWarning, match="Longer steps hold wider events"):
            result = before.spatial_ci.change(after, WINDOW, quantile=0.9, lag=lag)
        assert result.p_value.count() == 12


@pytest.mark.slow
def test_the_advice_on_steps_of_extremes_goes_back_to_the_raw_record():
    hours = weather(pd.date_range("1991", "1996-12-31 18:00", freq="6h"), cells=1.0)
    days = hours.resample(time="D").mean().spatial_ci.extremes(0.9)
    with pytest.raises(ValueError, match=r"call extremes\(\) on it again") as refusal:
        days.spatial_ci.change(hours.spatial_ci.extremes(0.9), WINDOW, lag=1)
    records = {"raw_after": hours}
    exec(re.search(r": (raw_after = .*?), or ", str(refusal.value))[1], records)
    result = days.spatial_ci.change(records["raw_after"].spatial_ci.extremes(0.9), WINDOW, lag=1)
    assert (result.contagion_fraction_change == 0).all()


@pytest.mark.parametrize("years", [7, 8])
def test_under_eight_years_the_tests_are_doubted(years, recwarn):
    short, long = (weather(DAYS[: 365 * n], cells=1.0, seed=n) for n in (years, 12))
    long.spatial_ci.change(short, WINDOW, quantile=0.9)
    assert any("only 7 years" in str(one.message) for one in recwarn) == (years == 7)


def test_another_calendar_has_the_same_steps():
    before = weather(xr.date_range("1991", periods=360, freq="MS"), cells=1.0)
    time = xr.date_range("1991", periods=360, freq="MS", calendar="360_day")
    result = before.spatial_ci.change(before.assign_coords(time=time), WINDOW, quantile=0.8, lag=1)
    assert (result.contagion_fraction_change == 0).all()


UNITS = [
    ["degC", "°C", "Celsius", "degrees_Celsius", "degree_C", "deg C", "C"],
    ["K", "Kelvin", "degK", "degrees K"],
    ["degF", "Fahrenheit"],
    ["mm/day", "mm d-1", "mm day^-1", "mm day**-1", "millimeter / day", "mm.d-1", "mmd-1"],
    ["mm", "millimetres", "kg m-2", "kg/m²"],
    ["m", "metres"],
    ["kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg/(m^2 s)", "mm/s"],
    ["m s-1", "m/s", "metres per second", "ms-1"],
    ["km/h", "km hr-1"],
    ["m3 s-1", "m³/s", "m^3/s"],
    ["0.1 mm"],
    ["hPa", "mbar"],
    ["Pa"],
    ["%", "percent"],
    ["1"],
]


def test_spellings_of_one_unit_agree_and_no_others():
    named = [(k, name) for k, names in enumerate(UNITS) for name in names]
    wrong = [(a, b) for i, a in named for j, b in named if units_differ(a, b) != (i != j)]
    assert wrong == []
    assert not units_differ(None, "K") and not units_differ("", "K")


@pytest.mark.parametrize("marked", [False, True])
def test_a_threshold_needs_equal_units(marked):
    def compare(before, after):
        if not marked:
            return before.spatial_ci.change(after, WINDOW, threshold=1)
        before, after = (one.spatial_ci.extremes(threshold=1) for one in (before, after))
        return before.spatial_ci.change(after, WINDOW)

    celsius = summers(8)
    kelvin = (celsius + 273.15).assign_attrs(units="K")
    with pytest.raises(ValueError, match=r"'degC' before and 'K' after.*\(units='degC'\)"):
        compare(celsius, kelvin)
    converted = (kelvin - 273.15).assign_attrs(units="degC")
    daily_amounts = celsius.assign_attrs(units="mm"), celsius.assign_attrs(units="mm/day")
    for pair in ((celsius, converted), (celsius, celsius.assign_attrs(units="°C")), daily_amounts):
        with heard("differ") as messages:
            assert (compare(*pair).contagion_fraction_change == 0).all()
        assert messages == []
    assert (celsius.spatial_ci.change(kelvin, WINDOW, quantile=0.9).p_value == 1).all()


# Rates and ties


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_shift_under_a_threshold(tail, lazy):
    sign = 1 if tail == "upper" else -1
    before, after = summers(seed=1), summers(20, seed=2) + 0.6 * sign
    before[:100, 0, 0] = np.nan
    with heard("more frequent") as messages:
        given = before.chunk(lon=3) if lazy else before
        result = given.spatial_ci.change(after, WINDOW, threshold=1.5 * sign, tail=tail).compute()
    (message,) = messages
    assert flagged(result, "event_rates_differ").all()
    assert list(result)[-3:] == ["overall_p_value", "event_rate_before", "event_rate_after"]
    for name, field in (("before", before), ("after", after)):
        expected = (sign * field > 1.5).sum("time") / field.count("time")
        np.testing.assert_allclose(result[f"event_rate_{name}"], expected)

    quantile = float(re.search(r"quantile=([\d.]+)", message)[1])
    mended = before.spatial_ci.change(after, WINDOW, quantile=quantile, tail=tail)
    assert not flagged(mended, "event_rates_differ").any()
    assert result.overall_p_value < 0.01 < mended.overall_p_value


@pytest.mark.slow
def test_rates_that_differ_by_chance_are_seldom_flagged():
    before, after = (summers(10, (20, 20), cells=0, seed=seed) for seed in (1, 2))
    result = before.spatial_ci.change(after, WINDOW, threshold=1.5)
    assert 0.02 < flagged(result, "event_rates_differ").mean() < 0.08


@pytest.mark.slow
def test_rates_of_extremes_get_their_own_advice():
    fields = summers(seed=1), summers(seed=2) + 0.6
    before, after = (one.spatial_ci.extremes(threshold=1.5) for one in fields)
    with pytest.warns(sci.SpatialCIWarning, match=r"call extremes\(\) on each record with a quant"):
        before.spatial_ci.change(after, WINDOW)
    before, after = (one.spatial_ci.extremes(0.95) for one in fields)
    assert not flagged(before.spatial_ci.change(after, WINDOW), "event_rates_differ").any()


def degrees():
    offsets = np.random.default_rng(1).random((5, 6))
    return [3.5 * summers(seed=seed) + offsets for seed in (1, 2)]


@pytest.mark.slow
def test_ties_at_a_quantile_lower_one_rate():
    before, after = degrees()
    with pytest.warns(sci.SpatialCIWarning, match="more frequent.*round both raw records alike"):
        before.spatial_ci.change(after.round(), WINDOW, quantile=0.9)
    before, after = (one.round().spatial_ci.extremes(quantile=0.9) for one in (before, after))
    result = before.spatial_ci.change(after, WINDOW)
    assert not (flagged(result, "event_rates_differ") | flagged(result, "heavy_ties")).any()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"seasonal": True, "seed": 5}, {"tail": "lower"}], ids=str)
def test_ties_that_are_split_in_one_record_only(options):
    def compare(before, after):
        quantile = 0.1 if "tail" in options else 0.9
        before, after = (one.spatial_ci.extremes(quantile, **options) for one in (before, after))
        with heard("split by lot") as messages:
            return before.spatial_ci.change(after, WINDOW), messages

    field, other = degrees()
    result, (message,) = compare(field, field.round())
    assert "record 'after'" in message and "round both raw records alike" in message
    assert flagged(result, "heavy_ties").all() and result.overall_change < -0.01
    assert "record 'before'" in compare(field.round(), other)[1][0]
    for pair in ((field, other), (field.round(), other.round())):
        result, messages = compare(*pair)
        assert messages == [] and not flagged(result, "heavy_ties").any()


@pytest.mark.slow
def test_split_ties_are_found_in_lazy_and_pooled_records():
    field, other = degrees()
    members = xr.concat([field, other], "member").round()
    before = field.spatial_ci.extremes(0.9)
    after = members.spatial_ci.extremes(0.9, dim=["member", "time"])
    expected = before.spatial_ci.change(after, WINDOW)
    assert flagged(expected, "heavy_ties").all()
    with no_computing():
        lazy = before.spatial_ci.change(after[:, :, ::-1].chunk(lon=4, time=999), WINDOW)
    with pytest.warns(sci.SpatialCIWarning, match="split by lot"):
        assert_same(lazy, expected)


@pytest.mark.slow
def test_split_ties_are_found_at_stored_stations():
    field = degrees()[0].stack(station=["lat", "lon"]).reset_index("station")
    field.round().spatial_ci.extremes(0.9).to_netcdf("rounded.nc")
    after = xr.load_dataarray("rounded.nc")[:, ::-1]
    with pytest.warns(sci.SpatialCIWarning, match="split by lot in the record 'after'"):
        field.spatial_ci.extremes(0.9).spatial_ci.change(after, NEAREST)

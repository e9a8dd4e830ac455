"""How thresholds may be given, what equals them, and the warnings about them."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spatial_ci as sci
from spatial_ci._field.field import Field
from spatial_ci._field.values.thresholds import thresholds_on

from . import reference, reference_counts
from .helpers import assert_matches, assert_same, daily, no_computing, no_warning

WINDOW = sci.Window(1)
TAILS = ["upper", "lower"]


def beyond(values, threshold, tail):
    return values > threshold if tail == "upper" else values < threshold


def assert_marks(field, marks, **options):
    """The map equals a slow count of the given marks, on (time, lat, lon)."""
    own = np.asarray(marks, float).reshape(len(field), -1)
    regions = reference.stepped(*field.shape[1:], reference.square(1))
    expected = reference_counts.maps(own, own, regions)
    assert_matches(field.spatial_ci.indices(WINDOW, **options), expected)


def events(field, **options):
    return field.spatial_ci.indices(WINDOW, **options).n_events.values


# Equality


def whole_numbers(low, high, years=6):
    field = daily(years)
    return field.copy(data=np.random.default_rng(0).integers(low, high, field.shape, np.int16))


def unpacked(stored, scale, offset=None, name="packed.nc"):
    """Stored integers, as xarray reads them from a file with these attributes."""
    attrs = {"scale_factor": scale, "_FillValue": np.int16(-32767)}
    if offset is not None:
        attrs["add_offset"] = offset
    stored.assign_attrs(attrs).to_netcdf(name)
    return xr.load_dataarray(name)


def assert_exact(field, stored, level_of, tail):
    """At each stored level, a plain comparison agrees with that of the integers."""
    prepared = Field.of(field, None)
    for number in np.unique(stored).tolist():
        limit = thresholds_on(prepared, level_of(number), tail).values
        found = beyond(prepared.original.values, limit, tail)
        assert (found == beyond(stored.values, number, tail)).all(), number


@pytest.mark.slow
@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("kind", [np.float32, np.float64, lambda x: np.float64(np.float32(x))])
@pytest.mark.parametrize(
    ("scale", "offset", "low"),
    [(0.1, 0, -100), (0.001, 0, 900), (0.01, 273.15, 2900), (0.01, 327.65, -32765)],
)
def test_no_stored_level_lies_beyond_itself(scale, offset, low, kind, tail):
    stored = whole_numbers(low, low + 200, years=1)
    field = unpacked(stored, kind(scale), kind(offset))
    assert_exact(field, stored, lambda k: round(k * scale + offset, 3), tail)


@pytest.mark.slow
@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize(
    ("kind", "scale", "offset", "low"),
    [
        (np.float32, 0.1, 0, -100),
        (np.float32, 0.01, 0, 2900),
        (np.float32, 0.01, 273.15, 2900),
        (np.float32, 0.01, 273.15, -3000),
        (np.float32, 0.1, 273.15, -400),
        (np.float64, 0.1, 0, -100),
        (np.float64, 0.01, 327.65, -32764),
    ],
)
def test_nor_once_the_encoding_is_lost(kind, scale, offset, low, tail):
    stored = whole_numbers(low, low + 200, years=1)
    field = unpacked(stored, kind(scale), kind(offset)).drop_encoding()
    assert_exact(field, stored, lambda k: round(k * scale + offset, 3), tail)


@pytest.mark.slow
@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("lazy", [False, True])
def test_a_packed_map_equals_that_of_its_integers(lazy, tail):
    stored = whole_numbers(0, 20)
    field = unpacked(stored, 0.1)
    field = field.chunk(time=500, lon=3) if lazy else field
    assert_marks(field, beyond(stored, 12, tail), threshold=1.2, tail=tail)
    raw = xr.load_dataarray("packed.nc", mask_and_scale=False)
    assert_marks(raw, beyond(stored, 12, tail), threshold=1.2, tail=tail)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("packed", ["neither", "field", "map"])
@pytest.mark.parametrize(("of_field", "of_map"), [("f4", "f8"), ("f8", "f4"), ("f4", "f4")])
def test_a_map_of_another_precision(of_field, of_map, packed, tail):
    stored = whole_numbers(0, 20)
    levels = stored[0].drop_vars("time").copy(data=np.arange(3, 15, dtype="i2").reshape(3, 4))
    field = (stored / 10).astype(of_field)
    limits = (levels / 10).astype(of_map)
    if packed == "field":
        field = unpacked(stored, np.dtype(of_field).type(0.1))
    if packed == "map":
        limits = unpacked(levels, np.dtype(of_map).type(0.1))
    expected = beyond(stored, levels, tail).sum("time")
    np.testing.assert_array_equal(events(field, threshold=limits, tail=tail), expected)


@pytest.mark.parametrize(
    ("threshold", "value"),
    [
        (25, np.nextafter(np.float32(25), 99)),
        (300, np.nextafter(np.float32(300), 999)),
        (0.7, np.nextafter(np.float32(0.7), 99)),
        (0, np.float32(1e-30)),
        (1.2, 1.2 + 1e-9),
        (1e-20, 1.001e-20),
        (2**40, np.int64(2**40 + 1)),
    ],
)
def test_values_that_are_just_beyond_still_count(threshold, value):
    marks = daily(1) > 1
    field = marks.copy(data=np.where(marks, value, type(value)(threshold)))
    np.testing.assert_array_equal(events(field, threshold=threshold), marks.sum("time"))
    lower = events(-field, threshold=-threshold, tail="lower")
    np.testing.assert_array_equal(lower, marks.sum("time"))


def test_a_threshold_between_stored_levels_is_not_rounded():
    stored = whole_numbers(0, 20)
    field = unpacked(stored, np.float32(0.1))
    np.testing.assert_array_equal(events(field, threshold=1.1999), (stored >= 12).sum("time"))


def test_the_next_stored_level_counts_however_fine_the_packing():
    steps = whole_numbers(0, 20)
    field = 2e6 + steps / 10
    field.encoding = {"dtype": "i4", "scale_factor": np.float32(0.1)}
    np.testing.assert_array_equal(events(field, threshold=2e6 + 1.2), (steps > 12).sum("time"))


@pytest.mark.parametrize("tail", TAILS)
def test_a_map_that_was_packed_with_an_offset(tail):
    stored = whole_numbers(0, 20)
    levels = stored[0].drop_vars("time").copy(data=np.arange(3, 15, dtype="i2").reshape(3, 4))
    limits = unpacked(levels - 32765, np.float32(0.01), np.float32(327.65))
    expected = beyond(stored, levels, tail).sum("time")
    np.testing.assert_array_equal(events(stored / 100, threshold=limits, tail=tail), expected)


def test_gaps_in_a_map_stay_gaps():
    field = daily(1)
    limits = xr.ones_like(field[0].drop_vars("time"))
    limits[0, :3] = [np.nan, 1e20, np.inf]
    found = field.spatial_ci.indices(WINDOW, threshold=limits)
    assert found.n_sites[1, 1] == 5


def rain_as_era5(kind, sign, years=slice(None), name="packed.nc"):
    """Mostly dry days, packed so that zero unpacks to a tiny number of the given sign."""
    stored = (whole_numbers(-2000, 100).clip(0) * 600.0 - 32766).astype("i2").sel(time=years)
    for largest in np.linspace(0.03, 0.09, 200):
        scale = kind(largest / 65533)
        offset = kind(largest / 2 - largest / 65533 / 2)
        if np.sign(kind(-32766) * scale + offset) == sign:
            return stored > -32766, unpacked(stored, scale, offset, name)
    raise AssertionError("no such packing")


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_zeros_that_unpack_to_tiny_numbers_are_zeros(kind):
    wet, field = rain_as_era5(kind, 1)
    assert 0 < field.min() < 1e-8
    before = field.copy()
    assert_marks(field, wet, threshold=0)
    xr.testing.assert_identical(field, before)
    wet, field = rain_as_era5(kind, -1)
    with pytest.raises(ValueError, match="no usable site"):
        events(field, threshold=0, tail="lower")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_zeros_of_files_with_different_packings_tie(kind):
    early, _ = rain_as_era5(kind, 1, slice("1991"), "a.nc")
    late, _ = rain_as_era5(kind, -1, slice("1992", None), "b.nc")
    wet = xr.concat([early, late], "time").sum("time")
    for options in ({"threshold": 0}, {"quantile": 0.7}):
        np.testing.assert_array_equal(events(sci.open_field(["a.nc", "b.nc"]), **options), wet)


@pytest.mark.slow
def test_packing_is_remembered_through_joining_and_change():
    stored = whole_numbers(-32765, -32745)
    packing = np.float32(0.01), np.float32(327.65)
    field = unpacked(stored, *packing)
    unpacked(stored[:900], *packing, "a.nc")
    unpacked(stored[900:], *packing, "b.nc")
    joined = sci.open_field(["a.nc", "b.nc"])
    for number in range(10, 16):
        expected = (stored > number - 32765).sum("time")
        np.testing.assert_array_equal(events(joined, threshold=number / 100), expected)
        change = field.spatial_ci.change(field, WINDOW, threshold=number / 100)
        assert (change.contagion_fraction_change == 0).all()
    joined.to_netcdf("again.nc")
    joined.chunk(time=500).to_dataset().to_zarr("again.zarr", zarr_format=2)


# Thresholds as other tools write them


def on_calendar(calendar, first="1991", last="1997-01-01"):
    days = xr.date_range(first, last, calendar=calendar, inclusive="left")
    return daily(7)[: len(days)].assign_coords(time=days)


def laid(field, threshold):
    """The whole number that a threshold gives each step."""
    found = thresholds_on(Field.of(field, None).with_time_last(), threshold, "upper")
    return found.values.round().astype(int).tolist()


def dates_of(field):
    return list(field.indexes["time"])


def numbered(dim, labels):
    return xr.DataArray(np.array(labels, float), {dim: np.array(labels)})


def as_xclim(field, percentiles):
    """With the dimensions and attributes of xclim's ``percentile_doy``."""
    by_day = field.groupby("time.dayofyear").quantile(np.divide(percentiles, 100))
    by_day = by_day.rename(quantile="percentiles").assign_coords(percentiles=percentiles)
    by_day = by_day.transpose("lat", "lon", "dayofyear", "percentiles").rename("per")
    return by_day.assign_attrs(window=1, climatology_bounds=["1991-01-01", "1996-12-31"])


def on_each_day(by_day, field):
    return by_day.sel(dayofyear=field.time.dt.dayofyear).transpose(*field.dims).values


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_the_percentiles_of_xclim(lazy):
    field = daily(6)
    limits = as_xclim(field, [70, 90])
    high = on_each_day(limits.sel(percentiles=90), field)
    given = field.chunk(time=700, lat=2) if lazy else field
    limits = limits.chunk(dayofyear=100) if lazy else limits
    assert_marks(given, field > high, threshold=limits.sel(percentiles=[90]))
    with no_computing():
        one = given.spatial_ci.indices(WINDOW, threshold=limits.sel(percentiles=[90]))
        both = given.spatial_ci.indices(WINDOW, threshold=limits)
    assert one.contagion.dims == ("lat", "lon")
    assert both.percentiles.values.tolist() == [70, 90]
    assert_same(both.sel(percentiles=90, drop=True), one)


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_against_xclim_itself(calendar, xclim_calendar):
    field = on_calendar(calendar).assign_attrs(units="K")
    limits = xclim_calendar.percentile_doy(field, window=5, per=[80, 90])
    expected = (field > xclim_calendar.resample_doy(limits, field)).sum("time")
    with no_warning():
        found = field.spatial_ci.indices(WINDOW, threshold=limits).n_events
    np.testing.assert_array_equal(found, expected.transpose(*found.dims))


def test_a_field_that_has_percentiles_is_matched_along_them():
    field = xr.concat([daily(2), daily(2, seed=1)], pd.Index([70, 90], name="percentiles"))
    limits = xr.DataArray([1.5, 1.0], {"percentiles": [90, 70]})
    np.testing.assert_array_equal(events(field, threshold=limits), (field > limits).sum("time"))


def as_cdo(field, key):
    """A value for each key, stamped with the last date that went into it, and the key as value."""
    last = {key(date): date for date in dates_of(field)}
    keys = sorted(last)
    return xr.DataArray(np.array(keys, float), {"time": [last[one] for one in keys]})


KEYS = {
    "ydaypctl": lambda date: 100 * date.month + date.day,
    "ymonpctl": lambda date: date.month,
    "yseaspctl": lambda date: date.month % 12 // 3,
    "timpctl": lambda date: 7,
}


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("last", ["1997-01-01", "1996-01-01", "1995-07-15"])
@pytest.mark.parametrize("operator", KEYS)
def test_the_dates_of_cdo(operator, last, calendar):
    key = KEYS[operator]
    limits = as_cdo(on_calendar(calendar, last=last), key)
    field = on_calendar(calendar, "2001", "2006")
    expected = [key(date) for date in dates_of(field)]
    assert laid(field, limits) == (7 if operator == "timpctl" else expected)
    assert laid(field[::-1], limits[::-1].rename(time="t")) in (7, expected[::-1])


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_a_map_with_a_year_of_dates(lazy):
    field = daily(6)
    year = 1 + daily(2, seed=1).sel(time="1992") / 4
    in_1992 = [date.replace(year=1992) for date in dates_of(field)]
    marks = field.values > year.sel(time=in_1992).values
    given = field.chunk(time=500) if lazy else field
    assert_marks(given, marks, threshold=year.transpose("lon", "time", "lat")[::-1])
    assert_marks(given, field > year.values[9], threshold=year[[9]])


def test_dates_of_one_season_are_months():
    field = daily(4)
    summers = field[field.time.dt.season == "JJA"]
    limits = as_cdo(summers, KEYS["ymonpctl"])
    assert laid(summers, limits) == summers.time.dt.month.values.tolist()
    with pytest.raises(ValueError, match="3 dates are neither"):
        laid(field, limits)


@pytest.mark.parametrize(
    ("of_threshold", "of_field", "stand_ins"),
    [
        ("noleap", "standard", {229: 228}),
        ("standard", "noleap", {}),
        ("standard", "360_day", {230: 229}),
        ("360_day", "standard", {100 * month + 31: 100 * month + 30 for month in range(1, 13)}),
    ],
)
def test_dates_on_another_calendar(of_threshold, of_field, stand_ins):
    key = KEYS["ydaypctl"]
    field = on_calendar(of_field)
    expected = [stand_ins.get(key(date), key(date)) for date in dates_of(field)]
    assert laid(field, as_cdo(on_calendar(of_threshold), key)) == expected


def test_a_threshold_for_each_step_is_no_climatology():
    field = daily(3)
    limits = xr.DataArray(np.arange(len(field), dtype=float), {"time": field.time})
    assert laid(field[400:], limits) == list(range(400, len(field)))
    assert laid(field, limits.convert_calendar("standard", use_cftime=True))[-1] == len(field) - 1
    with pytest.raises(ValueError, match="500 dates are neither"):
        laid(field, limits[:500])


def test_dates_that_start_periods_get_advice():
    field = daily(2)
    for frequency, expected in (("YS", field.time.dt.year), ("QS", field.time.dt.quarter)):
        limits = expected.resample(time=frequency).max()
        with pytest.raises(ValueError, match=r"reindex\(time=field\['time'\].values, method='ff"):
            laid(field, limits[:4])
        mended = limits.reindex(time=field["time"].values, method="ffill")
        assert laid(field, mended) == list(expected.values)


def test_seasons_that_are_stamped_at_their_start_get_advice():
    field = daily(2)
    limits = xr.DataArray([0, 1, 2, 3], {"time": pd.date_range("2000-12", periods=4, freq="3MS")})
    with pytest.raises(ValueError, match=r"groupby\('time.season'\).first\(\)"):
        laid(field, limits)
    expected = [KEYS["yseaspctl"](date) for date in dates_of(field)]
    assert laid(field, limits.groupby("time.season").first()) == expected


@pytest.mark.parametrize("calendar", ["standard", "noleap", "all_leap"])
@pytest.mark.parametrize("length", [365, 366])
def test_days_of_the_year_go_by_their_number(length, calendar):
    field = on_calendar(calendar)
    expected = [min(date.timetuple().tm_yday, length) for date in dates_of(field)]
    limits = numbered("dayofyear", range(1, length + 1))
    assert laid(field, limits) == expected
    assert laid(field, limits.drop_vars("dayofyear")) == expected


@pytest.mark.parametrize(
    ("length", "calendar", "days"),
    [(365, "360_day", 360), (366, "360_day", 360), (360, "noleap", 365), (360, "all_leap", 366)],
)
def test_a_year_of_360_days_is_stretched(length, calendar, days):
    found = laid(on_calendar(calendar), numbered("dayofyear", range(1, length + 1)))
    np.testing.assert_allclose(found[:days], np.linspace(1, length, days), rtol=0, atol=0.5)
    assert found[days : 2 * days] == found[:days]


def test_the_fields_own_days_are_never_stretched():
    field = daily(3)
    field = field[field.time.dt.dayofyear <= 360]
    days = field.time.dt.dayofyear.values.tolist()
    assert laid(field, numbered("dayofyear", range(1, 361))) == days


def test_a_day_that_only_leap_years_have_gets_advice():
    field = daily(3)
    summers = field[field.time.dt.season == "JJA"]
    limits = numbered("dayofyear", range(152, 244))
    with pytest.raises(ValueError, match=r"'244'.*reindex\(dayofyear=range\(1, 367\), method="):
        laid(summers, limits)
    mended = limits.reindex(dayofyear=range(1, 367), method="nearest")
    assert laid(summers, mended) == summers.time.dt.dayofyear.clip(max=243).values.tolist()


@pytest.mark.parametrize("months", [range(1, 13), [6, 7, 8]])
def test_twelve_months_need_no_labels(months):
    field = daily(2)
    field = field[field.time.dt.month.isin(months)]
    limits = xr.DataArray(np.arange(1, 13), dims="month")
    expected = [date.month for date in dates_of(field)]
    assert laid(field, limits) == expected
    assert laid(field, limits.assign_coords(month=range(12))) == expected
    with pytest.raises(ValueError, match=r"12 values along 'time'.*rename\(time='month'\)"):
        laid(field, limits.rename(month="time"))


@pytest.mark.parametrize(
    ("cycle", "labels", "unclear"),
    [
        ("month", [6, 7, 8], None),
        ("month", [6, 7, 8], ["Jun", "Jul", "Aug"]),
        ("season", ["DJF", "MAM", "JJA", "SON"], None),
        ("season", ["DJF", "MAM", "JJA", "SON"], [1, 2, 3, 4]),
    ],
)
def test_other_cycles_need_labels(cycle, labels, unclear):
    field = daily(2)
    field = field[field.time.dt.season == "JJA"]
    limits = xr.DataArray(np.arange(len(labels)), unclear and {cycle: unclear}, [cycle])
    with pytest.raises(ValueError, match="does not say which") as error:
        laid(field, limits)
    assert f".assign_coords({cycle}={labels})" in str(error.value)
    expected = [labels.index(one) for one in field[f"time.{cycle}"].values]
    assert laid(field, limits.assign_coords({cycle: labels})) == expected


@pytest.mark.parametrize("lazy", [False, True])
def test_two_cycles_at_once(lazy):
    field = daily(2).assign_coords(time=pd.date_range("2000", periods=731, freq="12h"))
    limits = numbered("month", range(1, 13)) * 100 + numbered("hour", [0, 12])
    expected = [100 * date.month + date.hour for date in dates_of(field)]
    assert laid(field.chunk(time=99) if lazy else field, limits) == expected


def test_a_cycle_needs_dates():
    with pytest.raises(ValueError, match="the field has no dates"):
        events(daily(2).drop_vars("time"), threshold=numbered("month", range(1, 13)))


def test_a_list_of_maps():
    field = daily(3)
    limits = field.quantile([0.9, 0.95], "time")
    expected = (field > limits).sum("time").transpose("quantile", ...)
    bare = limits.drop_vars("quantile")
    for given, dim, labels in (
        ([limits[0], limits[1]], "threshold", ["quantile 0.9", "quantile 0.95"]),
        ((bare[0], bare[1]), "threshold", ["map 1", "map 2"]),
        ([bare[0].rename("wet"), bare[1].rename("wetter")], "threshold", ["wet", "wetter"]),
        (limits, "quantile", [0.9, 0.95]),
    ):
        found = field.spatial_ci.indices(WINDOW, threshold=given)
        assert found[dim].values.tolist() == labels
        np.testing.assert_array_equal(found.n_events, expected)
    mixed = field.spatial_ci.indices(WINDOW, threshold=[1.5, limits[1]])
    np.testing.assert_array_equal(mixed.n_events, [(field > 1.5).sum("time"), expected[1]])
    with pytest.raises(ValueError, match="or a DataArray"):
        events(field, threshold=[limits.values[0], limits.values[1]])


@pytest.mark.slow
def test_results_for_several_maps_are_saved_and_drawn():
    field = daily(6)
    limits = as_xclim(field, [70, 90])
    for given in (limits, [limits[..., 0], limits[..., 1]]):
        maps = field.spatial_ci.indices(WINDOW, threshold=given)
        for name in ("out.nc", "out.csv", "out.tif"):
            maps.spatial_ci.save(name, overwrite=True)
        xr.testing.assert_equal(xr.load_dataset("out.nc").drop_vars("crs", errors="ignore"), maps)
        maps.spatial_ci.plot(outlines=False)
        field.spatial_ci.indices(WINDOW, at={"lon": 1, "lat": 1}, threshold=given).spatial_ci.plot()


# Warnings


@contextmanager
def heard(about):
    """The list of the warnings that contain some words, which is filled on leaving."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    messages += [str(one.message) for one in caught if about in str(one.message)]


def kelvin():
    return (3 * daily(8) + 293.15).assign_attrs(units="K")


SITE = {"lon": 1, "lat": 1}
WEST = {"lon": [0, 1]}
EAST = {"lon": [2, 3]}
MEASURES = {
    "map": lambda ask, **options: ask.indices(WINDOW, **options),
    "one variable": lambda ask, **options: ask.contagion(WINDOW, **options),
    "lags": lambda ask, **options: ask.indices(WINDOW, lag=[0, 1], **options),
    "fixed region": lambda ask, **options: ask.indices(WEST, **options),
    "at": lambda ask, **options: ask.indices(WINDOW, at=SITE, lag=[0, 1], **options),
    "at a region": lambda ask, **options: ask.indices(WEST, at=SITE, **options),
    "nearest": lambda ask, **options: ask.indices(sci.Nearest(3), at=SITE, **options),
    "tail_dependence": lambda ask, **options: ask.tail_dependence(SITE, **options),
    "fragility": lambda ask, **options: ask.fragility(WEST, **options),
    "two regions": lambda ask, **options: ask.region_contagion(WEST, given=EAST, **options),
    "pairwise": lambda ask, **options: ask.pairwise(**options),
    "reach": lambda ask, **options: ask.reach(400, **options),
    "reliability": lambda ask, **options: ask.reliability(WINDOW, **options),
}


def warnings_of(name, field, lazy, about, **options):
    """A lazy field must stay silent and unread until it is computed."""
    with no_computing(), heard(about) as at_once:
        given = field.chunk(time=1000, lon=1, lat=2) if lazy else field
        result = MEASURES[name](given.spatial_ci, **options)
    with heard(about) as later:
        result.compute()
    assert not (at_once if lazy else later)
    return at_once + later


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", [name for name in MEASURES if name != "reach"])  # it refuses
def test_a_threshold_in_other_units_gives_one_warning(name, lazy):
    (message,) = warnings_of(name, kelvin(), lazy, "Values lie", threshold=25)
    assert "above the threshold of 25 on most steps at 100% of the sites" in message
    assert "in units of 'K'" in message
    assert warnings_of(name, kelvin(), lazy, "Values lie", threshold=25 + 273.15) == []


@pytest.mark.parametrize("lazy", [False, True])
def test_the_warning_gives_the_range_of_all_chunks(lazy):
    field = kelvin()
    field[5, 0, 0] = 1e20  # a fill value
    valid = field.where(field < 1e3)
    (message,) = warnings_of("map", field, lazy, "Values lie", threshold=400, tail="lower")
    assert f"from {valid.min().item():.6g} to {valid.max().item():.6g}, in units" in message
    assert "below the threshold of 400" in message


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("shift", "words"), [(30, "most steps"), (-30, "no step")])
def test_the_share_of_sites_that_warns(shift, words, lazy):
    field = daily(2)
    field[:, :, 0] += shift
    assert warnings_of("map", field, lazy, "Values lie", threshold=1) == []
    field[:, 0, 1] += shift
    (message,) = warnings_of("map", field, lazy, "Values lie", threshold=1)
    assert f"{words} at 33% of the sites" in message
    assert "states no units" in message
    field[5:, :, 0] = np.nan  # sites that take no part
    assert warnings_of("map", field, lazy, "Values lie", threshold=1) == []


def test_most_steps_means_more_than_half_of_the_valid_ones():
    field = daily(2).where(False)
    field[:200] = np.arange(200.0)[:, None, None]
    assert warnings_of("map", field, False, "Values lie", threshold=99) == []
    assert len(warnings_of("map", field, False, "most steps", threshold=98)) == 1


@pytest.mark.slow
def test_a_threshold_that_is_never_passed():
    field = kelvin()
    span = f"on no step. The values run from {field.min().item():.6g} to .* in units of 'K'"
    with pytest.raises(ValueError, match=f"no usable site.*{span}"):
        events(field, threshold=0, tail="lower")
    for given in (field, field.chunk(time=900)):
        with pytest.raises(ValueError, match="`at` names is unusable.*no step.*units of 'K'"):
            given.spatial_ci.indices(WINDOW, at=SITE, threshold=400).compute()
    with pytest.raises(ValueError, match="too few steps.*units of 'K'"):
        events(field, threshold=field.max().item() - 0.01)
    assert len(warnings_of("map", field, True, "on no step", threshold=400)) == 1
    assert len(warnings_of("fragility", field, False, "on no step", threshold=400)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_kept_dimensions_give_one_warning(lazy):
    field = xr.concat([kelvin(), kelvin() + 1], pd.Index(["a", "b"], name="run"))
    ask = (field.chunk(run=1, lon=2) if lazy else field).spatial_ci
    for at in (None, {"run": "a"}, SITE):
        with heard("most steps") as messages:
            ask.indices(WINDOW, at=at, threshold=25, lag=[0, 1]).compute()
        assert len(messages) == 1


def test_a_part_of_a_lazy_map_reads_only_its_chunks():
    read = set()

    def note(block, block_id):
        read.add(block_id[2])
        return block

    field = daily(2, range(20)).chunk(lon=2)
    field.data = field.data.map_blocks(note, meta=field.data._meta)
    field.spatial_ci.indices(WINDOW, threshold=1).isel(lon=0).compute()
    assert read == {0, 1}


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_change_warns_of_either_record(lazy):
    celsius = (kelvin() - 273.15).drop_attrs()  # with other units it would be refused
    other = kelvin().chunk(lon=2) if lazy else kelvin()
    for before, after in ((celsius, other), (other, celsius)):
        with heard("units") as messages:
            before.spatial_ci.change(after, WINDOW, threshold=25).compute()
        (message,) = messages
        assert "most steps" in message and "in units of 'K'" in message


def coast():
    field = 4 * daily(8)
    field[:, 0, 0] = np.nan
    return field


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", MEASURES)
def test_a_coast_of_zeros_gives_one_warning(name, lazy):
    field = coast()
    (message,) = warnings_of(name, field > 5, lazy, "never 1", threshold=0.5)
    assert "(field > 5).where(field.notnull())" in message
    assert "marks.where(marks.max('time') > 0)" in message


def test_the_advice_mends_the_coast():
    field = coast()
    marks = field > 5
    expected = np.where(np.isnan(field), np.nan, field.values > 5)
    for mended in (marks.where(field.notnull()), marks.where(marks.max("time") > 0)):
        with no_warning():
            assert_marks(mended, expected, threshold=0.5)
    with pytest.warns(sci.SpatialCIWarning, match="never 1 at 8% of the sites"):
        marks.astype("f4").spatial_ci.change(mended, WINDOW, threshold=0.5)


def test_a_dry_site_of_measurements_is_no_coast():
    with no_warning():
        events(coast().fillna(0).clip(0), threshold=5)


def test_marks_need_a_threshold_between_them():
    marks = daily(2) > 1
    with pytest.raises(ValueError, match="from 0 to 1.*use threshold=0.5"):
        events(marks, threshold=1)
    np.testing.assert_array_equal(events(marks, threshold=0.5), marks.sum("time"))
    (message,) = warnings_of("map", marks, False, "most steps", threshold=1, tail="lower")
    assert "tail='upper'" in message


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_blurred_zeros_without_an_encoding_get_advice(kind):
    wet, field = rain_as_era5(kind, 1)
    field = field.drop_encoding()
    (message,) = warnings_of("map", field, False, "unpacking has blurred", threshold=0)
    advised = float(message.split("threshold=")[1].removesuffix("."))
    assert_marks(field, wet, threshold=advised)


def test_quantiles_are_not_reviewed():
    with no_warning():
        events(coast().spatial_ci.extremes(0.9))
        events(coast().fillna(0), quantile=0.9)


@pytest.mark.parametrize(
    ("options", "harm", "advice"),
    [
        ({"threshold": [1, 2]}, "compared with departures", "quantile=0.9"),
        ({"quantile": 0.95}, "such as dry days", "quantile=0.95"),
        ({"quantile": [0.1, 0.2], "tail": "lower"}, "dry days", "quantile=0.1, tail='lower'"),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_counting_residuals_warns(options, harm, advice, lazy):
    field = daily(3).chunk(lon=2) if lazy else daily(3)
    with no_computing(), heard("residuals") as messages:
        field.spatial_ci.detrend().spatial_ci.indices(WINDOW, **options)
    (message,) = messages
    assert harm in message
    assert f".spatial_ci.extremes({advice}, detrend=True) on the raw field" in message


def test_the_advice_mends_dry_days_with_a_trend():
    field = daily(12)
    independent = np.random.default_rng(0).standard_normal(field.shape)
    rise = np.linspace(0, 0.3, len(field))[:, None, None]
    rain = field.copy(data=np.maximum(independent + rise - 1.7, 0))
    wrong = rain.spatial_ci.detrend().spatial_ci.indices(WINDOW, quantile=0.9)
    assert wrong.contagion_fraction.mean() > 0.3
    right = rain.spatial_ci.extremes(quantile=0.9, detrend=True).spatial_ci.indices(WINDOW)
    assert abs(right.contagion_fraction.mean() - (rain > 0).mean()) < 0.02


def test_detrended_maxima_do_not_warn():
    with heard("residuals") as messages:
        daily(12).spatial_ci.block_maxima().spatial_ci.detrend().spatial_ci.indices(WINDOW)
    assert messages == []


# Permutations


@pytest.mark.parametrize(
    ("field", "options", "most"),
    [
        (daily(12).resample(time="YS").max(), {}, 100_000_000),
        (daily(8), {"quantile": 0.9}, 50_000_000),
        (daily(8).expand_dims(run=5), {"threshold": 1, "dim": ["run", "time"]}, 50_000_000),
        (daily(40), {"threshold": 1}, 10_000_000),
    ],
)
def test_too_many_permutations_are_refused_at_once(field, options, most):
    lazy = field.chunk().spatial_ci
    with no_computing():
        lazy.significance(WINDOW, permutations=most, **options)
        with pytest.raises(ValueError, match=f"limit is {most:,} permutations"):
            lazy.significance(WINDOW, permutations=most + 1, **options)
    with pytest.raises(ValueError, match="such as permutations=9999"):
        field.spatial_ci.significance(WINDOW, permutations=10**30, **options)
    result = field.spatial_ci.significance(WINDOW, at=SITE, permutations=9999, **options)
    assert 0.0001 <= result.p_value <= 1

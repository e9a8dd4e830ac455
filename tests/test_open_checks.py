"""What open_field decodes, checks and releases, for files and for what is already open."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import rioxarray  # noqa: F401
import xarray as xr
import zarr

import spatial_ci as sci

from .helpers import grid, no_computing, no_warning, stations


def on(time, **attrs):
    field = grid([0.0, 1, 2], [0.0, 1], len(time))
    return field.assign_coords(time=("time", time, attrs))


def saved(*parts):
    for k, part in enumerate(parts):
        part.to_netcdf(f"part{k:02}.nc")
    return "part*.nc"


def days(first, last, hour=0, freq="D"):
    return pd.date_range(first, last, freq=freq) + pd.Timedelta(hours=hour)


# What is already open


@pytest.fixture
def rich_file():
    """Packed, with a valid range, a CRS, uneven cells, and stamps at the end of each month."""
    stored = np.arange(72, dtype="i2").reshape(12, 2, 3)
    stored[0, 0, :2] = -1, 999
    edges = 30.0 * np.arange(13)
    packing = {"scale_factor": 0.5, "_FillValue": np.int16(-1), "valid_max": np.int16(99)}
    units = {"units": "days since 2000-01-01", "calendar": "360_day", "bounds": "time_bnds"}
    variables = {
        "pr": (("time", "lat", "lon"), stored, packing | {"grid_mapping": "crs"}),
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        "time_bnds": (("time", "nb"), np.c_[edges[:-1], edges[1:]]),
        "lat_bnds": (("lat", "nb"), [[-3, 0.2], [0.2, 2]]),
        "time": ("time", edges[1:], units),
        "lat": ("lat", [0.0, 1], {"bounds": "lat_bnds"}),
        "lon": ("lon", [0.0, 1, 2]),
    }
    xr.Dataset(variables).to_netcdf("in.nc")
    return np.where((stored < 0) | (stored > 99), np.nan, stored / 2)


def description(data):
    holders = (data, *data.variables.values())
    return repr([(one.attrs, one.encoding) for one in holders]), repr(data)


@pytest.mark.parametrize("chunks", [None, {"time": 5}])
@pytest.mark.parametrize(
    "options",
    [{}, {"decode_cf": False}, {"decode_times": False}, {"decode_coords": "all"}],
    ids=str,
)
def test_a_dataset_is_read_as_its_file_is(rich_file, options, chunks):
    with xr.open_dataset("in.nc", chunks=chunks, **options) as data:
        before = description(data)
        with no_computing():
            field = sci.open_field(data)
        np.testing.assert_array_equal(field, rich_file)
        assert field.time.dt.month.values.tolist() == [*range(1, 13)]
        assert {"crs", "lat_bound_0"} <= set(field.coords)
        xr.testing.assert_equal(field, sci.open_field("in.nc"))
        assert field.encoding["sources"] == (str(Path("in.nc").resolve()),)
        assert description(data) == before
        if chunks:
            assert field.chunks[0] == (5, 5, 2)


@pytest.mark.parametrize("name", ["rain", None, "lat"])
def test_a_data_array_keeps_its_name_and_is_not_changed(name):
    given = on(days("2000", "2000-01-09")).rename(name)
    given[0, 0, 0] = -9999
    before = given.copy()
    field = sci.open_field(given, na_values=-9999, crs=4326)
    assert field.name == name and field.chunks
    np.testing.assert_array_equal(field, given.where(given > -9999))
    xr.testing.assert_identical(given, before)
    with pytest.raises(ValueError, match="not 'snow'"):
        sci.open_field(given, "snow")


@pytest.mark.slow
def test_pint_units_become_an_attribute():
    pytest.importorskip("pint_xarray")
    plain = on(days("2000", "2000-01-09"))
    field = sci.open_field(plain.pint.quantify("mm"))
    xr.testing.assert_identical(field, plain.assign_attrs(units="millimeter"))


def test_open_data_are_joined_with_files():
    whole = on(days("2000", "2000-01-09"))
    tree = xr.DataTree.from_dict({"/a": whole[6:].to_dataset()})
    xr.testing.assert_equal(sci.open_field([tree, saved(whole[:3]), whole[3:6]]), whole)
    with pytest.raises(ValueError, match="DataArray 1 has 2000-01-03.*DataArray 2 has"):
        sci.open_field([whole[:3], whole[2:]])


def test_the_check_of_a_dask_array_waits_until_it_is_computed():
    computed = []
    field = on(days("2000", "2000-03-01")).assign_attrs(valid_min=0.0)
    lazy = field.chunk(time=9)
    lazy.data = lazy.data.map_blocks(lambda x: computed.append(1) or x, meta=lazy.data._meta)
    with no_warning():
        opened = sci.open_field(lazy)
    assert not computed
    with pytest.warns(sci.SpatialCIWarning, match=f"{float((field < 0).mean()):.1%}") as caught:
        np.testing.assert_array_equal(opened, field.where(field >= 0))
    assert len(caught) == 1


@pytest.mark.slow
def test_a_field_with_a_waiting_check_is_measured_like_any_other():
    field = grid(np.arange(5.0), np.arange(4.0)).assign_attrs(valid_min=-3.0)
    with no_computing():
        found = sci.open_field(field.chunk(lon=2)).spatial_ci.contagion(sci.Window(1))
    xr.testing.assert_equal(found, field.where(field >= -3).spatial_ci.contagion(sci.Window(1)))


# Joining


@pytest.mark.parametrize(
    "axes",
    [
        (days("2000", "2000-03-01"), days("2000-02-01", "2000-04-01", 12)),
        (days("2000", "2000-03-01"), days("2000-03-01", "2000-04-01", 12)),
        (days("2000", "2000-03-01"), days("2000-02-01", "2000-02-01", 9)),
        (days("2000", "2000-01-05", 0, "6h"), days("2000-01-03", "2000-01-09", 3, "6h")),
        (days("2000", "2001", 0, "MS"), days("2001", "2002", 15 * 24, "MS")),
        (days("1990", "2000", 0, "YS"), days("2000", "2010", 0, "YE")),
        (np.arange(1990.0, 2000), np.arange(1995.5, 2005)),
    ],
)
def test_overlaps_are_refused_whatever_their_stamps(axes):
    with pytest.raises(ValueError, match="overlap in time: part0"):
        sci.open_field(saved(*map(on, axes)))


def test_files_of_one_name_are_told_apart_by_their_folders():
    for run in ("r1", "r2"):
        Path(run).mkdir()
        showers().to_netcdf(f"{run}/pr.nc")
    with pytest.raises(ValueError, match="r1.pr.nc has 2000.*r2.pr.nc has 2000"):
        sci.open_field("r*/pr.nc")


def test_the_calendar_argument_takes_the_spellings_of_files():
    assert sci.open_field(showers(), calendar="360").time.dt.calendar == "360_day"
    assert sci.open_field(showers(), calendar="365").sizes["time"] == 60  # without the leap day
    with pytest.raises(ValueError, match="calendar.*'noleap'.*'lunar'"):
        sci.open_field(showers(), calendar="lunar")


def test_block_maxima_taken_first_keep_their_season_in_another_calendar():
    year = on(days("2001", "2001-12-31"))
    model = on(xr.date_range("2002", periods=360, calendar="360_day"))
    with pytest.raises(ValueError, match="take block maxima of each file first"):
        sci.open_field([year, model])
    seasons = [one.spatial_ci.block_maxima(months=[9, 10, 11]) for one in (year, model)]
    joined = sci.open_field(seasons, calendar="360_day")
    np.testing.assert_array_equal(joined[0], year.sel(time=slice("2001-09", "2001-11")).max("time"))


YEARS = days("2000", "2002-12-31")


@pytest.mark.parametrize(
    "axes",
    [
        (days("2000", "2000-01-31", 12), days("2000-02-01", "2000-03-01")),
        (YEARS[YEARS.month == 1] + pd.Timedelta(hours=12), YEARS[YEARS.month == 2]),
        (days("2000", "2000-12-31", 0, "5D"), days("2001", "2001-12-31", 0, "5D")),
        (days("2000", "2000-01-05", 1.5, "3h"), days("2000-01-05 03:00", "2000-01-09", 0, "3h")),
        [days("2000", "2000-01-09", hour) for hour in (0, 6, 12, 18)],
        (days("1990", "2000", 0, "2YS"), days("1991", "2001", 0, "2YS")),
        (np.arange(1990, 2000, 2), np.arange(1991, 2001, 2)),
    ],
)
def test_files_that_share_no_step_are_joined(axes):
    np.testing.assert_array_equal(sci.open_field(saved(*map(on, axes))).time, np.concatenate(axes))


@pytest.mark.parametrize(
    "units",
    [("pentads since 2000-01-01", "pentads since 2001-01-01"), ("days", "hours")],
)
def test_numbers_in_different_units_are_not_joined(units):
    first = on(np.arange(5), units=units[0])
    with pytest.raises(ValueError, match="count in different units"):
        sci.open_field(saved(first, on(np.arange(5, 9), units=units[1])))
    assert len(sci.open_field([first, on(np.arange(5, 9), units=units[0])])) == 9


# Dates


@pytest.mark.parametrize(
    ("units", "calendar", "expected"),
    [
        ("days since 2000-01-01", "360", "2000-02-30"),
        ("days since 2000-01-01", "360_days ", "2000-02-30"),
        ("days since 2000-01-01", "365", "2000-03-01"),
        ("days since 2001-01-01", "366", "2001-02-29"),
        ("days since 2000-01-01", "NO_LEAP", "2000-03-01"),
        ("weeks since 2000-01-01", "standard", "2001-02-17"),
        ("week since 2000-01-01", "360", "2001-02-24"),
    ],
)
def test_unusual_units_and_calendars(units, calendar, expected):
    with no_warning():
        field = sci.open_field(saved(on(np.array([0, 59], "i1"), units=units, calendar=calendar)))
    assert str(field.time.values[1])[:10] == expected


@pytest.mark.parametrize(
    ("attrs", "reason"),
    [
        ({"units": "days since 2000-01-01", "calendar": "lunar"}, "calendar 'lunar'"),
        ({"units": "moons since 2000-01-01"}, "'moons' is not a known unit"),
        ({"units": "days since the start"}, "'the start' is not a date"),
        ({"units": "days since 2000-02-31"}, "'2000-02-31' is not a date"),
    ],
)
def test_time_that_stays_undecoded_says_why(attrs, reason):
    with pytest.warns(sci.SpatialCIWarning, match=f"stays as numbers.*{reason}"):
        assert sci.open_field(saved(on([0, 1], **attrs))).time.values.tolist() == [0, 1]
    with xr.open_dataset("part00.nc", decode_times=False) as data, no_warning():
        data.time.attrs = {"units": "days since 2000-01-01"}
        assert sci.open_field(data).time.dt.day.values.tolist() == [1, 2]


# A fill value of 0


def filled_with_zero(field, **encoding):
    field = field.assign_coords(
        time=("time", np.arange(len(field)), {"units": "days since 2000-1-1"})
    )
    fills = {name: {"_FillValue": 0} for name in field.coords}
    fills["rain"] = {"_FillValue": 0, **encoding}
    field.to_dataset().to_zarr("in.zarr", zarr_format=2, encoding=fills, mode="w")
    return "in.zarr"


def showers():
    return on(days("2000", "2000-03-01")).clip(min=0).round(1)


@pytest.mark.parametrize("encoding", [{}, {"dtype": "i2", "scale_factor": 0.1}], ids=str)
def test_dry_days_that_became_gaps(encoding):
    rain = showers()
    path = filled_with_zero(rain, **encoding)
    share = f"about {100 * float((rain == 0).mean()):.2g}%"
    for given in (path, xr.open_dataset(path, engine="zarr")):
        with pytest.warns(sci.SpatialCIWarning, match=f"{share}.*zero_is_gap=False"):
            field = sci.open_field(given)
        xr.testing.assert_allclose(field, rain.where(rain > 0))  # with the zeros of each axis
    with no_warning():
        xr.testing.assert_equal(sci.open_field(path, zero_is_gap=True), field)
        for given in (path, xr.open_zarr(path, mask_and_scale=False)):
            xr.testing.assert_allclose(sci.open_field(given, zero_is_gap=False), rain)
        if encoding:
            xr.testing.assert_allclose(sci.open_field(xr.open_zarr(path), zero_is_gap=False), rain)
        else:
            with pytest.raises(ValueError, match="mask_and_scale=False"):
                sci.open_field(xr.open_zarr(path), zero_is_gap=False)


@pytest.mark.parametrize("dtype", ["float32", "uint16"])
def test_zeros_in_geotiffs(dtype):
    rain = (10 * showers()[:3]).astype(dtype)
    if dtype == "float32":
        rain[0, 0, 0] = np.nan
    for k, one in enumerate(rain.drop_vars("time").rename(lon="x", lat="y")):
        one[::-1].rio.write_crs(4326).rio.write_nodata(0).rio.to_raster(f"{k}.tif")
    with pytest.warns(sci.SpatialCIWarning, match="zero_is_gap=False"):
        np.testing.assert_array_equal(sci.open_field("*.tif")[:, ::-1], rain.where(rain > 0))
    np.testing.assert_array_equal(sci.open_field("*.tif", zero_is_gap=False)[:, ::-1], rain)


def test_a_missing_value_of_zero_and_floats_with_an_offset():
    rain = showers()
    path = saved(rain.assign_attrs(missing_value=0.0, add_offset=2.0))
    with pytest.warns(sci.SpatialCIWarning, match="zero_is_gap=False"):
        np.testing.assert_array_equal(sci.open_field(path), rain.where(rain > 0) + 2)
    np.testing.assert_array_equal(sci.open_field(path, zero_is_gap=False), rain + 2)


def test_zeros_that_are_gaps_give_no_warning():
    kelvin = showers() + 280
    kelvin[3, 0, 1] = 0
    with_sea = showers() + 0.1
    with_sea[:, 0, 0] = 0
    for field in (kelvin, with_sea):
        with no_warning():
            np.testing.assert_array_equal(
                sci.open_field(filled_with_zero(field)).isnull(), field == 0
            )


# Which variable


def test_false_as_the_fill_value_of_zarr_2_is_no_gap():
    wet = (showers() > 0).rename("wet")
    wet.to_zarr("a.zarr", zarr_format=2, consolidated=False)
    group = zarr.open_group("a.zarr")
    stored = group.create_array("wet", shape=wet.shape, dtype=bool, overwrite=True)
    stored[:] = wet.values
    stored.attrs["_ARRAY_DIMENSIONS"] = list(wet.dims)
    xr.testing.assert_equal(sci.open_field("a.zarr"), wet)


def test_booleans_are_a_field_unless_they_mask_one():
    rain = showers()
    wet = (rain > 0).rename("wet")
    field = sci.open_field(saved(xr.Dataset({"wet": wet, "height": rain[0].drop_vars("time")})))
    assert field.chunks and field.dtype == bool
    xr.testing.assert_equal(field, wet)
    assert sci.open_field(xr.Dataset({"wet": wet, "rain": rain})).name == "rain"


@pytest.mark.parametrize("placed", [True, False])
def test_auxiliary_variables_are_no_fields(placed):
    rain = showers() if placed else showers()[:, 0].drop_vars(["lon", "lat"]).rename(lon="site")
    data = rain.to_dataset().assign(time_vectors=(("time", "part"), np.ones((len(rain), 6))))
    if placed:
        data["calibration"] = ("time", "band"), np.ones((len(rain), 20))
    assert sci.open_field(saved(data)).name == "rain"
    assert sci.open_field(data, "time_vectors").shape == (len(rain), 6)
    with pytest.raises(ValueError, match="no single variable"):
        sci.open_field(data[["time_vectors"]])


def test_names_beside_the_stations_of_a_classic_file():
    field = stations(2).assign_coords(town=("station", ["Łódź", "Évora"]))
    field.to_netcdf("in.nc", format="NETCDF3_CLASSIC", engine="netcdf4")
    xr.testing.assert_equal(sci.open_field("in.nc"), field)


# Paths and open files


def test_brackets_in_a_folders_name():
    for folder, value in {"run[1]": 5, "run1": 6, "run2": 7}.items():
        Path(folder, "deep").mkdir(parents=True)
        (on([1990 + value]) * 0 + value).to_netcdf(f"{folder}/deep/pr[v2]_{value}.nc")
    with pytest.raises(ValueError, match="Name its files") as caught:
        sci.open_field("run[1]/deep")
    for pattern, values in {
        str(caught.value).split("'")[1]: [5],
        "run[1]/**/*_[0-9].nc": [5],
        "run[12]/*/pr[v2]_*.nc": [6, 7],
        "**/*.nc": [5, 6, 7],
    }.items():
        assert sci.open_field(pattern)[:, 0, 0].values.tolist() == values


def test_brackets_in_a_folder_of_station_tables():
    Path("gauges [new]").mkdir()
    table = stations(3).to_pandas().set_axis(pd.RangeIndex(1990, 2020, name="year"))
    table.to_csv("gauges [new]/rain.csv")
    np.testing.assert_allclose(sci.read_stations("gauges [new]/*.csv"), table)


def open_here():
    files = [Path(file.path) for file in psutil.Process().open_files()]
    return [file.name for file in files if file.parent == Path.cwd().resolve()]


@pytest.mark.parametrize("pattern", ["part00.nc", "part*.nc", "in.tif"])
def test_closing_releases_the_files(pattern):
    rain = showers()
    saved(rain[:9], rain[9:])
    rain.drop_vars("time").rename(lon="x", lat="y").rio.write_crs(4326).rio.to_raster("in.tif")
    with sci.open_field(pattern, crs=4326) as field:
        values = field.values
        assert open_here()
    assert not open_here()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(field)), values)


def test_a_refusal_releases_the_files_and_a_users_dataset_stays_open():
    with pytest.raises(ValueError, match="overlap") as caught:
        sci.open_field(saved(showers(), showers()))
    assert caught.traceback and not open_here()
    with xr.open_dataset("part00.nc") as data:
        sci.open_field(data).close()
        assert open_here() == ["part00.nc"]

"""Programs written for each release, and the files that it stored, keep working."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from .released import program, program_2, program_3

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parent / "released"
PROGRAMS = {"format_1": program, "format_2": program_2, "format_3": program_3}
RECORDS = {name: json.loads((RELEASED / name / "record.json").read_text()) for name in PROGRAMS}
STORED = [(folder, name) for folder in ("format_1", "format_2") for name in PROGRAMS[folder].STORED]

# What 0.2.0 got wrong is free to change. Its names, order, dimensions and types still hold.
EVERY_VALUE = ("",)
INTERVALS = ("_se", "_lower", "_upper")
TESTS_OF_CHANGE = (*INTERVALS, "p_value", "q_value", "significant")
WRONG_VALUES = {  # a result, and how the names of its wrong variables end
    # The variance of a change is shrunk, so its tests reject too often on short records.
    "change.nc": TESTS_OF_CHANGE,
    "smoothed change": TESTS_OF_CHANGE,
    "counted change": TESTS_OF_CHANGE,
    "change_command.nc": TESTS_OF_CHANGE,
    # Reliability takes the shape of regions and the spacing of sites for signal.
    "reliability.nc": EVERY_VALUE,
    "counted reliability": EVERY_VALUE,
    "reliability_command.nc": EVERY_VALUE,
    # smooth="auto" makes one choice for both fractions, in which the rim of stability has a veto.
    "smoothed by choice": ("contagion", "stability", "fraction", "area", "crossing", "coefficient"),
    # With gaps="pool", sites are ranked over different years, so a shared trend biases them.
    "pooled indices": ("contagion", "stability", "fraction", "crossing", "area", "coefficient"),
    "pooled coefficient": EVERY_VALUE,
    "pooled fragility": EVERY_VALUE,
    # Counts that no quantile fixes are taken as fixed: those on the common steps of records with
    # gaps, and that of any of several given sites. test_uneven_errors.py has the right values.
    "counts with gaps": INTERVALS,
    "counted region_contagion": INTERVALS,
}
# The first site has no extreme in one winter, and twelve shifts are centred as if they were eleven.
WRONG_AT_FIRST_SITE = {"counted reach": INTERVALS}
WRONG_ATTRIBUTES = {"smoothed by choice": "smooth", "reliability_command.nc": "smooth"}
# For counts, the flag for a trend fades as the trend grows, and the one for ties comes too late.
# The first may therefore come or go, and the second may only be added.
TREND, TIED_THRESHOLD = 512, 4096
# Later bits tell of doubts that a release did not look for.
RELEASED_FLAGS = {"format_1": 2**16 - 1, "format_2": 2**16 - 1, "format_3": 2**27 - 1}


def assert_starts_with(found, released):
    assert list(found)[: len(released)] == list(released)


def assert_keeps_flags_of_counts(found, released, what):
    found, released = np.array(found), np.array(released)
    free = TREND | (TIED_THRESHOLD & ~released)
    np.testing.assert_array_equal(found & ~free, released & ~free, err_msg=what)


def assert_keeps(found, released, what, folder):
    has_early_flags = folder != "format_3"
    assert found["type"] == released["type"], what
    assert_starts_with(found["variables"], released["variables"])
    for name, old in released["variables"].items():
        new = found["variables"][name]
        dtype = "int32" if name == "flag" else old["dtype"]  # int16 had no room for more flags
        assert (new["dims"], new["dtype"]) == (old["dims"], dtype), (what, name)
        if name.endswith(WRONG_VALUES.get(what, ())):
            continue
        if name.endswith(WRONG_AT_FIRST_SITE.get(what, ())):
            new, old = (one | {"values": one["values"][1:]} for one in (new, old))
        if name == "flag":
            new = new | {"values": np.array(new["values"], int) & RELEASED_FLAGS[folder]}
        if name == "flag" and released["attrs"]["estimator"] == "counted" and has_early_flags:
            assert_keeps_flags_of_counts(new["values"], old["values"], what)
        else:
            np.testing.assert_allclose(new["values"], old["values"], 1e-10, 1e-12, err_msg=what)
    for key, value in released["attrs"].items():
        if key != WRONG_ATTRIBUTES.get(what):
            assert found["attrs"][key] == value, (what, key)


@pytest.mark.parametrize("folder", PROGRAMS)
def test_the_released_program_gives_the_released_results(folder):
    _, record = PROGRAMS[folder].run()
    for what, released in RECORDS[folder]["results"].items():
        assert_keeps(record["results"][what], released, what, folder)
    for name, formats in RECORDS[folder]["files"].items():
        for extension, places in formats.items():
            assert_starts_with(record["files"][name][extension], places)


@pytest.mark.parametrize("folder, name", STORED)
def test_stored_results_draw_and_save(folder, name):
    stored, record = xr.load_dataset(RELEASED / folder / name), RECORDS[folder]
    released = record["results"][name]
    figure = stored.spatial_ci.plot()
    figure.canvas.draw()
    drawn_as_dots_only = name == "reliability.nc"
    assert figure.axes[0].lines if drawn_as_dots_only else figure.axes[0].collections
    for path in ("again.nc", "again.zarr"):
        stored.spatial_ci.save(path)
        again = xr.load_dataset(path)
        for variable, old in released["variables"].items():
            np.testing.assert_array_equal(again[variable].values.ravel(), old["values"])
    stored.spatial_ci.save("again.csv")
    for variable, old in released["variables"].items():
        expected = old["values"] if old["dims"] else old["values"][0]  # a scalar fills its column
        np.testing.assert_allclose(pd.read_csv("again.csv")[variable], expected)
    if name in record["files"]:
        in_order = stored[list(released["variables"])]  # Zarr lists variables by name
        assert program.places_in_files(in_order) == record["files"][name]


@pytest.mark.parametrize("name", program_3.STORED)
def test_stored_results_of_the_third_format_draw_and_save(name):
    stored, record = xr.load_dataset(RELEASED / "format_3" / name), RECORDS["format_3"]
    released = record["results"][name]["variables"]
    drawn = stored.isel(time=[0, 1]) if name == "extremes.nc" else stored
    figure = drawn.spatial_ci.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines or figure.axes[0].collections
    for path in ("again.nc", "again.zarr"):
        stored.spatial_ci.save(path)
        again = program_3.with_dates_as_numbers(xr.load_dataset(path))
        for variable, old in released.items():
            np.testing.assert_array_equal(again[variable].values.ravel(), old["values"])
    if name in record["files"]:
        assert program.places_in_files(stored[list(released)]) == record["files"][name]


def test_stored_extremes_keep_their_definition():
    stored = xr.load_dataarray(RELEASED / "format_3/extremes.nc")
    found = stored.spatial_ci.indices(program.WINDOW)
    as_plain_numbers = stored.drop_attrs(deep=False).spatial_ci
    expected = as_plain_numbers.indices(program.WINDOW, threshold=0.5)
    np.testing.assert_array_equal(found.contagion, expected.contagion)
    assert found.attrs["quantile"] == 0.9


def test_stored_events_keep_their_footprints():
    stored = xr.load_dataset(RELEASED / "format_3/events.nc")
    stored.spatial_ci.save("events.gpkg")
    square_degrees = shapely.area(gpd.read_file("events.gpkg").geometry.values)
    assert len(square_degrees) > 0
    np.testing.assert_allclose(square_degrees, stored.n_sites_hit)


@pytest.mark.parametrize("path", ["format_1/grid.nc", "format_2/smoothed.zarr"])
def test_a_stored_int16_flag_keeps_its_type_and_meaning(path):
    stored = xr.load_dataset(RELEASED / path)
    stored.spatial_ci.save("again.nc")
    flag = xr.load_dataset("again.nc").flag
    assert stored.flag.dtype == flag.dtype == flag.flag_masks.dtype == np.int16
    now = program.grid().spatial_ci.indices(program.WINDOW).flag
    assert_starts_with(now.flag_masks, flag.flag_masks)
    assert_starts_with(now.flag_meanings.split(), flag.flag_meanings.split())


@pytest.mark.parametrize("folder", PROGRAMS)
def test_the_record_is_not_blank(folder):
    for what, released in RECORDS[folder]["results"].items():
        first = next(iter(released["variables"].values()))
        assert np.isfinite(first["values"]).any(), what


def test_what_is_left_out_names_results_of_the_second_release_only():
    left_out = WRONG_VALUES.keys() | WRONG_AT_FIRST_SITE.keys() | WRONG_ATTRIBUTES.keys()
    of_others = RECORDS["format_1"]["results"].keys() | RECORDS["format_3"]["results"].keys()
    assert left_out <= RECORDS["format_2"]["results"].keys() - of_others

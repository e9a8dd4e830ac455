"""Programs written for release 0.1.0, and the files that it stored, keep working."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from .released import program

FORMAT_1 = Path(__file__).parent / "released/format_1"
RECORD = json.loads((FORMAT_1 / "record.json").read_text())


def assert_starts_with(found, released):
    assert list(found)[: len(released)] == list(released)


def assert_keeps(found, released, what):
    assert found["type"] == released["type"], what
    assert_starts_with(found["variables"], released["variables"])
    for name, old in released["variables"].items():
        new = found["variables"][name]
        assert (new["dims"], new["dtype"]) == (old["dims"], old["dtype"]), (what, name)
        np.testing.assert_allclose(new["values"], old["values"], 1e-10, 1e-12, err_msg=what)


def test_the_released_program_gives_the_released_results():
    _, record = program.run()
    for what, released in RECORD["results"].items():
        assert_keeps(record["results"][what], released, what)
        assert record["results"][what]["attrs"].items() >= released["attrs"].items()
    for name, formats in RECORD["files"].items():
        for extension, places in formats.items():
            assert_starts_with(record["files"][name][extension], places)


@pytest.mark.parametrize("name", program.STORED)
def test_stored_results_draw_and_save(name):
    stored, released = xr.load_dataset(FORMAT_1 / name), RECORD["results"][name]
    figure = stored.spatial_ci.plot()
    figure.canvas.draw()
    assert figure.axes[0].collections
    for path in ("again.nc", "again.zarr"):
        stored.spatial_ci.save(path)
        again = xr.load_dataset(path)
        for variable, old in released["variables"].items():
            np.testing.assert_array_equal(again[variable].values.ravel(), old["values"])
    stored.spatial_ci.save("again.csv")
    for variable, old in released["variables"].items():
        np.testing.assert_allclose(pd.read_csv("again.csv")[variable], old["values"])
    if name in RECORD["files"]:
        in_order = stored[list(released["variables"])]  # Zarr lists variables by name
        assert program.places_in_files(in_order) == RECORD["files"][name]


def test_the_record_is_not_blank():
    for what, released in RECORD["results"].items():
        first = next(iter(released["variables"].values()))
        assert np.isfinite(first["values"]).any(), what

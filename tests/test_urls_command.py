"""The command on URLs and zipped Zarr."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import spatial_ci as sci
from spatial_ci._cli import main

from .helpers import daily, grid
from .server import serving

pytestmark = pytest.mark.slow

SECRET = "s3cr3t-w0rd"
FIELD = grid([0.0, 1, 2, 3], [0.0, 1, 2])


@pytest.fixture
def server(monkeypatch):
    FIELD.to_netcdf("in.nc")
    with serving(monkeypatch) as running:
        running.token = SECRET
        yield running


def zipped(field, name):
    field.to_zarr(name)
    return shutil.make_archive(name, "zip", name)


def assert_written(expected, name="contagion"):
    xr.testing.assert_allclose(
        xr.load_dataset("out.nc")[name].drop_vars("crs", errors="ignore"), expected[name]
    )
    assert SECRET.encode() not in Path("out.nc").read_bytes()


def test_inputs(server):
    for given in (
        [f"{server.url}/in.nc?sig={SECRET}"],
        [f"{server.url}/in*.nc", "--storage-options", f'{{"params": {{"sig": "{SECRET}"}}}}'],
        [Path("in.nc").resolve().as_uri()],
        [zipped(FIELD, "a.zarr")],
    ):
        assert main(["map", *given, "--window=1", "-o=out.nc", "--overwrite"]) == 0
        assert_written(FIELD.spatial_ci.indices(sci.Window(1)))


def test_thresholds_regions_and_second_records(server):
    days = daily(3)
    days.to_netcdf("days.nc")
    level = days.quantile(0.9, "time").drop_vars("quantile")
    level.to_netcdf("level.nc")
    labels = (level * 0 + level.lon // 2 + 5).rename("label")
    zipped(labels, "labels.zarr")
    threshold = f"--threshold={server.url}/level.nc?sig={SECRET}"
    regions = f"--regions={server.url}/labels.zarr.zip?sig={SECRET}"
    assert main(["map", "days.nc", threshold, regions, "-o=out.nc"]) == 0
    assert_written(days.spatial_ci.indices(labels, threshold=level))
    after = f"{server.url}/in.nc?sig={SECRET}"
    assert main(["change", "in.nc", "--after", after, "--window=1", "-o=change.nc"]) == 0


def test_refusals(server, capsys):
    url = Path("in.nc").resolve().as_uri()
    for given, message in {
        (url, "-o=in.nc", "--overwrite"): "is an input",
        (f"{server.url}/in.nc?sig=x{SECRET}", "-o=out.nc"): "or in --storage-options",
        (f"{server.url}/a.csv?sig={SECRET}", "-o=out.nc"): "Download the file",
    }.items():
        assert main(["map", *given, "--window=1", "--traceback"]) == 1
        said = capsys.readouterr().err
        assert message in said and SECRET not in said


@pytest.mark.filterwarnings("always:The fill value:spatial_ci.SpatialCIWarning")
def test_the_advice_on_zeros(capsys):
    rain = FIELD.clip(min=0)
    rain.to_netcdf("in.nc", encoding={"rain": {"_FillValue": 0}})
    command = ["map", "in.nc", "--window=1", "-o=out.nc", "--overwrite"]
    main(command)
    assert "pass --no-zero-is-gap" in capsys.readouterr().err
    assert main([*command, "--no-zero-is-gap"]) == 0
    assert_written(rain.spatial_ci.indices(sci.Window(1)))

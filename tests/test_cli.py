"""The spatial-ci command."""

import io
import re
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import spatial_ci as sci
from spatial_ci._cli import main
from spatial_ci._cli.advice import in_flags

from .helpers import AUSTRALIA, globe, stations


def run(command):
    return main(command.split())


def assert_wrote(path, expected):
    xr.testing.assert_equal(
        xr.load_dataset(path).drop_vars("crs", errors="ignore"), expected.compute()
    )


def daily():
    days = xr.date_range("1990", "2004-12-31")
    return globe(n=len(days)).isel(lon=slice(4), lat=slice(3)).assign_coords(time=days)


@pytest.mark.slow
def test_demo_replaces_only_its_own_figure(capsys):
    assert run("demo") == run("demo") == 0
    assert matplotlib.image.imread("spatial-ci-demo.png").std() > 0.1
    assert float(capsys.readouterr().out.split("years: ")[1].split()[0]) < 0.03
    Path("mine.png").write_text("mine")
    assert run("demo -o mine.png") == 1 and Path("mine.png").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("streamed", [False, True])
def test_map_and_plot(streamed, monkeypatch):
    if streamed:
        monkeypatch.setattr("spatial_ci._cli.commands._LARGEST_IN_MEMORY", 0)
    field = globe(messy=True)
    xr.Dataset({"rain": field, "wind": -field}).to_netcdf("in.nc")
    assert run("map in.nc --var rain --window 1 -o out.nc --plot out.png") == 0
    assert_wrote("out.nc", field.spatial_ci.indices(sci.Window(1)))
    options = "--estimator corrected --confidence 0.9 --significance --permutations 19 --seed 3"
    assert run(f"map in.nc --var wind --tail lower --radius-km 3000 {options} -o out.csv") == 0
    expected = field.spatial_ci.significance(
        sci.Radius(km=3000), estimator="corrected", confidence=0.9, permutations=19, seed=3
    )
    for name in ("p_value", "stability", "contagion_lower"):
        np.testing.assert_allclose(pd.read_csv("out.csv")[name], expected[name].values.ravel())
    assert sorted(path.name for path in Path().iterdir()) == [
        "in.nc",
        "out.csv",
        "out.nc",
        "out.png",
    ]


@pytest.mark.slow
def test_daily_files_and_zarr():
    field = daily()
    field[3000:].to_netcdf("a.nc")
    field[:3000].to_netcdf("b.nc", format="NETCDF3_CLASSIC")
    field.chunk(time=500).to_dataset().to_zarr("c.zarr", zarr_format=2)
    assert run("map a.nc b.nc --months 12,1,2 --detrend --window 1 -o out.nc") == 0
    winters = field.spatial_ci.block_maxima(months=[12, 1, 2]).spatial_ci.detrend()
    assert_wrote("out.nc", winters.spatial_ci.indices(sci.Window(1)))
    assert run("map c.zarr --block YS-OCT --tail lower --window 1 -o out.zarr") == 0
    minima = field.spatial_ci.block_minima("YS-OCT")
    assert_wrote("out.zarr", minima.spatial_ci.indices(sci.Window(1), tail="lower"))


def test_regions_and_one_site(capsys):
    globe().to_netcdf("in.nc")
    shapes = [shapely.box(0, 0, 40, 40), shapely.box(100, 0, 140, 40)]
    regions = gpd.GeoDataFrame({"basin": ["a", "b"]}, geometry=shapes, crs=4326)
    regions.to_crs(3857).to_file("basins.gpkg")
    assert run("map in.nc --regions basins.gpkg --name-column basin --at -21,-19 -o out.nc") == 0
    expected = globe().spatial_ci.indices(regions.set_index("basin"), at={"lon": 340, "lat": -20})
    assert_wrote("out.nc", expected)


@pytest.mark.slow
def test_station_table(capsys):
    stations().to_pandas().to_csv("rain.csv")
    stations().station.to_dataframe()[["lon", "lat"]].to_csv("places.csv")
    assert run("map rain.csv --coords places.csv --radius-km 150 -o out.gpkg") == 0
    expected = stations().spatial_ci.contagion(sci.Radius(km=150))
    np.testing.assert_allclose(gpd.read_file("out.gpkg").contagion, expected)
    assert run("map rain.csv --stations S1 S2 --at S0") == 0
    assert (
        f"{stations().spatial_ci.contagion(['S1', 'S2'], at='S0'):.4f}" in capsys.readouterr().out
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.nc --window 1", "no file"),
        ("cut4.nc --window 1", "truncated"),
        ("cut3.nc --window 1", "truncated"),
        ("text.nc --window 1", "another kind"),
        ("two.nc --window 1", "--var among: 'a', 'b'"),
        ("in.nc --window 1 --var snow", "no variable 'snow'"),
        ("in.nc in.nc --window 1", "overlap in time"),
        ("in.nc moved.nc --window 1", "different grids"),
        ("sea.nc --window 1", "no usable site"),
        ("in.nc --radius-km 1", "no neighbour"),
        ("in.nc --regions text.nc", "text.nc"),
        ("in.nc --window 1 --min-replicates 99", "--min-replicates"),
        ("coded.csv --radius-km 5", "--na-values -9999"),
        ("in.nc --window 1 --plot out.doc", "figure format"),
        ("in.nc --window 1 -o in.nc --overwrite", "is an input"),
        ("in.nc --window 1 -o two.nc", "--overwrite"),
    ],
)
def test_errors_are_one_line_and_leave_nothing(arguments, message, capsys):
    field = globe()
    field.to_netcdf("in.nc")
    field.to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    field.assign_coords(lon=field.lon + 1, time=field.time + 30).to_netcdf("moved.nc")
    (field * np.nan).to_netcdf("sea.nc")
    xr.Dataset({"a": field, "b": field}).to_netcdf("two.nc")
    Path("cut4.nc").write_bytes(Path("in.nc").read_bytes()[:-2000])
    Path("cut3.nc").write_bytes(Path("classic.nc").read_bytes()[:-40])
    Path("text.nc").write_text("hello")
    Path("coded.csv").write_text("year,A\n2001,-9999\n2002,5\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(f"map -o out.nc {arguments}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("spatial-ci: error: ") and message in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_classic_file_that_lacks_one_byte_is_refused(kind, unlimited, capsys):
    field = globe().assign_attrs(note="odd", limits=np.arange(3, dtype="i2"))
    field.to_netcdf("in.nc", format=kind, engine="netcdf4", unlimited_dims=unlimited)
    assert run("map in.nc --window 1 -o out.nc") == 0
    Path("cut.nc").write_bytes(Path("in.nc").read_bytes()[:-1])
    assert run("map cut.nc --window 1 -o other.nc") == 1
    assert "truncated" in capsys.readouterr().err


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_bar_only_on_a_terminal(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    globe().to_netcdf("in.nc")
    assert run("map in.nc --window 1 -o out.nc") == 0
    assert ("100%" in stream.getvalue()) == terminal


@pytest.mark.slow
def test_australian_file(real_data):
    assert main(["map", str(real_data / AUSTRALIA), "--radius-km", "150", "-o", "out.nc"]) == 0
    expected = sci.tutorial.australian_rainfall().spatial_ci.indices(sci.Radius(km=150))
    xr.testing.assert_equal(xr.load_dataset("out.nc"), expected)


@pytest.mark.slow
def test_region_files_as_agencies_ship_them(capsys):
    globe().to_netcdf("in.nc")
    shapes = [shapely.box(0, 0, 40, 40), shapely.box(100, 0, 140, 40), shapely.box(60, 0, 80, 40)]
    regions = gpd.GeoDataFrame({"name": ["a", None, None]}, geometry=shapes, crs=4326)
    for layer in ("basins", "states"):
        regions[: 3 if layer == "basins" else 1].to_file("two.gpkg", layer=layer)
    Path("shipped/inner").mkdir(parents=True)
    regions.to_file("shipped/inner/basins.shp")
    shutil.make_archive("shipped", "zip", "shipped")
    assert run("map in.nc --regions two.gpkg -o out.nc") == 1
    assert "'basins', 'states'. Choose one with --layer" in capsys.readouterr().err
    for words in ("two.gpkg --layer basins", "shipped.zip"):
        assert run(f"map in.nc --regions {words} -o out.nc --overwrite") == 0
        assert_wrote(
            "out.nc", globe().spatial_ci.indices(regions.set_axis(["a", "row 2", "row 3"]))
        )


@pytest.mark.slow
def test_a_line_needs_a_buffer(capsys):
    globe().to_netcdf("in.nc")
    gpd.GeoSeries([shapely.LineString([(20.1, 19), (20.1, 21)])], crs=4326).to_file("river.geojson")
    assert run("map in.nc --regions river.geojson -o out.nc") == 1
    assert (
        "no area, so it covers no site. Widen it first, as with --buffer-km 20"
        in capsys.readouterr().err
    )
    assert run("map in.nc --regions river.geojson --buffer-km 20 -o out.nc") == 0
    assert (xr.load_dataset("out.nc").n_sites == 1).all()


def test_a_traceback_is_shown_only_on_request(capsys):
    assert run("map none.nc --window 1 -o out.nc --traceback") == 1
    first, *middle, last = capsys.readouterr().err.splitlines()
    assert first.startswith("Traceback") and any("paths.py" in line for line in middle)
    assert last == "spatial-ci: error: There is no file 'none.nc'."


@pytest.mark.slow
def test_a_file_of_thresholds(capsys):
    field = daily()
    field.to_netcdf("in.nc")
    by_month = field.groupby("time.month").quantile(0.9).drop_vars("quantile")
    in_2004 = pd.date_range("2004", periods=12, freq="ME")
    as_cdo = by_month.rename(month="time").assign_coords(time=in_2004)
    xr.Dataset({"high": as_cdo, "low": as_cdo - 1}).to_netcdf("p90.nc")
    assert run("map in.nc --window 1 --threshold p90.nc -o out.nc") == 1
    assert "--threshold-var among: 'high', 'low'" in capsys.readouterr().err
    assert run("map in.nc --window 1 --threshold p90.nc --threshold-var high -o out.nc") == 0
    expected = (field.groupby("time.month") > by_month).sum("time")
    np.testing.assert_array_equal(xr.load_dataset("out.nc").n_events, expected)


@pytest.mark.slow
def test_several_files_of_thresholds():
    field = daily()
    field.to_netcdf("in.nc")
    xr.DataArray(np.full((366, 1), 1.5), dims=["dayofyear", "percentiles"]).to_netcdf("warm.nc")
    field.std("time").to_dataset().to_zarr("spread.zarr", zarr_format=2)
    assert run("map in.nc --window 1 --months 7 --threshold warm.nc,spread.zarr -o out.nc") == 0
    found = xr.load_dataset("out.nc").n_events
    july = field[field.time.dt.month == 7]
    np.testing.assert_array_equal(found.sel(threshold="warm"), (july > 1.5).sum("time"))
    expected = (july > field.std("time")).sum("time")
    np.testing.assert_array_equal(found.sel(threshold="spread"), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--threshold high.nc -o high.nc --overwrite", "is an input"),
        ("--threshold hi*.nc -o high.nc --overwrite", "is an input"),
        ("--threshold none.nc -o out.nc", "no file"),
        ("--threshold 1 --threshold-var rain -o out.nc", "goes with --threshold FILE"),
        ("--threshold 1 --significance --permutations 9999999999 -o out.nc", "--permutations 9999"),
    ],
)
def test_errors_of_counting_leave_the_files_alone(arguments, message, capsys):
    daily().to_netcdf("in.nc")
    daily().std("time").to_netcdf("high.nc")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(f"map in.nc --window 1 {arguments}") == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("text", ["2O", "1.5;2.5", "1,", "1,high.nc"])
def test_a_mistyped_threshold_is_a_wrong_option(text):
    with pytest.raises(SystemExit, match="2"):
        run(f"map in.nc --window 1 --threshold {text} -o out.nc")


@pytest.mark.slow
@pytest.mark.filterwarnings("always::spatial_ci.SpatialCIWarning")
@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--threshold -25", 0, "on most steps at 100% of the sites"),
        ("--threshold 25", 1, "in units of 'K'"),
        ("--threshold 1 --detrend", 0, "leave out --detrend."),
        (
            "--quantile 0.9 --detrend",
            0,
            "spatial-ci extremes --quantile 0.9 --detrend on the raw field",
        ),
    ],
)
def test_warnings_of_counting(arguments, status, message, capsys):
    daily().assign_attrs(units="K").to_netcdf("in.nc")
    assert run(f"map in.nc --window 1 {arguments} -o out.nc") == status
    assert capsys.readouterr().err.count(message) == 1


@pytest.mark.slow
def test_thresholds_for_a_station_table(capsys):
    field = stations(n=400).rename(replicate="time")
    field = field.assign_coords(time=xr.date_range("2000", periods=400))
    field.to_pandas().to_csv("rain.csv")
    limits = field.std("time")[::-1].drop_vars(["lon", "lat"])
    limits.to_pandas().to_csv("limits.csv")
    command = "map rain.csv --stations S1 S2 -o out.nc --threshold"
    assert run(f"{command} limits.csv") == 1
    assert "as NetCDF, by station" in capsys.readouterr().err
    limits.to_netcdf("limits.nc")
    assert run(f"{command} limits.nc") == 0
    found = xr.load_dataset("out.nc").n_events.sel(station=field.station.values)
    np.testing.assert_array_equal(found, (field > field.std("time")).sum("time"))


def test_advice_that_lists_columns_works(capsys):
    rows = [f"{1990 + k},{k % 7}.5,{k % 5}.5,{1970 + k},{k % 3}.5" for k in range(20)]
    Path("in.csv").write_text("\n".join(["year,Seia,Beja,ano,Faro", *rows]))
    command = ["map", "in.csv", "--stations", "Beja", "-o", "out.nc"]
    assert main(command) == 1
    pattern = r"(--time-column '\w+'), (--value-columns(?: '\w+')+)"
    time, values = re.findall(pattern, capsys.readouterr().err)[-1]
    command[3] = "Faro"
    assert main([*command, *shlex.split(f"{time} {values}")]) == 0
    assert xr.load_dataset("out.nc").station.values.tolist() == ["Faro"]


@pytest.mark.slow
def test_a_tilde_is_the_home_folder(monkeypatch, capsys):
    Path("home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path("home").resolve()))
    daily().to_netcdf("home/in.nc")
    assert run("extremes ~/in.nc --quantile 0.9 --output=~/hot.nc") == 0
    assert run("map ~/hot.nc --window 1 --output=~/out.nc --plot=~/out.png") == 0
    assert {path.name for path in Path("home").iterdir()} == {
        "in.nc",
        "hot.nc",
        "out.nc",
        "out.png",
    }
    assert run("map home/hot.nc --window 1 --output=~/hot.nc --overwrite") == 1
    assert "is an input" in capsys.readouterr().err
    assert run("map ~/hot.nc --window 1 -o ~draft.nc") == 0
    assert Path("~draft.nc").exists()


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", r"\u0141ód\u017a"), ("utf-8", "Łódź")])
def test_names_that_the_terminal_cannot_encode(encoding, shown, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", stream)
    monkeypatch.setattr("sys.stderr", stream)
    globe().to_netcdf("in.nc")
    regions = gpd.GeoDataFrame({"name": ["Łódź"]}, geometry=[shapely.box(0, 0, 40, 40)], crs=4326)
    regions.to_file("regions.gpkg")
    assert run("map in.nc --regions regions.gpkg --at 60,20") == 0
    assert run("map in.nc --window 1 -o Łódź.csv") == 0
    assert run("map Łódź.nc --window 1 -o out.csv") == 1
    assert stream.buffer.getvalue().decode(encoding).count(shown) == 3


@pytest.mark.parametrize(
    ("path", "given"),
    [
        ("level=850/max_km.nc", "level=850/max_km.nc"),
        ("level=850/max_km.nc", "lev*/*.nc"),
        ("max_missing.nc", "*.nc"),
        ("lag=1 and  dim=time max_km", "lag=1 and  dim=time max_km"),
    ],
)
def test_errors_keep_the_names_of_files_and_variables(path, given, capsys):
    Path(path).parent.mkdir(exist_ok=True)
    xr.Dataset({"max_km": globe(), "level=850": globe()}).to_netcdf(path)
    assert main(["map", given, "--window", "1", "-o", "out.csv"]) == 1
    error = capsys.readouterr().err
    assert error.startswith(f"spatial-ci: error: {Path(path)} ")
    assert "--var among: 'max_km', 'level=850'" in error


def test_errors_keep_the_names_of_absent_files(capsys):
    assert run("map level=850/max_km.nc --window 1 -o out.nc") == 1
    assert f"no file {str(Path('level=850/max_km.nc'))!r}" in capsys.readouterr().err
    globe().to_netcdf("in.nc")
    assert run("map in.nc --window 1 -o level=850/out.nc") == 1
    assert "The folder level=850 does not exist" in capsys.readouterr().err


def test_advice_is_reworded_beside_a_file_of_the_same_name():
    message = "level/a.nc has no such level. Pass level=0.5, or lower the sites' max_km."
    expected = "level/a.nc has no such level. Pass --level 0.5, or lower the sites' --max-km."
    assert in_flags(message, [Path("level/a.nc")]) == expected

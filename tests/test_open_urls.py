"""Opening URLs, stores and zip archives. No test reaches beyond this machine."""

import pickle
import shutil
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

import fsspec
import netCDF4
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr
import zarr

import spatial_ci as sci
from spatial_ci._files.fields.remote.addresses import Address
from spatial_ci._files.urls import Url, without_credentials

from .helpers import grid, no_computing
from .server import serving

pytestmark = pytest.mark.slow

SECRET = "s3cr3t-w0rd"
FILES = ["hdf5.nc", "classic.nc", "records.nc", "v2.zarr", "v3.zarr", "top.zip", "in.zip", "a.tif"]


@pytest.fixture
def server(monkeypatch):
    with serving(monkeypatch) as running:
        yield running


@pytest.fixture
def memory():
    fs = fsspec.filesystem("memory")
    yield fs
    if fs.exists("/bucket"):
        fs.rm("/bucket", recursive=True)


def rain(n=30, columns=5, rows=4):
    field = grid(10 + np.arange(columns) / 8, 50 - np.arange(rows) / 8, n)
    return field.assign_coords(time=pd.date_range("1991", periods=n, freq="YS"))


def write(field, name):
    if name.endswith(".tif"):
        field.rename(lon="x", lat="y").drop_vars("time").rio.write_crs(4326).rio.to_raster(name)
    elif name.endswith(".zarr"):
        field.chunk(time=10).to_zarr(name, zarr_format=2 if "v2" in name else 3)
    elif name.endswith(".zip"):
        write(field, "packed.zarr")
        inside = {"root_dir": "packed.zarr"} if name == "top.zip" else {"base_dir": "packed.zarr"}
        shutil.make_archive(name.removesuffix(".zip"), "zip", **inside)
        shutil.rmtree("packed.zarr")
    elif name in ("classic.nc", "records.nc"):
        unlimited = ["time"] if name == "records.nc" else []
        field.to_netcdf(name, format="NETCDF3_64BIT", engine="netcdf4", unlimited_dims=unlimited)
    else:
        field.to_netcdf(name, engine="netcdf4")
    return name


def as_served(field):
    days = (field.time - field.time[0]).dt.days.values.astype(float)
    time = ("time", days, {"units": "days since 1991-01-01"})
    return field.assign_coords(time=time).to_dataset()


@pytest.mark.parametrize("way", ["file", "memory", "http", "http without ranges"])
@pytest.mark.parametrize("name", FILES)
def test_every_format_opens_from_every_kind_of_url(name, way, server, memory):
    expected = rain()
    write(expected, name)
    memory.put(name, f"/bucket/{name}", recursive=True)
    server.serves_ranges = way == "http"
    urls = {"file": Path(name).resolve().as_uri(), "memory": f"memory://bucket/{name}"}
    with no_computing():
        field = sci.open_field(urls.get(way, f"{server.url}/{name}"), chunks=7)
    with field:
        np.testing.assert_array_equal(field, expected)
        xr.testing.assert_identical(field, sci.open_field(name))
        copy = pickle.loads(pickle.dumps(field))
    np.testing.assert_array_equal(copy, expected)
    copy.close()


@pytest.mark.parametrize("name", [*FILES, "opendap"])
def test_opening_fetches_little(name, server):
    expected = rain(40, 150, 120)
    if name == "opendap":
        server.opendap["/opendap"] = as_served(expected)
    else:
        write(expected, name)
    with sci.open_field(f"{server.url}/{name}") as field:
        assert server.sent < expected.nbytes / 10
        np.testing.assert_array_equal(field, expected)
        assert server.sent > expected.nbytes / 2


def test_an_open_dataset_is_not_loaded(server):
    expected = rain(40, 150, 120)
    server.opendap["/pr"] = as_served(expected)
    with xr.open_dataset(f"{server.url}/pr", engine="netcdf4") as data:
        fields = [sci.open_field(data), sci.open_field(data.rain)]
        assert server.sent < expected.nbytes / 10
        for field in fields:
            xr.testing.assert_equal(field, expected)


def test_a_geotiff_that_fails_after_its_header_gives_no_values(server):
    field = sci.open_field(f"{server.url}/{write(rain(30, 40, 30), 'a.tif')}")
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:200_000])
    with pytest.raises(OSError, match="bytes came in place of"):
        field.compute()


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("records", ["none", "one variable", "several"])
def test_classic_files_are_read_as_the_netcdf_library_reads_them(form, records, memory):
    with netCDF4.Dataset("in.nc", "w", format=form) as file:
        for dim, size in {"time": None if records != "none" else 9, "y": 91, "x": 101}.items():
            file.createDimension(dim, size)
        if records != "one variable":
            file.createVariable("time", "i2", "time")[:] = 1990 + np.arange(9)
        file.createVariable("crs", "S1").grid_mapping_name = "latitude_longitude"
        variable = file.createVariable("pr", "i2", ("time", "y", "x"), fill_value=-5)
        variable[:] = np.random.default_rng(0).integers(-5, 99, (9, 91, 101))
        variable.setncatts({"scale_factor": np.float32(0.1), "title": "Łódź", "ends": [1.0, 2.0]})
    memory.put("in.nc", "/bucket/in.nc")
    expected = xr.load_dataset("in.nc").pr
    for chunks in (None, {"time": 2, "y": 5, "x": 60}, {"y": 90}):
        field = sci.open_field("memory://bucket/in.nc", chunks=chunks)
        xr.testing.assert_identical(field.drop_vars("crs"), expected)
    memory.pipe("/bucket/in.nc", Path("in.nc").read_bytes()[:-99])
    with pytest.raises(ValueError, match="truncated.*it has"):
        sci.open_field("memory://bucket/in.nc")


def test_grib_is_read_from_a_copy_that_closing_removes(server, monkeypatch):
    eccodes = pytest.importorskip("eccodes")
    values = np.random.default_rng(0).random((3, 31, 16))
    with Path("in.grb").open("wb") as file:
        for year, one in enumerate(values, 1999):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            eccodes.codes_set(message, "dataDate", year * 10000 + 101)
            eccodes.codes_set(message, "bitsPerValue", 24)
            eccodes.codes_set_values(message, one.ravel())
            eccodes.codes_write(message, file)
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("scratch").resolve()))
    with sci.open_field(f"{server.url}/in.grb") as field:
        np.testing.assert_allclose(field, values, atol=1e-6)
        assert list(Path("scratch").iterdir())
    assert not list(Path("scratch").iterdir())


@pytest.mark.parametrize("ranges", [True, False])
def test_a_geotiff_keeps_what_its_sidecar_says(server, ranges):
    server.serves_ranges = ranges
    write(rain(1).clip(min=0), "a.tif")
    band = '<PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand>'
    Path("a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    field = sci.open_field(f"{server.url}/a.tif")
    np.testing.assert_array_equal(field.isnull(), rain(1)[0] <= 0)
    assert field.isnull().any()


def test_opendap_is_told_from_a_file_of_the_same_ending(server):
    server.opendap["/data/pr.nc"] = as_served(rain())
    url = f"{server.url}/data/pr.nc"
    xr.testing.assert_equal(sci.open_field(url), rain())
    selected = sci.open_field(f"{url}?time[0:9],lat,lon,rain[0:9][0:3][0:4]")
    xr.testing.assert_equal(selected, rain()[:10])
    with pytest.raises(ValueError, match="OPeNDAP address, to which storage_options"):
        sci.open_field(url, storage_options={"headers": {"a": "b"}})


def test_opendap_is_preferred_to_a_whole_download(server):
    expected = rain(40, 150, 120)
    server.opendap["/pr.nc"] = as_served(expected)
    server.serves_ranges = False
    write(-expected, "pr.nc")  # other values, to show which was read
    xr.testing.assert_equal(sci.open_field(f"{server.url}/pr.nc"), expected)


def test_stores_and_fsspec_objects(memory):
    for name in ("v3.zarr", "top.zip", "hdf5.nc"):
        memory.put(write(rain(), name), f"/bucket/{name}", recursive=True)
    in_memory = zarr.storage.MemoryStore()
    rain().to_zarr(in_memory)
    for given in (
        in_memory,
        zarr.storage.LocalStore("v3.zarr"),
        zarr.storage.ZipStore("top.zip"),
        zarr.storage.FsspecStore.from_url("memory://bucket/v3.zarr", read_only=True),
        fsspec.get_mapper("memory://bucket/v3.zarr"),
        zarr.storage.FsspecStore.from_url(Path("v3.zarr").resolve().as_uri(), read_only=True),
        fsspec.get_mapper("v3.zarr"),
        fsspec.open("memory://bucket/hdf5.nc"),
        "simplecache::memory://bucket/hdf5.nc",
    ):
        with no_computing():
            field = sci.open_field(given)
        xr.testing.assert_equal(field, rain())
    with pytest.raises(TypeError, match="cannot be opened from int"):
        sci.open_field(3)
    with pytest.raises(TypeError, match="cannot be opened from Group"):
        sci.open_field(zarr.open_group("v3.zarr"))


def test_a_program_that_leaves_a_remote_file_open_ends_well(server):
    script = (
        "import sys, threading, time, spatial_ci as sci\n"
        "threading.Thread(target=lambda: time.sleep(999), daemon=True).start()\n"
        "field = sci.open_field(sys.argv[1])\n"
        "field.values"
    )
    url = f"{server.url}/{write(rain(), 'hdf5.nc')}"
    subprocess.run([sys.executable, "-c", script, url], check=True, timeout=120)


def test_sharded_zarr(server):
    encoding = {"rain": {"chunks": (5, 2, 5), "shards": (30, 4, 5)}}
    rain().to_dataset().to_zarr("a.zarr", encoding=encoding)
    shutil.make_archive("a", "zip", "a.zarr")
    for given in ("a.zip", f"{server.url}/a.zarr"):
        xr.testing.assert_equal(sci.open_field(given), rain())


def test_the_advice_for_an_archive_of_other_files_works():
    Path("parts").mkdir()
    write(rain()[:9], "parts/a.nc")
    write(rain()[9:], "parts/b.nc")
    shutil.make_archive("download", "zip", "parts")
    with pytest.raises(ValueError, match="not one Zarr store") as caught:
        sci.open_field("download.zip")
    xr.testing.assert_equal(sci.open_field(str(caught.value).split("'")[-2]), rain())


def test_patterns_in_urls(server, memory):
    Path("my run").mkdir()
    for step in rain(3):
        name = write(step.drop_vars("time"), f"my run/max_{int(step.time.dt.year)}.nc")
        memory.put(name, f"/bucket/run[1]/{Path(name).name}")
    with pytest.raises(ValueError, match=r"'memory://bucket/run\[1\]/\*.nc'"):
        sci.open_field("memory://bucket/run[1]")
    server.token = SECRET
    for url in (
        "memory://bucket/run[1]/*.nc",
        "memory://bucket/*/max_199?.nc",
        "memory://bucket/*/max_199[1-3].nc",
        f"{server.url}/my%20run/max_*.nc?sig={SECRET}",
        Path("my run").resolve().as_uri() + "/*.nc",
    ):
        field = sci.open_field(url)
        np.testing.assert_array_equal(field, rain(3))
        assert field.time.values.tolist() == [1991, 1992, 1993]
    for url in ("memory://bucket/*.tif", "memory://bucket/a.nc", f"{server.url}/a.nc?sig={SECRET}"):
        with pytest.raises(FileNotFoundError, match="There is no file"):
            sci.open_field(url)


def with_secret(server, way, name):
    """The arguments that get past the server's guard."""
    if way == "password":
        server.login = f"ana:{SECRET}"
        return {"paths": f"{server.url}/{name}".replace("//", f"//ana:{SECRET}@")}
    server.token = SECRET
    if way == "query":
        return {"paths": f"{server.url}/{name}?sig={SECRET}"}
    return {"paths": f"{server.url}/{name}", "storage_options": {"params": {"sig": SECRET}}}


def told(caught):
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("way", ["password", "query", "options"])
@pytest.mark.parametrize("name", ["hdf5.nc", "classic.nc", "v2.zarr", "a.tif"])
def test_credentials_are_used_and_never_shown(name, way, server, capfd):
    expected = rain(30, 40, 30)
    arguments = with_secret(server, way, write(expected, name))
    field = sci.open_field(**arguments)
    np.testing.assert_array_equal(field, expected)
    assert field.encoding["source"] == f"{server.url}/{name}"
    described = [(one.attrs, one.encoding) for one in (field, *field.coords.values())]
    assert SECRET not in repr([field, described, list(field.data.dask)])

    field = sci.open_field(**arguments)
    server.refuses = "."  # as when a signature has expired; that must not give gaps or zeros
    with pytest.raises(OSError, match=f"from {server.url}/{name} failed") as reading:
        field.compute()
    with pytest.raises(PermissionError, match="status 403") as opening:
        sci.open_field(**arguments)
    assert SECRET not in told(reading) + told(opening) + "".join(capfd.readouterr())


def test_a_missing_file_is_named_without_the_storage_options():
    fs = fsspec.filesystem("memory", token=SECRET)
    address = Address(fs, "/bucket/a.nc", Url("memory://bucket/a.nc"))
    assert address.reason(FileNotFoundError(f"a.nc;{SECRET}")) == "a.nc;*** was not found"


def test_results_hold_no_credentials(server, capfd):
    server.opendap["/pr"] = as_served(rain())
    url = with_secret(server, "password", "pr")["paths"]
    with xr.open_dataset(url, engine="netcdf4") as data:
        assert SECRET in data.rain.encoding["source"]
        for given in (url, data):
            result = sci.open_field(given).spatial_ci.indices(sci.Window(1))
            assert SECRET not in repr(
                [one.encoding for one in (result, *result.variables.values())]
            )
            result.spatial_ci.save("out.nc", overwrite=True)
            assert SECRET.encode() not in Path("out.nc").read_bytes()
    with pytest.raises(ValueError, match="cannot be read") as caught:
        sci.open_field(url.replace("/pr", "/dodsC/none"))
    assert SECRET not in told(caught) + "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ana:p%40ss@host:8/a.nc?sig=1#x", "https://host:8/a.nc"),
        ("https://ana:p@ss@host/a.nc", "https://host/a.nc"),
        ("https://token@host/a@2.nc", "https://host/a@2.nc"),
        ("https://host:8/a@2.nc", "https://host:8/a@2.nc"),
        ("s3://key:ab/cd@bucket/pr_19??.nc", "s3://bucket/pr_19??.nc"),
        ("az://box/a.zarr?sv=1&sig=2", "az://box/a.zarr"),
        ("zip://a?.nc::ftp://ana:word@host/b.zip", "zip://a?.nc::ftp://host/b.zip"),
        ("folder/a@b?c=d.nc", "folder/a@b?c=d.nc"),
    ],
)
def test_what_is_shown_of_a_url(url, shown):
    assert without_credentials(url) == shown


def test_a_protocol_without_its_package(monkeypatch):
    def lacking(protocol):
        raise {"s3": ImportError, "s4": ValueError}[protocol]()

    monkeypatch.setattr(fsspec, "get_filesystem_class", lacking)
    monkeypatch.setattr(fsspec.core, "url_to_fs", lambda *_, **__: pytest.fail("it connected"))
    with pytest.raises(ValueError, match="^s3://bucket/a.zarr needs .* pip install s3fs"):
        sci.open_field(f"s3://key:{SECRET}@bucket/a.zarr")
    with pytest.raises(ValueError, match="unknown protocol 's4'"):
        sci.open_field("s4://bucket/a.zarr")


def test_what_cannot_be_opened_says_why(server):
    Path("login.nc").write_text("<html>Please log in</html>")
    with pytest.raises(ValueError, match="may be a web page"):
        sci.open_field(f"{server.url}/login.nc")
    rain().to_zarr("a.zarr", consolidated=False)
    with pytest.raises(ValueError, match="Run zarr.consolidate_metadata"):
        sci.open_field(f"{server.url}/a.zarr")
    zarr.consolidate_metadata("a.zarr")
    xr.testing.assert_equal(sci.open_field(f"{server.url}/a.zarr"), rain())
    with pytest.raises(ValueError, match="storage_options are for URLs"):
        sci.open_field("a.zarr", storage_options={"anon": True})
    with pytest.raises(ValueError, match="^memory://bucket/a.csv is a URL.*Download"):
        sci.read_stations(f"memory://ana:{SECRET}@bucket/a.csv")


def test_workers_in_other_processes_read_for_themselves(server):
    from distributed import Client

    server.opendap["/opendap"] = as_served(rain())
    urls = [f"{server.url}/{write(rain(), name)}" for name in FILES]
    fields = [sci.open_field(one, chunks=9) for one in (*urls, f"{server.url}/opendap", "in.zip")]
    server.serves_ranges = False
    fields.append(sci.open_field(urls[0]))
    server.serves_ranges = True
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        for field in fields:
            np.testing.assert_array_equal(field.compute(), rain())

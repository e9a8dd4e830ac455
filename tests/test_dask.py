"""What is read, how the graph grows, and running on a cluster."""

import logging
import os
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array
import numpy as np
import pytest
import shapely
import xarray as xr
from distributed import Client, LocalCluster

import spatial_ci as sci
from spatial_ci._cli import main

from .helpers import assert_same, curvilinear, globe, grid, no_computing, stations

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("question", "most"),
    [
        (lambda f: f.indices(sci.Window(1), at={"lon": 4, "lat": 4}), 1),
        (lambda f: f.indices(sci.Radius(km=250), at=shapely.Point(10, 4)), 2),
        (lambda f: f.indices(shapely.box(1, 1, 3, 3), at=shapely.Point(35, 35)), 2),
        (lambda f: f.extremal_coefficient(shapely.box(1, 1, 3, 3), confidence=0.9), 1),
        (lambda f: f.pairwise(shapely.MultiPoint([(1, 1), (38, 38)])), 2),
        (lambda f: f.indices(sci.Window(1)).isel(lon=2, lat=2), 4),
    ],
)
def test_small_questions_read_only_their_chunks(question, most):
    field, read = grid(range(40), range(40)), set()

    def note(block, block_id):
        read.add(block_id[1:])
        return block

    lazy = field.chunk(time=10, lon=10, lat=10)
    lazy.data = lazy.data.map_blocks(note, meta=lazy.data._meta)
    with no_computing():
        result = question(lazy.spatial_ci)
    assert not read
    xr.testing.assert_equal(result.compute(), question(field.spatial_ci))
    assert 1 <= len(read) <= most


@pytest.mark.parametrize("region", [sci.Radius(km=30), shapely.box(10, 0, 10.5, 0.5)])
def test_graph_grows_with_the_chunks_and_holds_no_large_array(region):
    def graph(side):
        values = dask.array.zeros((40, side, side), chunks=(-1, 200, 200))
        coords = {
            "time": range(40),
            "lat": np.linspace(-9, 9, side),
            "lon": np.linspace(0, 18, side),
        }
        return dict(xr.DataArray(values, coords).spatial_ci.indices(region).__dask_graph__())

    small, large = graph(1200), graph(3600)
    assert len(large) < 1.2 * 9 * len(small)
    assert max(len(pickle.dumps(task)) for task in large.values()) < 400_000


@pytest.mark.parametrize("chunks", [{}, {"time": 1}, {"time": 7, "lon": 11}])
def test_chunks_that_are_too_large_are_cut(chunks, monkeypatch):
    monkeypatch.setattr("spatial_ci._engine.chunking.LARGEST_TILE_BYTES", 3000)
    field = grid(range(24), range(20), messy=True)
    result = field.chunk(chunks).spatial_ci.detrend().spatial_ci.indices(sci.Window(1))
    direct = field.chunk(chunks).spatial_ci.indices(sci.Window(1))
    assert np.prod(direct.contagion.data.chunksize) * 30 * 8 <= 3000
    assert_same(direct, field.spatial_ci.indices(sci.Window(1)))
    assert_same(result, field.spatial_ci.detrend().spatial_ci.indices(sci.Window(1)))


def test_calls_from_several_threads():
    fields = [globe(seed=seed, messy=True) for seed in range(6)]

    def work(field):
        return field.spatial_ci.indices(sci.Radius(km=3000), confidence=0.9)

    with ThreadPoolExecutor(6) as pool:
        for result, field in zip(pool.map(work, fields), fields, strict=True):
            assert_same(result, work(field))


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": logging.CRITICAL,
    }
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        yield cluster


QUESTIONS = [
    (globe(messy=True), lambda f: f.indices(sci.Window(2), confidence=0.9)),
    (globe(), lambda f: f.significance(shapely.box(0, 0, 50, 50), seed=1, permutations=19)),
    (globe(), lambda f: f.fragility(shapely.box(0, 0, 50, 50))),
    (globe(), lambda f: f.detrend(2)),
    (curvilinear(), lambda f: f.indices(sci.Footprint(shapely.box(-50, -90, 200, 90)))),
    (stations(), lambda f: f.pairwise()),
]


def test_a_cluster_gives_equal_results_also_to_several_threads(cluster):
    def ask(pair):
        field, question = pair
        xr.testing.assert_equal(
            question(field.chunk(5).persist().spatial_ci).compute(), question(field.spatial_ci)
        )

    with Client(cluster), ThreadPoolExecutor(3) as pool:
        list(pool.map(ask, QUESTIONS))


def test_netcdf_from_a_cluster(cluster):
    options = {"permutations": 19, "seed": 0}
    expected = stations().spatial_ci.significance({"a": ["S1"], "b": ["S2", "S3"]}, **options)
    with Client(cluster):
        expected.chunk(station=3).spatial_ci.save("out.nc")
    xr.testing.assert_equal(xr.load_dataset("out.nc").drop_vars("crs"), expected)
    assert list(Path().iterdir()) == [Path("out.nc")]


def wait_for(mark):
    for _ in range(3000):
        if mark.exists():
            return
        time.sleep(0.01)


def late_chunk(block, marks):
    (marks / "started").touch()
    wait_for(marks / "failed")
    return block


def failing_chunk(block, marks):
    wait_for(marks / "started")
    raise OSError("disk gone")


def test_a_worker_that_writes_after_a_failure_leaves_no_draft(cluster, tmp_path_factory):
    marks = tmp_path_factory.mktemp("marks")
    result = globe().spatial_ci.indices(sci.Window(1))[["contagion", "stability"]].chunk()
    for name, step in (("contagion", late_chunk), ("stability", failing_chunk)):
        result[name].data = result[name].data.map_blocks(step, marks=marks, meta=np.empty((0, 0)))
    with Client(cluster):
        with pytest.raises(OSError, match="disk gone"):
            result.spatial_ci.save("out.zarr")
        (marks / "failed").touch()
        time.sleep(1)  # for a write that would follow
    assert not list(Path().iterdir())


def kill_worker_once(block, block_id, mark):
    if block_id[0] == 20 and not mark.exists():
        mark.touch()
        os._exit(1)
    return block


def test_a_worker_may_die_midway(cluster, tmp_path):
    field, mark = grid(np.arange(200) * 0.1, np.arange(100) * 0.1), tmp_path / "killed"
    with Client(cluster) as client:
        lazy = field.chunk(time=1)
        lazy.data = lazy.data.map_blocks(kill_worker_once, mark=mark, meta=lazy.data._meta)
        result = lazy.spatial_ci.indices(sci.Window(2)).compute()
        client.wait_for_workers(2, timeout=60)
    assert mark.exists()
    assert_same(result, field.spatial_ci.indices(sci.Window(2)))


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_command_on_a_scheduler(cluster, output, monkeypatch, capsys):
    monkeypatch.setattr("spatial_ci._cli.commands._LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    globe().to_netcdf("in.nc")
    seen = cluster.scheduler.n_tasks
    assert (
        main(
            [
                "map",
                "in.nc",
                "--window",
                "1",
                "-o",
                output,
                "--scheduler",
                cluster.scheduler_address,
            ]
        )
        == 0
    )
    assert cluster.scheduler.n_tasks > seen and "100%" in capsys.readouterr().err
    assert_same(
        xr.load_dataset(Path(output)).drop_vars("crs"), globe().spatial_ci.indices(sci.Window(1))
    )


def test_a_code_is_reported_from_a_cluster(cluster):
    field = globe()
    field[:3] = -9999
    with Client(cluster), pytest.warns(sci.SpatialCIWarning, match="holds -9999,"):
        field.chunk(lon=9).spatial_ci.contagion(sci.Window(1)).compute()


def test_threads_keep_to_a_container_quota(monkeypatch):
    monkeypatch.setattr("dask.system.cpu_count", lambda: 1)
    sizes = []

    def pool(threads, **options):
        sizes.append(threads)
        return ThreadPoolExecutor(threads, **options)

    monkeypatch.setattr("spatial_ci._engine.on_threads.ThreadPoolExecutor", pool)
    grid(range(60), range(60)).spatial_ci.contagion(sci.Window(1))
    assert set(sizes) == {1}

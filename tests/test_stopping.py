"""Ctrl-C and other signals end the work, and leave no draft behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import pytest
import shapely
import xarray as xr

import spatial_ci as sci
from spatial_ci._engine import dask_tile, progress
from spatial_ci._sources import ranked_permutations

from .helpers import assert_same, curvilinear, daily, globe, grid, stations

pytestmark = pytest.mark.slow
with_signals = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

ROOT = Path(__file__).parents[1]
WINDOW = sci.Window(1)
PATIENCE = 120  # seconds, after which something that should have happened never will

# Each script says "busy" once it is at work that would take hours.
PRELUDE = """
import os, signal, sys, time
import xarray as xr
import spatial_ci as sci
from spatial_ci._cli import commands, main
from spatial_ci._sources import ranked_permutations

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # and so does one under nohup
real_step = ranked_permutations.stop_if_cancelled

def announced_step(*share):
    ranked_permutations.stop_if_cancelled = real_step
    os.write(1, b"busy\\n")

def stuck_step(*share):
    os.write(1, b"busy\\n")
    time.sleep(3600)

def lazy_maps():
    field = xr.load_dataarray("in.nc").chunk(lon=9)
    return field.spatial_ci.significance(sci.Window(1), permutations=10**8, seed=0)
"""
ENDLESS = "map in.nc --window 1 --significance --permutations 100000000"


@contextmanager
def busy(script, arguments=""):
    """A process of its own, once it is at work."""
    globe().to_netcdf("in.nc")
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + script, *arguments.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **pipes) as process:
        try:
            assert process.stdout.readline() == "busy\n", process.stderr.read()
            yield process
        finally:
            process.kill()


def names():
    return sorted(path.name for path in Path().iterdir())


@with_signals
@pytest.mark.parametrize(
    ("name", "step", "streamed", "output", "status", "word"),
    [
        ("SIGINT", "announced_step", False, "out.nc", 130, "interrupted"),
        ("SIGINT", "stuck_step", True, "out.nc", 130, "interrupted"),
        ("SIGTERM", "announced_step", True, "out.zarr", 143, "terminated"),
        ("SIGHUP", "stuck_step", True, "out.csv", 129, "terminated"),
    ],
)
def test_a_signal_ends_the_command(name, step, streamed, output, status, word):
    """A stuck step stands for one that cannot be interrupted, such as compiling."""
    script = f"ranked_permutations.stop_if_cancelled = {step}\n"
    if streamed:
        script += "commands._LARGEST_IN_MEMORY = 0\n"
    Path("old.png").write_text("old")
    arguments = f"{ENDLESS} -o {output} --plot old.png --overwrite"
    with busy(script + "sys.exit(main())", arguments) as process:
        assert len(names()) > 2  # the drafts
        process.send_signal(getattr(signal, name))
        process.send_signal(getattr(signal, name))  # as from an impatient user, or `timeout`
        assert process.wait(PATIENCE) == status
        # Old releases of Zarr's codecs warn when they are imported.
        lines = [line for line in process.stderr if not line.startswith("spatial-ci: warning:")]
        assert lines == [f"spatial-ci: error: {word}\n"]
    assert names() == ["in.nc", "old.png"]
    assert Path("old.png").read_text() == "old"


@with_signals
def test_ctrl_c_ends_a_program_that_computes_lazy_maps():
    """Python waits for dask's threads before it exits."""
    with busy(
        "ranked_permutations.stop_if_cancelled = announced_step\nlazy_maps().compute()"
    ) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == -signal.SIGINT
        assert "KeyboardInterrupt" in process.stderr.read()


@with_signals
@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_a_program_that_is_terminated_while_it_saves_leaves_no_draft(output):
    script = "ranked_permutations.stop_if_cancelled = announced_step\n"
    script += f"lazy_maps().spatial_ci.save({output!r})"
    with busy(script) as process:
        assert len(names()) == 2
        process.terminate()
        assert process.wait(PATIENCE) in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert names() == ["in.nc"]


def test_saving_leaves_a_programs_own_handler_alone():
    seen = []

    def note_handler(block):
        seen.append(signal.getsignal(signal.SIGTERM))
        return block

    def own_handler(*_):
        pass

    result = globe().spatial_ci.contagion(WINDOW).chunk()
    result.data = result.data.map_blocks(note_handler, meta=np.empty((0, 0)))
    before = signal.signal(signal.SIGTERM, own_handler)
    try:
        result.spatial_ci.save("own.nc")
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        result.spatial_ci.save("default.nc")
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)
    assert seen[0] is own_handler


def test_another_thread_can_save():
    thread = threading.Thread(
        target=globe().spatial_ci.contagion(WINDOW).spatial_ci.save, args=["a.nc"]
    )
    thread.start()
    thread.join()
    assert names() == ["a.nc"]


@pytest.mark.parametrize("chunks", [{}, {"lon": 9}], ids=["one chunk", "two chunks"])
@pytest.mark.parametrize("at", [None, {"lon": 40, "lat": 20}], ids=["map", "one site"])
def test_a_failure_ends_dasks_threads_and_the_graph_stays_good(chunks, at, monkeypatch):
    started = threading.Event()
    stopped = threading.Event()

    def endless_step(*_):
        started.set()
        try:
            for _ in range(1000):
                progress.stop_if_cancelled()
                time.sleep(0.01)
        except CancelledError:
            stopped.set()
            raise

    def fail():
        started.wait(PATIENCE)
        raise OSError("disk gone")

    options = {"at": at, "permutations": 19, "seed": 0}
    expected = globe().spatial_ci.significance(WINDOW, **options).p_value
    lazy = globe().chunk(chunks).spatial_ci.significance(WINDOW, **options).p_value
    with monkeypatch.context() as patched, pytest.raises(OSError, match="disk gone"):
        patched.setattr(ranked_permutations, "stop_if_cancelled", endless_step)
        dask.compute(lazy.data, dask.delayed(fail)(), num_workers=3)
    assert stopped.wait(15)
    assert_same(lazy.compute(num_workers=3), expected)


@pytest.mark.parametrize("most", [5, 40])
@pytest.mark.parametrize(
    ("field", "question"),
    [
        (globe(messy=True), lambda f: f.indices(sci.Radius(km=3000), confidence=0.9)),
        (globe(), lambda f: f.indices(WINDOW, smooth=WINDOW, confidence=0.9)),
        (globe(), lambda f: f.indices(shapely.box(0, 0, 50, 50))),
        (globe(), lambda f: f.reach(5000)),
        (curvilinear(9, 14), lambda f: f.indices(sci.Radius(km=150))),
        (curvilinear(9, 14), lambda f: f.indices(sci.Nearest(5))),
        (stations(90), lambda f: f.indices(sci.Radius(km=60))),
        (daily(lon=range(14), lat=range(9)), lambda f: f.indices(WINDOW, quantile=0.9)),
    ],
)
def test_a_large_chunk_is_taken_in_steps_with_the_same_result(field, question, most, monkeypatch):
    steps = []
    monkeypatch.setattr(dask_tile, "sites_at_once", lambda job: most)
    monkeypatch.setattr(dask_tile, "stop_if_cancelled", lambda: steps.append(1))
    halves = {field.dims[-1]: field.shape[-1] // 2}
    lazy = question(field.chunk(halves).spatial_ci).compute()
    xr.testing.assert_equal(lazy, question(field.spatial_ci))
    assert len(steps) >= field[0].size / most


def test_no_task_stays_cancelled_on_a_thread():
    stage = progress.Stage([1])
    stage.cancelled = True
    with pytest.raises(CancelledError):
        stage.run(0, progress.stop_if_cancelled)
    progress.stop_if_cancelled()
    assert grid(range(3), range(3)).spatial_ci.contagion(WINDOW).notnull().all()

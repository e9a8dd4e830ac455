"""How soon a long call shows its bar in a terminal, and how soon a signal ends it."""

import io
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import xarray as xr

import spatial_ci as sci

from .harness import global_grid, header, report

_CTRL_C_AFTER = 3.0  # seconds
CALLS: dict[str, Callable[[xr.DataArray], object]] = {
    "intervals, `Radius(km=300)`": lambda field: field.spatial_ci.indices(
        sci.Radius(km=300), confidence=0.95
    ),
    "significance, `Radius(km=100)`": lambda field: field.spatial_ci.significance(
        sci.Radius(km=100), seed=0
    ),
    "a map to a hemisphere": lambda field: field.spatial_ci.indices(field.lat > 0),
    "intervals to a hemisphere": lambda field: field.spatial_ci.indices(
        field.lat > 0, confidence=0.95
    ),
}


class Terminal(io.StringIO):
    """Notes when it is first written to."""

    first = np.inf

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        self.first = min(self.first, time.perf_counter())
        return super().write(text)


def interrupted(call: Callable[[], object]) -> tuple[float, float, float]:
    """Seconds until the bar, and from Ctrl-C until the call ends and until its threads do."""
    ctrl_c = threading.Timer(_CTRL_C_AFTER, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    ctrl_c.start()
    try:
        with redirect_stderr(terminal := Terminal()):
            call()
    except KeyboardInterrupt:
        ended = time.perf_counter()
    else:
        ctrl_c.cancel()
        sys.exit("The call ended before Ctrl-C. Use a larger region on this machine.")
    for thread in threading.enumerate():
        if thread.name.startswith("ThreadPoolExecutor"):
            thread.join()
    pressed = start + _CTRL_C_AFTER
    return terminal.first - start, ended - pressed, time.perf_counter() - pressed


def lazily_interrupted(result: xr.Dataset) -> float:
    """Seconds from Ctrl-C until dask's threads are idle."""
    ctrl_c = threading.Timer(_CTRL_C_AFTER, os.kill, (os.getpid(), signal.SIGINT))
    with ThreadPoolExecutor(2) as pool:
        pressed = time.perf_counter() + _CTRL_C_AFTER
        ctrl_c.start()
        try:
            result.compute(pool=pool)
        except KeyboardInterrupt:
            pass
        else:
            ctrl_c.cancel()
            sys.exit("The call ended before Ctrl-C. Use a larger region on this machine.")
    return time.perf_counter() - pressed


def command_ended(field: xr.DataArray, number: signal.Signals) -> float:
    """Seconds from a signal until the process of the command is gone."""
    words = "-m spatial_ci map {0}/in.nc --radius-km 100 --significance -o {0}/out.nc"
    with tempfile.TemporaryDirectory() as folder:
        field.to_netcdf(Path(folder, "in.nc"))
        command = [sys.executable, *(word.format(folder) for word in words.split())]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not list(Path(folder).glob(".spatial-ci-*")):
                time.sleep(0.1)  # the draft appears when the work starts
            time.sleep(_CTRL_C_AFTER)
            process.send_signal(number)
            sent = time.perf_counter()
        if process.returncode != 128 + number:
            sys.exit(f"The command ended with status {process.returncode}, not by the signal.")
        return time.perf_counter() - sent


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    field = global_grid(721, 1440, 40)
    header()
    for name, call in CALLS.items():
        call(field[:, 350:370, :20])  # so that it has compiled
        bar, ended, idle = interrupted(lambda call=call: call(field))
        detail = f"the bar came at {bar:.1f} s; the cores were idle after {idle:.2f} s"
        report(f"Ctrl-C ends {name}", ended, "≤ 1", detail, " s")
        idle = lazily_interrupted(call(field.chunk()))
        report(f"Ctrl-C frees dask's threads of {name}", idle, "≤ 2", unit=" s")
    for number in (signal.SIGINT, signal.SIGTERM):
        report(f"{number.name} ends the command", command_ended(field, number), "≤ 2", unit=" s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    main()

"""Intervals and significance against release 0.1.0, which runs beside us from git's history."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import spatial_ci as sci

from .harness import global_grid, header, report, versus

RELEASE, ROOT = "b7b0ea7", Path(__file__).parents[1]
# For each: the grid's rows, columns and years, the region, and whether to test significance.
CASES = {
    **{
        f"Intervals, n = {n}, `Window({r})`": ((181, 360, n), sci.Window(r), False)
        for n in (30, 64)
        for r in (3, 7)
    },
    "Intervals, 721×1440, n = 40, `Radius(km=100)`": ((721, 1440, 40), sci.Radius(km=100), False),
    **{f"Significance, n = 40, `Window({r})`": ((31, 60, 40), sci.Window(r), True) for r in (3, 7)},
}
_COMPARED = [name + end for name in ("contagion", "stability") for end in ("_se", "_upper")]


def answer(name: str) -> tuple[float, NDArray]:
    """The seconds that the call alone takes, and its results."""
    shape, region, tested = CASES[name]
    ask, start = global_grid(*shape).spatial_ci, time.perf_counter()
    result = ask.significance(region, seed=0) if tested else ask.indices(region, confidence=0.95)
    seconds = time.perf_counter() - start
    return seconds, result[["p_value"] if tested else _COMPARED].to_array().values


def serve() -> None:
    for line in sys.stdin:
        pickle.dump(answer(list(CASES)[int(line)]), sys.stdout.buffer)
        sys.stdout.flush()


@contextmanager
def released() -> Iterator[Callable[[str], tuple[float, NDArray]]]:
    """The same function, in a process that imports the released package."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "spatial_ci"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with subprocess.Popen(
            [sys.executable, "-m", __spec__.name, "serve"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as process:

            def ask(name: str) -> tuple[float, NDArray]:
                process.stdin.write(b"%d\n" % list(CASES).index(name))
                process.stdin.flush()
                return pickle.load(process.stdout)

            yield ask


def main() -> None:
    header()
    with released() as old:
        for name in (list(CASES)[0], list(CASES)[-2]):  # so that both have compiled
            answer(name), old(name)
        for name, (shape, _, tested) in CASES.items():
            turns = [(old(name), answer(name)) for _ in range(3 if shape[0] > 500 else 7)]
            (_, expected), (_, found) = turns[0]
            np.testing.assert_allclose(found, expected, 0 if tested else 1e-8, 1e-10)
            before, now = np.median([[seconds for seconds, _ in turn] for turn in turns], axis=0)
            report(
                f"{name}: 0.1.0 / now",
                before / now,
                "≥ 3" if tested else "≥ 4",
                versus(before, now),
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    serve() if sys.argv[1:] == ["serve"] else main()

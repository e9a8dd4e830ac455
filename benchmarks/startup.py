"""What importing the package, and the first map in a process, cost."""

import json
import os
import subprocess
import sys
import tempfile
from statistics import median

from .harness import header, report

_SCRIPT = """
import json, time, warnings
import numpy, xarray
warnings.simplefilter("ignore")
marks = [time.perf_counter()]
import spatial_ci
marks.append(time.perf_counter())
values = numpy.random.default_rng(0).random((64, 90, 180), "f4")
coords = {"year": range(64), "lat": numpy.arange(-89, 90, 2), "lon": numpy.arange(0, 360, 2)}
field = xarray.DataArray(values, coords)
for _ in range(2):
    marks.append(time.perf_counter())
    field.spatial_ci.indices(spatial_ci.Radius(km=500))
marks.append(time.perf_counter())
imported, _, first, second = numpy.diff(marks)
print(json.dumps([imported, first - second]))
"""


def new_process(cache: str) -> list[float]:
    """Seconds to import, and how much longer the first map takes than the second."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return json.loads(subprocess.check_output([sys.executable, "-c", _SCRIPT], env=environment))


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        _, compiling = new_process(cache)
        imports, loading = zip(*(new_process(cache) for _ in range(5)), strict=True)
    report("`import spatial_ci` after xarray", median(imports), "≤ 0.3", unit=" s")
    report("Extra time of the first map, kernels cached", median(loading), "≤ 1", unit=" s")
    report("Extra time of the first map ever", compiling, "≤ 8", unit=" s")


if __name__ == "__main__":
    header()
    main()

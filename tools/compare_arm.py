"""Compute a few small results here and on an emulated ARM processor, and compare them.

Usage: ``python -m tools.compare_arm ARM_PYTHON``, which ``make arm`` does.
"""

import platform
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

import spatial_ci as sci

_TOLERANCE = 1e-11  # relative, or absolute for values below 1
_EMULATED = "--emulated"


def write_inputs(folder: Path) -> None:
    """Both sides read the same files, so that only this package's arithmetic can differ."""
    random = np.random.default_rng(0)
    space = {"lat": np.arange(40.0, 49), "lon": np.arange(11.0)}
    times = {"maxima": np.arange(1981, 2021), "days": xr.date_range("2001", "2012-12-31")}
    for name, time in times.items():
        shared = random.normal(size=(len(time), 1, 1))
        values = np.round(shared + random.normal(size=(len(time), 9, 11)), 2)  # with ties
        values[:3, 2, 3] = np.nan
        values[:, 7, 8] = np.nan
        xr.DataArray(values, {"time": time, **space}, name=name).to_netcdf(folder / f"{name}.nc")


def results(folder: Path) -> Iterator[tuple[str, xr.Dataset]]:
    """Calls that reach the kernels which have another form on x86."""
    maxima = xr.load_dataarray(folder / "maxima.nc")
    days = xr.load_dataarray(folder / "days.nc")
    circle = sci.Radius(km=250)
    tested = {"confidence": 0.9, "permutations": 19, "seed": 0}
    yield "maxima", maxima.spatial_ci.significance(circle, **tested)
    yield "fixed-region", maxima.chunk(lon=6).spatial_ci.indices(maxima.lat > 44)
    yield "pairs", maxima.spatial_ci.pairwise().to_dataset()
    yield "days", days.spatial_ci.significance(circle, quantile=0.95, **tested)


def save_results(folder: Path) -> None:
    for name, result in results(folder):
        result.spatial_ci.save(folder / f"{platform.machine()}-{name}.nc")


def largest_difference(here: xr.Dataset, there: xr.Dataset) -> float:
    """Over all variables. It raises if that is too large, or if their gaps or labels differ."""
    xr.testing.assert_allclose(there, here, rtol=_TOLERANCE, atol=_TOLERANCE)
    assert all(variable.notnull().any() for variable in here.values()), "nothing to compare"
    differences = abs(here.astype(float) - there.astype(float))
    return max(float(difference.max()) for difference in differences.values())


def main(arm_python: str) -> None:
    if platform.machine() == "aarch64":
        sys.exit("This machine is ARM already. Run the tests on it instead.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_inputs(folder)
        subprocess.run([arm_python, "-m", "tools.compare_arm", _EMULATED, folder], check=True)
        for name, here in results(folder):
            there = xr.load_dataset(folder / f"aarch64-{name}.nc").drop_vars("crs", errors="ignore")
            difference = largest_difference(here.compute(), there)
            print(f"{name}: {len(here)} variables agree; they differ by at most {difference:.0e}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sci.SpatialCIWarning)
    if sys.argv[1] == _EMULATED:
        save_results(Path(sys.argv[2]))
    else:
        main(sys.argv[1])

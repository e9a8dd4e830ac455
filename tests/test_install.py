"""The package as users get it: from a wheel, an sdist or a git URL, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest
import xarray as xr
import yaml

import spatial_ci as sci

from .helpers import AUSTRALIA

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_copy_works_with_nowhere_to_cache(source, real_data, tmp_path):
    if source == "wheel":
        python("-m", "build", "--outdir", "dist", ROOT)  # which makes the wheel from the sdist
        (package,) = Path("dist").glob("*.whl")
    elif (ROOT / ".git").exists() and shutil.which("git"):
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, package)
    # A file where each cache folder would go stops even the superuser from writing.
    kernels = (site / "spatial_ci/_kernels").rglob("__init__.py")
    caches = [package.with_name("__pycache__") for package in kernels]
    for blocked in (*caches, home := tmp_path / "home"):
        blocked.touch()
    environment = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"], str(home))
    environment |= {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
    assert str(site) in python("-c", "import spatial_ci; print(spatial_ci)", **environment)
    assert (site / "spatial_ci/py.typed").exists()
    command = site / "bin/spatial-ci"
    python(command, "demo", **environment)
    python(command, "map", real_data / AUSTRALIA, "--radius-km=150", "-o=out.nc", **environment)
    assert Path("spatial-ci-demo.png").stat().st_size > 10_000
    expected = sci.tutorial.australian_rainfall().spatial_ci.indices(sci.Radius(km=150))
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected)


def test_the_sdist_has_what_the_tests_and_the_site_need():
    python("-m", "build", "--sdist", "--outdir", "dist", ROOT)
    with tarfile.open(next(Path("dist").iterdir())) as sdist:
        assert all(member.isfile() for member in sdist)  # Windows cannot unpack links
        packed = {name.partition("/")[2] for name in sdist.getnames()}
    patterns = ["notebooks/*.ipynb", "docs/*.md", "tests/*.py", "tools/*.*", "environment.yml"]
    for pattern in patterns:
        wanted = {path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern)}
        assert wanted and wanted <= packed, pattern
    assert not [name for name in packed if name.startswith(("docs/notebooks", ".venv"))]


def test_conda_gets_the_same_versions():
    def bounds(requirements):
        pairs = (re.fullmatch(r"([\w-]+).*>=(.+)", one).groups() for one in requirements)
        return {(name.lower().replace("_", "-"), bound) for name, bound in pairs}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))
    *from_conda, pip, from_pip = environment["dependencies"]
    assert (pip, from_pip) == ("pip", {"pip": ["."]})
    wanted = bounds([f"python{project['requires-python']}", *project["dependencies"]])
    assert bounds(from_conda) <= wanted


def test_a_second_process_compiles_nothing():
    script = """
import gc, numba, spatial_ci as sci
sci.M4.example("4.1").simulate(30, seed=0).spatial_ci.indices(sci.Window(1))
kernels = [one for one in gc.get_objects() if type(one) is numba.core.registry.CPUDispatcher]
print(sum(len(one.stats.cache_hits) for one in kernels))
print(sum(len(one.stats.cache_misses) for one in kernels))
"""
    python("-c", script, PYTHONPATH=str(ROOT))
    loaded, compiled = map(int, python("-c", script, PYTHONPATH=str(ROOT)).split())
    assert loaded > 0
    assert compiled == 0


def test_importing_loads_nothing_heavy():
    script = (
        "import sys, xarray; old = {*sys.modules}; import spatial_ci; print(*{*sys.modules} - old)"
    )
    loaded = {name.split(".")[0] for name in python("-c", script).split()}
    assert "spatial_ci" in loaded
    assert not loaded & {"numba", "dask", "scipy", "matplotlib", "geopandas", "shapely", "pyproj"}

"""What the package takes from other libraries beyond their documented interface.

Users get right results even while these tests fail, but more slowly, or with a slower Ctrl-C.
"""

import re
from pathlib import Path

import dask
import dask.array
import numba
import pytest
from dask.callbacks import Callback
from distributed import Client

import spatial_ci as sci
from spatial_ci._engine import dask_internals
from spatial_ci._kernels import numba_internals

PACKAGE = Path(sci.__file__).parent
NUMBA_CHANGED = f"numba {numba.__version__} has changed; mend _kernels/numba_internals.py"
DASK_CHANGED = f"dask {dask.__version__} has changed; mend _engine/dask_internals.py"


@pytest.mark.parametrize(
    ("pattern", "homes"),
    [
        (
            r"numba\.core|magic_tuple|\._cache\b",
            ["_kernels/numba_internals.py"],
        ),
        (r"\bcache=True", []),  # numba's own cache is not safe to share
        (r"dask\.system|dask\._|distributed\._|__dask_graph__", ["_engine/dask_internals.py"]),
        (r"\._meta\b", []),
    ],
)
def test_private_names_stand_in_one_place(pattern, homes):
    files = sorted(PACKAGE.rglob("*.py"))
    users = [path for path in files if re.search(pattern, path.read_text("utf-8"))]
    assert [path.relative_to(PACKAGE).as_posix() for path in users] == homes


@pytest.mark.parametrize("name", ["_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"])
def test_numba_takes_the_option(name):
    assert numba_internals.known_options(**{name: 1, "invented": 1}) == {name: 1}, NUMBA_CHANGED


def test_numba_has_what_intrinsics_use():
    context = numba.njit(increment).targetctx
    used = {"cgutils": numba_internals.cgutils, "context": context, "types": numba.types}
    sources = "".join(path.read_text("utf-8") for path in PACKAGE.glob("_kernels/**/*.py"))
    names = set(re.findall(r"\b(cgutils|context|types)\.(\w+)", sources))
    assert ("context", "make_array") in names
    assert [(owner, name) for owner, name in names if not hasattr(used[owner], name)] == [], (
        NUMBA_CHANGED
    )


def test_numba_names_the_features_of_the_processor():
    features = numba_internals.processor_features(numba.njit(increment).targetctx)
    assert features, NUMBA_CHANGED
    assert all(re.fullmatch(r"([+-][\w.-]+)?", one) for one in features), NUMBA_CHANGED


def increment(value):
    return value + 1


@pytest.mark.slow
def test_numba_works_with_the_cache(tmp_path, monkeypatch):
    """The cache hides its errors from users, so this calls the methods that still raise them."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    cache = numba_internals._Cache
    monkeypatch.setattr(cache, "load_overload", cache.load)
    monkeypatch.setattr(cache, "save_overload", cache.save)
    for expected_hits in (0, 1):
        dispatcher = numba.njit(increment)
        numba_internals.add_cache(dispatcher, increment, "1")
        try:
            assert dispatcher(1) == 2
        except Exception as error:
            raise AssertionError(NUMBA_CHANGED) from error
        assert len(dispatcher.stats.cache_hits) == expected_hits, NUMBA_CHANGED


def test_dask_counts_the_allowed_cores(monkeypatch):
    assert hasattr(dask.system, "cpu_count"), DASK_CHANGED
    monkeypatch.setattr("dask.system.cpu_count", lambda: 977)
    assert dask_internals.allowed_cores() == 977
    monkeypatch.delattr("dask.system.cpu_count")
    assert dask_internals.allowed_cores() >= 1


def test_a_callback_can_replace_what_dask_gives_to_a_task():
    def replace(graph, state):
        dask_internals.values_in_memory(state)["given"] = 10

    with Callback(start_state=replace):
        result = dask.threaded.get({"given": 1, "more": (increment, "given")}, "more")
    assert result == 11, DASK_CHANGED


@pytest.mark.slow
def test_a_persisted_array_is_recognised():
    array = dask.array.arange(4, chunks=2) + 1
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, processes=False, **local):
        assert not dask_internals.is_held_by_cluster(array), DASK_CHANGED
        assert dask_internals.is_held_by_cluster(array.persist()[1:]), DASK_CHANGED

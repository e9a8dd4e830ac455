"""The cache of compiled code: shared, damaged, full, or no longer understood by numba."""

import errno
import importlib.util
import os
import pickle
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

from spatial_ci._kernels import compile as compiling
from spatial_ci._kernels import numba_internals

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
TINY = """
from spatial_ci._kernels.compile import inner, kernel

@inner
def twice(value):
    return 2 * value

@kernel
def total(values):
    result = 0
    for place in range(len(values)):
        result += twice(values[place])
    return result

@kernel
def first_of(pair):
    return pair.first
"""
# Code for the contiguous one takes the strided one for 0, 1, 2, 3, 4, and gives 20.
CONTIGUOUS = np.arange(10)
STRIDED = CONTIGUOUS[::2]

# It says when it is about to rename a file of the cache, and then waits for a line.
RUN = """
import os, sys
import numpy as np
import tiny

def replace(source, target, real=os.replace):
    print("rename", flush=True)
    sys.stdin.readline()
    real(source, target)

os.replace = replace
print(*(tiny.total(np.arange(10)[::int(step)]) for step in sys.argv[1:]), end=" ")
print("compiled" if tiny.total.stats.cache_misses else "loaded")
"""


@pytest.fixture(autouse=True)
def tiny_module(tmp_path, monkeypatch):
    Path("tiny.py").write_text(TINY)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))


def fresh():
    """The tiny kernels as a new process has them, with nothing compiled."""
    spec = importlib.util.spec_from_file_location("tiny", Path("tiny.py").resolve())
    module = importlib.util.module_from_spec(spec)
    sys.modules["tiny"] = module
    spec.loader.exec_module(module)
    return module


def is_loaded(values=CONTIGUOUS):
    """Whether the code came from the cache. Either way, it must give the right sum."""
    total = fresh().total
    assert total(values) == 2 * values.sum()
    return not total.stats.cache_misses


def cached_files():
    return sorted(path for path in Path("cache").rglob("*") if path.is_file())


def start(*steps, prelude="", **environment):
    return subprocess.Popen(
        [sys.executable, "-c", prelude + RUN, *map(str, steps)],
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """Let all further renames happen, and give the last line."""
    output, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return output.splitlines()[-1]


def test_two_first_runs_cannot_swap_their_code():
    """Numba's own cache ends with the second run's index and the first run's code."""
    with start(1) as first, start(2) as second:
        assert first.stdout.readline() == second.stdout.readline() == "rename\n"
        first.stdin.write("\n")
        first.stdin.flush()
        after_one_rename = first.stdout.readline()
        assert finish(second) == "40 compiled"
        rest, _ = first.communicate(timeout=300)
    assert (after_one_rename + rest).endswith("90 compiled\n")
    assert finish(start(2, 1)) == "40 90 loaded"


def test_two_first_runs_may_write_the_same_file():
    with start(2) as first, start(2) as second:
        assert first.stdout.readline() == second.stdout.readline() == "rename\n"
        assert finish(second) == finish(first) == "40 compiled"
    assert len(cached_files()) == 1
    assert is_loaded(STRIDED)


def test_code_for_another_processor_is_kept_apart():
    assert not is_loaded()
    (own,) = cached_files()
    code = own.read_bytes()
    assert finish(start(1, NUMBA_CPU_NAME="generic")) == "90 compiled"
    assert len(cached_files()) == 2
    assert own.read_bytes() == code


@pytest.mark.parametrize(
    ("owner", "name"), [(compiling, "_CHECKSUM"), (numba, "__version__"), (sys, "version")]
)
def test_code_of_other_versions_is_not_used(owner, name, monkeypatch):
    assert not is_loaded()
    assert is_loaded()
    monkeypatch.setattr(owner, name, getattr(owner, name) + "1")
    assert not is_loaded()


def test_types_that_print_alike_are_kept_apart():
    forward = namedtuple("Pair", "first second")
    backward = namedtuple("Pair", "second first")
    assert str(numba.typeof(forward(1, 2))) == str(numba.typeof(backward(1, 2)))
    assert fresh().first_of(forward(first=1, second=2)) == 1
    assert len(cached_files()) == 1
    assert fresh().first_of(backward(first=1, second=2)) == 1


def with_a_flip_in_the_machine_code(stored):
    _, (library, *_) = pickle.loads(stored[32:])
    _, kind, (machine_code, _) = library
    assert kind == "object"
    place = stored.index(machine_code) + 100  # just past the header of the object file
    return stored[:place] + bytes([stored[place] ^ 0xFF]) + stored[place + 1 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[:20],
        lambda stored: stored[:-1],
        lambda stored: bytes(len(stored)),
        with_a_flip_in_the_machine_code,
    ],
    ids=["empty", "cut early", "cut late", "zeroed", "flipped"],
)
def test_a_damaged_file_is_compiled_again_and_mended(damage):
    assert not is_loaded()
    (path,) = cached_files()
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded()
    assert is_loaded()


def test_a_file_under_anothers_name_is_not_used():
    assert not is_loaded()
    (contiguous,) = cached_files()
    assert not is_loaded(STRIDED)
    (strided,) = set(cached_files()) - {contiguous}
    strided.write_bytes(contiguous.read_bytes())
    assert not is_loaded(STRIDED)


def test_a_file_that_can_be_neither_read_nor_replaced():
    assert not is_loaded()
    (path,) = cached_files()
    path.unlink()
    path.mkdir()  # which stops even the superuser
    assert not is_loaded()
    assert cached_files() == []


def test_a_full_disk(monkeypatch):
    write = Path.write_bytes

    def write_half(path, content):
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(Path, "write_bytes", write_half)
        assert not is_loaded()
    assert cached_files() == []
    assert not is_loaded()
    assert is_loaded()


def test_other_users_can_read_what_the_umask_lets_them():
    assert not is_loaded()
    (path,) = cached_files()
    assert path.stat().st_mode == Path("tiny.py").stat().st_mode


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.caching.CompileResultCacheImpl",
        "numba.core.caching.CompileResultCacheImpl.reduce",
        "numba.core.caching.CompileResultCacheImpl.rebuild",
        "numba.core.caching.CacheImpl.locator",
        "numba.core.codegen.CPUCodegen.magic_tuple",
    ],
)
def test_results_stay_right_if_numba_drops_a_name(name, monkeypatch):
    monkeypatch.delattr(name)
    assert not is_loaded()
    assert not is_loaded(STRIDED)
    assert not is_loaded()


def test_results_stay_right_if_numba_moves_its_cache_and_options():
    moved = (
        "import numba.core.ccallback, numba.core.registry\n"  # numba itself keeps them
        "del numba.core.caching.NullCache, numba.core.cpu.CPUTargetOptions\n"
    )
    assert finish(start(1, 2, prelude=moved)) == "90 40 compiled"
    assert cached_files() == []


def test_an_unknown_processor_gets_portable_code():
    assert numba_internals.processor_features(object()) == []

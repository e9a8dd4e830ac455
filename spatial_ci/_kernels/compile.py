"""The one way in which kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from .numba_internals import add_cache, known_options

# A kernel's code includes its helpers', so a change in any file here makes all cached code stale.
_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_CHECKSUM = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()
# Kernels allocate nothing. Counting references to their arrays would cost more than a small region.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **known_options(_nrt=False)}
# Python never calls a helper, and leaving out its wrappers shortens the first compilation.
_FOR_HELPERS = known_options(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    assert function.__closure__ is None, "the cache does not see the variables of a closure"
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    add_cache(dispatcher, function, _CHECKSUM)
    return dispatcher


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call; it is cached as part of them."""
    return numba.njit(function, **_FOR_HELPERS, **_OPTIONS)

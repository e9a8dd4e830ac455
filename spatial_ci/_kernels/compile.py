"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # numba found no writable folder for its cache
        return numba.njit(function, nogil=True, error_model="numpy")


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that only kernels call; it is cached as part of them."""
    # Python never calls these, and leaving out their wrappers shortens the first compilation.
    unwrapped: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", forceinline=True, **unwrapped)

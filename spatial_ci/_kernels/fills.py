"""The numbers that are never data."""

import numpy as np

from .compile import inner

# Of either sign, and as float32, in which they were once stored.
NETCDF_FILL, CMIP_FILL = np.float32(9.969209968386869e36), np.float32(1e20)


@inner
def is_valid(value: float) -> bool:
    """Whether a float is finite and not a fill value."""
    size = np.float32(abs(value))
    return bool((value - value == 0) & (size != NETCDF_FILL) & (size != CMIP_FILL))

"""Let autodoc find the accessor's methods under the names that users type."""

import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import xarray as xr


def as_function(method: Callable) -> Callable:
    def function() -> None: ...

    function.__doc__, function.__signature__ = method.__doc__, inspect.signature(method)
    return function


def setup(app: Any) -> dict[str, bool]:
    accessor, owner = xr.DataArray().spatial_ci, ModuleType("DataArray")
    owner.spatial_ci = methods = ModuleType("DataArray.spatial_ci")
    for name in dir(accessor):
        if not name.startswith("_"):
            setattr(methods, name, as_function(getattr(accessor, name)))
    sys.modules.update({module.__name__: module for module in (owner, methods)})
    return {"parallel_read_safe": True}

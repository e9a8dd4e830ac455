"""All that the package takes from dask beyond its documented interface.

``tests/test_internals.py`` says which of these a new release has changed. Until that is mended,
each has a fallback that gives the same results.
"""

import os
from typing import Any

from .protocol import Array


def allowed_cores() -> int:
    """The cores that affinity and container quotas allow."""
    try:
        from dask.system import cpu_count
    except ImportError:
        return os.cpu_count() or 1
    return cpu_count()


def is_held_by_cluster(array: Array) -> bool:
    """Whether an array has been persisted, so that its graph holds futures in place of tasks."""
    return any(hasattr(task, "client") for task in array.__dask_graph__().values())


def values_in_memory(state: Any) -> dict[Any, Any]:
    """What a local scheduler holds for each key, from the state that it gives to a callback.

    Tasks get their arguments from this very dict.
    """
    values = state.get("cache") if isinstance(state, dict) else None
    return values if isinstance(values, dict) else {}

"""Two ways to run the same jobs: at once on a thread pool, or lazily on dask.

``on_threads`` and ``on_dask`` offer the same functions. Arrays lead with the field's kept
dimensions, and a job sees one index of those at a time.
"""

from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._field import Field


def engine_for(field: "Field") -> ModuleType:
    """The module that suits a field's array type."""
    if field.lazy:
        from . import on_dask

        return on_dask
    from . import on_threads

    return on_threads

"""Two ways to run the same jobs: at once on a thread pool, or lazily on dask.

``on_threads`` and ``on_dask`` offer the same functions, but for making tables of whole records.
``jobs`` says what they can run.
Arrays lead with the field's kept dimensions, and a job sees one index of those at a time.
"""

from types import ModuleType


def engine_for(lazy: bool) -> ModuleType:
    """The module that suits an array type."""
    if lazy:
        from . import on_dask

        return on_dask
    from . import on_threads

    return on_threads

"""End a job on dask's threads once nobody waits for it, as after Ctrl-C or an error.

Dask then starts no further task, but lets the running ones go on, which can take hours. So a graph
holds each long job as a ``Stoppable``, and a callback cancels those of a computation that has
failed. A cluster calls no callbacks, and its workers finish the tasks that they have.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from dask.callbacks import Callback

from .dask_internals import values_in_memory
from .progress import Stage


class Stoppable:
    """A job as a value in a graph. Its tasks heed ``stop_if_cancelled``."""

    def __init__(self, job: Any) -> None:
        self.job = job
        self.stage = Stage([1])

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """``function(job, *arguments)``"""
        return self.stage.run(0, partial(function, self.job, *arguments))


def stoppable(job: Any) -> Stoppable:
    """Wrap a job, and see to it that dask's local schedulers will stop it."""
    # Dask can lose its callbacks when several threads compute at once, so add it each time.
    _CALLBACK.register()
    return Stoppable(job)


def _renew_jobs(graph: Any, state: Any) -> None:
    """Give each computation its own copies, since a graph may be computed more than once."""
    values = values_in_memory(state)
    for key, value in list(values.items()):
        if isinstance(value, Stoppable):
            values[key] = Stoppable(value.job)


def _cancel_jobs(graph: Any, state: Any, failed: bool) -> None:
    if not failed:
        return
    for value in values_in_memory(state).values():
        if isinstance(value, Stoppable):
            value.stage.cancelled = True


# It sees every local computation of the process, and leaves all but these jobs alone.
_CALLBACK = Callback(start_state=_renew_jobs, finish=_cancel_jobs)

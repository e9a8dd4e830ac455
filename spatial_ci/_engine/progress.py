"""Show how far a long call in memory has come, and let Ctrl-C end it."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

DELAY = 2.0  # seconds into a call
_this_thread = threading.local()


@contextmanager
def one_call() -> Iterator[None]:
    """Count the delay from here, for all the stages of a public call."""
    outermost = not hasattr(_this_thread, "started")
    if outermost:
        _this_thread.started = time.monotonic()
    try:
        yield
    finally:
        if outermost:
            del _this_thread.started


def wanted() -> bool:
    """Whether the user has left progress bars on."""
    return os.environ.get("SPATIAL_CI_PROGRESS", "").lower() not in ("0", "false", "no", "off")


def bar_if_due(total: int, done: int) -> Any:
    """A progress bar, if the call has run for long and somebody is watching; otherwise None."""
    if time.monotonic() - _this_thread.started < DELAY or not wanted():
        return None
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not (hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())):
        return None
    from tqdm import tqdm

    look = "spatial_ci: {percentage:3.0f}%|{bar}| {remaining} left"
    return tqdm(total=total, initial=done, leave=False, bar_format=look)


def cancel_with(event: threading.Event) -> None:
    """Let an event end the work of this thread."""
    _this_thread.cancelled = event


def stop_if_cancelled() -> None:
    """Call this between the steps of a long job, since nothing can interrupt a kernel."""
    if hasattr(_this_thread, "cancelled") and _this_thread.cancelled.is_set():
        raise CancelledError

"""Folders for unfinished output, which are removed even if the process is told to end."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

# What a batch system or `kill` sends, and a terminal that closes. Windows lacks the second.
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_GRACE_SECONDS = 1.0  # for the code to unwind by itself after a signal

_folders: set[Path] = set()
if hasattr(os, "register_at_fork"):  # a child that is ended must leave its parent's drafts alone
    os.register_at_fork(after_in_child=_folders.clear)
# A signal does not end the process while another thread holds this, as when it moves files.
undisturbed = threading.RLock()


class Stopped(KeyboardInterrupt):
    """A signal has come, and the process will end. Other libraries take it for Ctrl-C."""


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A new hidden folder, which is gone afterwards."""
    # Not mkdtemp: on Windows, files would keep its owner-only access list after they are moved.
    folder = parent.absolute() / f".spatial-ci-{secrets.token_hex(6)}"
    with ending_tidily(ENDING_SIGNALS):
        try:
            with undisturbed:
                _folders.add(folder)
                folder.mkdir()
            yield folder
        finally:
            _remove(folder)
            _folders.discard(folder)


def _remove(folder: Path) -> None:
    for _ in range(3):  # a late chunk may arrive while the folder is being emptied
        shutil.rmtree(folder, ignore_errors=True)


def _die_of(number: int) -> None:
    """Let the signal do what it would have done. Only the main thread may change its handler."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


@contextmanager
def ending_tidily(
    signals: Iterable[int], last_act: Callable[[int], None] = _die_of
) -> Iterator[None]:
    """Let these signals end the process soon, but only after all drafts are removed.

    The code within gets ``Stopped``, and a moment to close what it has opened. Nothing waits for
    other threads, which may be compiling. A signal that the program ignores or handles itself is
    left alone. ``last_act`` gets the number of the signal.
    """
    received: list[int] = []

    def end_process() -> NoReturn:
        with undisturbed:
            try:
                for folder in list(_folders):
                    _remove(folder)
                last_act(received[0])
            finally:
                os._exit(128 + received[0])  # the status that a shell gives for the signal

    def stop(number: int, frame: Any) -> None:
        if received:
            return  # a repeat must not cut the tidying short
        received.append(number)
        threading.Timer(_GRACE_SECONDS, end_process).start()
        raise Stopped

    handlers = _replaceable_handlers(signals)
    try:
        for number in handlers:
            signal.signal(number, stop)
        yield
    finally:
        if received:
            end_process()
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _replaceable_handlers(signals: Iterable[int]) -> dict[int, Any]:
    """The handlers that are still Python's own, if this thread may change them."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    handlers = {number: signal.getsignal(number) for number in signals}
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    return {number: handler for number, handler in handlers.items() if handler in defaults}

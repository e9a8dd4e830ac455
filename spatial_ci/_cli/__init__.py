"""The ``spatial-ci`` command."""

import signal
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._files.drafts import ENDING_SIGNALS, Stopped, ending_tidily
from .advice import in_flags
from .arguments import parse
from .messages import say

# These explain themselves. File readers and clusters have their own kinds, whose name helps.
_USUAL_ERRORS = (OSError, ValueError, TypeError, RuntimeError, MemoryError)


def _show_warning(paths: list[Path], message: Any, *_: Any, **__: Any) -> None:
    say("warning", in_flags(str(message), paths))


def _say_why_stopped(number: int) -> None:
    say("error", "interrupted" if number == signal.SIGINT else "terminated")


def _described(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, _USUAL_ERRORS):
        return str(error) or type(error).__name__
    return f"{type(error).__name__}: {error}"


def _paths_in(arguments: Namespace) -> list[Path]:
    values: list[Any] = []
    for value in vars(arguments).values():
        values += value if isinstance(value, list) else [value]
    return [value for value in values if isinstance(value, Path)]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and turn what goes wrong into one line and an exit status.

    Without ``argv`` the process is the command, and a signal ends it.
    """
    if argv is not None:
        return _run(parse(argv))
    with ending_tidily([signal.SIGINT, *ENDING_SIGNALS], _say_why_stopped):
        return _run(parse(sys.argv[1:]))


def _run(arguments: Namespace) -> int:
    from . import commands

    commands.expand_homes(arguments)
    paths = _paths_in(arguments)
    special = {"demo": commands.run_demo, "extremes": commands.run_extremes}
    run = special.get(arguments.command, commands.run_measure)
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, paths)
        for meant_for_programmers in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", meant_for_programmers)
        try:
            run(arguments)
        except (Exception, KeyboardInterrupt) as error:
            if arguments.traceback:
                traceback.print_exc()
            if isinstance(error, Stopped):
                raise
            say("error", in_flags(_described(error), paths))
            return 130 if isinstance(error, KeyboardInterrupt) else 1
    return 0

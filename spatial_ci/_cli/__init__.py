"""The ``spatial-ci`` command."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .advice import in_flags
from .arguments import parse


def _say(kind: str, message: object) -> None:
    print(f"spatial-ci: {kind}: {' '.join(in_flags(str(message)).split())}", file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and turn what goes wrong into one line and an exit status."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    from . import commands

    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        for meant_for_programmers in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", meant_for_programmers)
        try:
            (commands.run_demo if arguments.command == "demo" else commands.run_measure)(arguments)
        except (OSError, ValueError, TypeError, RuntimeError, MemoryError) as error:
            _say("error", str(error) or type(error).__name__)
            return 1
        except Exception as error:  # from a file reader or a cluster, which have their own kinds
            _say("error", f"{type(error).__name__}: {error}")
            return 1
        except KeyboardInterrupt:
            _say("error", "interrupted")
            return 130
    return 0

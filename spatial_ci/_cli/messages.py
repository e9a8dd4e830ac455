"""What the command tells its user."""

import sys
from typing import TextIO


def say(kind: str, message: str) -> None:
    """Print one line on standard error, which leaves standard output to the results."""
    lines = (line.strip() for line in message.splitlines())
    _print(f"spatial-ci: {kind}: {' | '.join(filter(None, lines))}", sys.stderr)


def show(text: str) -> None:
    """Print on standard output."""
    _print(text, sys.stdout)


def _print(text: str, stream: TextIO) -> None:
    """Write a letter that the stream's encoding lacks as its code, as cp1252 needs for Łódź."""
    try:
        print(text, file=stream, flush=True)
    except UnicodeEncodeError:
        escaped = text.encode(stream.encoding, "backslashreplace").decode(stream.encoding)
        print(escaped, file=stream, flush=True)

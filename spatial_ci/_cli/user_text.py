"""Find the user's own names in a message, so that they are not mistaken for advice."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

# An apostrophe within or after a word opens no quotation.
_QUOTED = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w)""")
_WORD = re.compile(r"""[^\s'"()\[\]]+""")
_EXTENSION = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,6}[.,:;]?$")


def places_of_names(message: str, paths: Iterable[Path]) -> set[int]:
    """The places of the characters that are quoted, or belong to the name of a file.

    ``paths`` are those of the command line. Files that a pattern or a folder stands for are
    recognised by their look.
    """
    names = [*_QUOTED.finditer(message), *_like_files(message), *_given(message, paths)]
    return {place for name in names for place in range(*name.span())}


def _like_files(message: str) -> Iterator[re.Match[str]]:
    for word in _WORD.finditer(message):
        has_folder = "/" in word[0] or "\\" in word[0]
        is_call = message.startswith("(", word.end())
        if has_folder or (_EXTENSION.search(word[0]) and not is_call):
            yield word


def _given(message: str, paths: Iterable[Path]) -> Iterator[re.Match[str]]:
    for path in paths:
        for name in {str(path), str(path.parent), path.name} - {"", "."}:
            # Only as a whole: a folder called "level" is no part of the advice "level=0.5".
            yield from re.finditer(rf"(?<![\w.]){re.escape(name)}(?![\w=(])", message)

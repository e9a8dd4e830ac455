"""Files of compiled code that any number of processes and machines may share.

Numba's own cache numbers its files, and lists them in an index that it writes without a lock. Two
first runs can leave one signature's entry pointing at another's code. Here a file is named after
all that its code depends on, so whoever writes a name writes the same thing. It appears whole, by
a rename, and starts with a digest that shows any later damage.
"""

import hashlib
import secrets
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


def path_for(folder: Path, name: str, key: str) -> Path:
    """The file for a key. ``name`` only helps people, and all is short for the sake of Windows."""
    return folder / f"{name}.{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _digest(path: Path, content: bytes) -> bytes:
    """It covers the name too, so that a sound file under another's name counts as damaged."""
    return hashlib.sha256(path.name.encode() + content).digest()


def read(path: Path) -> bytes | None:
    """What was written, or None if the file is absent, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    return content if stored[:_DIGEST_BYTES] == _digest(path, content) else None


def write(path: Path, content: bytes) -> None:
    """Write a file, or replace a damaged one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(16)}.draft")
    try:
        draft.write_bytes(_digest(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

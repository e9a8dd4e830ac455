"""Open what is not a plain local file: URLs, stores and zip archives.

``addresses`` finds the files of a URL, ``kinds`` asks what one is, and ``readers`` opens it.
``reopening`` then stands between those and dask, so that any process can read the values.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...urls import Url
from .. import formats
from ..formats import Opened
from . import kinds, readers
from .addresses import Address, address_of_object, addresses_of
from .reopening import reopenable

__all__ = [
    "Address",
    "address_of_object",
    "addresses_of",
    "open_remote",
    "open_store",
    "open_zipped",
]


def open_remote(address: Address) -> Opened:
    """A file, a Zarr store or an OPeNDAP dataset."""
    kind = kinds.kind_of(address)
    formats.require_reader(kind.format, address.url)
    opener = readers.opener_of(address, kind)
    # rasterio ties a Python file to the thread that opened it.
    stays_open = kind.format != "tiff" or not kind.is_read_in_parts
    return _opened(opener, address, stays_open)


def open_zipped(path: Path) -> Opened:
    """A local zip archive that holds a Zarr store."""
    from fsspec.implementations.local import LocalFileSystem

    return open_remote(Address(LocalFileSystem(), str(path.resolve()), Url(str(path))))


def open_store(store: Any, label: str) -> Opened:
    """One of zarr's own stores."""
    address = address_of_object(store) if hasattr(store, "fs") else Address(None, "", Url(label))
    return _opened(partial(formats.open_hierarchy, store, "zarr"), address, stays_open=True)


def _opened(opener: Callable[[], Opened], address: Address, stays_open: bool) -> Opened:
    try:
        return reopenable(opener, address, stays_open)
    except readers.NoStoreError as error:
        raise ValueError(f"{address.url} {error}") from None
    except Exception as error:  # each file system has errors of its own
        raise formats.unreadable(address.url, address.reason(error)) from None

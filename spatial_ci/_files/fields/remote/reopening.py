"""Lazy values that any process can read, by opening their source again.

Open connections, archives and temporary copies cannot be pickled, so only the way to open them
travels to dask's workers. Every read passes here, where errors lose their credentials.
"""

import atexit
import threading
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing  # as xarray's guide to new backends prescribes

from ..formats import Opened, close_all
from .addresses import Address

Key = tuple[int | slice, ...]

_IN_THIS_PROCESS: "weakref.WeakValueDictionary[str, _Handle]" = weakref.WeakValueDictionary()
# A worker forgets a task when it is done. The next should not have to open the source again.
_RECENT: "deque[_Handle]" = deque(maxlen=16)


class _Array(BackendArray):
    def __init__(self, read: Callable[[Key], NDArray], shape: tuple[int, ...], dtype: Any) -> None:
        self.read = read
        self.shape = shape
        self.dtype = dtype

    def __getitem__(self, key: Any) -> NDArray:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self.read)


def lazy_array(read: Callable[[Key], NDArray], shape: tuple[int, ...], dtype: Any) -> Any:
    """Values for an xarray variable, from a function that takes whole numbers and slices."""
    return indexing.LazilyIndexedArray(_Array(read, shape, dtype))


class _Handle:
    """Opens a source when it is needed, and once in each process."""

    def __init__(
        self, name: str, opener: Callable[[], Opened], address: Address, stays_open: bool
    ) -> None:
        self._recipe = (name, opener, address, stays_open)
        self._opener = opener
        self._address = address
        self._stays_open = stays_open
        self._opened: Opened | None = None
        self._lock = threading.Lock()
        _IN_THIS_PROCESS[name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, self._recipe

    @contextmanager
    def opened(self) -> Iterator[Opened]:
        if self._stays_open:
            with self._lock:
                opened = self._opened = self._opened or self._opener()
            yield opened
            return
        opened = self._opener()
        try:
            yield opened
        finally:
            close_all(opened.closers)

    def read(self, group: str, name: Hashable, key: Key) -> NDArray:
        try:
            with self.opened() as opened:
                return opened.groups[group].variables[name][key].values
        except MemoryError:
            raise
        except Exception as error:  # each file system has errors of its own
            reason = self._address.reason(error)
        # Outside the handler, so that the first error does not travel with this one.
        raise OSError(f"Reading {name!r} from {self._address.url} failed: {reason}.")

    def close(self) -> None:
        with self._lock:
            if self._opened is not None:
                close_all(self._opened.closers)
            self._opened = None


@atexit.register
def _close_handles() -> None:
    """HDF5 would close these after Python has ended, and crash, since Python reads them."""
    for handle in list(_IN_THIS_PROCESS.values()):
        handle.close()


def _unpickled(name: str, *recipe: Any) -> _Handle:
    handle = _IN_THIS_PROCESS.get(name)
    if handle is None:
        handle = _Handle(name, *recipe)
        _RECENT.append(handle)
    return handle


def reopenable(opener: Callable[[], Opened], address: Address, stays_open: bool) -> Opened:
    """Open a source, and give Datasets that hold nothing of it but its description."""
    handle = _Handle(uuid.uuid4().hex, opener, address, stays_open)
    with handle.opened() as opened:
        groups = {name: _standing_in(data, name, handle) for name, data in opened.groups.items()}
    return Opened(groups, (handle.close,), "zarr" if opened.storage == "zarr" else "remote file")


def _standing_in(data: xr.Dataset, group: str, handle: _Handle) -> xr.Dataset:
    variables = {}
    for name, variable in data.variables.items():
        if name in data.indexes or variable.ndim == 0:
            values = np.asarray(variable.values)
        else:
            values = lazy_array(partial(handle.read, group, name), variable.shape, variable.dtype)
        encoding = {key: value for key, value in variable.encoding.items() if key != "source"}
        variables[name] = xr.Variable(variable.dims, values, variable.attrs, encoding)
    return xr.Dataset(variables, attrs=data.attrs).set_coords(list(data.coords))

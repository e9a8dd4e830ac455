"""Read a remote classic NetCDF file in parts. SciPy's reader would load all of it."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..classic_netcdf import Header, Stored
from ..formats import Opened
from .addresses import Address
from .parts import as_file, read_ranges
from .reopening import Key, lazy_array

_WORTH_SKIPPING = 2**14  # bytes between two rows; fewer cost less than another request
_REQUEST_BYTES = 2**23
_ROUND_BYTES = 2**26  # of the requests that run at once


def open_classic(address: Address, size: int) -> Opened:
    with as_file(address, size) as file:
        header = Header(file, size)
    variables = {}
    for name, stored in header.variables.items():
        dtype = stored.dtype.newbyteorder("=")
        values = lazy_array(partial(_read, address, stored), stored.shape, dtype)
        attrs = dict(stored.attrs)
        if dtype.kind == "S" and "_FillValue" in attrs:
            attrs["_FillValue"] = np.bytes_(attrs["_FillValue"].encode())
        variables[name] = xr.Variable(stored.dims, values, attrs, {"dtype": dtype})
    return Opened({"/": xr.Dataset(variables, attrs=header.attrs)}, closers=())


def _read(address: Address, stored: Stored, key: Key) -> NDArray:
    """Fetch the wanted stretch of each wanted row, and select the rest in memory."""
    # Scalars and series get the two dimensions that they lack.
    added = max(2 - len(key), 0)
    shape = (*stored.shape, *[1] * added)
    key = (*key, *[0] * added)
    rows, columns = (_as_range(key[k], shape[k]) for k in (0, 1))
    width = columns[-1] + 1 - columns[0] if columns else 0
    values = np.empty((len(rows), width, *shape[2:]), stored.dtype)
    if values.size:
        start = stored.start + rows[0] * stored.stride + columns[0] * values[0, :1].nbytes
        target = values.reshape(len(rows), -1).view(np.uint8)
        _fill(target, address, start, rows.step * stored.stride)
    of_rows = slice(None) if isinstance(key[0], slice) else 0
    of_columns = slice(None, None, columns.step) if isinstance(key[1], slice) else 0
    return np.asarray(values[of_rows, of_columns, *key[2:]], stored.dtype.newbyteorder("="))


def _as_range(index: int | slice, length: int) -> range:
    chosen = range(length)[index]
    return chosen if isinstance(chosen, range) else range(chosen, chosen + 1)


def _fill(target: NDArray, address: Address, start: int, stride: int) -> None:
    """Fill each row of bytes from a stretch of the file. Stretches start ``stride`` apart."""
    rows, width = target.shape
    per_request = 1
    if stride - width < _WORTH_SKIPPING:
        per_request = max(_REQUEST_BYTES // stride, 1)
    blocks = [target[row : row + per_request] for row in range(0, rows, per_request)]
    ranges = []
    for k, block in enumerate(blocks):
        first = start + k * per_request * stride
        ranges.append((first, first + (len(block) - 1) * stride + width))
    per_round = max(_ROUND_BYTES // (ranges[0][1] - start), 1)
    for k in range(0, len(blocks), per_round):
        pieces = read_ranges(address, ranges[k : k + per_round])
        for block, piece in zip(blocks[k : k + per_round], pieces, strict=True):
            block[:] = np.ndarray(block.shape, np.uint8, piece, strides=(stride, 1))

"""Rearrange dask chunks so that each site's record is whole, within bounded memory."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import dask
import numpy as np
from dask.utils import parse_bytes

from .cluster import cluster_client
from .on_threads import cores

# dask's annotations reject its own arrays and keys, so they are not checked.
Array: TypeAlias = Any

LARGEST_TILE_BYTES = 2**25
_WORKING_BYTES = 16  # for each value of a part, while it is merged with what is held
_SMALLEST_SPLIT = 2**13  # sites; below this, a task's overhead outweighs a second core


def split(chunks: Sequence[int], most: int) -> tuple[int, ...]:
    """Cut each chunk into equal pieces of at most ``most``; the last may be smaller."""
    pieces = []
    for size in filter(None, chunks):
        piece = math.ceil(size / math.ceil(size / max(most, 1)))
        pieces += [min(piece, size - first) for first in range(0, size, piece)]
    return tuple(pieces)


def _shuffle_method() -> str | None:
    """Leave the choice to dask, unless its peer-to-peer shuffle would exhaust a worker.

    That shuffle has the smaller graph, but its buffers ignore a worker's memory limit. Plain tasks
    spill to disk instead.
    """
    client = cluster_client()
    if client is None or dask.config.get("array.rechunk.method", None):
        return None
    workers = client.scheduler_info().get("workers", {}).values()
    needed = 3 * parse_bytes(dask.config.get("distributed.p2p.comm.buffer", "1 GiB"))
    return "tasks" if any(0 < (w["memory_limit"] or 0) < needed for w in workers) else None


def _regrouped(values: Array, chunks: tuple, record_axes: Sequence[int]) -> Array:
    if all(values.numblocks[axis] == 1 for axis in record_axes):
        return values.rechunk(chunks, method="tasks")
    # A shuffle's steps are as large as its input's chunks, so cut large ones first.
    excess = math.prod(values.chunksize) * values.itemsize / LARGEST_TILE_BYTES
    others = [axis for axis in range(values.ndim) if axis not in record_axes]
    if excess > 1 and others:
        axis = max(others, key=lambda axis: values.chunksize[axis] / max(chunks[axis]))
        step = max(int(values.chunksize[axis] / excess / max(chunks[axis])), 1)
        cuts = np.union1d(np.cumsum((0, *chunks[axis]))[::step], np.cumsum(values.chunks[axis]))
        values = values.rechunk({axis: tuple(np.diff(cuts).tolist())}, method="tasks")
    return values.rechunk(chunks, block_size_limit=LARGEST_TILE_BYTES, method=_shuffle_method())


def whole_records(values: Array, record_axes: Sequence[int]) -> Array:
    """Put each record in one chunk of bounded size, cutting the other axes only if needed."""
    chunks = [
        (size,) if axis in record_axes else values.chunks[axis]
        for axis, size in enumerate(values.shape)
    ]
    for axis in (axis for axis in range(values.ndim) if axis not in record_axes):
        excess = math.prod(map(max, chunks)) * values.itemsize / LARGEST_TILE_BYTES
        chunks[axis] = split(chunks[axis], int(max(chunks[axis]) / max(excess, 1)))
    return _regrouped(values, tuple(chunks), record_axes)


def _in_space(values: Array, kept: int, site_bytes: int) -> tuple[tuple[int, ...], ...]:
    """The input's chunks of rows and columns, cut if they are large or few."""
    all_sites = math.prod(values.shape[:kept]) * math.prod(values.shape[-2:])
    sites = max(all_sites // cores() + values.shape[-1], _SMALLEST_SPLIT)
    sites = max(min(sites, LARGEST_TILE_BYTES // site_bytes), 1)
    rows = split(values.chunks[-2], max(sites // values.chunksize[-1], min(32, math.isqrt(sites))))
    return rows, split(values.chunks[-1], sites // max(rows))


def tiled(values: Array, kept: int) -> Array:
    """One kept index and whole records in each chunk."""
    record_shape = values.shape[kept:-2]
    space = _in_space(values, kept, math.prod(record_shape) * values.itemsize)
    chunks = (*((1,) * size for size in values.shape[:kept]), *((size,) for size in record_shape))
    return _regrouped(values, (*chunks, *space), range(kept, values.ndim - 2))


def in_parts(values: Array, kept: int, held: int) -> tuple[tuple[int, ...], ...]:
    """Chunks with one kept index, which follow each other along the flattened record.

    Short ones are joined, so that a part is worth the ``held`` values that are carried past it.
    """
    steps = [0]
    for size in values.chunks[-3]:
        steps += [size] if steps[-1] >= max(held // 2, 64) else [steps.pop() + size]
    record = [*values.chunks[kept:-3], tuple(steps)]
    if len(steps) > 1 or len(record) > 2:
        record[:-1] = [(1,) * size for size in values.shape[kept:-3]]
    longest = math.prod(map(max, record))
    whole = all(len(sizes) == 1 for sizes in record)
    site_bytes = longest * values.itemsize if whole else (longest + held) * _WORKING_BYTES
    single = ((1,) * size for size in values.shape[:kept])
    return (*single, *record, *_in_space(values, kept, site_bytes))

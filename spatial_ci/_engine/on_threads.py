"""Run jobs on NumPy arrays, with tiles side by side on all cores."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import progress
from .jobs import Tile, TileJob

_SMALLEST_TILE, _LARGEST_TILE = 2**8, 2**16  # sites
_SMALLEST_TASK = 2**18  # values
_HUGE_PAGE = 2**21  # bytes


def cores() -> int:
    """The cores that affinity and container quotas allow, or ``NUMBA_NUM_THREADS`` if fewer."""
    from dask.system import cpu_count

    return max(min(cpu_count(), int(os.environ.get("NUMBA_NUM_THREADS") or 2**16)), 1)


def run(tasks: Iterable[Callable[[], Any]], sizes: Sequence[float] | None = None) -> list[Any]:
    """Run tasks on all cores. This thread only waits, so that it can draw progress and stop."""
    tasks, pool, bar = list(tasks), ThreadPoolExecutor(cores()), None
    stage = progress.Stage(sizes or [1] * len(tasks))
    try:
        with progress.one_call():
            futures = [pool.submit(stage.run, *numbered) for numbered in enumerate(tasks)]
            pending = set(futures)
            while pending:
                done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if bar is None and pending:
                    bar = progress.bar_if_due(stage.done)
                if bar is not None:
                    bar.update(min(stage.done, 0.999) - bar.n)  # tqdm warns of a sum rounded past 1
        return [future.result() for future in futures]
    finally:
        stage.cancelled = True
        pool.shutdown(wait=False, cancel_futures=True)
        if bar is not None:
            bar.close()


def _tiles(
    rows: int,
    columns: int,
    copies: int = 1,
    largest: int = _LARGEST_TILE,
    least: int = _SMALLEST_TILE,
) -> list[Tile]:
    """Bands of whole rows, or pieces of one row, for a map that is repeated ``copies`` times.

    They shrink towards the end, so that no core waits long for another to finish.
    """
    sites, threads, first, tiles = rows * columns, cores(), 0, []
    smallest = max(sites * copies // (6 * threads), least)
    while first < sites:
        size = min(max((sites - first) // (2 * threads), smallest), largest)
        row, column = divmod(first, columns)
        if column == 0 and size >= columns:
            tiles.append(Tile(row, min(row + size // columns, rows), 0, columns))
        else:
            tiles.append(Tile(row, row + 1, column, min(column + size, columns)))
        first += math.prod(tiles[-1].shape)
    return tiles


def empty_map(shape: tuple[int, ...], dtype: np.dtype) -> NDArray:
    """``np.empty``, on huge pages from half of one, since small ones cost a fifth of a quick map.

    NumPy asks for them only in arrays of two or more. The spare part is never touched.
    """
    size = math.prod(shape) * dtype.itemsize
    if not 0.49 * _HUGE_PAGE < size < 2 * _HUGE_PAGE:
        return np.empty(shape, dtype)
    memory = np.empty((math.ceil(size / _HUGE_PAGE) + 1) * _HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _HUGE_PAGE)


def _window(tile: Tile) -> tuple[slice, slice]:
    return slice(tile.top, tile.bottom), slice(tile.left, tile.right)


def fold(arrays: Sequence[NDArray], kept: int, folder: Any, sites: NDArray | None) -> NDArray:
    """The table of every site or of some, on (kept..., row and column or site, slot)."""
    if sites is None:
        return _tabulated(arrays, kept, folder)
    return _tabulated([in_one_row(array, sites) for array in arrays], kept, folder)[..., 0, :, :]


def in_one_row(values: NDArray, sites: NDArray) -> NDArray:
    """The values of some sites, on (..., 1, site)."""
    rows, columns = np.divmod(sites, values.shape[-1])
    return values[..., rows, columns][..., None, :]


def _tabulated(arrays: Sequence[NDArray], kept: int, tabulator: Any) -> NDArray:
    shape = arrays[0].shape
    table = tabulator.blank_table((*shape[:kept], *shape[-2:]))

    def fill(tile: Tile, indices: Iterable[tuple[int, ...]]) -> None:
        for index in indices:
            values, *beside = (array[index][(..., *_window(tile))] for array in arrays)
            tabulator.tabulate(values, table[index][_window(tile)], *beside)

    indices = list(np.ndindex(shape[:kept]))
    least = max(_SMALLEST_TASK // max(math.prod(shape[kept:-2]), 1), _SMALLEST_TILE)
    tiles = _tiles(shape[-2], shape[-1], len(indices), least=least)
    step = max(_SMALLEST_TASK // max(math.prod(shape[kept:]), 1), 1)
    run(
        partial(fill, tile, indices[k : k + step])
        for tile in tiles
        for k in range(0, len(indices), step)
    )
    return table


def checked(table: NDArray, check: Callable[[NDArray], NDArray]) -> NDArray:
    """Pass a table through a function that may raise or warn."""
    return check(table)


def map_tiles(table: NDArray, job: TileJob, gathered: NDArray | None) -> dict[str, NDArray]:
    """Run a job over the whole map."""
    kept, (rows, columns) = table.shape[:-3], table.shape[-3:-1]
    maps = {name: empty_map(table.shape[:-1], dtype) for name, dtype in job.dtypes.items()}

    def fill(index: tuple[int, ...], tile: Tile) -> None:
        block = tile
        if gathered is None:
            # Whole rows of the table are a view; a narrower block would be a copy.
            block = job.block(tile) if rows > 1 else Tile(0, rows, 0, columns)
            block = Tile(block.top, block.bottom, 0, columns)
        members = None if gathered is None else gathered[index]
        for name, values in job(tile, block, table[index][_window(block)], members).items():
            maps[name][index][_window(tile)] = values

    tiles = _tiles(rows, columns, math.prod(kept), max(_LARGEST_TILE // job.effort, 64))
    tasks = (partial(fill, index, tile) for index in np.ndindex(kept) for tile in tiles)
    run(tasks, [math.prod(tile.shape) for tile in tiles] * math.prod(kept))
    return maps


def apply(
    job: Callable[..., dict[str, Any]], tables: Sequence[NDArray], dtypes: dict[str, np.dtype]
) -> dict[str, NDArray]:
    """Run a job that turns gathered tables into single numbers."""
    kept = tables[0].shape[:-2]
    results = run(partial(job, *(table[index] for table in tables)) for index in np.ndindex(kept))
    return {
        name: np.array([result[name] for result in results], dtype.base).reshape(kept + dtype.shape)
        for name, dtype in dtypes.items()
    }


def all_pairs(table: NDArray, fill: Callable[[NDArray, NDArray, NDArray], None]) -> NDArray:
    """A value for every pair of gathered sites, written by ``fill(rows, columns, out)``."""
    kept, size = table.shape[:-2], table.shape[-2]
    pairs = np.empty((*kept, size, size))
    bands = [slice(tile.left, tile.right) for tile in _tiles(1, size, math.prod(kept))]
    run(
        partial(fill, table[index][band], table[index], pairs[index][band])
        for index in np.ndindex(kept)
        for band in bands
    )
    return pairs


def whole_maps(function: Callable[[NDArray], NDArray], maps: NDArray) -> NDArray:
    """Apply a function that needs all of a map at once."""
    return function(maps)


def storable(array: NDArray) -> NDArray:
    """Lay an array out as other libraries expect, with positive strides."""
    return array if array.flags.c_contiguous else array.copy()


def by_site(maps: Sequence[NDArray]) -> NDArray:
    """Maps as one gathered table, on (kept..., site, map)."""
    return np.stack(maps, axis=-1, dtype=float).reshape(*maps[0].shape[:-2], -1, len(maps))


def joined_rows(tables: Sequence[NDArray]) -> NDArray:
    """Tables side by side."""
    return np.concatenate(tables, axis=-1)


def only_where(table: NDArray, usable: NDArray) -> NDArray:
    """A table whose other rows are blank."""
    return table * usable[..., None]

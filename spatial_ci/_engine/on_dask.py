"""Run jobs lazily, as dask graphs."""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from .chunking import LARGEST_TILE_BYTES, Array, in_parts, split, tiled
from .jobs import Folder, Tabulator, Tile, TileJob, table_of

_PAIR_BLOCK = 2048
_MERGED_AT_ONCE = 8


def load_now(array: Array) -> NDArray:
    """Compute a small array, such as a coordinate, without involving the user's scheduler."""
    held_by_cluster = any(hasattr(task, "client") for task in array.dask.values())
    return np.asarray(array.compute(scheduler=None if held_by_cluster else "synchronous"))


def storable(array: Array) -> Array:
    """Even out the chunks, as Zarr requires."""
    return array.rechunk(array.chunksize, method="tasks")


def tabulate(values: Array, kept: int, tabulator: Tabulator) -> Array:
    """The table of every site, on (kept..., row, column, slot)."""
    return _tables(tiled(values, kept), kept, tabulator)


def _tables(values: Array, kept: int, tabulator: Tabulator) -> Array:
    slots, dtype = tabulator.table_layout
    axes = tuple(map(str, range(values.ndim)))
    return dask.array.blockwise(
        partial(_table_block, kept=kept, tabulator=tabulator),
        (*axes[:kept], *axes[-2:], "slot"),
        values,
        axes,
        new_axes={"slot": slots},
        meta=np.empty((0,) * (kept + 3), dtype),
        token="spatial-ci-table",
    )


def _table_block(block: Any, kept: int, tabulator: Tabulator) -> NDArray:
    while isinstance(block, list):  # one level for each replicate axis, each a single chunk
        (block,) = block
    return table_of(np.asarray(block), kept, tabulator)


def gather(values: Array, kept: int, tabulator: Tabulator, sites: NDArray) -> Array:
    """The table of some sites, on (kept..., site, slot), from only the chunks that hold them."""
    if len(sites) == 0:
        return _no_sites(values, kept, tabulator)
    picked = _picked(values, sites)
    most = max(LARGEST_TILE_BYTES // (math.prod(values.shape[kept:-2]) * values.itemsize), 1)
    chunks = (1,) * kept + (-1,) * (values.ndim - kept - 1) + (most,)
    table = _tables(picked.rechunk(chunks, method="tasks"), kept, tabulator)[..., 0, :, :]
    return table.rechunk({kept: -1}, method="tasks")


def _no_sites(values: Array, kept: int, tabulator: Tabulator) -> Array:
    slots, dtype = tabulator.table_layout
    shape = (*values.shape[:kept], 0, slots)
    return dask.array.zeros(shape, dtype=dtype, chunks=(1,) * kept + (-1, -1))


def _picked(values: Array, sites: NDArray) -> Array:
    points = (slice(None),) * (values.ndim - 2) + np.divmod(sites, values.shape[-1])
    return dask.array.moveaxis(values.vindex[points], 0, -1)[..., None, :]


def fold(arrays: Sequence[Array], kept: int, folder: Folder, sites: NDArray | None) -> Array:
    """The table of every site or of some, from chunks in time as they come, without a shuffle."""
    if sites is not None:
        if len(sites) == 0:
            return _no_sites(arrays[0], kept, folder)
        table = fold([_picked(array, sites) for array in arrays], kept, folder, None)
        return table[..., 0, :, :].rechunk({kept: -1}, method="tasks")
    chunks = in_parts(arrays[0], kept, folder.held_steps)
    arrays = [array.rechunk(chunks, method="tasks") for array in arrays]
    name = f"spatial-ci-fold-{tokenize(folder, *arrays)}"
    blocks, tasks = arrays[0].numblocks, {}
    parts = list(np.ndindex(blocks[kept:-2]))
    for place in np.ndindex(*blocks[:kept], *blocks[-2:]):
        seen = None
        for k, part in enumerate(parts):
            keys = [(array.name, *place[:kept], *part, *place[kept:]) for array in arrays]
            last = k == len(parts) - 1
            key = (name, *place, 0) if last else (f"part-{name}", *place, k)
            tasks[key] = (partial(_fold_block, folder, kept, last), seen, *keys)
            seen = key
    slots, dtype = folder.table_layout
    graph = HighLevelGraph.from_collections(name, tasks, arrays)  # type: ignore[arg-type]
    return dask.array.Array(graph, name, (*chunks[:kept], *chunks[-2:], (slots,)), dtype=dtype)


def _fold_block(folder: Folder, kept: int, last: bool, seen: Any, *blocks: Any) -> Any:
    values, *beside = (np.asarray(block)[(0,) * kept] for block in blocks)
    if not last:
        return folder.add(seen, values, *beside)
    table = folder.blank_table(values.shape[-2:])
    if seen is None:
        folder.tabulate(values, table, *beside)
    else:
        folder.finish(folder.add(seen, values, *beside), table)
    return table[(None,) * kept]


def checked(table: Array, check: Callable[[NDArray], NDArray]) -> Array:
    """Pass a table through a function that may raise or warn when it is computed.

    With kept dimensions that would tie all their results together, so ``flag`` must do.
    """
    return table if table.ndim > 2 else table.map_blocks(check, meta=table._meta)


def _pieces(cuts: NDArray, first: int, stop: int) -> list[tuple[int, slice]]:
    """The chunks, and slices of them, that make up a range; it may wrap past either end."""
    pieces = []
    while first < stop:
        place = first % cuts[-1]
        chunk = int(np.searchsorted(cuts, place, "right")) - 1
        length = min(cuts[chunk + 1] - place, stop - first)
        pieces.append((chunk, slice(int(place - cuts[chunk]), int(place - cuts[chunk] + length))))
        first += length
    return pieces


def _cut(table: NDArray, rows: slice, columns: slice) -> NDArray:
    return table[..., rows, columns, :].copy()


def _run_tile(
    tile: Tile, block: Tile, job: TileJob, pieces: list[list[NDArray]], gathered: NDArray | None
) -> dict[str, NDArray]:
    lead = pieces[0][0].shape[:-3]
    table = pieces[0][0]
    if len(pieces) * len(pieces[0]) > 1:
        table = np.block([[[piece] for piece in row] for row in pieces])
    members = None if gathered is None else gathered.reshape(gathered.shape[-2:])
    maps = job(tile, block, table.reshape(table.shape[-3:]), members)
    return {name: values.reshape(*lead, *values.shape) for name, values in maps.items()}


def map_tiles(table: Array, job: TileJob, gathered: Array | None) -> dict[str, Array]:
    """Run a job over the whole map. A tile depends only on the slices of its halo."""
    token = tokenize(table, job, gathered)
    name, job_key = f"spatial-ci-tile-{token}", f"spatial-ci-job-{token}"
    row_cuts, column_cuts = (np.cumsum((0, *chunks)) for chunks in table.chunks[-3:-1])
    tasks: dict[Any, Any] = {job_key: job}

    def piece(index: tuple[int, ...], row: tuple[int, slice], column: tuple[int, slice]) -> Any:
        key = (table.name, *index, row[0], column[0], 0)
        whole = slice(0, table.chunks[-3][row[0]]), slice(0, table.chunks[-2][column[0]])
        if (row[1], column[1]) == whole:
            return key
        ends = (row[1].start, row[1].stop, column[1].start, column[1].stop)
        halo = (f"spatial-ci-halo-{token}", *key[1:-1], *ends)
        tasks[halo] = (partial(_cut, rows=row[1], columns=column[1]), key)
        return halo

    for i, j in np.ndindex(table.numblocks[-3:-1]):
        tile = Tile(*row_cuts[i : i + 2].tolist(), *column_cuts[j : j + 2].tolist())
        block = job.block(tile)
        rows = _pieces(row_cuts, block.top, block.bottom)
        columns = _pieces(column_cuts, block.left, block.right)
        for index in np.ndindex(table.numblocks[:-3]):
            pieces = [[piece(index, row, column) for column in columns] for row in rows]
            members = None if gathered is None else (gathered.name, *index, 0, 0)
            tasks[name, *index, i, j] = (partial(_run_tile, tile, block), job_key, pieces, members)
    inputs = [table] if gathered is None else [table, gathered]
    return _unpacked(name, tasks, inputs, table.chunks[:-1], job.dtypes)


def _unpacked(
    name: str, tasks: dict, inputs: Sequence[Array], chunks: tuple, dtypes: dict[str, np.dtype]
) -> dict[str, Array]:
    """One array for each entry of the dicts that the tasks called ``name`` return."""
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=inputs)
    arrays = {}
    for variable, dtype in dtypes.items():
        layer_name = f"{variable}-{name}"
        layer: dict = {
            (layer_name, *index, *[0] * dtype.ndim): (operator.itemgetter(variable), (name, *index))
            for index in itertools.product(*(range(len(sizes)) for sizes in chunks))
        }
        with_layer = HighLevelGraph(
            {**graph.layers, layer_name: layer}, {**graph.dependencies, layer_name: {name}}
        )
        arrays[variable] = dask.array.Array(
            with_layer, layer_name, (*chunks, *zip(dtype.shape)), dtype=dtype.base
        )
    return arrays


def _run_gathered(
    dtypes: dict[str, np.dtype], job: Callable[..., dict[str, Any]], *tables: NDArray
) -> dict[str, NDArray]:
    result = job(*(table.reshape(table.shape[-2:]) for table in tables))
    lead = tables[0].shape[:-2]
    return {
        name: np.asarray(result[name], dtype.base).reshape(lead + dtype.shape)
        for name, dtype in dtypes.items()
    }


def apply(
    job: Callable[..., dict[str, Any]], tables: Sequence[Array], dtypes: dict[str, np.dtype]
) -> dict[str, Array]:
    """Run a job that turns gathered tables into single numbers, or arrays of fixed shape."""
    name = f"spatial-ci-sites-{tokenize(job, *tables)}"
    run = partial(_run_gathered, dtypes, job)
    tasks = {
        (name, *index): (run, *((table.name, *index, 0, 0) for table in tables))
        for index in np.ndindex(tables[0].numblocks[:-2])
    }
    return _unpacked(name, tasks, tables, tables[0].chunks[:-2], dtypes)


def _pair_chunk(rows: NDArray, columns: NDArray, fill: Callable[..., None]) -> NDArray:
    pairs = np.empty((rows.shape[-2], columns.shape[-2]))
    fill(rows, columns, pairs)
    return pairs.reshape(*rows.shape[:-2], *pairs.shape)


def all_pairs(table: Array, fill: Callable[[NDArray, NDArray, NDArray], None]) -> Array:
    """A value for every pair of gathered sites, written by ``fill(rows, columns, out)``."""
    kept = tuple(map(str, range(table.ndim - 2)))
    table = table.rechunk({table.ndim - 2: _PAIR_BLOCK}, method="tasks")
    return dask.array.blockwise(
        partial(_pair_chunk, fill=fill),
        (*kept, "a", "b"),
        table,
        (*kept, "a", "slot"),
        table,
        (*kept, "b", "slot"),
        concatenate=True,
        meta=np.empty((0,) * table.ndim),
        token="spatial-ci-pairs",
    )


def by_site(maps: Sequence[Array]) -> Array:
    """Maps as one gathered table, on (kept..., site, map)."""
    table = dask.array.stack(list(maps), axis=-1).astype(float)
    table = table.rechunk((1,) * (table.ndim - 3) + (-1, -1, -1), method="tasks")
    return table.reshape(*table.shape[:-3], -1, len(maps))


def joined_rows(tables: Sequence[Array]) -> Array:
    """Tables side by side."""
    return dask.array.concatenate(list(tables), axis=-1).rechunk({-1: -1}, method="tasks")


def only_where(table: Array, usable: Array) -> Array:
    """A table whose other rows are blank."""
    return table * usable.rechunk(table.chunks[:-1], method="tasks")[..., None]


def whole_maps(function: Callable[[NDArray], NDArray], maps: Array) -> Array:
    """Apply a function that needs all of a map at once."""
    joined = maps.rechunk({-2: -1, -1: -1}, method="tasks")
    return joined.map_blocks(function, meta=maps._meta).rechunk(maps.chunks, method="tasks")


def _reduce_chunk(function: Callable[..., NDArray], block: NDArray, labels: NDArray) -> NDArray:
    return function(np.asarray(block), labels.ravel())


def reduce_runs(
    values: Array,
    labels: NDArray,
    first: Callable[..., NDArray],
    again: Callable[..., NDArray],
    dtype: np.dtype,
    width: int,
) -> Array:
    """Reduce each run of equal labels along axis 0 to ``width`` numbers, along a new last axis.

    ``first(block, labels)`` does so within a chunk; ``again`` merges the parts of a split run.
    """
    function, new_axis = first, ["tally"]
    space = values.chunks[1:]
    while True:
        parts = np.split(labels, np.cumsum(values.chunks[0])[:-1])
        tags = dask.array.from_array(labels, values.chunks[:1])
        parts = [np.unique(part) for part in parts]
        axes = tuple(map(str, range(values.ndim)))
        values = dask.array.blockwise(
            partial(_reduce_chunk, function),
            (*axes, *new_axis),
            values,
            axes,
            tags,
            axes[:1],
            new_axes=dict.fromkeys(new_axis, width),
            adjust_chunks={axes[0]: tuple(map(len, parts))},
            meta=np.empty((0,) * (len(space) + 2), dtype),
            token="spatial-ci-blocks",
        )
        labels, function, new_axis = np.concatenate(parts), again, []
        sizes = np.unique(labels, return_counts=True)[1].tolist()
        if max(sizes) == 1:
            return values
        values = values.rechunk({0: split(sizes, _MERGED_AT_ONCE)}, method="tasks")


def simulated(
    draw: Callable[..., NDArray], seed: int, n: int, weights: NDArray, dims: tuple, chunks: Any
) -> Array:
    """A lazy field whose blocks come from ``draw(seed, first, stop, weights)``."""
    if isinstance(chunks, dict):
        if unknown := chunks.keys() - set(dims):
            raise ValueError(f"chunks names {sorted(unknown)}, but the dimensions are {dims}.")
        chunks = tuple(chunks.get(dim, -1) for dim in dims)
    chunks = dask.array.core.normalize_chunks(chunks, (n, *weights.shape[1:]), dtype=float)
    blocks = dask.array.from_array(weights, (-1, *chunks[1:]))
    name, cuts = (
        f"spatial-ci-m4-{tokenize(blocks, seed, chunks)}",
        np.cumsum((0, *chunks[0])).tolist(),
    )
    tasks: dict = {
        (name, k, *index): (partial(draw, seed, *cuts[k : k + 2]), (blocks.name, 0, *index))
        for k, *index in np.ndindex(*map(len, chunks))
    }
    return dask.array.Array(
        HighLevelGraph.from_collections(name, tasks, [blocks]), name, chunks, dtype=float
    )

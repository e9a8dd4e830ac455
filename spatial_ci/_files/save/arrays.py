"""CF NetCDF and Zarr."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from ..._engine.on_threads import cores
from ..._measures.results import fullest_variable, layout_of
from ..._messages import warn
from .cf import as_cf
from .names import with_names_for_netcdf, with_names_for_zarr


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    from ..._engine.cluster import cluster_client

    _warn_of_order(result)
    result = _with_loaded_coordinates(with_names_for_netcdf(result))
    if all(data.chunks is None for data in result.values()):
        as_cf(result).to_netcdf(path, engine="netcdf4")
        return
    if cluster_client() is None:
        _stream_to_netcdf(as_cf(result), path)
        return
    result = with_names_for_zarr(result)
    # Workers that share one HDF5 file fail now and then, whatever the lock.
    # So they write Zarr, and this process alone copies that, chunk by chunk.
    write_zarr(result, staged := path.with_name("staged.zarr"))
    with xr.open_zarr(staged) as stored:
        copied = result.copy(data={name: stored[name].data for name in result})
        _stream_to_netcdf(as_cf(copied), path, scheduler="synchronous")


def _own_threads() -> ThreadPoolExecutor:
    """Threads for dask that can be waited for.

    After a failure, dask's own would write on, into a file that has been closed or removed.
    """
    return ThreadPoolExecutor(dask.config.get("num_workers", None) or cores())


class _LazyWrites:
    """Takes each array from xarray with its place in the file, and puts the lazy ones aside."""

    def __init__(self) -> None:
        self.sources: list[Any] = []
        self.targets: list[Any] = []

    def add(self, source: Any, target: Any) -> None:
        if dask.is_dask_collection(source):
            self.sources.append(source)
            self.targets.append(target)
        else:
            target[...] = source


def _stream_to_netcdf(result: xr.Dataset, path: Path, scheduler: str | None = None) -> None:
    """Write chunk by chunk, and close the file only when no thread can write to it any more.

    After a failure, ``to_netcdf`` closes it too early, or with ``compute=False`` not at all.
    """
    from dask.array import store

    writes = _LazyWrites()
    unlimited = result.encoding.get("unlimited_dims")
    with closing(xr.backends.NetCDF4DataStore.open(path, "w")) as file, _own_threads() as pool:
        result.dump_to_store(file, writer=writes, unlimited_dims=unlimited)
        # The targets take xarray's lock on the NetCDF library themselves.
        store(writes.sources, writes.targets, lock=False, scheduler=scheduler, pool=pool)


def _warn_of_order(result: xr.Dataset) -> None:
    """Programs may rely on the order of dimensions, so it stays as it is."""
    layout = layout_of(result)
    if (
        layout
        and layout.is_grid
        and layout.crs
        and fullest_variable(result).dims[-2:] != layout.dims
    ):
        y, x = layout.dims
        warn(
            "GDAL, and so most GIS programs, will misplace this file, because they take its last "
            f"dimensions for y and x. For them, save .transpose(..., {y!r}, {x!r}) or a GeoTIFF."
        )


def _with_loaded_coordinates(result: xr.Dataset) -> xr.Dataset:
    lazy = {name: c for name, c in result.coords.variables.items() if c.chunks is not None}
    return result.assign_coords({name: coordinate.compute() for name, coordinate in lazy.items()})


def write_zarr(result: xr.Dataset, path: Path) -> None:
    from .zarr_draft import DraftStore

    result = as_cf(_with_loaded_coordinates(with_names_for_zarr(result)))
    for variable in result.variables.values():
        if variable.chunks is not None:
            from ..._engine.on_dask import storable

            variable.data = storable(variable.data)
    with _own_threads() as pool, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "variable .* has data in the form of a dask array")
        # Version 2 stores text and consolidated metadata in a way that every reader knows.
        result.to_zarr(
            DraftStore(path),
            zarr_format=2,
            consolidated=True,
            write_empty_chunks=True,
            chunkmanager_store_kwargs={"pool": pool},
        )
    for name, variable in result.variables.items():
        if variable.chunks is not None:
            _require_chunks(path / str(name), variable.data.npartitions)


def _require_chunks(folder: Path, expected: int) -> None:
    """Zarr reads an absent chunk as gaps, so one that a worker wrote elsewhere would not show."""
    arrived = sum(1 for file in folder.iterdir() if file.name.replace(".", "").isdigit())
    if arrived < expected:
        raise OSError(
            f"Only {arrived} of {expected} chunks of {folder.name!r} reached the output folder, so "
            "the workers do not share it. Save to a shared folder, or call .compute() first."
        )

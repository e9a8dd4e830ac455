"""CF NetCDF and Zarr."""

import warnings
from pathlib import Path

import xarray as xr

from ..._field import coordinates
from ..._measures.results import fullest_variable, layout_of

_KEPT_ENCODING = ("units", "calendar")


def _as_cf(result: xr.Dataset) -> xr.Dataset:
    """A copy that says what its coordinates are, without the storage settings of the input."""
    layout, result = layout_of(result), result.copy()
    mapping = layout.mapping.name if layout else None
    if layout is not None and mapping is None and layout.crs is not None:
        mapping = "crs"
        result = result.assign_coords(crs=((), 0, layout.crs.to_cf()))
    for name, variable in result.variables.items():
        variable.encoding = {k: v for k, v in variable.encoding.items() if k in _KEPT_ENCODING}
        if variable.attrs.get("bounds") not in result.variables:
            variable.attrs.pop("bounds", None)
        if name in result.dims:
            variable.encoding["_FillValue"] = None
        if name in result.data_vars and mapping is not None:
            variable.attrs["grid_mapping"] = mapping
    if layout is not None and layout.spherical:
        data = fullest_variable(result)
        for role, units in (("longitude", "degrees_east"), ("latitude", "degrees_north")):
            if (found := coordinates.find(data, role)) in result.coords:
                attrs = result.variables[found].attrs
                attrs |= {"standard_name": role, "units": units} | attrs
    result.attrs = {
        k: v for k, v in result.attrs.items() if k not in ("long_name", "units", "grid_mapping")
    }
    return result.assign_attrs(Conventions="CF-1.8")


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    from ..._engine.cluster import cluster_client

    if cluster_client() is None or all(data.chunks is None for data in result.values()):
        _as_cf(result).to_netcdf(path, engine="netcdf4")
        return
    # Workers that share one HDF5 file fail now and then, whatever the lock.
    # So they write Zarr, and this process alone copies that, chunk by chunk.
    write_zarr(result, staged := path.with_name("staged.zarr"))
    with xr.open_zarr(staged) as stored:
        copy = _as_cf(stored).to_netcdf(path, engine="netcdf4", compute=False)
        copy.compute(scheduler="synchronous")


def write_zarr(result: xr.Dataset, path: Path) -> None:
    result = _as_cf(result)
    for name, variable in result.variables.items():
        if name in result.coords:
            variable.load()
        elif variable.chunks is not None:
            from ..._engine.on_dask import storable

            variable.data = storable(variable.data)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "variable .* has data in the form of a dask array")
        # Version 2 stores text and consolidated metadata in a way that every reader knows.
        result.to_zarr(path, zarr_format=2, consolidated=True)

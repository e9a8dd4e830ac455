"""Open a field from NetCDF files or a Zarr store."""

from pathlib import Path

import xarray as xr

from .._field import coordinates, time_axis
from .._messages import listing
from .classic_netcdf import refuse_truncated


def open_files(paths: list[Path], name: str | None) -> xr.DataArray:
    parts = [_open_variable(path, name) for path in paths]
    return parts[0] if len(parts) == 1 else _joined(parts)


def _open_variable(path: Path, name: str | None) -> xr.DataArray:
    try:
        if path.is_file():
            refuse_truncated(path)
        engine = "zarr" if path.is_dir() else "netcdf4"
        data = xr.open_dataset(
            path.resolve(), engine=engine, decode_coords="all", decode_timedelta=False
        )
    except (OSError, ValueError, KeyError, IndexError, TypeError) as error:
        reason = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise ValueError(
            f"{path} cannot be read as NetCDF or Zarr; "
            f"it may be truncated or of another kind ({reason})."
        ) from None
    data = data.set_coords([key for key in ("crs", "spatial_ref") if key in data.data_vars])
    positions = coordinates.NAMES["longitude"] | coordinates.NAMES["latitude"]
    data = data.set_coords([key for key in data.data_vars if str(key).lower() in positions])
    fields = [
        key
        for key, variable in data.data_vars.items()
        if variable.ndim > 1 and not str(key).endswith(("_bnds", "_bounds"))
    ]
    if name is None and len(fields) == 1:
        name = str(fields[0])
    if name not in data.data_vars:
        problem = "has no single variable to map" if name is None else f"has no variable {name!r}"
        raise ValueError(f"{path} {problem}. Choose with --var among: {listing(fields, 20)}.")
    field = data[name]
    stored = field.encoding.get("preferred_chunks")
    # Unchunked files are read in slabs of whole records, which need no shuffle afterwards.
    slabs = {dim: -1 if time_axis.is_time(field, dim) else "auto" for dim in field.dims}
    whole = dict.fromkeys(field.dims, "auto") if stored and path.is_file() else stored
    return field.chunk(whole or slabs) if field.dtype.kind in "iuf" and field.size else field


def _joined(parts: list[xr.DataArray]) -> xr.DataArray:
    first = parts[0]
    times = [dim for dim in first.dims if time_axis.is_time(first, dim)]
    if len(times) != 1 or any(
        (part.name, set(part.dims)) != (first.name, set(first.dims)) for part in parts
    ):
        raise ValueError("Several files must hold the same variable, at different times.")
    if len(units := {str(part.attrs.get("units")) for part in parts}) > 1:
        raise ValueError(
            f"The files have different units, {listing(sorted(units))}. Convert them first."
        )
    try:
        joined = xr.concat(parts, times[0], join="exact", coords="minimal", compat="override")
    except ValueError:
        raise ValueError("The files are on different grids. Regrid them to one first.") from None
    if not (index := joined.get_index(times[0])).is_unique:
        raise ValueError(
            f"The files overlap in time, at {index[index.duplicated()][0]}. Leave one out."
        )
    return joined

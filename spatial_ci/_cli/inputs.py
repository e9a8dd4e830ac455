"""Open the files that the command line names."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import xarray as xr

from .. import Radius, Window, _time, read_stations
from .._messages import listing
from .._space import coordinates
from .classic_netcdf import refuse_truncated

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_TABLE_OPTIONS = (
    "na_values",
    "dayfirst",
    "decimal",
    "encoding",
    "sheet",
    "coords_sheet",
    "station_column",
    "time_column",
    "coords",
)


def open_field(arguments: Namespace) -> xr.DataArray:
    """The field to map, as a lazy array."""
    files: list[Path] = arguments.files
    for path in files:
        if not path.exists():
            raise FileNotFoundError(f"There is no file {str(path)!r}.")
    options = {name: getattr(arguments, name) for name in _TABLE_OPTIONS}
    if any(path.suffix.lower() in _TABLES for path in files):
        if len(files) > 1:
            raise ValueError("Pass one station table, and its coordinates with --coords.")
        options |= {"crs": arguments.crs, "units": arguments.units, "value_column": arguments.var}
        return read_stations(files[0], **options).chunk()
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(
            f"--{given[0].replace('_', '-')} is for station tables, and {files[0]} is not one."
        )
    parts = [_open_variable(path, arguments.var) for path in files]
    return _with_crs(parts[0] if len(parts) == 1 else _joined(parts), arguments)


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
    slabs = {dim: -1 if _time.is_time(field, dim) else "auto" for dim in field.dims}
    whole = dict.fromkeys(field.dims, "auto") if stored and path.is_file() else stored
    return field.chunk(whole or slabs) if field.dtype.kind in "iuf" and field.size else field


def _joined(parts: list[xr.DataArray]) -> xr.DataArray:
    first = parts[0]
    times = [dim for dim in first.dims if _time.is_time(first, dim)]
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


def _with_crs(field: xr.DataArray, arguments: Namespace) -> xr.DataArray:
    if arguments.units:
        for name in filter(None, (coordinates.find(field, role) for role in "XY")):
            field = field.assign_coords({name: field[name].assign_attrs(units=arguments.units)})
    if arguments.crs:
        from pyproj import CRS

        mapping = CRS.from_user_input(arguments.crs).to_cf()
        field = field.assign_coords(crs=((), 0, mapping)).assign_attrs(grid_mapping="crs")
    return field


def chosen_region(arguments: Namespace) -> Any:
    """The ``region`` argument."""
    if arguments.regions is not None:
        return _read_regions(arguments)
    if arguments.name_column or arguments.select or arguments.regions_crs:
        raise ValueError("--name-column, --select and --regions-crs go with --regions.")
    if arguments.window is not None:
        return Window(arguments.window)
    return arguments.stations or Radius(km=arguments.radius_km)


def _read_regions(arguments: Namespace) -> Any:
    import geopandas

    path = arguments.regions
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}.")
    regions = geopandas.read_file(path)
    if not isinstance(regions, geopandas.GeoDataFrame):
        raise ValueError(f"{path} holds no geometry. Use a shapefile, GeoPackage or GeoJSON file.")
    if regions.crs is None and arguments.regions_crs is None:
        raise ValueError(f"{path} has no CRS. Name it, as in --regions-crs EPSG:4326.")
    if arguments.regions_crs is not None:
        regions = regions.set_crs(arguments.regions_crs, allow_override=True)
    columns = [name for name in regions.columns if name != regions.geometry.name]
    column = arguments.name_column or next((c for c in columns if c.lower() == "name"), None)
    if column is not None:
        if column not in columns:
            raise ValueError(f"{path} has no column {column!r}, only {listing(columns, 20)}.")
        regions = regions.set_index(column)
        if not regions.index.is_unique:  # rows that share a name are parts of one region
            regions = regions.dissolve(level=0, sort=False, dropna=False)
    if arguments.select:
        names = regions.index.astype(str)
        if unknown := [name for name in arguments.select if name not in names]:
            raise ValueError(f"{path} has no region {listing(unknown)}. It has {listing(names)}.")
        regions = regions.iloc[names.get_indexer(arguments.select)]
    return regions


def chosen_site(text: str | None, field: xr.DataArray) -> Any:
    """The ``at`` argument: a station of that name if there is one, else a point."""
    if text is None:
        return None
    for index in field.indexes.values():
        if text in (names := list(map(str, index))):
            return index[names.index(text)]
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return text
    import shapely

    return shapely.Point(x, y)

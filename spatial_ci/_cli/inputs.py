"""Open the files that the command line names."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import xarray as xr

from .._field import coordinates
from .._files.fields import open_files
from .._files.stations import read_stations
from .._regions.neighbourhoods import Radius, Window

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
    return _with_crs(open_files(files, arguments.var), arguments)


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
        from .._files.regions import read_regions

        return read_regions(
            arguments.regions, arguments.name_column, arguments.select, arguments.regions_crs
        )
    if arguments.name_column or arguments.select or arguments.regions_crs:
        raise ValueError("--name-column, --select and --regions-crs go with --regions.")
    if arguments.window is not None:
        return Window(arguments.window)
    return arguments.stations or Radius(km=arguments.radius_km)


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

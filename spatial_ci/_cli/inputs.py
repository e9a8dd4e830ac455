"""Open the files that the command line names."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import xarray as xr

from .._files.fields import open_field
from .._files.stations import read_stations
from .._regions.neighbourhoods import Radius, Window

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_GRID_OPTIONS = ("group", "calendar", "valid_range")
_TABLE_OPTIONS = (
    "dayfirst",
    "decimal",
    "encoding",
    "sheet",
    "coords_sheet",
    "station_column",
    "time_column",
    "coords",
)


def chosen_field(arguments: Namespace) -> xr.DataArray:
    """The field to map, as a lazy array."""
    files: list[Path] = arguments.files
    tables = any(path.suffix.lower() in _TABLES for path in files)
    own, foreign = (_TABLE_OPTIONS, _GRID_OPTIONS) if tables else (_GRID_OPTIONS, _TABLE_OPTIONS)
    if given := [name for name in foreign if getattr(arguments, name) is not None]:
        kind = "grids" if tables else "station tables"
        raise ValueError(
            f"--{given[0].replace('_', '-')} is for {kind}, and {files[0]} is not one."
        )
    options = {name: getattr(arguments, name) for name in (*own, "crs", "units", "na_values")}
    options = {name: value for name, value in options.items() if value is not None}
    if not tables:
        return open_field(files, arguments.var, **options)
    if len(files) > 1:
        raise ValueError("Pass one station table, and its coordinates with --coords.")
    return read_stations(files[0], value_column=arguments.var, **options).chunk()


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

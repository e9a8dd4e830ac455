"""The public station reader."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from ..._messages import one_of

if TYPE_CHECKING:
    from .shapes import Observations

_Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_stations(
    values: _Source,
    coords: _Source | None = None,
    crs: Any = None,
    *,
    units: Literal["km", "m"] | None = None,
    na_values: Sequence[float | str] | float | str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    coords_sheet: str | None = None,
    station_column: str | None = None,
    time_column: str | None = None,
    value_column: str | None = None,
) -> xr.DataArray:
    """Read station data from a CSV or xlsx table, wide or long, by year or by date.

    The layout, encoding, separator and decimal mark are found from the file. Where it could be
    read in two ways, the error names the argument that settles it.

    Parameters
    ----------
    values : path or pandas.DataFrame
        One column for each station, one column for each year, or one row for each observation.
    coords : path or pandas.DataFrame, optional
        Station labels with ``lon`` and ``lat`` or ``x`` and ``y``, if ``values`` has none.
    crs : optional
        Anything that ``pyproj.CRS`` accepts. Longitude and latitude need none.
    units : {"km", "m"}, optional
        The units of projected coordinates, if they are not those of ``crs``.
    na_values : sequence of float or str, optional
        Codes for gaps, such as ``[-9999]``. An empty list says that there are none.
    dayfirst : bool, optional
        Whether 01/02/2001 is the first of February.
    decimal : {".", ","}, optional
    encoding : str, optional
        Needed only for encodings other than UTF-8, UTF-16 and Windows-1252.
    sheet, coords_sheet : str, optional
        The sheets to read from workbooks that have several.
    station_column, time_column, value_column : str, optional
        The headings of those columns, if they are not recognised.

    Returns
    -------
    xarray.DataArray
        On ``replicate`` (years or dates) and ``station`` (text).

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("rain.csv").write_text("year;Seia;007\\n2001;31,5;NA\\n2002;40,0;28,2\\n")
    >>> rain = sci.read_stations("rain.csv")
    >>> rain.sel(station="007").values
    array([ nan, 28.2])
    """
    from ..._field.crs import user_crs
    from .files import read_sheet
    from .places import has_position, station_coordinates
    from .shapes import Options, read_observations
    from .table import Table

    for name, value, choices in (("units", units, ("km", "m")), ("decimal", decimal, (".", ","))):
        if value is not None:
            one_of(name, value, choices)
    codes = None if na_values is None else tuple(np.array(na_values, object).ravel())
    options = Options(decimal, dayfirst, codes, station_column, time_column, value_column)
    table = Table.of(read_sheet(values, encoding, sheet))
    observations = read_observations(table, options)
    data = _as_array(table.sheet.name, observations)
    coords = values if coords is None and coords_sheet is not None else coords
    places = observations.places
    if coords is not None:
        places = Table.of(read_sheet(coords, encoding, coords_sheet))
    if coords is not None or has_position(places) or crs or units:
        stations = data.station.values.tolist()
        data = data.assign_coords(
            station_coordinates(
                places, stations, None if crs is None else user_crs(crs), units, options
            )
        )
    if "crs" in data.coords:
        data.attrs["grid_mapping"] = "crs"
    for variable, source in ((data, values), (data.station, coords)):
        if isinstance(source, str | os.PathLike):
            variable.encoding["source"] = str(Path(source).expanduser().resolve())
    return data


def _as_array(name: str, observations: Observations) -> xr.DataArray:
    columns, stations = pd.factorize(np.array(list(map(str, observations.stations)), object))
    times, rows = np.unique(observations.times, return_inverse=True)
    given = np.flatnonzero(~np.isnan(observations.values))
    rows, columns, values = rows[given], columns[given], observations.values[given]
    grid = np.full((len(times), len(stations)), np.nan)
    grid[rows, columns] = values
    if (overwritten := np.flatnonzero(grid[rows, columns] != values)).size:
        row, column = rows[overwritten[0]], columns[overwritten[0]]
        lines = observations.lines[given][(rows == row) & (columns == column)]
        raise ValueError(
            f"{name}, lines {lines[:4].tolist()}: the station {stations[column]!r} has different "
            f"values for {times[row]}. Keep one; or if a column tells them apart, "
            "name it with station_column=... or time_column=..."
        )
    coords = {"replicate": times, "station": stations}
    return xr.DataArray(grid, coords, ("replicate", "station"), observations.name or "value")

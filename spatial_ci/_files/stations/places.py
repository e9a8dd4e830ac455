"""Attach coordinates, and whatever else is known of each station."""

import difflib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import listing, warn
from . import cells
from .shapes import Options
from .table import Table, folded, role_of

# Ever looser ways to tell that two labels mean one station; spreadsheets drop leading zeros.
_MATCHES: tuple[Callable[[str], str], ...] = (str, lambda label: folded(label).lstrip("0"))


def has_position(table: Table) -> bool:
    """Whether a table has two columns of coordinates."""
    return _position_columns(table, False) is not None


def _position_columns(table: Table, projected: bool) -> tuple[int, int] | None:
    for names in (("x", "y"), ("lon", "lat"))[:: 1 if projected else -1]:
        x, y = map(table.find, names)
        if x is not None and y is not None:
            return x, y
    return None


def station_coordinates(
    table: Table, stations: list[str], crs: Any, units: str | None, options: Options
) -> dict[str, Any]:
    """xarray coordinates along ``station``."""
    columns = _position_columns(table, bool(units) or (crs is not None and crs.is_projected))
    if columns is None:
        raise ValueError(
            f"{table.sheet.name} has no coordinates among {listing(table.header)}. "
            "Head their columns lon and lat, or x and y."
        )
    label, rows = _rows_of(table, stations, columns)
    table = table.pick(rows)
    numeric = [
        place
        for place, heading in enumerate(table.header)
        if place in columns or (place != label and _is_measure(heading, table.column(place)))
    ]
    numbers, read = table.numbers(numeric, options.decimal, options.na_values)
    for place in columns:
        if np.isin(read[place], [-999, -9999, -999.9, -99999]).any():
            numbers.refuse_codes(read[place], np.array(table.lines))
    named_lonlat = role_of(table.header[columns[0]]) == "lon"
    coords = _position(
        table.sheet.name, read[columns[0]], read[columns[1]], named_lonlat, crs, units
    )
    for place, heading in enumerate(table.header):
        if heading and place not in (label, *columns):
            clash = role_of(heading) in ("lon", "lat", "x", "y") or heading in (
                "station",
                "replicate",
                "crs",
            )
            name = heading.replace("/", "_")
            values = read[place] if place in read else np.array(table.column(place), object)
            coords[f"{name}_in_table" if clash else name] = ("station", values)
    return coords


def _is_measure(heading: str, column: list[str]) -> bool:
    filled = [cell for cell in column if not cells.is_missing(cell)]
    identifiers = role_of(heading) == "station" or any(
        c[0] == "0" and c[1:2].isdigit() for c in filled
    )
    return bool(filled) and all(map(cells.is_number, filled)) and not identifiers


def _rows_of(table: Table, stations: list[str], position: tuple[int, int]) -> tuple[int, list[int]]:
    """The column that holds the stations' labels, and the row of each station."""
    wanted = set(map(_MATCHES[-1], stations))
    label = max(
        (place for place in range(len(table.header)) if place not in position),
        key=lambda place: (
            len(wanted & set(map(_MATCHES[-1], table.column(place)))),
            role_of(table.header[place]) == "station",
        ),
        default=0,
    )
    labels = table.column(label)
    lookups: list[dict[str, list[int]]] = [{} for _ in _MATCHES]
    for key, lookup in zip(_MATCHES, lookups, strict=True):
        for row, text in enumerate(labels):
            lookup.setdefault(key(text), []).append(row)
    rows, absent = [], []
    for station in stations:
        matches = (lookup.get(key(station)) for key, lookup in zip(_MATCHES, lookups, strict=True))
        found = next(filter(None, matches), [])
        gaps = [row for row in found if any(cells.is_missing(table.rows[row][p]) for p in position)]
        found = [row for row in found if row not in gaps] or found[:1]
        if len({tuple(table.rows[row][place] for place in position) for row in found}) > 1:
            raise ValueError(
                f"{table.sheet.name} puts the station {station!r} in several places, on lines "
                f"{[table.lines[row] for row in found[:4]]}. Keep one."
            )
        rows += found[:1]
        absent += [] if found else [station]
    if absent:
        close = difflib.get_close_matches(absent[0], labels, n=1)
        raise ValueError(
            f"{table.sheet.name} has no coordinates for {listing(absent)}. "
            "Add them, or correct the "
            + (f"spelling: it has {close[0]!r}." if close else "spelling.")
        )
    return label, rows


def _position(
    name: str, x: NDArray, y: NDArray, named_lonlat: bool, crs: Any, units: str | None
) -> dict[str, Any]:
    coords: dict[str, Any] = {} if crs is None else {"crs": ((), 0, {"crs_wkt": crs.to_wkt()})}
    x, y = (np.where(np.isfinite(values), values, np.nan) for values in (x, y))
    degrees = not ((np.abs(x) > 360).any() or (np.abs(y) > 90).any())
    if crs is not None and crs.is_geographic and not degrees:
        raise ValueError(f"The coordinates in {name} are not degrees. Pass their projected crs.")
    if crs.is_geographic if crs is not None else named_lonlat and degrees and units is None:
        return coords | {
            "lon": ("station", x, {"standard_name": "longitude", "units": "degrees_east"}),
            "lat": ("station", y, {"standard_name": "latitude", "units": "degrees_north"}),
        }
    if crs is not None:
        _check_area(name, x, y, crs, units)
        units = units or {1.0: "m", 1000.0: "km"}.get(crs.axis_info[0].unit_conversion_factor)
    elif units is None and named_lonlat:
        warn(
            f"The lon and lat in {name} are not degrees, so they are kept as x and y of unknown "
            "units. To measure distances, pass units='km' or units='m', and crs=... if known."
        )
    attrs = {"units": units} if units else {}
    return coords | {"x": ("station", x, attrs), "y": ("station", y, dict(attrs))}


def _check_area(name: str, x: NDArray, y: NDArray, crs: Any, units: str | None) -> None:
    """Catch wrong units, which put the stations outside the area that the CRS is for."""
    from ..._field.crs import transform
    from ..._field.sphere import short_way

    if crs.area_of_use is None or not np.isfinite(x + y).any():
        return
    west, south, east, north = crs.area_of_use.bounds
    half = ((east - west) % 360 or 360) / 2
    metres = crs.axis_info[0].unit_conversion_factor

    def inside(point: Any) -> bool:
        (lon, lat), margin = point, 0.3
        near = abs(short_way(lon - west - half)) <= half + margin
        return bool(near and south - margin <= lat <= north + margin)

    centre, to_lonlat = (
        np.array([np.nanmedian(x), np.nanmedian(y)]),
        transform(crs, crs.geodetic_crs),
    )
    scales = {None: 1, "m": 1 / metres, "km": 1000 / metres}
    if inside(to_lonlat(*centre * scales[units])):
        return
    fits = [unit for unit in ("km", "m") if inside(to_lonlat(*centre * scales[unit]))]
    if inside(centre) or fits:
        fix = f"Pass units={fits[0]!r}." if fits else "They look like degrees: leave out crs."
        raise ValueError(f"The stations in {name} lie outside the area of {crs.name}. {fix}")
    warn(f"The stations in {name} lie outside the area of {crs.name}. Check crs and units.")

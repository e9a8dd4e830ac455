"""The three ways to lay out station data, each read into a list of observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import listing, warn
from . import cells, dates
from .table import SUMMARIES, Table, role_of

_PLACE_ROLES = ("lon", "lat", "x", "y", "height")


@dataclass(frozen=True)
class Options:
    """The arguments that settle what a file leaves open."""

    decimal: str | None
    dayfirst: bool | None
    na_values: tuple[Any, ...] | None
    station_column: str | None
    time_column: str | None
    value_column: str | None


@dataclass(frozen=True)
class Observations:
    """One entry for each cell of data."""

    stations: list[str]
    times: NDArray
    values: NDArray
    lines: NDArray
    places: Table  # rows that also say where their station is
    name: str | None = None


def read_observations(table: Table, options: Options) -> Observations:
    """Read a long table, or a wide one with a column for each station or each time."""
    time = table.find("time", options.time_column)
    station = table.find("station", options.station_column)
    dated = [place for place, heading in enumerate(table.header) if dates.is_time(heading)]
    if time is None:
        time = next((p for p in range(min(len(table.header), 3)) if _holds_times(table, p)), None)
        if len(dated) > 1 and (time is None or time in dated or station is not None):
            return _column_per_time(table, station or 0, dated, options)
    if time is None:
        raise ValueError(
            f"{table.sheet.name} has no column of years or dates among {listing(table.header)}. "
            "Name it with time_column=..."
        )
    beside = [row for row in table.rows if role_of(row[time]) in _PLACE_ROLES]
    table = table.pick([k for k, row in enumerate(table.rows) if row not in beside])
    table = table.without_notes(lambda row: _is_stamp(row[time]), time)
    times, used = _times(table, time, options)
    columns = [p for p, heading in enumerate(table.header) if heading and p not in used]
    if station is None and len(np.unique(times)) < len(times):
        station = next((p for p in columns if not _holds_numbers(table.column(p))), None)
    if station is not None:
        return _long(table, station, times, columns, options)
    if None not in (table.find("lon"), table.find("lat")):
        raise ValueError(
            f"{table.sheet.name} has columns of longitude and latitude, but none that names the "
            "stations. Add one, or name it with station_column=..."
        )
    columns = [p for p in columns if role_of(table.header[p]) != "time"]
    notes = [
        place
        for place in columns
        if SUMMARIES.fullmatch(table.header[place])
        or _holds_only_words(table.column(place), options)
    ]
    if notes and notes != columns:
        headings = listing(table.header[place] for place in notes)
        warn(f"{table.sheet.name}: columns of text or summaries are left out: {headings}.")
        columns = [place for place in columns if place not in notes]
    return _column_per_station(table, time, times, columns, beside, options)


def _is_stamp(cell: str) -> bool:
    return dates.is_time(cell) or cells.is_number(cell)


def _holds_times(table: Table, place: int) -> bool:
    return sum(map(dates.is_time, sample := table.column(place)[:200])) > len(sample) / 2


def _holds_numbers(column: list[str]) -> bool:
    filled = [cell for cell in column[:2000] if not cells.is_missing(cell)]
    return sum(map(cells.is_number, filled)) >= len(filled) / 2


def _holds_only_words(column: list[str], options: Options) -> bool:
    words = {cell for cell in column if not cells.is_missing(cell)} - set(options.na_values or ())
    return bool(words) and not any(word[:1].isdigit() or cells.is_number(word) for word in words)


def _times(table: Table, time: int, options: Options) -> tuple[NDArray, list[int]]:
    """The time of each row, and the columns that it came from."""
    stamps, used = table.column(time), [time]
    if all(map(dates.is_year, stamps)) and (month := table.find("month")) is not None:
        day = table.find("day")
        days = ["1"] * len(stamps) if day is None else table.column(day)
        stamps = ["-".join(parts) for parts in zip(stamps, table.column(month), days, strict=True)]
        used += [month] if day is None else [month, day]
    for place, heading in enumerate(table.header):
        role, column = role_of(heading), table.column(place)
        if place != time and (role == "hour" or (role == "time" and ":" in column[0][:3])):
            clocks = (cell if ":" in cell else f"{cell}:00" for cell in column)
            stamps = [f"{stamp} {clock}" for stamp, clock in zip(stamps, clocks, strict=True)]
        if role in ("month", "day", "hour"):
            used.append(place)
    return dates.read_times(stamps, table.lines, table.sheet.name, options.dayfirst), used


def _values(table: Table, columns: list[int], options: Options) -> tuple[NDArray, NDArray]:
    """The numbers of some columns, one after the other, and their line numbers."""
    numbers, read = table.numbers(columns, options.decimal, options.na_values)
    values = np.concatenate(list(read.values()))
    lines = np.tile(table.lines, len(columns))
    numbers.refuse_codes(values, lines)
    return values, lines


def _labels(table: Table, station: int) -> list[str]:
    labels = table.column(station)
    if "" in labels:
        raise ValueError(
            f"{table.sheet.name}, line {table.lines[labels.index('')]}: the station is not named. "
            "Name it in every row."
        )
    return labels


def _long(
    table: Table, station: int, times: NDArray, columns: list[int], options: Options
) -> Observations:
    if options.value_column is None:
        columns = [p for p in columns if p != station and role_of(table.header[p]) is None]
        numeric = [p for p in columns if _holds_numbers(table.column(p))]
        columns = [p for p in numeric if any(table.column(p))] or columns
    else:
        columns = [table.find("value", options.value_column) or 0]
    if len(columns) != 1:
        raise ValueError(
            f"{table.sheet.name}: the values could be in "
            f"{listing(table.header[p] for p in columns)}. "
            "Name their column with value_column=..."
        )
    values, lines = _values(table, columns, options)
    about = [station, *(p for p, h in enumerate(table.header) if role_of(h) in _PLACE_ROLES)]
    places = _only(table, about)
    return Observations(
        _labels(table, station), times, values, lines, places, table.header[columns[0]]
    )


def _column_per_time(
    table: Table, station: int, dated: list[int], options: Options
) -> Observations:
    def is_data(row: list[str]) -> bool:
        filled = filter(None, (row[place] for place in dated))
        return bool(row[station]) and any(cells.is_number(c) or cells.is_missing(c) for c in filled)

    table = table.without_notes(is_data, station)
    for place, heading in enumerate(table.header):
        if dated[0] < place < dated[-1] and place not in dated and heading:
            raise ValueError(f"{table.sheet.name}: the heading {heading!r} is not a year or date.")
    headings = [table.header[place] for place in dated]
    header_line = [table.lines[0] - 1] * len(dated)
    times = dates.read_times(headings, header_line, table.sheet.name, options.dayfirst)
    values, lines = _values(table, dated, options)
    about = [station, *(p for p in range(len(table.header)) if p != station and p not in dated)]
    stations = _labels(table, station) * len(dated)
    return Observations(
        stations, np.repeat(times, len(table.rows)), values, lines, _only(table, about)
    )


def _column_per_station(
    table: Table,
    time: int,
    times: NDArray,
    columns: list[int],
    beside: list[list[str]],
    options: Options,
) -> Observations:
    names = [table.header[place] for place in columns]
    if not names or len(set(names)) < len(names):
        repeated = {name for name in names if names.count(name) > 1}
        raise ValueError(
            f"{table.sheet.name} needs one column for each station, each with its own heading"
            + (f", but repeats {listing(repeated)}." if repeated else ".")
        )
    values, lines = _values(table, columns, options)
    stations = [name for name in names for _ in table.rows]
    rows = [[table.header[place], *(row[place] for row in beside)] for place in columns]
    header = ["station", *(row[time] for row in beside)]
    places = Table(table.sheet, header, rows, [table.lines[0] - 1] * len(rows))
    return Observations(stations, np.tile(times, len(columns)), values, lines, places)


def _only(table: Table, columns: list[int]) -> Table:
    """The distinct rows of some columns."""
    rows: dict[tuple[str, ...], int] = {}
    for line, row in zip(table.lines, table.rows, strict=True):
        rows.setdefault(tuple(row[place] for place in columns), line)
    header = ["station", *(table.header[place] for place in columns[1:])]
    return Table(table.sheet, header, list(map(list, rows)), list(rows.values()))

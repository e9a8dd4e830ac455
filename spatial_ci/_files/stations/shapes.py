"""The three ways to lay out station data, each read into a list of observations."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._messages import listing, warn
from . import cells, dates
from .headings import SUMMARIES, is_flag, is_unnamed, role_of, with_role
from .table import Table, leave_out

_PLACE_ROLES = ("lon", "lat", "x", "y", "height")


class Options(NamedTuple):
    """The arguments that settle what a file leaves open."""

    decimal: str | None
    dayfirst: bool | None
    na_values: tuple[Any, ...] | None
    station_column: str | None
    time_column: str | None
    value_column: str | None


class Observations(NamedTuple):
    """The station, time and line of each value, as arrays that broadcast against the values."""

    labels: list[str]
    stations: NDArray
    times: NDArray
    values: NDArray
    lines: NDArray
    places: Table  # rows that also say where their station is
    name: str | None = None
    years: NDArray | None = None  # stated beside dates


def read_observations(table: Table, options: Options) -> Observations:
    """Read a long table, or a wide one with a column for each station or each time."""
    station, time, value = (None if name is None else table.named(name) for name in options[3:])
    free = [place for place in range(len(table.header)) if place not in (station, value)]
    dated = [place for place in free if dates.is_time(table.header[place])]
    if time is None:
        headed = [place for place in with_role(table.header, "time") if place in free]
        plain = [p for p in headed if table.holds(p, str.isdigit)]  # replicates may just be counted
        timed = (p for p in [*headed, *free[:6]] if table.holds(p, dates.is_time))
        time = next(timed, next(iter(plain or headed), None))
        labelled = station is not None or with_role(table.header, "station")
        if len(dated) > 1 and time not in headed and (time is None or time in dated or labelled):
            first = next((p for p in free if p < dated[0] and not table.counts_rows(p)), 0)
            found = next(iter(with_role(table.header, "station")), first)
            return _column_per_time(table, found if station is None else station, dated, options)
    if time is None:
        raise ValueError(
            f"{table.name} has no column of years or dates among {listing(table.header)}. "
            "Name it with time_column=..., or pass a DataFrame that has one."
        )
    stamped = table.where(
        time, lambda cell: cell[:4].isdigit() or cells.is_number(cell) or dates.is_time(cell)
    )
    beside = table.pick(~stamped)
    beside, notes = (
        beside.pick(placing := beside.where(time, lambda c: role_of(c) in _PLACE_ROLES)),
        beside.pick(~placing),
    )
    titles = notes.row(0) if len(notes.frame) and not stamped[0] else table.header
    kept = ~table.frame.index.isin(beside.frame.index)
    table = (table if kept.all() else table.pick(kept)).without_notes(stamped[kept], time)
    free = [
        place for place in free if place != time and (table.header[place] or table.sample(place))
    ]
    times, years, free = _times(table, time, free, options.dayfirst)
    numeric = [
        p
        for p in free
        if not table.sample(p)
        or any(
            c.lstrip("+-−.,")[:1].isdigit()
            for c in table.sample(p)
            if c not in (options.na_values or ())
        )
    ]
    if station is None:
        station = _station_column(table, free, times)
    if value is None:
        numeric = _value_columns(table, [p for p in numeric if p != station], titles, time)
    if station is not None:
        return _long(
            table, station, [value] if value is not None else numeric, times, years, options
        )
    if all(
        any(len(table.sample(p)) < 2 for p in with_role(table.header, role))
        for role in ("lon", "lat")
    ):
        raise ValueError(
            f"{table.name} has columns of longitude and latitude, but none that names the "
            "stations. Add one, or name it with station_column=..."
        )
    if value is None:
        sums = [p for p in numeric if SUMMARIES.fullmatch(table.header[p]) and len(numeric) > 1]
        words = [p for p in free if not table.holds(p, cells.is_number) and p not in numeric]
        leave_out(table, sums + words if numeric else [], "columns of text or summaries")
        numeric = [place for place in numeric if place not in sums] or free
    return _column_per_station(
        table, time, times, numeric if value is None else [value], beside, options
    )


def _whole(table: Table, place: int, least: int, most: int) -> NDArray | None:
    """A column's numbers, if they are all whole and within a range."""
    if not table.holds(place, str.isdigit):
        return None
    codes, texts = table.text(place)
    fits = all(text.isdigit() and least <= int(text) <= most for text in texts)
    return np.array(texts, int)[codes] if fits else None


def _times(
    table: Table, time: int, free: list[int], dayfirst: bool | None
) -> tuple[NDArray, NDArray | None, list[int]]:
    """The time of each row, any year stated beside its date, and the columns that remain."""
    codes, texts = table.text(time)
    lines, free = table.frame.index, list(free)
    times = dates.read_times(
        texts,
        dayfirst,
        lambda cell: f"{table.name}, line {lines[np.argmax(codes == texts.index(cell))]}",
    )[codes]

    def part(role: str, least: int, most: int, known: str = "") -> NDArray | None:
        """Use up a column for a part of the time; beside a date, one that repeats that part."""
        for place in (p for p in with_role(table.header, role) if p in free):
            found = _whole(table, place, least, most)
            if found is not None and (
                not known or (found == getattr(pd.DatetimeIndex(times), known)).all()
            ):
                free.remove(place)
                return found
        return None

    if times.dtype.kind == "M":
        part("month", 1, 12, "month"), part("day", 1, 31, "day")
    elif (month := part("month", 1, 12)) is not None:
        months, day = (12 * (times - 1970) + month - 1).astype("M8[M]"), part("day", 1, 31)
        times = months.astype("M8[s]") + (0 if day is None else 86400 * (day - 1))
        if (wrong := times.astype("M8[M]") != months).any():
            raise ValueError(f"{table.name}, line {lines[np.argmax(wrong)]}: that is not a date.")
    if times.dtype.kind != "M":
        return times, None, free
    if (hour := part("hour", 0, 24)) is not None and not (times.astype(int) % 86400).any():
        times = times + 3600 * hour
    for place in (*with_role(table.header, "hour"), *with_role(table.header, "time")):
        if place in free and table.holds(place, lambda cell: ":" in cell[:3]):
            codes, texts = table.text(place)
            clocks = dates.read_times(
                [f"1970-01-01 {text}" for text in texts], None, lambda _: table.name
            )
            times = times + clocks.astype(int)[codes]
            free.remove(place)
    years = part("time", 1600, 2500)
    return (
        times,
        years,
        [
            p
            for p in free
            if not (role_of(table.header[p]) == "time" and table.holds(p, dates.is_time))
        ],
    )


def _station_column(table: Table, free: list[int], times: NDArray) -> int | None:
    """A column of labels. A gauge whose name means "name" holds measurements instead."""
    repeats = not pd.Index(times).is_unique
    headed = [place for place in with_role(table.header, "station") if place in free]
    for place in [*headed, *free[:50]]:
        sample = table.sample(place)
        digits, words = table.holds(place, str.isdigit), not table.holds(place, cells.is_number)
        padded = digits and any(cell[0] == "0" and len(cell) > 2 for cell in sample)
        if (
            sample
            and (words or digits or repeats)
            and (place in headed or padded or (words and repeats))
        ):
            changes = np.count_nonzero(np.diff(table.text(place)[0]))
            if not table.counts_rows(place) and (repeats or words or changes <= len(times) // 4):
                return place
    return None


def _value_columns(table: Table, numeric: list[int], titles: list[str], time: int) -> list[int]:
    """Without row numbers and quality flags."""
    counters = [
        p for p in numeric if p < time and (table.counts_rows(p) or is_unnamed(table.header[p]))
    ]
    flags = [
        p
        for p in numeric
        if (is_flag(table.header[p]) or is_flag(titles[p])) and len(table.sample(p)) < 20
    ]
    if not (kept := [place for place in numeric if place not in counters + flags]):
        return numeric
    leave_out(table, counters + flags, "row numbers and flags")
    for place in (place for place in kept if not table.header[place]):
        raise ValueError(
            f"{table.name}, line {table.frame.index[np.argmax(table.where(place, bool))]}: column "
            f"{place + 1} has a value but no heading. Name the column, or quote values that "
            "contain the separator."
        )
    return kept


def _values(table: Table, columns: list[int], options: Options) -> NDArray:
    values = cells.read_numbers(table, columns, options.decimal, options.na_values)
    cells.refuse_codes(table, values, options.na_values)
    return values


def _labelled(table: Table, station: int, about: list[int]) -> tuple[NDArray, list[str], Table]:
    """Each row's station, their labels, and the distinct rows of the columns about them."""
    codes, labels = table.text(station)
    if "" in labels:
        line = table.frame.index[np.argmax(codes == labels.index(""))]
        raise ValueError(
            f"{table.name}, line {line}: the station is not named. Name it in every row."
        )
    rows = table.frame[[station, *about] if about else [station]]
    rows = rows.drop_duplicates() if about else rows.iloc[:0]
    header = ["station", *(table.header[place] for place in about)]
    return (
        codes,
        labels,
        Table(table.name, header, rows.set_axis(range(len(header)), axis=1), table.separator),
    )


def _long(
    table: Table,
    station: int,
    columns: list[int],
    times: NDArray,
    years: NDArray | None,
    options: Options,
) -> Observations:
    about = [
        p for p, text in enumerate(table.header) if role_of(text) in _PLACE_ROLES and p != station
    ]
    if options.value_column is None:
        unknown = [
            p for p in columns if table.holds(p, cells.is_number) and not role_of(table.header[p])
        ]
        heights = [p for p in columns if role_of(table.header[p]) in ("height", "time", "month")]
        varying = [place for place in unknown if len(table.sample(place)) > 1]
        columns = (varying if len(varying) == 1 else unknown) or heights or columns
        leave_out(table, [place for place in unknown if place not in columns], "constant columns")
    if len(columns) != 1:
        raise ValueError(
            f"{table.name}: the values could be in {listing(table.header[p] for p in columns)}. "
            "Name their column with value_column=..."
        )
    if len(times) > 1 and SUMMARIES.fullmatch(table.row(-1)[station]):
        codes = table.text(station)[0]
        if codes[-1] not in codes[:-1]:  # a gauge of that name would have other rows
            warn(f"{table.name}, line {table.frame.index[-1]}: a summary row is left out.")
            table, times = table.pick(slice(-1)), times[:-1]
            years = None if years is None else years[:-1]
    codes, labels, places = _labelled(table, station, [p for p in about if p not in columns])
    values, name = _values(table, columns, options)[0], table.header[columns[0]]
    return Observations(
        labels, codes, times, values, table.frame.index.to_numpy(), places, name, years
    )


def _column_per_time(
    table: Table, station: int, dated: list[int], options: Options
) -> Observations:
    filled = [
        table.where(p, lambda c: c and (cells.is_number(c) or cells.is_missing(c)))
        for p in dated[:200]
    ]
    is_data = table.where(station, lambda c: c and c != table.header[station]) & np.any(
        filled, axis=0
    )
    for place in np.flatnonzero(is_data & table.where(station, SUMMARIES.fullmatch)).tolist():
        warn(f"{table.name}, line {table.frame.index[place]}: a summary row is left out.")
        is_data[place] = False
    table = table.without_notes(is_data, station)
    about = [p for p in range(len(table.header)) if p != station and p not in dated]
    for place in about:
        if (dated[0] < place < dated[-1] and table.header[place]) or (
            place > dated[0] and not table.header[place] and table.sample(place)
        ):
            raise ValueError(
                f"{table.name}: the heading {table.header[place]!r} is not a year or date."
            )
    times = dates.read_times(
        [table.header[p] for p in dated], options.dayfirst, lambda _: table.name
    )
    codes, labels, places = _labelled(table, station, about)
    return Observations(
        labels,
        codes,
        times[:, None],
        _values(table, dated, options),
        table.frame.index.to_numpy(),
        places,
    )


def _column_per_station(
    table: Table, time: int, times: NDArray, columns: list[int], beside: Table, options: Options
) -> Observations:
    names = [table.header[place] for place in columns]
    if not names or len(set(names)) < len(names):
        repeated = {name for name in names if names.count(name) > 1}
        raise ValueError(
            f"{table.name} needs one column for each station, each with its own heading"
            + (f", but repeats {listing(repeated)}." if repeated else ".")
        )
    rows = pd.DataFrame([names, *beside.frame[columns].to_numpy(object)], dtype=object).T
    header = ["station", *(beside.row(k)[time] for k in range(len(beside.frame)))]
    values, stations = _values(table, columns, options), np.arange(len(names))[:, None]
    places = Table(table.name, header, rows.set_axis([1] * len(rows)), table.separator)
    return Observations(names, stations, times, values, table.frame.index.to_numpy(), places)

"""Find the table in a sheet, below any titles, and say what its columns are."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from ..._messages import listing, warn
from . import cells, dates
from .files import Sheet

# Earlier names win when a table has several for one role.
ROLES = {
    "station": "station stationid stationcode stationno stationnumber stnid stn staid site siteid "
    "siteno gauge gaugeid id code codigo stationname name nome estacao estacion location",
    "time": "date datetime time timestamp data datum fecha year wateryear yr ano jahr "
    "annee replicate",
    "month": "month mes monat mois",
    "day": "day dia tag jour",
    "hour": "hour hora",
    "lon": "lon longitude long lng longitud",
    "lat": "lat latitude latitud",
    "x": "x easting east coordx xcoord",
    "y": "y northing north coordy ycoord",
    "height": "alt altitude elevation elev height z",
}
_NAMES = {role: names.split() for role, names in ROLES.items()}
SUMMARIES = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|max|maximum|min|minimum"
    r"|count|sd|std|media)\b:?",
    re.IGNORECASE,
)


def folded(text: str) -> str:
    """Text without case or accents."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in plain if not unicodedata.combining(letter))


def _key(heading: str) -> str:
    """A heading without units in brackets or punctuation."""
    return re.sub(
        r"[\W_]|(?<=[_ ])(deg|dd|km|m)$", "", re.sub(r"[(\[].*[)\]]", "", folded(heading))
    )


def role_of(heading: str) -> str | None:
    """What a heading says its column holds."""
    return next((role for role, names in _NAMES.items() if _key(heading) in names), None)


@dataclass(frozen=True)
class Table:
    """A header, and rows of the same length."""

    sheet: Sheet
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    @classmethod
    def of(cls, sheet: Sheet) -> "Table":
        start = _header_place(sheet)
        header = sheet.rows[start][1]
        below = [(line, row) for line, row in sheet.rows[start + 1 :] if row != header]
        below = [(line, row) for line, row in below if not _is_comment(row)]
        # R writes row names without a heading for them.
        one_more = all(len(row) == len(header) + 1 and row[-1] for _, row in below[:20])
        if below and one_more and header[-1] and role_of(header[0]) is None:
            header = ["", *header]
        width = max(len(header), *(len(row) for _, row in below), 0)
        header, *rows = (
            row + [""] * (width - len(row)) for row in [header, *(r for _, r in below)]
        )
        return cls(sheet, header, rows, [line for line, _ in below])

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows]

    def pick(self, rows: list[int]) -> "Table":
        """The table with only some of its rows."""
        return replace(self, rows=[self.rows[k] for k in rows], lines=[self.lines[k] for k in rows])

    def numbers(
        self, columns: list[int], decimal: str | None, na_values: tuple[Any, ...] | None
    ) -> tuple[cells.Numbers, dict[int, NDArray]]:
        """The reader that suits some columns, and the numbers in each."""
        every_cell = (cell for place in columns for cell in self.column(place))
        reader = cells.Numbers.of(self.sheet, every_cell, decimal, na_values)
        return reader, {
            place: reader.read(self.column(place), self.lines, f"the column {self.header[place]!r}")
            for place in columns
        }

    def find(self, role: str, heading: str | None = None) -> int | None:
        """The column with a given heading, or else the one that plays a role."""
        if heading is not None:
            if folded(heading.strip()) not in (headings := list(map(folded, self.header))):
                raise ValueError(
                    f"{self.sheet.name} has no column {heading!r}, only {listing(self.header, 12)}."
                )
            return headings.index(folded(heading.strip()))
        keys = list(map(_key, self.header))
        return next((keys.index(name) for name in _NAMES[role] if name in keys), None)

    def without_notes(self, is_data: Callable[[list[str]], bool], label: int) -> "Table":
        """Drop units rows, footers and summary rows. Any other row with numbers must be data."""
        kept = []
        for line, row in zip(self.lines, self.rows, strict=True):
            first = next(cell for cell in row if cell)
            summary = SUMMARIES.match(first)
            if is_data(row) and SUMMARIES.fullmatch(first) and not dates.is_time(row[label]):
                warn(f"{self.sheet.name}, line {line}: {first!r} is left out as a summary row.")
            elif is_data(row):
                kept.append((line, row))
            elif not summary and sum(map(cells.is_number, row)) > cells.is_number(row[label]):
                raise ValueError(
                    f"{self.sheet.name}, line {line}: the row has numbers, but {row[label]!r} in "
                    f"the column {self.header[label]!r} does not label it as data. "
                    "Correct the row, or delete it."
                )
        if not kept:
            raise ValueError(f"{self.sheet.name} has no rows of data under its header.")
        table = Table(self.sheet, self.header, [row for _, row in kept], [line for line, _ in kept])
        for place, heading in enumerate(table.header):
            filled = [line for line, row in kept if row[place]]
            if filled and not heading and any(table.header[:place]):
                raise ValueError(
                    f"{self.sheet.name}, line {filled[0]}: column {place + 1} has a value but no "
                    "heading. Name the column, or quote values that contain the separator."
                )
        return table


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(map(cells.is_number, row[1:]))


def _header_place(sheet: Sheet) -> int:
    """The first row that is about as full as those below it, preferring one with known headings."""
    filled = [sum(map(bool, row)) for _, row in sheet.rows[:200]]
    candidates = []
    for place, (_, row) in enumerate(sheet.rows[: min(len(sheet.rows) - 1, 100)]):
        below = sorted(filled[place + 1 :])
        if filled[place] >= max(below[len(below) // 2] - 1, 2 if row[0] else 1):
            if filled[place] > 1 and any(role_of(cell) for cell in row):
                return place
            candidates.append(place)
        if candidates and dates.is_time(row[0]):
            break
    full = [
        place for place in candidates if filled[place] >= max(filled[p] for p in candidates) - 1
    ]
    if not full or dates.is_time(sheet.rows[full[0]][1][0]):
        raise ValueError(
            f"{sheet.name} has no header row above its data. Add one that names the stations or "
            "the columns, such as: year,station,value."
        )
    return full[0]

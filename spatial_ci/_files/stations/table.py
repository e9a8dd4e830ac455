"""A table whose columns hold numbers, or text of which each distinct cell is handled only once."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._messages import listing, warn
from . import cells, dates
from .headings import SUMMARIES, folded, role_of

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def as_text(cell: Any) -> str:
    """Any cell as trimmed text."""
    if not isinstance(cell, str):
        if pd.isna(cell) or isinstance(cell, datetime.date):
            return "" if pd.isna(cell) else cell.isoformat()
        whole = isinstance(cell, float) and abs(cell) < 1e15 and cell == int(cell)
        return str(int(cell) if whole else cell)
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = " ".join(cell.split())
    # Two ways in which people keep a spreadsheet from changing an identifier.
    kept = re.fullmatch(r"""="(.*)"|'([\d=+@-].*)""", cell) if cell[:1] in ("=", "'") else None
    return (kept[1] or kept[2] or "") if kept else cell


def distinct(column: pd.Series) -> tuple[NDArray, list[str]]:
    """A column's distinct texts in order of appearance, and which one each row has."""
    codes, found = pd.factorize(column, use_na_sentinel=False)
    again, texts = pd.factorize(np.array(list(map(as_text, found.tolist())), object))
    return again.astype(np.int32)[codes], texts.tolist()


@dataclass(frozen=True)
class Table:
    """The frame's columns are numbered like the header, and its index holds line numbers."""

    name: str
    header: list[str]
    frame: pd.DataFrame
    separator: str = ""
    _texts: dict[int, tuple[NDArray, list[str]]] = field(default_factory=dict, init=False)

    def text(self, place: int) -> tuple[NDArray, list[str]]:
        if place not in self._texts:
            self._texts[place] = distinct(self.frame[place])
        return self._texts[place]

    def where(self, place: int, test: Callable[[str], Any]) -> NDArray:
        """The rows whose cell in a column passes a test."""
        codes, texts = self.text(place)
        return np.array([bool(test(text)) for text in texts], bool)[codes]

    def sample(self, place: int) -> list[str]:
        """Some of a column's distinct cells that are not gaps."""
        column = self.frame[place]
        found = column.iloc[:: len(column) // 20_000 + 1].dropna().unique()[:60].tolist()
        return [cell for cell in map(as_text, found) if not cells.is_missing(cell)]

    def holds(self, place: int, test: Callable[[str], Any]) -> bool:
        """Whether most of those pass a test."""
        return 2 * sum(map(bool, map(test, found := self.sample(place)))) > len(found)

    def row(self, place: int) -> list[str]:
        return list(map(as_text, self.frame.iloc[place].tolist()))

    def pick(self, rows: Any) -> "Table":
        return replace(self, frame=self.frame.iloc[rows])

    def named(self, heading: str) -> int:
        """The column that the user names."""
        for same in (str, folded):
            if same(heading.strip()) in (headings := list(map(same, self.header))):
                return headings.index(same(heading.strip()))
        raise ValueError(f"{self.name} has no column {heading!r}, only {listing(self.header, 12)}.")

    def counts_rows(self, place: int) -> bool:
        """Whether a column just numbers the rows."""
        head = [as_text(cell) for cell in self.frame[place].iloc[:100].tolist()]
        return any(head == list(map(str, range(first, first + len(head)))) for first in (0, 1))

    def without_notes(self, is_data: NDArray, label: int) -> "Table":
        """Drop units rows, footers and summary rows. Any other row with numbers must be data."""
        written = np.zeros(len(is_data), bool)
        for place in self.frame:
            written[~is_data] |= self.frame[place][~is_data].notna().to_numpy()
        for place in np.flatnonzero(written):
            row = self.row(int(place))
            filled, numbers = list(filter(None, row)), sum(map(cells.is_number, row))
            units = not is_data[:place].any() and numbers < len(filled) / 2
            if numbers > cells.is_number(row[label]) and not (
                units or SUMMARIES.match(filled[0]) or row == self.header or is_remark(row)
            ):
                raise ValueError(
                    f"{self.name}, line {self.frame.index[place]}: the row has numbers, but "
                    f"{row[label]!r} in the column {self.header[label]!r} does not label it as "
                    "data. Correct the row, or delete it."
                )
        if not is_data.any():
            raise ValueError(f"{self.name} has no rows of data under its header.")
        return self if is_data.all() else self.pick(is_data)


def is_remark(row: list[str]) -> bool:
    return row[0].startswith("#") and not any(map(cells.is_number, row[1:]))


def find_header(name: str, rows: list[list[str]]) -> tuple[int, list[str]]:
    """The first row that is about as full as those below it, preferring one with known headings."""
    kept = [k for k, row in enumerate(rows) if any(row) and not is_remark(row)]
    filled, candidates = [sum(map(bool, rows[k])) for k in kept[:200]], []
    for place, row in enumerate(rows[k] for k in kept[: min(len(kept) - 1, 100)]):
        below = sorted(filled[place + 1 :])
        if (
            filled[place] > 1
            and any(map(role_of, row[:50]))
            and (
                filled[place] >= below[len(below) // 2] - 1
                or len(row) == len(rows[kept[place + 1]]) > 3
            )
        ):
            candidates = [place]
            break
        if filled[place] >= max(below[len(below) // 2] - 1, 2 if row[0] else 1):
            candidates.append(place)
        if candidates and dates.is_time(row[0]):
            break
    full = [kept[p] for p in candidates if filled[p] >= max(filled[q] for q in candidates) - 1]
    start = full[0] if full else kept[0] if kept else 0
    remarks = [
        k
        for k in range(start)
        if any(rows[k]) and len(rows[k]) == len(rows[start]) and is_remark(rows[k])
    ]
    if (
        remarks and sum(map(dates.is_time, rows[start])) == 1
    ):  # data already: the header is a remark
        return remarks[-1], [rows[remarks[-1]][0].lstrip("# "), *rows[remarks[-1]][1:]]
    if not full or dates.is_time(rows[start][0]):
        raise ValueError(
            f"{name} has no header row above its data. Add one, such as year,station,value, or "
            "pass a DataFrame, as from pandas.read_csv(..., names=[...])."
        )
    header, below_it = rows[start], [rows[k] for k in kept if k > start][:20]
    # R writes row names without a heading for them.
    one_more = all(len(row) == len(header) + 1 and row[-1] for row in below_it)
    return start, ["", *header] if one_more and header[-1] and not role_of(header[0]) else header


def leave_out(table: Table, columns: list[int], why: str) -> None:
    if named := [table.header[place] for place in columns if table.header[place]]:
        warn(f"{table.name}: {why} are left out: {listing(named)}.")

"""From text to numbers, refusing what could be read in two ways."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._messages import warn

if TYPE_CHECKING:
    from .table import Table

_MISSING = {
    *("", "-", "--", "---", "–", "—", ".", "..", "?", "*", "na", "n/a", "n.a.", "n.a", "<na>"),
    *("nan", "null", "nil", "none", "missing", "nd", "n.d.", "n/d", "s/d", "#n/a", "#na", "\\n"),
}
GAPS = [spelling for word in _MISSING for spelling in (word, word.upper(), word.title())] + ["NaN"]
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:[°º: ]+{_PART}(?:['′: ]+{_PART})?)?[°º'′\"″ ]*([NSEW]?)"
)
_SURE_CODE = re.compile(r"-(9{2,}(\.9+)?|8888|7777|32767|32768)")
_POSSIBLE_CODE = re.compile(r"-1|-9(\.9+)?|9{2,}(\.9+)?|32767|65535")


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual spellings of a gap."""
    return cell.lower() in _MISSING


def _plain(cell: str) -> str:
    return _GROUP_GAP.sub("", cell.replace("−", "-").replace("–", "-"))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(_plain(cell)))


def plain_columns(
    columns: dict[int, list[str]], decimal: str | None, separator: str
) -> tuple[list[int], str]:
    """From a sample: the columns that pandas may read as numbers, and their decimal mark."""
    filled = {
        place: {cell for cell in column if is_number(cell)} for place, column in columns.items()
    }
    sure, _ = _marks(cell for column in filled.values() for cell in column)
    mark = decimal or ("." if separator in ", " and "," not in sure else "".join(sure))
    # Whole numbers may be identifiers, unless there is a column for each of many stations.
    plain = [
        place
        for place, found in filled.items()
        if len(filled) > 30 or any(mark and mark in cell for cell in found)
    ]
    return plain, mark if len(mark) == 1 else "\x01"  # which leaves any mark to be judged as text


def _marks(cells: Iterable[str]) -> tuple[dict[str, str], str]:
    """An example of each mark that is surely decimal, and one that could be grouping."""
    sure: dict[str, str] = {}
    doubtful = ""
    for text in map(_plain, cells):
        marks = re.findall("[.,]", text) if _NUMBER.fullmatch(text) else []
        if _COULD_BE_GROUPED.fullmatch(text):
            doubtful = text if not doubtful or "," in text else doubtful
        elif marks and marks.count(marks[-1]) == 1:
            sure.setdefault(marks[-1], text)
    return sure, doubtful


def read_numbers(table: "Table", places: list[int], decimal: str | None, na_values: Any) -> NDArray:
    """The numbers of some columns, on (column, row), with NaN for gaps."""
    values, texts = np.full((len(places), len(table.frame)), np.nan), {}
    for row, place in zip(values, places, strict=True):
        column = table.frame[place]
        written = np.full(len(column), column.dtype.kind not in "iuf")
        # What is stored as a number has no decimal mark to doubt.
        if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
            written = ~column.map(type).isin([int, float, np.float64]).to_numpy()
        row[~written] = column[~written].to_numpy(float, na_value=np.nan)
        if written.any():
            texts[place] = row, written, table.pick(written).text(place)
    sure, doubtful = _marks(cell for *_, (_, found) in texts.values() for cell in found)
    if len(sure) > 1 and not decimal:
        raise ValueError(
            f"{table.name} mixes decimal marks, as in {sure['.']} and {sure[',']}. Use one."
        )
    if doubtful and not (decimal or sure or ("." in doubtful and table.separator in (",", " "))):
        raise ValueError(
            f"{table.name}: {doubtful} could be a decimal or a number of thousands. "
            "Name the decimal mark with decimal='.' or decimal=','."
        )
    mark = decimal or next(iter(sure), ".")
    for place, (row, written, (codes, found)) in texts.items():
        numbers = [np.nan if cell in (na_values or ()) else _number(cell, mark) for cell in found]
        if None in numbers:
            bad = numbers.index(None)
            raise ValueError(
                f"{table.name}, line {table.frame.index[written][np.argmax(codes == bad)]}: "
                f"{found[bad]!r} in the column {table.header[place]!r} is not a number with the "
                f"decimal mark {mark!r}. Correct it, or if it marks a gap pass "
                f"na_values=[{found[bad]!r}]."
            )
        row[written] = np.array(numbers, float)[codes]
    for code in na_values or ():
        values[values == _number(str(code), ".")] = np.nan
    return values


def _number(cell: str, mark: str) -> float | None:
    if is_missing(cell) or cell.lower().lstrip("+-") == "inf":
        return np.nan if is_missing(cell) else float(cell)
    text, group = _plain(cell), "." if mark == "," else ","
    whole, found, rest = text.partition(mark)
    if group in whole and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+", whole):
        whole = whole.replace(group, "")
    plain = _NUMBER.fullmatch(text) and group not in whole + rest and mark not in rest
    return float(f"{whole}.{rest}" if found else whole) if plain else None


def refuse_codes(table: "Table", values: NDArray, na_values: Any) -> None:
    """Stop at a value such as -9999, or only warn if the user has named other codes."""
    finite = np.isfinite(values)
    for sign in (1, -1) if na_values != () else ():
        value = sign * (sign * values).min(where=finite, initial=np.inf)
        text, others = f"{value:.10g}", finite & (values != value)
        sure = _SURE_CODE.fullmatch(text) or abs(value) >= 1e19
        if not (sure or _POSSIBLE_CODE.fullmatch(text)) or not others.any():
            continue
        low, high = values[others].min(), values[others].max()
        repeated = value < 0 <= low and np.count_nonzero(values == value) > 1
        if sure or repeated or max(low - value, value - high) > (high - low) / 2:
            line = table.frame.index[np.argmax((values == value).any(axis=0))]
            finding = f"{table.name}, line {line}: {text} looks like a code for a gap."
            if na_values is None:
                raise ValueError(
                    f"{finding} If it is, pass na_values=[{text}]; "
                    "if it is real, pass na_values=[]."
                )
            warn(f"{finding} It is not in na_values, so it is read as data.")


def degrees(cell: str) -> float | None:
    """An angle with either decimal mark, or in degrees, minutes and seconds; else None."""
    if not (found := _ANGLE.fullmatch(cell.replace("−", "-").replace(",", "."))):
        return np.nan if is_missing(cell) else None
    size = sum(float(part or 0) / 60**k for k, part in enumerate(found.group(2, 3, 4)))
    return -size if found[1] in ("-", "S", "W") or found[5] in ("S", "W") else size

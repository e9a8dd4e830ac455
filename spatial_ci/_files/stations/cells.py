"""From text to numbers, refusing what could be read in two ways."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import warn
from .files import Sheet, Stored

_MISSING = {
    *("", "-", "--", "---", "–", "—", ".", "..", "?", "*", "na", "n/a", "n.a.", "n.a", "<na>"),
    *("nan", "null", "nil", "none", "missing", "nd", "n.d.", "n/d", "s/d", "#n/a", "#na", "\\n"),
}
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUP_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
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


@dataclass(frozen=True)
class Numbers:
    """Reads the numbers of one table."""

    sheet_name: str
    decimal: str
    na_values: tuple[Any, ...] | None

    @classmethod
    def of(
        cls, sheet: Sheet, cells: Iterable[str], decimal: str | None, na_values: Any
    ) -> "Numbers":
        return cls(sheet.name, decimal or _decimal_mark(sheet, cells), na_values)

    def read(self, cells: list[str], lines: list[int], what: str) -> NDArray:
        """The numbers in some cells, with NaN for gaps."""
        known: dict[tuple[type, str], float] = {}
        for cell, line in zip(cells, lines, strict=True):
            if (type(cell), cell) not in known:
                known[type(cell), cell] = self._one(cell, line, what)
        values = np.array([known[type(cell), cell] for cell in cells], float)
        codes = [float(code) for code in self.na_values or () if _is_float(code)]
        return np.where(np.isin(values, codes), np.nan, values)

    def _one(self, cell: str, line: int, what: str) -> float:
        if is_missing(cell) or cell in (self.na_values or ()):
            return np.nan
        if isinstance(cell, Stored) or cell.lower().lstrip("+-") == "inf":
            return float(cell)
        text, group = _plain(cell), "." if self.decimal == "," else ","
        whole, mark, rest = text.partition(self.decimal)
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+", whole):
            whole = whole.replace(group, "")
        if _NUMBER.fullmatch(text) and group not in whole + rest and self.decimal not in rest:
            return float(whole + "." * len(mark) + rest)
        raise ValueError(
            f"{self.sheet_name}, line {line}: {cell!r} in {what} is not a number with the decimal "
            f"mark {self.decimal!r}. Correct it, or if it marks a gap pass na_values=[{cell!r}]."
        )

    def refuse_codes(self, values: NDArray, lines: NDArray) -> None:
        """Stop at a value such as -9999, or only warn if the user has named other codes."""
        distinct = np.unique(values[np.isfinite(values)])
        if self.na_values == () or len(distinct) < 2:
            return
        for value, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
            text = f"{value:.10g}"
            beyond = max(others[0] - value, value - others[-1])
            stands_out = beyond > np.ptp(others) / 2 or (
                value < 0 <= others[0] and np.count_nonzero(values == value) > 1
            )
            sure = _SURE_CODE.fullmatch(text) or abs(value) >= 1e19
            if sure or (_POSSIBLE_CODE.fullmatch(text) and stands_out):
                line = lines[values == value].min()
                finding = f"{self.sheet_name}, line {line}: {text} looks like a code for a gap."
                if self.na_values is None:
                    raise ValueError(
                        f"{finding} If it is, pass na_values=[{text}]; "
                        "if it is real, pass na_values=[]."
                    )
                warn(f"{finding} It is not in na_values, so it is read as data.")


def _is_float(code: Any) -> bool:
    try:
        float(code)
    except (TypeError, ValueError):
        return False
    return True


def _decimal_mark(sheet: Sheet, cells: Iterable[str]) -> str:
    sure: dict[str, str] = {}
    doubtful = ""
    for text in dict.fromkeys(_plain(cell) for cell in cells if not isinstance(cell, Stored)):
        marks = re.findall("[.,]", text) if _NUMBER.fullmatch(text) else []
        if _COULD_BE_GROUPED.fullmatch(text):
            doubtful = text if not doubtful or "," in text else doubtful
        elif marks and marks.count(marks[-1]) == 1:
            sure.setdefault(marks[-1], text)
    if len(sure) > 1:
        raise ValueError(
            f"{sheet.name} mixes decimal marks, as in {sure['.']} and {sure[',']}. Use one."
        )
    if sure or not doubtful or ("." in doubtful and sheet.separator in (",", " ")):
        return next(iter(sure), ".")
    raise ValueError(
        f"{sheet.name}: {doubtful} could be a decimal or a number of thousands. "
        "Name the decimal mark with decimal='.' or decimal=','."
    )

"""From text to years or dates, refusing what could be read in two ways."""

import re
from collections.abc import Callable
from contextlib import suppress
from warnings import catch_warnings

import numpy as np
from numpy.typing import NDArray

_YEAR = re.compile(r"(\d{4})(?:[.,]0+)?")
_SPLIT_YEAR = re.compile(r"(\d{4})[/–-](\d{2}|\d{4})")
_CLOCK = (
    r"(?:[T ,]+(\d{1,2}):(\d{2})(?::(\d{2})(?:[.,]\d+)?)? ?([AP]M)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?"
)
_THREE_PARTS = re.compile(rf"(\w+)[-/., ]+(\w+)[-/., ]+(\d+){_CLOCK}", re.IGNORECASE)
_COMPACT = re.compile(r"(\d{4})(0[1-9]|1[0-2])([0-3]\d)(?:[T ]?([0-2]\d):?([0-5]\d)?)?")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/.](\d{1,2})|(\d{1,2}|[A-Za-z]{3,9})[-/. ](\d{4})")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)


def is_year(cell: str) -> bool:
    """Whether a cell could be the year of an observation or a projection."""
    found = _YEAR.fullmatch(cell) or _SPLIT_YEAR.fullmatch(cell)
    return bool(found) and 1600 <= int(cell[:4]) <= 2500


def is_time(cell: str) -> bool:
    """Whether a cell looks like a year or a date."""
    return is_year(cell) or _parts(cell) is not None


def _month_number(word: str) -> str | None:
    names = _MONTH_NAMES.split()
    found = [
        k for k, name in enumerate(names, 1) if len(word) > 2 and name.startswith(word.lower())
    ]
    return str(found[0]) if found else None


def _parts(cell: str) -> tuple[str, str, str, int, bool] | None:
    """The year, two numbers, seconds into the day, and whether the first must be the month."""
    if found := _COMPACT.fullmatch(cell):
        return (
            found[1],
            found[2],
            found[3],
            3600 * int(found[4] or 0) + 60 * int(found[5] or 0),
            True,
        )
    if found := _YEAR_AND_MONTH.fullmatch(cell):
        month = found[2] or (found[3] if found[3].isdigit() else _month_number(found[3]))
        return (found[1] or found[4], month, "1", 0, True) if month else None
    if not (found := _THREE_PARTS.fullmatch(cell)):
        return None
    a, b, c, hour, minute, second, half = found.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour or 0)
    seconds = 3600 * hours + 60 * int(minute or 0) + int(second or 0)
    if len(a) == 4 and a.isdigit():
        month = b if b.isdigit() else _month_number(b)
        return (a, month, c, seconds, True) if month else None
    if a.isdigit() and b.isdigit():
        return c, a, b, seconds, False
    day, month = (a, _month_number(b)) if a.isdigit() else (b, _month_number(a))
    return (c, month, day, seconds, True) if month and day.isdigit() else None


def read_times(distinct: list[str], dayfirst: bool | None, where: Callable[[str], str]) -> NDArray:
    """Whole numbers for years or other counts, else dates on the clock as written."""

    def refuse(cell: str, why: str) -> ValueError:
        return ValueError(f"{where(cell)}: {cell!r} {why}")

    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", distinct[0]) and min(map(len, distinct)) > 9:
        with suppress(ValueError, Warning), catch_warnings(action="error"):  # as of a time zone
            return np.array(distinct, "datetime64[s]")
    times = _years(distinct)
    if times is None:
        parts = []
        for cell in distinct:
            if (found := _parts(cell)) is None:
                raise refuse(cell, "is not a date. Write 2001 for years, or 2001-12-31 for dates.")
            if len(found[0]) != 4:
                raise refuse(cell, "does not say its century. Write years with four digits.")
            parts.append([int(part) for part in found])
        year, first, second, seconds, sure = np.array(parts).T
        if dayfirst is None:
            unsure = (sure == 0) & (first != second)
            dayfirst = bool((first[unsure] > 12).any())
            if unsure.any() and not dayfirst and not (second[unsure] > 12).any():
                raise refuse(
                    distinct[int(np.argmax(unsure))],
                    "is ambiguous: it could be day/month or month/day. "
                    "Pass dayfirst=True or dayfirst=False.",
                )
        month, day = np.where((sure == 0) & dayfirst, [second, first], [first, second])
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        wrong = (month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)
        if wrong.any():
            order = "day" if dayfirst else "month"
            raise refuse(distinct[int(np.argmax(wrong))], f"is not a date with the {order} first.")
        times = days + seconds.astype("timedelta64[s]")
    return times


def _years(cells: list[str]) -> NDArray | None:
    if all(re.fullmatch(r"\d{1,4}([.,]0+)?", cell) for cell in cells):
        return np.array([int(re.split("[.,]", cell)[0]) for cell in cells])
    split = [_SPLIT_YEAR.fullmatch(cell) for cell in cells]
    if all(found and str(int(found[1]) + 1).endswith(found[2]) for found in split):
        return np.array([int(cell[:4]) for cell in cells])  # water years, as in 1962/63
    return None

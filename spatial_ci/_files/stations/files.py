"""From a text file or a workbook to rows of trimmed text."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
# What other code pages' letters look like in Windows-1252: symbols, or capitals inside a word.
_GARBLED = re.compile(
    r"[^\W\d_][‚ƒ„†‡ˆ‰‹›˜™¡¢£¤¥¦§¨©«¬¯±¶¸¹»¼½¾¿•][^\W\d_]|[a-z][À-ÞŠŒŽŸ]|[À-ÿ]{4}"
)


class Stored(str):
    """A number that the file stores as one, so its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, with their line numbers."""

    name: str
    rows: list[tuple[int, list[str]]]
    separator: str = ""


def read_sheet(source: Any, encoding: str | None, sheet: str | None) -> Sheet:
    """Read a CSV file, an xlsx file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
        frame = frame.drop(columns="geometry", errors="ignore")
        rows = [frame.columns, *frame.itertuples(index=False)]
        return _sheet("the table", [[_text(cell) for cell in row] for row in rows])
    path = Path(source).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {str(path)!r}.")
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _sheet(path.name, _workbook_rows(path.name, content, sheet))
    text = _decoded(path.name, content, encoding)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\r?\n', text)
    separator = declared[1] if declared else _separator(text)
    text = "\n" + text[declared.end() :] if declared else text
    try:
        return _sheet(path.name, _split(text, separator), separator)
    except csv.Error as error:
        raise ValueError(
            f"{path.name} is not a readable table ({error}). Check its quotes."
        ) from None


def _sheet(name: str, rows: list[list[str]], separator: str = "") -> Sheet:
    numbered = [(line, list(map(_tidy, row))) for line, row in enumerate(rows, 1)]
    numbered = [(line, row) for line, row in numbered if any(row)]
    if not numbered:
        raise ValueError(f"{name} is empty.")
    return Sheet(name, numbered, separator)


def _tidy(cell: str) -> str:
    if isinstance(cell, Stored):
        return cell
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    cell = " ".join(cell.split())
    # Two ways in which people keep a spreadsheet from changing an identifier.
    kept = re.fullmatch(r"""="(.*)"|'([\d=+@-].*)""", cell) if cell[:1] in ("=", "'") else None
    return (kept[1] or kept[2] or "") if kept else cell


def _text(cell: Any, number_format: str = "") -> str:
    if cell is None or pd.isna(cell):
        return ""
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, bool) or not pd.api.types.is_number(cell):
        return str(cell)
    if abs(cell) < 1e15 and cell == int(cell):
        return Stored(
            str(int(cell)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
        )
    return Stored(float(cell))


def _workbook_rows(name: str, content: bytes, sheet: str | None) -> list[list[str]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content))
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise ValueError(f"{name} is damaged or is not an xlsx workbook ({error}).") from None
    tables = [page.title for page in book.worksheets if page.max_row > 1 and page.max_column > 1]
    visible = [title for title in tables if book[title].sheet_state == "visible"]
    if sheet is None and len(visible) == 1:
        sheet = visible[0]
    if sheet not in book.sheetnames:
        raise ValueError(
            f"{name} has the sheets {book.sheetnames}. Choose one with sheet=... "
            "(or coords_sheet=... for the coordinates)."
        )
    page = book[sheet]
    for row in formulas[sheet].iter_rows():
        for cell in row:
            stored = page[cell.coordinate]
            if cell.data_type == "f" and stored.value is None and stored.data_type == "n":
                stored.value = cell.value  # never calculated: keep it as text, not as a gap
    for merged in list(page.merged_cells.ranges):
        if merged.min_col == merged.max_col:  # a label that stands for several rows
            page.unmerge_cells(merged.coord)
            for row, column in merged.cells:
                page.cell(row, column).value = page.cell(merged.min_row, column).value
    return [[_text(cell.value, cell.number_format) for cell in row] for row in page.iter_rows()]


def _decoded(name: str, content: bytes, encoding: str | None) -> str:
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\x1f\x8b")):
        raise ValueError(f"{name} is not a CSV or xlsx table. Save it as one of those.")
    encoding = encoding or next((code for mark, code in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not a known encoding.") from None
        if "\0" not in text and (
            attempt == encoding or attempt == "utf-8" or not _GARBLED.search(text)
        ):
            return text
    raise ValueError(
        f"{name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
        "Name its encoding, as in encoding='cp850'."
    )


def _split(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline=None)
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _separator(text: str) -> str:
    """The first candidate that splits most lines; the comma is late, as it may be decimal."""
    sample = "\n".join([line for line in text[:2_000_000].splitlines() if line.strip()][:200])
    for separator in "\t;|, ":
        try:
            split = Counter(len(row) > 1 for row in _split(sample, separator))
        except csv.Error:
            continue
        if split[True] > split[False]:
            return separator
    return ","

"""From a text file, a workbook, a GIS file or a DataFrame to a table."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from typing import Any

import pandas as pd

from . import cells
from .headings import role_of
from .table import Table, as_text, find_header

_SAMPLE_BYTES = 2**18  # decide the layout; pandas reads the rest
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages' letters look like in Windows-1252: symbols, or capitals inside a word.
_GARBLED = re.compile(
    r"[^\W\d_][‚ƒ„†‡ˆ‰‹›˜™¡¢£¤¥¦§¨©«¬¯±¶¸¹»¼½¾¿•][^\W\d_]|[a-z][À-ÞŠŒŽŸ]|[À-ÿ]{4}"
)


def read_table(source: Any, encoding: str | None, sheet: str | None, decimal: str | None) -> Table:
    """Read a CSV file, an xlsx file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        counted = isinstance(source.index, pd.RangeIndex) and source.index.name is None
        frame = pd.DataFrame(source if counted else source.reset_index())
        frame = frame.drop(columns="geometry", errors="ignore")
        return _table("the table", list(map(as_text, frame.columns)), frame, 2)
    content = source.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(source.name, content, sheet)
        start, header = find_header(source.name, [list(map(as_text, row)) for row in rows[:999]])
        return _table(source.name, header, pd.DataFrame(rows[start + 1 :], dtype=object), start + 2)
    if encoding or not content.isascii() or b"\0" in content or content.startswith(b"CDF\x01"):
        content = _decoded(source.name, content, encoding).encode()
    if not content.strip():
        raise ValueError(f"{source.name} is empty.")
    try:
        return _delimited(source.name, content.replace(b"\r\r\n", b"\n"), decimal)
    except (csv.Error, pd.errors.ParserError) as error:
        raise ValueError(
            f"{source.name} is not a readable table ({str(error).strip()}). Check its quotes."
        ) from None


def _table(
    name: str, header: list[str], frame: pd.DataFrame, line: int, separator: str = ""
) -> Table:
    frame = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(line, line + len(frame)))
    return Table(name, header + [""] * (frame.shape[1] - len(header)), frame, separator)


def _delimited(name: str, content: bytes, decimal: str | None) -> Table:
    text = content[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\r?\n)', text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text)
    lines = io.StringIO(text, newline=None).readlines()
    whole = len(content) <= _SAMPLE_BYTES
    # A stray quote in a remark must not swallow the table.
    raw = _split(
        [
            line.replace('"', "") if line[:2] == "# " else line
            for line in lines[: None if whole else -1]
        ],
        separator,
    )
    rows = [
        list(map(as_text, row))
        for _, row in raw[: max(40_000 // max(len(row) for _, row in raw), 30)]
    ]
    start, header = find_header(name, rows)
    width = max(len(header), *(len(row) for _, row in raw[start:]))
    body = [row + [""] * width for row in rows[start + 1 :]]
    columns = {p: [row[p] for row in body] for p, text in enumerate(header) if not role_of(text)}
    numeric, mark = ([], ".") if whole else cells.plain_columns(columns, decimal, separator)
    long = any(len(cell) > 16 for place in numeric for cell in columns[place])
    stream = io.BytesIO(content)
    for _ in range(raw[start][0]):
        stream.seek(re.compile(rb"\r\n?|\n|$").search(content, stream.tell()).end())  # type: ignore[union-attr]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # words among numbers come later
        frame = pd.read_csv(
            stream,
            sep=separator,
            names=range(width),
            dtype=dict.fromkeys(set(range(width)) - set(numeric), object),
            decimal=mark,
            float_precision="round_trip" if long else None,
            na_values=dict.fromkeys(range(width), [""]) | dict.fromkeys(numeric, cells.GAPS),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    return _table(name, header, frame, raw[start][0] + 1, separator)


def _split(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """Rows, each with the line on which it ends."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader]


def _separator(text: str) -> str:
    """The first candidate that splits most lines; the comma is late, as it may be decimal."""
    lines = [line for line in text.splitlines() if line.strip() and line[0] != "#"][:200]
    for separator in "\t;|, ":
        split = Counter(len(row) > 1 for _, row in _split(lines, separator))
        if split[True] > split[False]:
            return separator
    return ","


def _padded(cell: Any, number_format: str) -> Any:
    """An identifier keeps the zeros that its format shows."""
    return (
        str(cell).zfill(len(number_format))
        if re.fullmatch("00+", number_format) and isinstance(cell, int)
        else cell
    )


def _workbook_rows(name: str, content: bytes, sheet: str | None) -> list[list[Any]]:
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
    return [[_padded(cell.value, cell.number_format) for cell in row] for row in page.iter_rows()]


def _decoded(name: str, content: bytes, encoding: str | None) -> str:
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\x1f\x8b")):
        raise ValueError(
            f"{name} is not a CSV or xlsx table. Save it as one, or see sci.open_field."
        )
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
            attempt == encoding or attempt == "utf-8" or not _GARBLED.search(text, 0, _SAMPLE_BYTES)
        ):
            return text
    raise ValueError(
        f"{name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
        "Name its encoding, as in encoding='cp850'."
    )

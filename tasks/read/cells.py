"""Rows of text cells, from delimited text, a workbook or Parquet."""

import csv
import datetime as dt
import io
from collections.abc import Iterator
from typing import Any

import polars as pl
from python_calamine import CalamineWorkbook

from runcut.schemas.errors import InputError
from runcut.tasks.read.clock import clock_text
from runcut.tasks.read.text import decode

Row = tuple[int, list[str]]  # Its number as the user's editor shows it, and its cells.

PARQUET_MARK = b"PAR1"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Excel shows a time past 24:00 as a date in the first days of 1900.
_EXCEL_DAY_ZERO = dt.datetime(1899, 12, 31)


def readings(name: str, data: bytes, notes: list[str]) -> Iterator[Iterator[Row]]:
    """The ways in which a file might hold a table: each sheet, or each delimiter."""
    if data.startswith(PARQUET_MARK):
        yield _parquet_rows(name, data)
    elif data.startswith(_WORKBOOK_MARKS):
        for sheet in _sheets(name, data):
            yield ((number, [_text(cell) for cell in row]) for number, row in enumerate(sheet, 1))
    else:
        text = decode(name, data, notes)
        for delimiter in ",;\t|":
            yield _delimited_rows(name, text, delimiter)


def _delimited_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote would swallow the rows after it without a word.
            if reader.line_num > line or (cells and cells[-1].endswith("\n")):
                _refuse_swallowed_rows(name, line, cells, delimiter)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {line}: {error}. Is a quote left open?") from None


def _refuse_swallowed_rows(name: str, line: int, cells: list[str], delimiter: str) -> None:
    for cell in cells:
        if any(part.count(delimiter) >= max(2, len(cells) - 1) for part in cell.split("\n")[1:]):
            raise InputError(f"{name}, row {line}: a quote is opened here and not closed")


def _sheets(name: str, data: bytes) -> list[list[list[Any]]]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [book.get_sheet_by_name(sheet) for sheet in book.sheet_names]
        return [sheet.to_python(skip_empty_area=False) for sheet in sheets if sheet.height]
    except Exception as error:  # The library has no one class for a damaged file.
        raise InputError(f"{name}: not a readable workbook: {error}") from None


def parquet_frame(name: str, data: bytes) -> pl.DataFrame:
    try:
        return pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{name}: not a readable Parquet file: {error}") from None


def _parquet_rows(name: str, data: bytes) -> Iterator[Row]:
    frame = parquet_frame(name, data)
    yield 0, frame.columns
    for number, row in enumerate(frame.iter_rows(), 1):
        yield number, [_text(cell) for cell in row]


def _text(cell: Any) -> str:
    """A typed cell as the user would have typed it."""
    match cell:
        case None:
            return ""
        case float() if cell.is_integer():
            return str(int(cell))
        case dt.datetime() if cell.year <= 1900:
            return _text(cell.replace(tzinfo=None) - _EXCEL_DAY_ZERO)
        case dt.date() if cell.year <= 1900:
            return _text(cell - _EXCEL_DAY_ZERO.date())
        case dt.time():
            return _text(dt.datetime.combine(_EXCEL_DAY_ZERO, cell))
        case dt.timedelta():
            return clock_text(round(cell.total_seconds()), with_seconds=True)
        case list():
            return " ".join(map(_text, cell))
    return str(cell)

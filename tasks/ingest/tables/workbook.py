"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files import sizes

_ZIP_MARK = b"PK\x03\x04"  # The first bytes of .xlsx and .ods.
MARKS = (_ZIP_MARK, b"\xd0\xcf\x11\xe0")  # The second is that of the older .xls.
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["'][^>]*(?<!/)>"""
)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The library has no one class for a damaged file, and panics.
        raise InputError(f"{name}: not a readable workbook: {error}") from None


def _check_size(name: str, data: bytes) -> None:
    """A sheet is read as a full rectangle, so one far cell in a small file can fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes.check_bytes(name, sum(m.file_size for m in archive.infolist()), "megabytes unpacked")
        for member in archive.namelist():
            cells = _FILLED_CELL.findall(archive.read(member)) if member.endswith(".xml") else []
            if cells:
                letters = max({column for column, _ in cells}, key=lambda text: (len(text), text))
                # Column letters are a number in base 26, with A (byte 65) as 1.
                width = reduce(lambda total, letter: 26 * total + letter - 64, letters, 0)
                height = max(int(row) for _, row in cells)
                corner = f"cells up to the corner {letters.decode()}{height}"
                sizes.ROWS.check(name, width * height, corner)


class Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        with _reading(name):
            if data.startswith(_ZIP_MARK):
                _check_size(name, data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def titles(self, wanted: list[str]) -> list[str]:
        """The sheets that are wanted, if it has any of them; else all, the hidden ones last."""
        visible = SheetVisibleEnum.Visible
        sheets = sorted(self._book.sheets_metadata, key=lambda sheet: sheet.visible != visible)
        titles = [sheet.name for sheet in sheets]
        folded = {title.strip().lower() for title in wanted}
        return [title for title in titles if title.strip().lower() in folded] or titles

    def cells(self, title: str) -> list[list[Any]]:
        with _reading(self._name):
            sheet = self._book.get_sheet_by_name(title)
            return sheet.to_python(skip_empty_area=False) if sheet.height else []

"""Users' files as bytes and as text, whatever they were saved with."""

import codecs
import re
from pathlib import Path

from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files import sizes
from runcut.tasks.ingest.files.code_pages import guess_code_page

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's "surrogateescape" keeps each byte that is not valid UTF-8 as one of these characters.
_ESCAPED_BYTE = re.compile(r"[\udc80-\udcff]")
_SNIFFED_BYTES = 200  # Enough to see the pattern of zeros in UTF-16.


def readable(text: str) -> str:
    """The text with escaped bytes read as Windows-1252. File names have them, and JSON may not."""
    return _ESCAPED_BYTE.sub(lambda byte: _legacy(byte[0].encode(errors="surrogateescape")), text)


def file_name(path: Path) -> str:
    """The name to show and to store, even for a path such as `.`."""
    return readable(path.absolute().name)


def _legacy(raw: bytes, page: str = "cp1252") -> str:
    # A few bytes have no letter in a code page. They keep their numbers, so IDs stay distinct.
    return raw.decode(page, errors="backslashreplace")


def read_bytes(path: Path) -> bytes:
    try:
        sizes.check_bytes(path, path.stat().st_size)
        if path.is_file():
            return path.read_bytes()
        raise InputError(f"{path}: not an ordinary file")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its byte order mark or by the zeros in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:_SNIFFED_BYTES:2]
    odd = data[1:_SNIFFED_BYTES:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and 0 not in odd else None


def _guess_text(name: str, data: bytes, notes: list[str], advice: str) -> str:
    """Text that is not valid UTF-8: either UTF-8 with a few stray bytes, or a code page."""
    text = data.decode("utf-8", errors="surrogateescape")
    if len(_ESCAPED_BYTE.findall(text)) * 2 < len(re.findall(r"[^\0-\x7f]", text)):
        note = f"{name} has bytes that are not UTF-8; they were read as Windows-1252."
        notes.append(f"{note} If names look wrong, save it as UTF-8.")
        return readable(text)
    page = guess_code_page(data)
    notes.append(f"{name} is not UTF-8, so it was read as Windows-{page[2:]}. {advice}")
    return _legacy(data, page)


def decode(
    name: str,
    data: bytes,
    notes: list[str],
    code_page: str | None = None,
    advice: str = "If names look wrong, give --encoding.",
) -> str:
    """Text that is not Unicode is read in the `code_page`, or else in one that is guessed.

    A guess adds a note, which ends with the `advice`.
    """
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: broken {encoding} text at byte {error.start}") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = _legacy(data, code_page) if code_page else _guess_text(name, data, notes, advice)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ended a file with \x1a.
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    return text

"""Users' files as bytes and as text, whatever they were saved with."""

import codecs
import re
from pathlib import Path

from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files import sizes
from runcut.tasks.ingest.files.code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile(r"[\udc80-\udcff]")


def readable(text: str) -> str:
    """Python keeps the bytes of a file's name that are not UTF-8 as marks that JSON refuses."""
    return _STRAY.sub(lambda byte: _legacy(byte[0].encode(errors="surrogateescape")), text)


def _legacy(raw: bytes, page: str = "cp1252") -> str:
    # A few bytes have no letter in a code page. They keep their numbers, so IDs stay apart.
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
    """UTF-16 or UTF-32, known by its mark or by the zeros in every other byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:200:2]
    odd = data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and 0 not in odd else None


def _repaired(name: str, data: bytes, notes: list[str]) -> str:
    """Text that is not valid UTF-8: either UTF-8 with a few stray bytes, or a code page."""
    text = data.decode("utf-8", errors="surrogateescape")
    if len(_STRAY.findall(text)) * 2 < len(re.findall(r"[^\0-\x7f]", text)):
        notes.append(f"{name} has bytes that are not UTF-8; they were read as Windows-1252.")
        return readable(text)
    page = guess_code_page(data)
    notes.append(
        f"{name} is not UTF-8, so it was read as Windows-{page[2:]}. "
        "If names look wrong, give --encoding."
    )
    return _legacy(data, page)


def decode(name: str, data: bytes, notes: list[str], code_page: str | None = None) -> str:
    """The `code_page` is for text that is not Unicode; else one is guessed."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name}: broken {encoding} text at byte {error.start}") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = (
            data.decode(code_page, "backslashreplace")
            if code_page
            else _repaired(name, data, notes)
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    return text

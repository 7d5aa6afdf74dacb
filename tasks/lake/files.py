"""Durable writes. A folder is filled under a temporary name and appears in one atomic step."""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(frame.to_arrow(compat_level=pl.CompatLevel.oldest()), sink, compression="zstd")
    return bytes(sink.getvalue())


def write_file(path: Path, data: bytes) -> None:
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _flush_folder(folder: Path) -> None:
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def draft_folder(scratch: Path) -> Iterator[Path]:
    """An empty folder to fill. Whatever is left of it afterwards is removed."""
    scratch.mkdir(parents=True, exist_ok=True)
    holder = Path(tempfile.mkdtemp(dir=scratch))
    try:
        # A folder of its own, since mkdtemp's is closed to other users.
        (holder / "draft").mkdir()
        yield holder / "draft"
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def commit_folder(draft: Path, target: Path) -> bool:
    """Make the draft visible as `target`. False if that name is taken: nothing is overwritten."""
    _flush_folder(draft)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.rename(target)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    _flush_folder(target.parent)
    return True


def replace_file(scratch: Path, target: Path, data: bytes) -> None:
    """Put a whole file in place of whatever was there."""
    with draft_folder(scratch) as draft:
        write_file(draft / target.name, data)
        target.parent.mkdir(parents=True, exist_ok=True)
        (draft / target.name).replace(target)
    _flush_folder(target.parent)

"""Durable writes. A folder is filled under a temporary name and appears in one atomic step."""

import errno
import hashlib
import os
import shutil
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = frame.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    pq.write_table(table, sink, compression="zstd")
    return bytes(sink.getvalue())


def write_file(path: Path, data: bytes) -> str:
    """Write a new file through to the disk, and return its hash."""
    with path.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return hashlib.sha256(data).hexdigest()


def _flush(path: Path) -> None:
    if os.name == "posix":
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def copy_through(source: Path, target: Path) -> None:
    """Copy a file or a folder through to the disk, with what any links lead to."""
    (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
    for path in (target, *target.rglob("*"), target.parent):
        _flush(path)


def commit_folder(draft: Path, target: Path) -> bool:
    """Make the draft visible as `target`. False if that name is taken: nothing is overwritten."""
    _flush(draft)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.rename(target)
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    _flush(target.parent)
    return True


def commit_file(draft: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    _flush(target.parent)

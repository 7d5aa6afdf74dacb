"""Scratch folders, each locked for as long as its writer lives, so that leftovers can be told."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


def _lock_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")


@contextmanager
def scratch_folder(scratch: Path, keep_on: tuple[type[Exception], ...] = ()) -> Iterator[Path]:
    """An empty folder. What is left of it afterwards is removed, but for the errors named."""
    scratch.mkdir(parents=True, exist_ok=True)
    folder, keep = scratch / secrets.token_hex(8), False
    with FileLock(_lock_of(folder)):
        try:
            folder.mkdir()
            yield folder
        except keep_on:
            keep = True
            raise
        finally:
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):
                _lock_of(folder).unlink()


def is_held(lock: Path) -> bool:
    """The system lets go of a lock when its process ends, however it ends."""
    if not lock.exists():
        return False
    try:
        with FileLock(lock, blocking=False):
            return False
    except Timeout:
        return True


def survey(scratch: Path) -> tuple[list[Path], bool]:
    """What dead writers left behind, and whether any writer is alive."""
    entries = sorted(scratch.glob("*"))
    left = [path for path in entries if not is_held(_lock_of(path.with_suffix("")))]
    return left, len(left) < len(entries)


def remove(scratch: Path, path: Path) -> None:
    """Take a folder away in one step, so that nobody sees or publishes half of it."""
    if path.is_dir():
        with scratch_folder(scratch) as bin_, suppress(FileNotFoundError):
            path.rename(bin_ / "removed")
    else:
        path.unlink(missing_ok=True)

"""Scratch folders, each locked while its writer lives. One with no lock held is a leftover."""

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def _lock_of(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")


def _claimed(scratch: Path, name: str | None) -> tuple[Path, BaseFileLock]:
    folder = scratch / (name or secrets.token_hex(8))
    lock = FileLock(_lock_of(folder))
    try:
        lock.acquire(blocking=name is None)
    except Timeout:
        return _claimed(scratch, None)
    return folder, lock


@contextmanager
def scratch_folder(
    scratch: Path, name: str | None = None, is_kept: Callable[[BaseException], bool] | None = None
) -> Iterator[Path]:
    """The folder of this name as it was left; or an empty one, if it has none or is in use.

    It is removed afterwards, unless there is an error for which `is_kept` is true.
    """
    scratch.mkdir(parents=True, exist_ok=True)
    folder, lock = _claimed(scratch, name)
    keep = False
    try:
        folder.mkdir(exist_ok=True)
        yield folder
    except BaseException as error:
        keep = is_kept is not None and is_kept(error)
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            _lock_of(folder).unlink()
        lock.release()


def is_in_use(folder: Path) -> bool:
    """Whether the process that made this scratch folder still has it."""
    return folder.exists() and is_held(_lock_of(folder))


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
        with scratch_folder(scratch) as trash, suppress(FileNotFoundError):
            path.rename(trash / "removed")
    else:
        path.unlink(missing_ok=True)

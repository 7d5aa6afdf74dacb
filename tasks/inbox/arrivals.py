"""Tell when something in the inbox has been fully written."""

import os
import time
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from runcut.tasks.inbox.tickets import FOLDERS

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
# A zip with no end, or a folder that is no feed yet, may be a copy that has stalled. It is given
# this many times the settling time.
_PATIENCE = 12


def _files(entry: Path) -> list[Path]:
    return sorted(entry.rglob("*")) if entry.is_dir() else [entry]


def _is_writing_to(handle: Path, files: set[str]) -> bool:
    """`handle` is a file descriptor's entry under /proc."""
    with suppress(OSError):  # It was closed meanwhile.
        if str(handle.readlink()) in files:
            info = (handle.parents[1] / "fdinfo" / handle.name).read_text().split()
            return bool(int(info[info.index("flags:") + 1], 8) & (os.O_WRONLY | os.O_RDWR))
    return False


def _open_for_writing(entry: Path) -> bool:
    """Linux can say; elsewhere, and across a network, only the settling time protects."""
    files = {str(path.resolve()) for path in _files(entry)}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # It has ended, or is another user's.
            if any(_is_writing_to(handle, files) for handle in (process / "fd").iterdir()):
                return True
    return False


def _looks_whole(entry: Path) -> bool:
    if entry.is_dir():
        return {"stop_times.txt", "trips.txt"} <= {path.name for path in _files(entry)}
    if entry.suffix.lower() in (".zip", ".xlsx"):
        return zipfile.is_zipfile(entry)
    return entry.stat().st_size > 0


class Inbox:
    def __init__(self, inbox: Path, settle_seconds: float) -> None:
        self._inbox = inbox
        self._settle = settle_seconds
        self._seen: dict[Path, tuple[Any, float]] = {}  # Each entry's state, and since when.

    def ready(self, now: float | None = None) -> list[Path]:
        """The entries that have not changed for the settling time, and that nobody is writing."""
        now = time.monotonic() if now is None else now
        seen = {}
        ready = []
        for entry in sorted(self._inbox.glob("*")):
            name = entry.name
            if name in FOLDERS or name.startswith((".", "~$")) or name.endswith(_UNFINISHED):
                continue
            with suppress(OSError):  # It was moved or removed meanwhile.
                stats = {path: path.stat() for path in _files(entry)}
                state = [(path, stat.st_size, stat.st_mtime_ns) for path, stat in stats.items()]
                before, since = self._seen.get(entry, (None, now))
                seen[entry] = (state, since if state == before else now)
                wait = self._settle * (1 if _looks_whole(entry) else _PATIENCE)
                if state == before and now - since >= wait and not _open_for_writing(entry):
                    ready.append(entry)
        self._seen = seen
        return ready

"""Helper processes that end with their parent, however it ends, and that Ctrl-C does not reach."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock, Timeout

HELD_BY_HELPER = "RUNCUT_HELPER_LOCK"  # In a helper's environment: the lock that it holds.
_GRACE_S = 15  # From SIGTERM to SIGKILL, for a helper to shut down cleanly.
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


def _signal_session(leader: int, number: int) -> None:
    with suppress(OSError):
        (os.killpg if hasattr(os, "killpg") else os.kill)(leader, number)


@contextmanager
def helper(
    module: str, *arguments: object, log: Path, lock_file: Path | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module that calls `exit_with_parent`. It holds `lock_file` while it lives."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
            env=os.environ | {HELD_BY_HELPER: str(lock_file or "")},
        )
    try:
        yield process
    finally:
        process.communicate()
        # If it was killed itself, its children are still there.
        _signal_session(process.pid, _KILL)


def wait_until_gone(lock_file: Path) -> None:
    """A helper outlives a parent that was killed, by the time that it takes to stop."""
    with suppress(Timeout), FileLock(lock_file, timeout=2 * _GRACE_S):
        pass


def exit_with_parent() -> None:
    """Stop this process and its own children once standard input closes."""
    lock_file = os.environ.get(HELD_BY_HELPER)
    lock = FileLock(lock_file) if lock_file else nullcontext()

    def wait() -> None:
        with lock:
            os.read(0, 1)
            _signal_session(os.getpid(), signal.SIGTERM)
            time.sleep(_GRACE_S)
            _signal_session(os.getpid(), _KILL)

    threading.Thread(target=wait, daemon=True).start()

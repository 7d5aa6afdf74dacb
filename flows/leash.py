"""Helper processes that end with their parent, however it ends, and that Ctrl-C does not reach."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_GRACE_S = 15


def _signal_session(leader: int, number: int) -> None:
    with suppress(OSError):
        (os.killpg if hasattr(os, "killpg") else os.kill)(leader, number)


@contextmanager
def helper(module: str, *arguments: object, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module that calls `leave_with_parent`."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        process.communicate()


def leave_with_parent() -> None:
    """Stop this process and its own children once standard input closes."""

    def wait() -> None:
        os.read(0, 1)
        _signal_session(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_S)
        _signal_session(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    threading.Thread(target=wait, daemon=True).start()

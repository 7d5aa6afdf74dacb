"""How a run and the processes that solve its jobs talk: through a folder in the lake.

All that a Dask worker is sure to share with the run is the lake, so local processes do the same.
"""

import json
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runcut.tasks.lake.scratch import is_in_use
from runcut.tasks.lake.workspace import workspace
from runcut.tasks.runtime.progress import Watcher, watcher
from runcut.tasks.runtime.references import Job

_POLL_EVERY_S = 0.1  # Quick enough for Ctrl-C to feel immediate.


@dataclass(frozen=True)
class Mailbox:
    folder: Path

    def file(self, run_id: str, what: str) -> Path:
        return self.folder / f"{run_id}.{what}"

    @property
    def is_abandoned(self) -> bool:
        """The run has ended or was killed, so nobody is waiting for a result."""
        return not is_in_use(self.folder)

    @property
    def asks_to_stop(self) -> bool:
        return (self.folder / "stop").exists()


class JobWatcher(Watcher):
    """In a job's process: posts what the job says, and stops it or ends it when the run does."""

    def __init__(self, mailbox: Mailbox, run_id: str) -> None:
        super().__init__()
        self._mailbox = mailbox
        self._messages = mailbox.file(run_id, "messages")
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(OSError):
            while not self._mailbox.is_abandoned:
                if self._mailbox.asks_to_stop:
                    self.interrupt.set()
                time.sleep(_POLL_EVERY_S)
        os._exit(1)

    def _post(self, kind: str, content: Any) -> None:
        with suppress(OSError), self._messages.open("a") as messages:
            messages.write(json.dumps([kind, content]) + "\n")

    def on_step(self, name: str) -> None:
        if self._mailbox.is_abandoned:  # Above all, it may not go on to publish.
            os._exit(1)

    def on_note(self, note: str) -> None:
        self._post("note", note)

    def on_progress(self, progress: dict[str, Any]) -> None:
        self._post("progress", progress)


def _relay_messages(mailbox: Mailbox, job: Job, offset: int) -> int:
    """Tell the run's watcher what the job has posted from this byte on. Return the next."""
    try:
        with mailbox.file(job.run_id, "messages").open("rb") as messages:
            messages.seek(offset)
            whole, newline, _ = messages.read().rpartition(b"\n")
    except FileNotFoundError:
        return offset
    for line in whole.splitlines():
        with suppress(ValueError):  # A process that was killed may leave half a line.
            kind, content = json.loads(line)
            if kind == "note":
                watcher().tell([f"{job.label}: {content}"])
            else:
                watcher().on_progress(content | {"stage": f"{job.label}, {content['stage']}"})
    return offset + len(whole) + len(newline)


@contextmanager
def mailbox_for(jobs: list[Job]) -> Iterator[Mailbox]:
    """While it is open, the jobs' messages reach the run's watcher, and Ctrl-C reaches the jobs."""
    with workspace(jobs[0].lake) as folder:
        mailbox = Mailbox(folder)
        closing = threading.Event()

        def relay() -> None:
            offsets = [0] * len(jobs)
            is_last = False
            while not is_last:
                is_last = closing.wait(_POLL_EVERY_S)
                if watcher().interrupt.is_set():
                    (folder / "stop").touch()
                offsets = [
                    _relay_messages(mailbox, *each) for each in zip(jobs, offsets, strict=True)
                ]

        thread = threading.Thread(target=copy_context().run, args=[relay], daemon=True)
        thread.start()
        try:
            yield mailbox
        finally:
            closing.set()
            thread.join()

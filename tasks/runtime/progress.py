"""Whoever is watching a run, and a search's progress in words."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Watcher:
    """Hears how a run is going, and can ask it to publish what it has. This one does nothing."""

    closing_s = 0.0  # How long it needs once a run is published. A time limit allows for that.

    def __init__(self) -> None:
        self.interrupt = threading.Event()
        self._told: set[str] = set()

    def tell(self, notes: Iterable[str]) -> None:
        """Pass on those that are new."""
        for note in notes:
            if note not in self._told:
                self._told.add(note)
                self.on_note(note)

    def on_step(self, name: str) -> None: ...

    def on_compiling(self, kernels: int) -> None:
        """So many have been begun."""
        self.on_step(f"compiling the solver, part {kernels}")

    def on_note(self, note: str) -> None: ...

    def on_progress(self, progress: dict[str, Any]) -> None:
        """Takes a row of the search_progress table."""


# A watcher is no input to a stage and cannot travel to another worker, so it is not an argument.
_watcher: ContextVar[Watcher] = ContextVar("watcher")


def watcher() -> Watcher:
    return _watcher.get(None) or Watcher()


@contextmanager
def watched_by(new_watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(new_watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def progress_text(progress: dict[str, Any]) -> str:
    parts = [f"{progress['stage']}: best cost {progress['cost']:,.1f}"]
    if "duties" in progress:
        parts.append(f"{progress['duties']:,} duties")
    if (bound := progress.get("lower_bound")) is not None and progress["cost"] > 0:
        parts.append(f"bound {bound:,.1f}, gap {1 - bound / progress['cost']:.2%}")
    if progress.get("uncovered"):
        parts.append(f"{progress['uncovered']:,} trips uncovered")
    return ", ".join(parts)

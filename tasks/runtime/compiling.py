"""Say that the solver is being compiled, which takes a while the first time on a machine."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context

from numba.core import event

from runcut.solver.kernel import COMPILING, kernel_folder
from runcut.tasks.runtime.progress import watcher

__all__ = ["kernel_folder", "told_of_compiling"]

_NOTE = (
    "The solver is being compiled for this machine and this kind of work. That happens once, and "
    "does not count against the time limit. `runcut compile` does it ahead."
)


class _Reporter(event.Listener):
    """It may hear from any thread, so it keeps the run's context."""

    def __init__(self, on_first: Callable[[], None]) -> None:
        self._on_first = on_first
        self._context = copy_context()
        self._lock = threading.Lock()
        self._begun = 0

    def _report(self) -> None:
        if self._begun == 1:
            watcher().tell([_NOTE])
            self._on_first()
        watcher().on_compiling(self._begun)

    def on_start(self, _: object) -> None:
        with self._lock:
            self._begun += 1
            self._context.run(self._report)

    def on_end(self, _: object) -> None: ...


@contextmanager
def told_of_compiling(on_first: Callable[[], None] = lambda: None) -> Iterator[None]:
    with event.install_listener(COMPILING, _Reporter(on_first)):
        yield

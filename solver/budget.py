"""When the search must stop."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from numba.core import event

from runcut.solver.kernel import COMPILING


class _Compiling(event.Listener):
    """Adds up the time for which any thread compiles a kernel, or waits for one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads = 0
        self.state: tuple[float, float | None] = (0.0, None)  # The time so far, and since when.

    def on_start(self, _: object) -> None:
        with self._lock:
            self._threads += 1
            if self._threads == 1:
                self.state = (self.state[0], time.monotonic())

    def on_end(self, _: object) -> None:
        with self._lock:
            self._threads -= 1
            total, since = self.state
            if self._threads == 0 and since:
                self.state = (total + time.monotonic() - since, None)


_compiling = _Compiling()
event.register(COMPILING, _compiling)


def now() -> float:
    """Seconds on a clock that stands still while kernels compile, which they do once a machine."""
    total, since = _compiling.state
    return (since or time.monotonic()) - total


@dataclass
class Budget:
    """A deadline, a number of pricing rounds, and a flag that Ctrl-C sets; the first one ends it.

    Rounds, unlike seconds, are the same on every machine, so a run limited by them repeats.
    """

    deadline: float = math.inf  # On the clock of now().
    rounds: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)  # Nothing is left to do.
    spent: int = 0
    began: float = field(default_factory=now)

    @property
    def seconds_left(self) -> float:
        return self.deadline - now()

    @property
    def rounds_left(self) -> float:
        return self.rounds - self.spent

    @property
    def fraction_used(self) -> float:
        of_time = (now() - self.began) / max(self.deadline - self.began, 1e-9)
        return min(1.0, max(of_time, self.spent / max(self.rounds, 1)))

    @property
    def stop_reason(self) -> str | None:
        if self.interrupt.is_set():
            return "interrupted"
        if self.seconds_left <= 0:
            return "time limit"
        return "round limit" if self.rounds_left <= 0 else None

    @property
    def over(self) -> bool:
        return self.done.is_set() or self.stop_reason is not None

    def part(self, fraction: float) -> "Budget":
        """A budget of part of what is left, with its own count of rounds."""
        deadline = now() + fraction * self.seconds_left
        return Budget(deadline, fraction * self.rounds_left, self.interrupt, self.done)

    def set_aside(self, fraction: float) -> Callable[[], "Budget"]:
        """Take a part of the time off the end, for a last step. The result starts its clock.

        The step has as large a part of the rounds, but they are not taken from the others.
        """
        seconds = fraction * max(0, self.seconds_left)
        if seconds < math.inf:
            self.deadline -= seconds

        def start() -> Budget:
            return Budget(now() + seconds, fraction * self.rounds, self.interrupt)

        return start

    @contextmanager
    def share(self, fraction: float) -> Iterator["Budget"]:
        """A part whose rounds are charged to this budget when it has been used."""
        part = self.part(fraction)
        yield part
        self.spent += part.spent

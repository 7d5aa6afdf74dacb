"""`@task` and `@flow`, which are Prefect's inside one of its runs, and plain calls otherwise.

So the order of the stages is written once, and `--no-prefect` and the Python API run it without
importing Prefect, which takes seconds. `orchestration.py` has the engine that uses Prefect.
"""

import datetime as dt
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

from runcut.schemas.errors import InputError
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Reference, VersionRef, timed

P = ParamSpec("P")
T = TypeVar("T")
RETRIES = 2


class _Declaration(Generic[P, T]):
    def __init__(self, function: Callable[P, T], name: str) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.name = name

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        return self.function(*args, **kwargs)

    def __reduce__(self) -> str:
        """Pickle it by name, for another process to import."""
        return self.function.__name__


class Flow(_Declaration[P, T]):
    """A direct call is part of the caller's run, not a subflow, so one graph shows every stage."""


class Task(_Declaration[P, T]):
    def __init__(self, function: Callable[P, T], name: str, retries: int) -> None:
        super().__init__(function, name)
        self.retries = retries

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        result: T = engine().run_task(self, args, kwargs)
        return result

    def attempt(self, *args: Any, **kwargs: Any) -> Any:
        """One try. References that it returns carry on the notes and timings of those given."""
        timings: dict[str, float] = {}
        watcher().on_step(self.name)
        with timed(timings, self.name):
            result = self.function(*args, **kwargs)
        given = [each for each in (*args, *kwargs.values()) if isinstance(each, Reference)]

        def carried(made: Any) -> Any:
            if not isinstance(made, Reference):
                return made
            watcher().tell(made.notes)
            return made.following(given, timings)

        return list(map(carried, result)) if isinstance(result, list) else carried(result)


def flow(name: str) -> Callable[[Callable[P, T]], Flow[P, T]]:
    return lambda function: Flow(function, name)


def task(name: str, retries: int = 0) -> Callable[[Callable[P, T]], Task[P, T]]:
    """Prefect retries it up to `retries` times, unless the input is bad or an audit has failed."""
    return lambda function: Task(function, name, retries)


class Pending(Protocol):
    def result(self) -> Any: ...


class Workers(NamedTuple):
    submit: Callable[..., Pending]  # Takes a name for the task, and then the work's arguments.
    size: int  # How many tasks can run at once.


class Engine:
    """Without Prefect: tasks are calls, and there is nobody to tell about them."""

    def run_task(self, task: Task[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return task.attempt(*args, **kwargs)

    def name_run(self, name: str) -> None: ...

    def announce(self, version: VersionRef) -> None:
        """Say that it has just been published."""

    def show(self, version: VersionRef, date: dt.date | None) -> None:
        """Show it as the current result for its garage and type of day."""

    def run_context(self) -> bytes:
        """What another process needs, to run a flow as part of this run."""
        return b""

    @contextmanager
    def in_parallel(
        self, title: str, work: Callable[..., Any], workers: int, dask: str | None
    ) -> Iterator[Workers]:
        if dask:
            raise InputError("A Dask cluster is reached through Prefect; leave out --no-prefect.")
        with ThreadPoolExecutor(workers) as threads:
            yield Workers(lambda _, *args: threads.submit(copy_context().run, work, *args), workers)


_engine: ContextVar[Engine] = ContextVar("engine")


def engine() -> Engine:
    return _engine.get(None) or Engine()


@contextmanager
def running_on(chosen: Engine) -> Iterator[None]:
    token = _engine.set(chosen)
    try:
        yield
    finally:
        _engine.reset(token)

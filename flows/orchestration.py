"""Run the pipeline's steps as the tasks of a Prefect flow."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from runcut.tasks.progress import progress_text
from runcut.tasks.run import Run, Watcher

T = TypeVar("T")

_LOG_EVERY_S = 5


class _Logging(Watcher):
    """Sends what a run says to Prefect's log, and on to the watcher that it had."""

    def __init__(self, inner: Watcher) -> None:
        self.inner, self.interrupt = inner, inner.interrupt
        self._stage, self._logged_at = "", 0.0

    def on_step(self, name: str) -> None:
        self.inner.on_step(name)

    def on_note(self, note: str) -> None:
        get_run_logger().info(note)
        self.inner.on_note(note)

    def on_progress(self, progress: dict[str, Any]) -> None:
        if progress["stage"] != self._stage or time.monotonic() > self._logged_at + _LOG_EVERY_S:
            self._stage, self._logged_at = progress["stage"], time.monotonic()
            get_run_logger().info(progress_text(progress))
        self.inner.on_progress(progress)


def _as_task(name: str, work: Callable[[], T]) -> T:
    # Prefect would hash and walk arguments and results. The lake has its own keys, so a task
    # is given none and keeps its result to itself.
    results: list[T] = []
    task(name=name, cache_policy=NO_CACHE, persist_result=False)(lambda: results.append(work()))()
    return results[0]


def orchestrated(run: Run) -> Run:
    """The run with each step as a task, for use inside a flow."""
    return replace(run, execute=_as_task, watcher=_Logging(run.watcher))


def in_flow(name: str, run: Run, steps: Callable[[Run], T]) -> T:
    results: list[T] = []

    @flow(name=f"runcut-{name}", flow_run_name=run.run_id, persist_result=False)
    def body() -> None:
        results.append(steps(orchestrated(run)))

    body()
    return results[0]

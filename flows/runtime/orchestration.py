"""Run our tasks and flows as Prefect's."""

import datetime as dt
import functools
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID

import cloudpickle
import httpx
import prefect
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, hydrated_context, serialize_context
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from pydantic_core import to_jsonable_python

from runcut.flows.runtime import artifacts, events
from runcut.flows.runtime.crashes import crash_unfinished, subflows_of
from runcut.flows.runtime.engine import Engine, Flow, Pending, Task, Workers, running_on
from runcut.schemas.errors import AuditError, InputError, RuncutError
from runcut.tasks.ingest.files.text import readable
from runcut.tasks.runtime.progress import Watcher, progress_text, watched_by, watcher
from runcut.tasks.runtime.references import Job, VersionRef

T = TypeVar("T")

_LOG_EVERY_S = 5  # The search reports each gain, which would flood Prefect's log.
_RETRY_AFTER_S = [2.0, 10.0]  # Time for a disk or a mount to come back.
# Prefect would hash and store arguments and results. The lake has its own keys and keeps both.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def _is_unexpected(record: logging.LogRecord) -> bool:
    """Our own errors are logged once, as a message. Prefect would add several tracebacks."""
    return not (record.exc_info and isinstance(record.exc_info[1], RuncutError))


for _logger in ("flow_runs", "task_runs", "engine", "flow_engine"):
    logging.getLogger(f"prefect.{_logger}").addFilter(_is_unexpected)


class _LoggingWatcher(Watcher):
    """Sends what a run says to Prefect's log, and on to the watcher that it had."""

    closing_s = 1.5  # Artifacts, events, the last states of the tasks, and stopping any server.

    def __init__(self, inner: Watcher) -> None:
        super().__init__()
        self.interrupt = inner.interrupt
        self._inner = inner
        self._stage = ""
        self._logged_at = 0.0

    def on_step(self, name: str) -> None:
        self._inner.on_step(name)

    def on_compiling(self, kernels: int) -> None:
        self._inner.on_compiling(kernels)

    def on_note(self, note: str) -> None:
        prefect.get_run_logger().info(note)
        self._inner.on_note(note)

    def on_progress(self, progress: dict[str, Any]) -> None:
        if progress["stage"] != self._stage or time.monotonic() > self._logged_at + _LOG_EVERY_S:
            self._stage = progress["stage"]
            self._logged_at = time.monotonic()
            prefect.get_run_logger().info(progress_text(progress))
        self._inner.on_progress(progress)


def _is_worth_retrying(_task: Any, _run: Any, state: prefect.State[Any]) -> bool:
    return not isinstance(state.data, InputError | AuditError)


@functools.cache
def _prefect_task(task: Task[..., Any]) -> prefect.Task[..., Any]:
    @functools.wraps(task.function)
    def attempt(*args: Any, **kwargs: Any) -> Any:
        return task.attempt(*args, **kwargs)

    return prefect.Task(
        attempt,
        name=task.name,
        task_run_name=task.name,
        retries=task.retries,
        retry_delay_seconds=_RETRY_AFTER_S[: task.retries],
        retry_condition_fn=_is_worth_retrying,
        **_UNCACHED,
    )


def _dask_runner(address: str) -> TaskRunner[Any]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("A Dask cluster needs runcut's extra `dask` to be installed.") from None
    return DaskTaskRunner(address=address)


def _this_run() -> UUID:
    context = FlowRunContext.get()
    assert context and context.flow_run
    return context.flow_run.id


def _on_worker(work: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    with running_on(PrefectEngine()):
        return work(*arguments)


class PrefectEngine(Engine):
    def run_task(self, task: Task[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return _prefect_task(task)(*args, **kwargs)

    def name_run(self, name: str) -> None:
        with prefect.get_client(sync_client=True) as client:
            client.set_flow_run_name(_this_run(), readable(name))

    def announce(self, version: VersionRef) -> None:
        for event in events.announcements(version):
            event.emit()

    def show(self, version: VersionRef, date: dt.date | None) -> None:
        artifacts.show(version, date)

    def run_context(self) -> bytes:
        return bytes(cloudpickle.dumps(serialize_context()))

    @contextmanager
    def in_parallel(
        self, title: str, work: Callable[..., Any], workers: int, dask: str | None
    ) -> Iterator[Workers]:
        runner: Any = _dask_runner(dask) if dask else ThreadPoolTaskRunner(max_workers=workers)

        def submit(label: str, *arguments: Any) -> Pending:
            # Prefect reads a task run's name as a template.
            name = label.replace("{", "(").replace("}", ")")
            task = prefect.Task(_on_worker, name=title, task_run_name=name, **_UNCACHED)
            pending: Pending = runner.submit(task, {"work": work, "arguments": arguments})
            return pending

        try:
            with runner:
                count = sum(runner.client.nthreads().values()) if dask else workers
                yield Workers(submit, max(1, count))
        finally:
            with suppress(httpx.HTTPError):
                crash_unfinished(subflows_of(_this_run()), "Its process ended.")


@contextmanager
def orchestrated(lake: Path | None) -> Iterator[None]:
    """Inside a Prefect flow: our tasks are Prefect's, and a failure is an event on the `lake`."""
    try:
        with running_on(PrefectEngine()), watched_by(_LoggingWatcher(watcher())):
            yield
    except Exception as error:
        if isinstance(error, RuncutError):
            error.args = (readable(str(error)),)
            prefect.get_run_logger().error(str(error))
        if lake:
            bad_input = isinstance(error, InputError)
            events.emit(lake, events.FAILED, error=readable(str(error)), bad_input=bad_input)
        raise


class _PrefectFlow(prefect.Flow[..., Any]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """As the UI shows them. A file's name need not be UTF-8."""
        return {name: _shown(value) for name, value in parameters.items()}


def _shown(value: Any) -> Any:
    try:
        return to_jsonable_python(value, exclude_none=True, inf_nan_mode="strings")
    except ValueError:
        return readable(str(value))


def _run(flow: Flow[..., T], lake: Path | None, title: str, *args: Any, **kwargs: Any) -> T:
    @functools.wraps(flow.function)
    def body(*args: Any, **kwargs: Any) -> T:
        with orchestrated(lake):
            return flow(*args, **kwargs)

    run = _PrefectFlow(
        body,
        name=flow.name,
        flow_run_name=lambda: readable(title),
        validate_parameters=False,
        persist_result=False,
    )
    result: T = run(*args, **kwargs)
    return result


def run_flow(flow: Flow[..., T], title: str, lake: Path, *args: Any, **kwargs: Any) -> T:
    """As a run of its own, which has this `title` until the flow knows a better one."""
    return _run(flow, lake, title, lake, *args, **kwargs)


def run_subflow(flow: Flow[[Job], VersionRef], job: Job, run_context: bytes) -> VersionRef:
    """As part of another process's run, which reports any failure."""
    with hydrated_context(cloudpickle.loads(run_context)):
        return _run(flow, None, job.title, job)

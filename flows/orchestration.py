"""Run the pipeline's steps as the tasks of a Prefect flow."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from prefect import flow, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from runcut.flows import events
from runcut.flows.fan_out import Result, attempt, in_process, sharing_cores
from runcut.schemas.errors import InputError, RuncutError
from runcut.tasks.partitions import Job
from runcut.tasks.progress import progress_text
from runcut.tasks.run import Run, Watcher

T = TypeVar("T")

_LOG_EVERY_S = 5
# Prefect would hash and store arguments and results. The lake has its own keys and keeps both.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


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
    # A task is given no arguments and keeps its result to itself, so Prefect walks no arrays.
    results: list[T] = []
    task(name=name, **_UNCACHED)(lambda: results.append(work()))()
    return results[0]


def _succeeded(result: Result) -> str:
    """A failed job fails its task, so that Prefect shows it."""
    if result.run_id is None:
        raise (InputError if result.bad_input else RuncutError)(result.error)
    return result.run_id


def _on_dask_worker(job: str) -> str:
    return _succeeded(attempt(Job.model_validate_json(job), _Logging(Watcher())))


def _dask_runner(address: str) -> TaskRunner[Any]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("A Dask cluster needs runcut's extra `dask` to be installed.") from None
    return DaskTaskRunner(address=address)


def as_tasks(run: Run, jobs: list[Job]) -> list[Result]:
    """Fan out with a task for each job: in local processes, or on a Dask cluster."""
    watcher = run.watcher.inner if isinstance(run.watcher, _Logging) else run.watcher

    def locally(job: str) -> str:
        return _succeeded(in_process(Job.model_validate_json(job), _Logging(watcher)))

    work: Callable[[str], str]
    if address := jobs[0].options.dask:
        runner, work = _dask_runner(address), _on_dask_worker
    else:
        workers, jobs = sharing_cores(jobs)
        runner, work = ThreadPoolTaskRunner(max_workers=workers), locally
    run.watcher.on_step(f"solving {len(jobs):,} problems")
    with runner:
        # Prefect reads a task run's name as a template.
        names = [job.label.replace("{", "(").replace("}", ")") for job in jobs]
        futures = [
            runner.submit(
                task(name="solve", task_run_name=name, **_UNCACHED)(work),
                {"job": job.model_dump_json()},
            )
            for name, job in zip(names, jobs, strict=True)
        ]
        return [_result_of(future) for future in futures]


def _result_of(future: Any) -> Result:
    try:
        return Result(run_id=future.result())
    except Exception as error:
        return Result(error=str(error), bad_input=isinstance(error, InputError))


@contextmanager
def orchestrated(run: Run) -> Iterator[Run]:
    """Inside a flow: the run with each step as a task, and events for what it publishes."""
    before = {version.run_id for version in run.lake.versions()}
    run = replace(run, execute=_as_task, watcher=_Logging(run.watcher))
    try:
        yield run
    except Exception as error:
        events.emit(
            run.lake, events.FAILED, error=str(error), bad_input=isinstance(error, InputError)
        )
        raise
    finally:
        for run_id in dict.fromkeys(run.results):
            events.announce(run.lake, run.lake.version(run_id), is_new=run_id not in before)


# Prefect sends a flow's function along to Dask workers, so that function may hold no run.
_bodies: dict[str, Callable[[], None]] = {}


def _body(run_id: str) -> None:
    _bodies.pop(run_id)()


def in_flow(name: str, run: Run, steps: Callable[[Run], T]) -> T:
    results: list[T] = []

    def body() -> None:
        with orchestrated(run) as inside:
            results.append(steps(inside))

    _bodies[run.run_id] = body
    flow(name=f"runcut-{name}", flow_run_name=run.run_id, persist_result=False)(_body)(run.run_id)
    return results[0]

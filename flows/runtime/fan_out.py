"""Solve many jobs side by side, each in a process of its own, so that one can fail alone.

The processes are started by threads here, or by the workers of a Dask cluster.
"""

import os
from pathlib import Path

from pydantic import BaseModel

from runcut.flows.runtime.engine import Pending, engine
from runcut.flows.runtime.mailbox import Mailbox, mailbox_for
from runcut.flows.runtime.subprocesses import helper
from runcut.schemas.errors import InputError, RuncutError
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Job, VersionRef

_JOB_PROCESS = "runcut.flows.job_process"


class JobResult(BaseModel):
    version: VersionRef | None = None
    error: str | None = None
    bad_input: bool = False

    @classmethod
    def of_failure(cls, error: Exception) -> "JobResult":
        text = str(error) if isinstance(error, RuncutError | OSError) else repr(error)
        return cls(error=text, bad_input=isinstance(error, InputError))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_process(job: Job, mailbox: Mailbox) -> JobResult:
    answer = mailbox.file(job.run_id, "result")
    answer.unlink(missing_ok=True)  # Dask runs a task again if its worker dies.
    mailbox.file(job.run_id, "job").write_text(job.model_dump_json(), "utf-8")
    mailbox.file(job.run_id, "context").write_bytes(engine().run_context())
    log = mailbox.file(job.run_id, "log")
    with helper(_JOB_PROCESS, mailbox.folder, job.run_id, log=log) as process:
        status = process.wait()
    try:
        return JobResult.model_validate_json(answer.read_bytes())
    except (OSError, ValueError):
        return JobResult(
            error=f"its process ended with status {status}, perhaps for lack of memory"
        )


def _solved(job: Job, folder: Path, threads: int) -> VersionRef:
    """A failed job raises its error, so that Prefect shows it."""
    mailbox = Mailbox(folder)
    if not folder.exists():
        raise RuncutError(f"its run has ended, or its worker does not see the lake at {job.lake}")
    if mailbox.asks_to_stop:
        raise RuncutError("it was interrupted before it began")
    result = in_process(
        job.model_copy(update={"threads": threads, "is_one_of_many": True}), mailbox
    )
    if result.version is None:
        raise (InputError if result.bad_input else RuncutError)(result.error)
    return result.version


def _result_of(pending: Pending) -> JobResult:
    try:
        return JobResult(version=pending.result())
    except Exception as error:
        return JobResult.of_failure(error)


def fan_out(jobs: list[Job]) -> list[JobResult]:
    options = jobs[0].options
    workers = min(len(jobs), options.workers or cores())
    threads = jobs[0].threads if options.dask else max(1, cores() // workers)
    watcher().on_step(f"solving {len(jobs):,} problems")
    # The mailbox closes first, so that after Ctrl-C there is no process left to wait for.
    with (
        engine().in_parallel("plan a job", _solved, workers, options.dask) as pool,
        mailbox_for(jobs) as mailbox,
    ):
        pending = [pool.submit(job.label, job, mailbox.folder, threads) for job in jobs]
        return [_result_of(each) for each in pending]

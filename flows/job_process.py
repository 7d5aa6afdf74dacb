"""The process that plans one job of many: `python -m runcut.flows.job_process MAILBOX RUN_ID`."""

import sys
import time
from pathlib import Path

from runcut.flows.plan import plan_day
from runcut.flows.runtime.fan_out import Result
from runcut.flows.runtime.mailbox import JobWatcher, Mailbox
from runcut.flows.runtime.subprocesses import leave_with_parent
from runcut.tasks.lake.lake import Lake
from runcut.tasks.runtime.progress import watched_by
from runcut.tasks.runtime.references import Job, VersionRef


def attempt(job: Job, handed_on: bytes = b"") -> Result:
    """A second attempt at a job that is done finds its version, and does nothing."""
    try:
        if (version := Lake(job.lake).version(job.run_id)).path.exists():
            return Result(version=VersionRef.of(version))
        if not handed_on:
            return Result(version=plan_day(_from_now(job)))
        from runcut.flows.runtime.orchestration import run_subflow

        return Result(version=run_subflow(plan_day, _from_now(job), handed_on))
    except Exception as error:
        return Result.of_failure(error)


def _from_now(job: Job) -> Job:
    """Each job has the whole time limit, however long it was queued."""
    return job.model_copy(update={"began": time.time()})


def main(mailbox: Mailbox, run_id: str) -> None:
    leave_with_parent()
    with watched_by(JobWatcher(mailbox, run_id)):
        job = Job.model_validate_json(mailbox.file(run_id, "job").read_bytes())
        result = attempt(job, mailbox.file(run_id, "context").read_bytes())
    mailbox.file(run_id, "result").write_text(result.model_dump_json(), "utf-8")


if __name__ == "__main__":
    main(Mailbox(Path(sys.argv[1])), sys.argv[2])

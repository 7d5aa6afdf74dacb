"""The process that plans one job of many: `python -m runcut.flows.job_process MAILBOX RUN_ID`."""

import sys
import time
from pathlib import Path

from runcut.flows.many_jobs import in_lake
from runcut.flows.plan import plan_day
from runcut.flows.runtime.fan_out import JobResult
from runcut.flows.runtime.mailbox import JobWatcher, Mailbox
from runcut.flows.runtime.subprocesses import exit_with_parent
from runcut.tasks.runtime.progress import watched_by
from runcut.tasks.runtime.references import Job


def attempt(job: Job, run_context: bytes = b"") -> JobResult:
    """A second attempt at a job that is done finds its version, and does nothing."""
    try:
        if version := in_lake(job):
            return JobResult(version=version)
        # Each job has the whole time limit, however long it was queued.
        job = job.model_copy(update={"began": time.time()})
        if not run_context:
            return JobResult(version=plan_day(job))
        from runcut.flows.runtime.orchestration import run_subflow

        return JobResult(version=run_subflow(plan_day, job, run_context))
    except Exception as error:
        return JobResult.of_failure(error)


def main(mailbox: Mailbox, run_id: str) -> None:
    exit_with_parent()
    with watched_by(JobWatcher(mailbox, run_id)):
        job = Job.model_validate_json(mailbox.file(run_id, "job").read_bytes())
        result = attempt(job, mailbox.file(run_id, "context").read_bytes())
    mailbox.file(run_id, "result").write_text(result.model_dump_json(), "utf-8")


if __name__ == "__main__":
    main(Mailbox(Path(sys.argv[1])), sys.argv[2])

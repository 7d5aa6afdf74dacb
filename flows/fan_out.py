"""Solve many problems side by side, each in a process of its own, so that one can fail alone.

Run as a module, this is such a process: a job comes in on standard input, and what it has to say
goes out as lines of JSON.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from pydantic import BaseModel

from runcut.flows.solving import solve_steps
from runcut.schemas.errors import InputError, RuncutError
from runcut.tasks.lake.lake import Lake
from runcut.tasks.partitions import Job
from runcut.tasks.run import Run, Watcher


class Result(BaseModel):
    run_id: str | None = None
    error: str | None = None
    bad_input: bool = False


FanOut = Callable[[Run, list[Job]], list[Result]]


def attempt(job: Job, watcher: Watcher) -> Result:
    """Solve a job here. A second attempt at one that is done finds it and does nothing."""
    try:
        lake = Lake(job.lake)
        if lake.version(job.run_id).path.exists():
            return Result(run_id=job.run_id)
        return Result(run_id=solve_steps(Run(lake, watcher), job).run_id)
    except Exception as error:
        text = str(error) if isinstance(error, RuncutError | OSError) else repr(error)
        return Result(error=text, bad_input=isinstance(error, InputError))


def sharing_cores(jobs: list[Job]) -> tuple[int, list[Job]]:
    """How many jobs run at once, and the jobs with their shares of the cores."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    workers = min(len(jobs), jobs[0].options.workers or cores)
    return workers, [job.model_copy(update={"threads": max(1, cores // workers)}) for job in jobs]


def in_process(job: Job, watcher: Watcher) -> Result:
    """Solve a job in a new process, and pass on what it says."""
    if watcher.interrupt.is_set():
        return Result(error="interrupted before it began")
    # Its own session keeps Ctrl-C from it: it is told to stop by the end of its input instead.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert process.stdin and process.stdout
        with suppress(OSError):
            print(json.dumps(job.model_dump(mode="json")), file=process.stdin, flush=True)
        threading.Thread(target=_pass_interrupt, args=(watcher, process), daemon=True).start()
        for line in process.stdout:
            kind, content = json.loads(line)
            if kind == "result":
                return Result(**content)
            if kind == "note":
                watcher.on_note(f"{job.label}: {content}")
            else:
                watcher.on_progress(content | {"stage": f"{job.label}, {content['stage']}"})
    return Result(error=f"its process ended with status {process.returncode}; was memory short?")


def _pass_interrupt(watcher: Watcher, process: "subprocess.Popen[str]") -> None:
    while process.returncode is None:
        if watcher.interrupt.wait(0.2) and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            return


def on_threads(run: Run, jobs: list[Job]) -> list[Result]:
    if jobs[0].options.dask:
        raise InputError("A Dask cluster is reached through Prefect; leave out --no-prefect.")
    workers, jobs = sharing_cores(jobs)
    with ThreadPoolExecutor(workers) as threads:
        return list(threads.map(lambda job: in_process(job, run.watcher), jobs))


class _Reporter(Watcher):
    def __init__(self, out: IO[str]) -> None:
        super().__init__()
        self._out = out

    def say(self, kind: str, content: Any) -> None:
        try:
            print(json.dumps([kind, content]), file=self._out, flush=True)
        except OSError:
            os._exit(1)  # Nobody is waiting for this result any more.

    def on_note(self, note: str) -> None:
        self.say("note", note)

    def on_progress(self, progress: dict[str, Any]) -> None:
        self.say("progress", progress)


def _work() -> None:
    job, reporter = Job.model_validate_json(sys.stdin.readline()), _Reporter(sys.stdout)

    def stop_at_end_of_input() -> None:
        os.read(0, 1)
        reporter.interrupt.set()

    threading.Thread(target=stop_at_end_of_input, daemon=True).start()
    reporter.say("result", attempt(job, reporter).model_dump())


if __name__ == "__main__":
    _work()

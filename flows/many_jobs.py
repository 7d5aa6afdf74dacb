"""A request of several jobs: solve those that the lake lacks, and join their versions."""

import datetime as dt
from collections.abc import Callable
from typing import TypeVar

from runcut.flows.runtime.engine import RETRIES, task
from runcut.flows.runtime.fan_out import JobResult, fan_out
from runcut.flows.stages import announced
from runcut.schemas.errors import InputError, RuncutError
from runcut.schemas.tables.timetable import Trips
from runcut.tasks.ingest.jobs import dates_of
from runcut.tasks.lake.arrivals import new_arrival_name, record_arrival
from runcut.tasks.lake.lake import Lake
from runcut.tasks.publish import joined
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Job, VersionRef
from runcut.tasks.solve.regions import has_regions

DayKey = TypeVar("DayKey")


def announced_if_new(job: Job, version: VersionRef) -> VersionRef:
    is_new = version.version.manifest.created_at.timestamp() >= job.began
    return announced(version) if is_new else version


@task("join garages", RETRIES)
def join_garages(job: Job, parts: list[VersionRef]) -> VersionRef:
    """Publish the whole day that these garages' versions make up."""
    return announced_if_new(job, joined.join_garages(job, parts))


@task("map dates", RETRIES)
def map_dates(job: Job, plans: dict[dt.date, VersionRef], once: bool) -> VersionRef:
    """Publish which plan serves each date of the range."""
    calendar = {date: plans.get(date) for date in dates_of(job.options)}
    return announced_if_new(job, joined.join_dates(job, calendar, once))


@task("record arrival", RETRIES)
def make_latest(job: Job, version: VersionRef) -> None:
    """Record that an older version has answered this request, so that it is `latest` again."""
    name = new_arrival_name()
    timetable = job.inputs["timetable"]
    record_arrival(Lake(job.lake), version.run_id, name, timetable, job.options.date)


def in_lake(job: Job) -> VersionRef | None:
    version = Lake(job.lake).version(job.run_id)
    return VersionRef.of(version) if version.path.exists() else None


def any_in_lake(jobs: list[Job]) -> bool:
    return any(map(in_lake, jobs))


def _goes_to_cluster(job: Job) -> bool:
    """A very large job that is alone is planned from here, and sends its regions there instead."""
    if not job.options.dask:
        return False
    return not has_regions(job.stage.read(Trips).height, job.options.solving)


def _solve_missing(jobs: list[Job], plan_day: Callable[[Job], VersionRef]) -> dict[str, JobResult]:
    distinct: dict[str, Job] = {}
    for job in jobs:
        distinct.setdefault(job.run_id, job)
    found = filter(None, map(in_lake, distinct.values()))
    results = {version.run_id: JobResult(version=version) for version in found}
    if results:
        watcher().tell([f"{len(results):,} of {len(distinct):,} problems are in the lake already."])
    missing = [job for job in distinct.values() if job.run_id not in results]
    if len(jobs) == 1 and missing and not _goes_to_cluster(jobs[0]):
        return {jobs[0].run_id: JobResult(version=plan_day(jobs[0]))}
    if missing:
        results |= dict(zip((job.run_id for job in missing), fan_out(missing), strict=True))
    return results


def plan_days(
    jobs: list[Job], plan_day: Callable[[Job], VersionRef], day_of: Callable[[Job], DayKey]
) -> dict[DayKey, VersionRef]:
    """Each day's version. If some jobs fail, the days without them are published all the same."""
    results = _solve_missing(jobs, plan_day)
    jobs_by_day: dict[DayKey, list[Job]] = {}
    for job in jobs:
        jobs_by_day.setdefault(day_of(job), []).append(job)
    days = {}
    for day, day_jobs in jobs_by_day.items():
        parts = [version for job in day_jobs if (version := results[job.run_id].version)]
        if len(parts) == len(day_jobs):
            days[day] = join_garages(day_jobs[0], parts) if len(day_jobs) > 1 else parts[0]
    failed = {job.label: results[job.run_id] for job in jobs if not results[job.run_id].version}
    if failed:
        lines = [f"  {label}: {result.error}" for label, result in failed.items()]
        kind = InputError if all(result.bad_input for result in failed.values()) else RuncutError
        raise kind(
            f"{len(failed):,} of {len(jobs):,} problems failed. The others are in the lake, and "
            "the same command will do only what is missing.\n" + "\n".join(lines)
        )
    return days

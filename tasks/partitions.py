"""Split a request into problems that can be solved side by side: by day's trips, and by garage."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from runcut.schemas.errors import InputError
from runcut.schemas.options import PlanOptions
from runcut.schemas.timetable import Blocks, Places, Trips
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, run_id_for
from runcut.tasks.read.bdsp import is_instance
from runcut.tasks.read.feed import Feed, is_feed
from runcut.tasks.read.garages import garage_shares
from runcut.tasks.read.gtfs import dates_by_service
from runcut.tasks.read.ingest import identify, identify_duties, ingest
from runcut.tasks.read.rules_file import load_rules, with_duty_limits
from runcut.tasks.read.trip_table import table_dates

# Options that a run's ID takes by their content, or that do not change its result.
_NOT_IN_ID = {
    "date",
    "last_date",
    "route_types",
    "agency",
    "route",
    "pin",
    "ban",
    "rules",
    "deadheads",
    "travel",
    "garages",
    "workers",
    "dask",
}


class Job(BaseModel):
    """One problem. It travels to another process as JSON."""

    lake: Path
    run_id: str
    label: str
    timetable: Path
    options: PlanOptions
    is_part: bool = False
    threads: int = 2


@dataclass
class ServiceDay:
    """The dates that have one set of trips."""

    dates: list[dt.date]
    timetable: Stage
    jobs: list[Job]


def with_run_ids(lake: Lake, options: PlanOptions) -> PlanOptions:
    """`latest` will mean another version once this run has published."""
    named = {name: run for name in ("recut", "parent") if (run := getattr(options, name))}
    versions = {name: lake.find(run) for name, run in named.items()}
    if "recut" in versions and not versions["recut"].manifest.figures:
        raise InputError(f"--recut {options.recut}: {versions['recut'].run_id} holds no duties")
    return options.model_copy(update={name: version.run_id for name, version in versions.items()})


def dates_of(options: PlanOptions) -> list[dt.date]:
    if options.date is None or options.last_date is None:
        return []
    return [
        options.date + dt.timedelta(n) for n in range((options.last_date - options.date).days + 1)
    ]


def _jobs(lake: Lake, timetable: Stage, options: PlanOptions, as_one: bool) -> list[Job]:
    rules, date = (
        with_duty_limits(load_rules(options.rules)[0], options),
        timetable.facts["service_date"],
    )
    # Limits and pins may speak of several garages at once.
    shares = garage_shares(
        lake, timetable, options, as_one or options.is_steered or bool(rules.limits)
    )
    request = [
        rules,
        [file and identify_duties(file).sha256 for file in (options.pin, options.ban)],
        [table and identify(table).sha256 for table in (options.deadheads, options.travel)],
        # Times inside a trip, or an instance's own travel, are in no table that is hashed below.
        (options.relief or timetable.has(Blocks)) and timetable.facts["source"]["sha256"],
        options.model_dump(exclude=_NOT_IN_ID, exclude_defaults=True),
    ]
    return [
        Job(
            lake=lake.root,
            run_id=run_id_for(
                share.hash_of(Trips), share.hash_of(Places), request, len(shares) > 1
            ),
            label=" ".join(filter(None, (date, garage))) or "the timetable",
            timetable=share.path,
            options=options,
            is_part=len(shares) > 1,
        )
        for garage, share in shares.items()
    ]


def service_days(
    lake: Lake, timetable: Path, options: PlanOptions, as_one: bool = False
) -> list[ServiceDay]:
    """Ingest the timetable, once for each distinct set of trips in the range of dates."""
    if is_instance(timetable):
        for name in ("deadheads", "garage", "garages", "relief", "travel", "rebuild_blocks"):
            if getattr(options, name):
                raise InputError(
                    f"{timetable} has its own blocks and travel, so {name} does not apply"
                )
    groups = [dates_of(options)]
    if options.last_date:
        if is_feed(timetable):
            groups = dates_by_service(Feed(timetable, options.encoding), options, groups[0])
        elif not is_instance(timetable) and (dated := table_dates(timetable, options)):
            groups = [[date] for date in groups[0] if date in dated]
        if not groups:
            raise InputError(
                f"{timetable}: no trips run from {options.date} to {options.last_date}"
            )
    days: dict[str, ServiceDay] = {}
    for dates in groups:
        stage = ingest(
            lake, timetable, options.model_copy(update={"date": dates[0]} if dates else {})
        )
        key = stage.hash_of(Trips)
        if key not in days:
            days[key] = ServiceDay([], stage, _jobs(lake, stage, options, as_one))
        days[key].dates += dates
    return list(days.values())

"""The dates of a TODS export. A run may not be on a date when one of its trips is not."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import StopTimes
from runcut.tasks.ingest.gtfs.service_days import ADDED, REMOVED, WEEKDAYS, Calendar
from runcut.tasks.lake.folders import Version
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.schedule_tables import ScheduleTables
from runcut.tasks.wording import counted, some

ONE_DAY = dt.timedelta(1)


def date_text(date: dt.date) -> str:
    return f"{date:%Y%m%d}"


def _serves(version: Version, date: dt.date) -> bool:
    """Whether a range of dates has this version for the date, perhaps from a later feed."""
    return any(
        other.manifest.details.get("dates", {}).get(str(date)) == version.run_id
        for other in Lake(version.path.parents[1]).versions()
    )


def export_date(schedule: ScheduleTables, wanted: dt.date | None, notes: list[str]) -> dt.date:
    version = schedule.version
    planned = version.manifest.service_date
    if (date := wanted or planned) is None:
        raise InputError("TODS needs the day that the duties are for. Give --date.")
    if date == planned or not version.has(StopTimes):
        return date
    calendar = Calendar.kept_in(version)
    absent = schedule.trips.filter(~pl.col("service_id").is_in(list(calendar.services_on(date))))
    if (calendar.services and absent.is_empty()) or _serves(version, date):
        return date
    if calendar.services and date <= calendar.dates_near_changes(0).sort()[-1]:
        raise InputError(
            f"--date {date}: {counted(absent.height, 'trip')} of {version.run_id} "
            f"({some(absent['trip_id'].to_list())}) will not run on that day, so TODS allows no "
            f"runs with them. It was planned for {planned}; make a plan for {date}."
        )
    # The same plan also stands for later feeds that have the same trips.
    notes.append(
        f"{version.run_id} was planned for {planned}, and has no calendar that shows its trips to "
        f"run on {date}. The export is valid TODS only over a feed in which they do."
    )
    return date


def eve_duties(events: pl.DataFrame) -> set[str]:
    """The duties that begin before 00:00, and those that share a trip with one of them."""
    found = set(events.filter(pl.col("start_s") < 0)["duty_id"])
    driven = events.drop_nulls("trip_id")
    while True:
        shared = driven.filter(pl.col("duty_id").is_in(list(found)).any().over("trip_id"))
        if not (more := set(shared["duty_id"]) - found):
            return found
        found |= more


def a_day_earlier(calendar: Calendar, service: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The files and rows of a service that runs on the day before each day of this one."""
    for _, days, first, last in calendar.weeks.filter(service_id=service).head(1).rows():
        span = {"start_date": date_text(first - ONE_DAY), "end_date": date_text(last - ONE_DAY)}
        yield "calendar_supplement", dict(zip(WEEKDAYS, days[1:] + days[0], strict=True)) | span
    exceptions = calendar.exceptions.filter(service_id=service).unique("date").sort("date")
    for _, date, is_added in exceptions.rows():
        row = {"date": date_text(date - ONE_DAY), "exception_type": ADDED if is_added else REMOVED}
        yield "calendar_dates_supplement", row

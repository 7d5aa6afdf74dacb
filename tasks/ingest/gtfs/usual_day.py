"""The day to plan when the user names none, and what to say of a day with no service."""

import datetime as dt
from pathlib import Path

import polars as pl

from runcut.schemas.errors import InputError
from runcut.tasks.ingest.gtfs.service_days import Calendar
from runcut.tasks.wording import counted

# Only days this near to a change of service are counted, or a calendar that is left open until
# 2099 would outweigh the months that the feed is really for.
_COUNTED_DAYS = 366
# A timetable is usual if it runs on more than one weekday in this many. That lets in a Friday with
# more trips, and keeps out public holidays.
_ONE_DAY_IN = 6
_ENOUGH_DAYS = 26  # Half a year of Fridays is usual, however many other timetables the feed has.
# Days with under a third of the trips of each of the 15 busiest are outside the timetable's term,
# as where only a night bus has an open calendar. A fair of a week or two is too short to do that.
_BUSY_DAYS = 15
_SKELETON_RATIO = 3
_ALIKE = 0.02  # Days whose numbers of trips differ by less than this share have one timetable.


def _traffic(
    path: Path, calendar: Calendar, departures: pl.DataFrame, dates: pl.Series
) -> pl.DataFrame:
    """Departures by date, on those of the dates that have any."""
    in_use = departures.filter(pl.col("departures") > 0)
    running = calendar.running(dates).join(in_use, "service_id")
    services = pl.col("service_id").hash().bitwise_xor()  # Equal for equal sets of services.
    traffic = running.group_by("date").agg(pl.sum("departures"), services=services).sort("date")
    if traffic.is_empty():
        raise InputError(f"{path}: calendar.txt and calendar_dates.txt give no date to any trip")
    return traffic


def usual_day(
    path: Path, calendar: Calendar, departures: pl.DataFrame, notes: list[str]
) -> dt.date:
    """The first day of the busiest timetable that is usual from Monday to Friday."""
    traffic = _traffic(path, calendar, departures, calendar.dates_near_changes(_COUNTED_DAYS))
    weekdays = traffic.filter(pl.col("date").dt.weekday() <= 5)
    days, noun = (weekdays, "weekday") if weekdays.height else (traffic, "day")
    busy = days["departures"].top_k(_BUSY_DAYS).sort()[0]
    days = days.filter(_SKELETON_RATIO * pl.col("departures") >= busy)
    counts = days["departures"].sort(descending=True)
    needed = max(min(1 + days.height // _ONE_DAY_IN, _ENOUGH_DAYS), 2 if days.height > 2 else 1)

    def alike(count: int) -> pl.Series:
        return counts.filter(counts.is_between((1 - _ALIKE) * count, count))

    # Where every day is different, the busiest few are passed over.
    ceiling = counts[needed - 1]
    candidates = counts.filter(counts <= ceiling).unique(maintain_order=True)
    usual = next((count for count in candidates if len(alike(count)) >= needed), ceiling)
    # A holiday may have as many trips as a usual day, and yet other ones.
    equals = days.filter(departures=usual).with_columns(times=pl.len().over("services"))
    date = equals.sort(pl.col("times") == 1, maintain_order=True)["date"][0]
    which = f"busiest usual {noun}" if counts[0] > usual else f"busiest {noun}"
    note = f"No date was given, so the feed's {which} was taken: {date:%A} {date}."
    if counts[0] > usual or _ONE_DAY_IN * len(alike(usual)) <= days.height:
        share = f"{equals.height:,} of {counted(days.height, noun)}"
        note += f" It has {counted(usual, 'trip')}, as {share} do."
    if counts[0] > usual:
        busier = days.filter(pl.col("departures") > usual).height
        busiest = days.filter(departures=counts[0])["date"].min()
        note += f" More run on {counted(busier, noun)}: up to {counts[0]:,}, on {busiest!s}."
    notes.append(note)
    return date


def no_service(
    path: Path, calendar: Calendar, departures: pl.DataFrame, date: dt.date
) -> InputError:
    near = calendar.dates_near_changes(7, also=date)
    dates = _traffic(path, calendar, departures, near)["date"].to_list()
    nearest = sorted(sorted(dates, key=lambda other: abs(other - date))[:3])
    return InputError(
        f"{path}: no trips run on {date}. The feed has service from {dates[0]} to "
        f"{dates[-1]}; the nearest dates are {', '.join(map(str, nearest))}."
    )

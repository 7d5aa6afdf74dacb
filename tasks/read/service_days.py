"""Which of a feed's services run on which dates."""

import datetime as dt

import polars as pl

from runcut.schemas.errors import InputError
from runcut.tasks.read.feed import Feed
from runcut.tasks.read.sheet import Layout

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2


class Calendar:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        columns = ("service_id", *_WEEKDAYS, "start_date", "end_date")
        weekly = feed.sheet("calendar", Layout(columns), needed=False)
        weekly.require(*columns)
        for weekday in _WEEKDAYS:
            weekly.number(weekday, 0, 1, whole=True)
        weekly.date("start_date")
        weekly.date("end_date")
        self._weekly = weekly.finish()

        layout = Layout(("service_id", "date", "exception_type"))
        exceptions = feed.sheet("calendar_dates", layout, needed=False)
        exceptions.require(*layout.required)
        exceptions.number("exception_type", _ADDED, _REMOVED, whole=True)
        exceptions.date("date")
        self._exceptions = exceptions.finish()

    def running(self, dates: pl.Series) -> pl.DataFrame:
        """Rows of `date, service_id` for these dates."""
        days, key = pl.DataFrame({"date": dates}), ["date", "service_id"]
        weekday = pl.col("date").dt.weekday()
        usual = days.join(self._weekly, how="cross").filter(
            pl.col("date").is_between("start_date", "end_date"),
            pl.any_horizontal(
                (weekday == n) & (pl.col(d) == 1) for n, d in enumerate(_WEEKDAYS, 1)
            ),
        )
        changes = self._exceptions.join(days, on="date")
        added, removed = (changes.filter(exception_type=kind) for kind in (_ADDED, _REMOVED))
        kept = usual.select(key).join(removed, on=key, how="anti")
        return pl.concat([kept, added.select(key)]).unique()

    def _traffic(self, departures: pl.DataFrame, also: dt.date | None = None) -> pl.DataFrame:
        """Departures by date. Service repeats weekly, so the week round each change shows all."""
        changes = pl.concat(
            [self._weekly["start_date"], self._weekly["end_date"], self._exceptions["date"]]
        ).extend(pl.Series([also] if also else [], dtype=pl.Date))
        dates = pl.concat(changes.unique() + dt.timedelta(days) for days in range(-7, 8)).unique()
        running = self.running(dates).join(departures, on="service_id")
        traffic = running.group_by("date").agg(pl.sum("departures")).sort("date")
        if traffic.is_empty():
            raise InputError(
                f"{self._feed.path}: calendar.txt and calendar_dates.txt give no date to any trip"
            )
        return traffic

    def busiest_weekday(self, departures: pl.DataFrame) -> dt.date:
        """The earliest Monday to Friday with the most departures; another day if none has any."""
        order = [pl.col("date").dt.weekday() > 5, -pl.col("departures"), pl.col("date")]
        return self._traffic(departures).sort(order)["date"][0]

    def no_service(self, date: dt.date, departures: pl.DataFrame) -> InputError:
        dates = self._traffic(departures, also=date)["date"].to_list()
        nearest = sorted(sorted(dates, key=lambda other: abs(other - date))[:3])
        return InputError(
            f"{self._feed.path}: no trips run on {date}. The feed has service from {dates[0]} to "
            f"{dates[-1]}; the nearest dates are {', '.join(map(str, nearest))}."
        )

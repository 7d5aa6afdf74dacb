"""A schedule's standard papers as tables, with names for IDs. Reports and exports use these."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Figures
from runcut.schemas.schedule import Duties, DutyEvents, Uncovered
from runcut.schemas.timetable import Places, Trips
from runcut.tasks.lake.folders import Version
from runcut.tasks.publish.buses import with_buses


def _listed(column: str) -> pl.Expr:
    return pl.col(column).drop_nulls().unique(maintain_order=True).str.join(", ")


@dataclass(frozen=True)
class Papers:
    version: Version

    def __post_init__(self) -> None:
        if self.version.manifest.figures is None:
            raise InputError(
                f"{self.version.run_id} holds no duties; `runcut show` says what it is"
            )

    @property
    def figures(self) -> Figures:
        assert self.version.manifest.figures
        return self.version.manifest.figures

    @cached_property
    def trips(self) -> pl.DataFrame:
        return self.version.read(Trips)

    @cached_property
    def duties(self) -> pl.DataFrame:
        return self.version.read(Duties)

    def _named(self, frame: pl.DataFrame) -> pl.DataFrame:
        names = dict(self.version.read(Places).drop_nulls("name")["place_id", "name"].rows())
        return frame.with_columns(
            pl.col(f"{end}_place").replace(names).alias(f"{end}_name") for end in ("start", "end")
        )

    @cached_property
    def events(self) -> pl.DataFrame:
        events = with_buses(self.duties, self.version.read(DutyEvents))
        routes = self.trips.select("trip_id", "route")
        return self._named(events.join(routes, on="trip_id", how="left", maintain_order="left"))

    @cached_property
    def events_by_duty(self) -> dict[str, list[dict[str, Any]]]:
        return self.events.rows_by_key("duty_id", named=True)

    @cached_property
    def run_guide(self) -> pl.DataFrame:
        """A line for each duty."""
        used = self.events.group_by("duty_id").agg(routes=_listed("route"), buses=_listed("bus"))
        return self.duties.join(used, on="duty_id", maintain_order="left").select(
            *("duty_id", "garage"),
            pl.when(pl.col("splits") > 0)
            .then(pl.lit("split"))
            .otherwise(pl.lit("straight"))
            .alias("type"),
            *("start_s", "end_s", "spread_s", "work_s", "driving_s"),
            (60 * pl.col("paid_min")).round().cast(pl.Int32).alias("paid_s"),
            *("trips", "routes", "buses", "cost"),
        )

    @cached_property
    def uncovered(self) -> pl.DataFrame:
        trips = self._named(
            self.trips.join(self.version.read(Uncovered), on="trip_id", maintain_order="left")
        )
        return trips.select(
            "trip_id", "route", "start_s", "end_s", "start_name", "end_name", "reason"
        )

    def who_drives(self, text: str) -> pl.DataFrame:
        """The trips whose ID holds this text, each with its duty and bus if it has them."""
        driven = self.events.select("trip_id", "duty_id", "bus")
        trips = self.trips.filter(pl.col("trip_id").str.contains(text, literal=True))
        return self._named(
            trips.join(driven, on="trip_id", how="left", maintain_order="left")
        ).select("trip_id", "duty_id", "bus", "route", "start_s", "end_s", "start_name", "end_name")


_TITLES = {
    "duty_id": "Duty",
    "trip_id": "Trip",
    "start_name": "From",
    "end_name": "To",
    "kind": "Event",
}


def title_of(column: str) -> str:
    return _TITLES.get(column) or column.removesuffix("_s").replace("_", " ").capitalize()

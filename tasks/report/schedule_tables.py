"""The run guide and a schedule's other tables, with places named, for reports and exports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Figures
from runcut.schemas.tables.schedule import Duties, DutyEvents, Uncovered
from runcut.schemas.tables.steering import Constraints, Violations
from runcut.schemas.tables.timetable import Blocks, Trips
from runcut.tasks.lake.folders import Version
from runcut.tasks.work.bus_assignment import with_buses
from runcut.tasks.work.place_names import with_place_names

_ABOUT_A_TRIP = ("route", "start_s", "end_s", "start_name", "end_name")
_MOVES = ["pull_out", "deadhead", "pull_in", "travel"]
_COST_PER_TRIP_MINUTE = pl.col("cost") / (pl.col("trip_s") / 60)
_WASTE = 100 * pl.sum_horizontal("idle_s", "dead_running_s", "make_up_s") / pl.col("work_s")
# Ways to rank duties for the scheduler to accept. The best has the lowest value.
RANKINGS = {
    "Cost per hour on trips": _COST_PER_TRIP_MINUTE,
    "Waste, as a percentage of work": _WASTE,
    "Most trips": -pl.col("trips"),
    "Most time on trips": -pl.col("trip_s"),
}


def _listed(column: str) -> pl.Expr:
    return pl.col(column).drop_nulls().unique(maintain_order=True).str.join(", ")


@dataclass(frozen=True)
class ScheduleTables:
    version: Version

    def __post_init__(self) -> None:
        if self.version.manifest.figures is None:
            raise InputError(f"{self.version.run_id} holds no duties; see `runcut show`.")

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

    @cached_property
    def events(self) -> pl.DataFrame:
        events = with_buses(self.version.read(DutyEvents))
        routes = self.trips.select("trip_id", "route")
        return with_place_names(
            self.version, events.join(routes, on="trip_id", how="left", maintain_order="left")
        )

    @cached_property
    def shown_events_by_duty(self) -> dict[str, list[dict[str, Any]]]:
        """The events for duty cards and charts, on which no move reads as "from X to X".

        Several stands may share a name. A move between two of them is left out if it takes no
        time, and otherwise has each stand's ID after the name.
        """
        is_unclear = pl.col("kind").is_in(_MOVES) & (pl.col("start_name") == pl.col("end_name"))
        events = self.events.remove(is_unclear, pl.col("start_s") == pl.col("end_s"))
        needs_ids = is_unclear & (pl.col("start_place") != pl.col("end_place"))
        names = {
            name: pl.when(needs_ids).then(pl.format("{} ({})", name, place)).otherwise(name)
            for name, place in (("start_name", "start_place"), ("end_name", "end_place"))
        }
        return events.with_columns(**names).rows_by_key("duty_id", named=True)

    @cached_property
    def run_guide(self) -> pl.DataFrame:
        """A line for each duty."""
        used = self.events.group_by("duty_id").agg(routes=_listed("route"), buses=_listed("bus"))
        shape = pl.when(pl.col("splits") > 0).then(pl.lit("split")).otherwise(pl.lit("straight"))
        optional = {"changes": self.has_blocks, "wages": self.figures.wages is not None}
        return self.duties.join(used, on="duty_id", maintain_order="left").select(
            *("duty_id", "garage"),
            pl.coalesce("duty_type", shape).alias("type"),
            *("start_s", "end_s", "spread_s", "work_s", "driving_s"),
            (60 * pl.col("paid_min")).round().cast(pl.Int32).alias("paid_s"),
            *("trips", "routes", "buses", "cost"),
            *(column for column, wanted in optional.items() if wanted),
        )

    @cached_property
    def by_type(self) -> pl.DataFrame:
        """The costing summary."""
        sums = [c for c in ("work_s", "paid_s", "cost", "wages") if c in self.run_guide.columns]
        types = self.run_guide.group_by("type")
        return types.agg(pl.len().alias("duties"), pl.sum(*sums)).sort("type")

    @property
    def has_blocks(self) -> bool:
        return self.version.has(Blocks)

    @cached_property
    def block_stretches(self) -> pl.DataFrame:
        """With blocks, each stretch of a block with one driver, or with none."""
        drivers = self.events.select("piece_id", "duty_id").unique()
        steps = self.version.read(Blocks).join(drivers, "piece_id", "left", maintain_order="left")
        parked = (pl.col("start_s") > pl.col("end_s").shift()).fill_null(False)
        stretch = pl.struct("block_id", "duty_id", parked.cum_sum()).rle_id().alias("stretch")
        stretches = steps.group_by(stretch, maintain_order=True).agg(
            pl.first("block_id", "duty_id", "start_s", "start_place"),
            pl.last("end_s", "end_place"),
            first_trip=pl.first("trip_id"),
            last_trip=pl.last("trip_id"),
        )
        return with_place_names(self.version, stretches)

    @cached_property
    def reliefs(self) -> pl.DataFrame:
        """Each time that one driver hands a bus straight to another."""

        def before(column: str) -> pl.Expr:
            return pl.col(column).shift().over("block_id")

        return (
            self.block_stretches.select(
                "block_id",
                time_s="start_s",
                place="start_name",
                from_duty=before("duty_id"),
                to_duty="duty_id",
                during_trip=pl.when(before("last_trip") == pl.col("first_trip")).then("first_trip"),
                on_the_road=before("end_s") == pl.col("start_s"),
            )
            .filter("on_the_road", pl.col("from_duty") != pl.col("to_duty"))
            .drop("on_the_road")
        )

    @cached_property
    def uncovered(self) -> pl.DataFrame:
        trips = self.trips.join(self.version.read(Uncovered), on="trip_id", maintain_order="left")
        return with_place_names(self.version, trips).select("trip_id", *_ABOUT_A_TRIP, "reason")

    @cached_property
    def violations(self) -> pl.DataFrame:
        """Missed trips are left out, since `uncovered` has them."""
        found = self.version.read_or_empty(Violations).filter(pl.col("rule") != "missed")
        return found.select("duty_id", "rule", "value", "limit", fault="text")

    @cached_property
    def pinned(self) -> list[str]:
        return self.version.read_or_empty(Constraints).filter(kind="pin")["duty_id"].to_list()

    def proposed(self, ranking: str) -> pl.DataFrame:
        """The duties that are not pinned, the best first."""
        free = self.duties.filter(~pl.col("duty_id").is_in(self.pinned))
        scores = free.sort(RANKINGS[ranking], "duty_id").select(
            "duty_id", cost_per_hour_on_trips=60 * _COST_PER_TRIP_MINUTE, waste_percent=_WASTE
        )
        shown = self.run_guide.drop("garage", "driving_s", "buses")
        return scores.join(shown, "duty_id", maintain_order="left").with_row_index("rank", 1)

    def who_drives(self, text: str) -> pl.DataFrame:
        """The trips whose ID holds this text, each with its duty and bus if it has them."""
        driven = self.events.select("trip_id", "duty_id", "bus")
        trips = self.trips.filter(pl.col("trip_id").str.contains(text, literal=True))
        trips = trips.join(driven, on="trip_id", how="left", maintain_order="left")
        return with_place_names(self.version, trips).select(
            "trip_id", "duty_id", "bus", *_ABOUT_A_TRIP
        )


_TITLES = {
    "duty_id": "Duty",
    "trip_id": "Trip",
    "block_id": "Block",
    "start_name": "From",
    "end_name": "To",
    "kind": "Event",
    "route_id": "Route",
    "customer_id": "Customer",
    "plan_run_id": "Version",
}


def title_of(column: str) -> str:
    return _TITLES.get(column) or column.removesuffix("_s").replace("_", " ").capitalize()

"""The work that duties must cover on one day, with its dead running and its rules.

Whatever the input, the work is a list of *rows*, each of which one driver works whole: a trip, a
through run (trips joined by in-seat transfers), or a segment of a vehicle block. A row has a
`row_id` and is made of *steps*: trips, dead running and waits. In stored tables, the column
`piece_id` holds a segment's or through run's ID, and `trip_id` in next_availables any row's.

Where the timetable has whole blocks, their pull-outs, deadheads and pull-ins have a `trip_id` too.
These *legs* must be covered just as trips must, but only `trips` are counted as trips.

What differs between the modes is the *move*: how a driver gets from one row to the next. In a `Day`
the driver keeps the bus and deadheads. A `BlockDay` has what differs when drivers change buses.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import polars as pl

from runcut.schemas.config.options import Mode
from runcut.schemas.config.rules import Rules
from runcut.schemas.config.units import seconds
from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.tables.timetable import ANY_OF, BlockLegs, Blocks, Deadheads, Places, Trips
from runcut.tasks.ingest.places.stops import StopNames
from runcut.tasks.ingest.whole_blocks import leg_name
from runcut.tasks.lake.facts import DayRoutes, DeadRunningFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.work.recovery import recovery_times
from runcut.tasks.work.route_names import RouteNames
from runcut.tasks.work.running_order import in_running_order
from runcut.tasks.work.steering import Steering, Work
from runcut.tasks.work.vehicle_types import VehicleTypes

Row = dict[str, Any]


class Part(NamedTuple):
    """A trip, or the part of one from relief to relief, and the row of work that holds it."""

    row_id: str
    start_place: str
    end_place: str
    start_s: int
    end_s: int


class Wording(NamedTuple):
    """The words that messages need for each mode."""

    in_row: str  # Comes before the ID of a row of several steps.
    too_long: str  # For a row that alone breaks a limit.
    moves: str
    moves_flag: str
    how_to_relieve: str


@dataclass(frozen=True)
class BusFacts:
    """What is known of the buses before any duty is."""

    least: int | None = None  # For all the trips.
    least_to_cover: int = 0  # For those that are not impossible, as `Fleet.least` needs it.
    block_types: dict[str, str | None] = field(default_factory=dict)
    of_blocks: float = 0.0  # The price of the blocks' buses.


def seconds_by_pair(table: pl.DataFrame) -> dict[tuple[str, str], int]:
    rows = table.select("from_place", "to_place", "duration_s").iter_rows()
    return {(origin, destination): seconds for origin, destination, seconds in rows}


@dataclass(frozen=True)
class Day:
    """A day on which drivers keep their buses."""

    mode: ClassVar[Mode] = "keep-bus"
    changes_buses: ClassVar[bool] = False
    wording: ClassVar[Wording] = Wording(
        in_row="It is in the through run of ",
        too_long="The trip alone needs {}.",
        moves="dead running",
        moves_flag="--deadheads",
        how_to_relieve="drivers change with --mode blocks",
    )

    timetable: Stage
    dead_running: Stage
    rules: Rules
    steering: Steering = field(default_factory=Steering)
    impossible: dict[str, str] = field(default_factory=dict)  # Rows that no duty can hold, and why.
    derived_steps: pl.DataFrame | None = None  # Steps that were worked out, not read from a stage.
    buses: BusFacts = field(default_factory=BusFacts)

    @property
    def stages(self) -> list[Stage]:
        return [self.timetable, self.dead_running]

    # The work

    @cached_property
    def trips(self) -> pl.DataFrame:
        return self.timetable.read(Trips)

    @property
    def has_whole_blocks(self) -> bool:
        """Whether the buses run the timetable's own legs, and nothing else."""
        return self.locations.has_whole_blocks

    @cached_property
    def legs(self) -> pl.DataFrame:
        """All that has a `trip_id` and needs a driver: the trips, or the legs of whole blocks."""
        return self.timetable.read(BlockLegs) if self.has_whole_blocks else self.trips

    @cached_property
    def empty_legs(self) -> dict[str, Row]:
        """The timetable's own pull-outs, deadheads and pull-ins, whether or not they are used."""
        legs = self.timetable.read_or_empty(BlockLegs).filter(pl.col("kind") != "trip")
        return {leg["trip_id"]: leg for leg in legs.iter_rows(named=True)}

    def leg_name(self, trip_id: str) -> str:
        """Such as "trip T7" or "pull-out T1"."""
        return leg_name(self.empty_legs.get(trip_id, {"kind": "trip", "trip_id": trip_id}))

    @cached_property
    def steps(self) -> pl.DataFrame:
        """The steps of the segments and through runs. Their `piece_id` is their row's ID."""
        return Blocks.create_empty() if self.derived_steps is None else self.derived_steps

    @cached_property
    def steps_by_row(self) -> dict[str, list[Row]]:
        """For the segments and through runs only; `steps_of` takes any row."""
        return self.steps.rows_by_key("piece_id", named=True, include_key=True)

    @property
    def through_runs(self) -> dict[str, list[Row]]:
        """The steps of each row that is a through run."""
        return self.steps_by_row

    @cached_property
    def segment_numbers(self) -> dict[str, int]:
        """Segments in their blocks' order. A driver stays with a bus by taking the next number."""
        of_blocks = self.steps.drop_nulls("block_id")["piece_id"].unique(maintain_order=True)
        return {segment: number for number, segment in enumerate(of_blocks)}

    def steps_of(self, row: Row) -> list[Row]:
        """A row that is just a trip is its own only step."""
        alone = {"kind": "trip", "block_id": None, "piece_id": None}
        return self.steps_by_row.get(row["row_id"]) or [row | alone]

    def trips_of(self, row_id: str) -> list[str]:
        return [step["trip_id"] for step in self.steps_of(self.rows[row_id]) if step["trip_id"]]

    @cached_property
    def parts(self) -> dict[str, list[Part]]:
        """Each leg's parts, in order. It has just one unless a relief point cuts it."""
        found: dict[str, list[Part]] = {}
        for row in self._in_time_order.iter_rows(named=True):
            for step in self.steps_of(row):
                if step["trip_id"]:
                    part = Part(row["row_id"], *(step[field] for field in Part._fields[1:]))
                    found.setdefault(step["trip_id"], []).append(part)
        return found

    def trips_in(self, row_ids: Iterable[str]) -> set[str]:
        """The trips and other legs that have a part in any of these rows."""
        return {trip for row_id in row_ids for trip in self.trips_of(row_id)}

    @cached_property
    def _in_time_order(self) -> pl.DataFrame:
        garages = self.legs.select("trip_id", "garage")
        steps = self.steps.join(garages, "trip_id", "left", maintain_order="left")
        segments = steps.group_by("piece_id", maintain_order=True).agg(
            pl.first("block_id", "start_place", "start_s"),
            pl.last("end_place", "end_s"),
            pl.col("garage").drop_nulls().first(),
        )
        block_number = pl.col("block_id").rank("dense")
        segments = segments.with_columns(row_id="piece_id", block_number=block_number)
        alone = self.trips.join(self.steps, "trip_id", "anti", maintain_order="left")
        rows = pl.concat([alone.with_columns(row_id="trip_id"), segments], how="diagonal")
        return rows.sort("start_s", "end_s", maintain_order=True)

    @cached_property
    def all_work(self) -> pl.DataFrame:
        """All the rows, in the order in which a duty takes them."""
        return in_running_order(self._in_time_order, self.move, self.changes_buses)

    @cached_property
    def rows(self) -> dict[str, Row]:
        """`all_work` by ID."""
        return {row["row_id"]: row for row in self.all_work.iter_rows(named=True)}

    @cached_property
    def work(self) -> pl.DataFrame:
        """The rows that the search must cover: not those that are pinned or impossible."""
        aside = [*self.steering.settled_rows, *self.impossible]
        return self.all_work.filter(~pl.col("row_id").is_in(aside))

    @cached_property
    def row_numbers(self) -> dict[str, int]:
        """Positions in `work`, by which the solver knows the rows."""
        return {row: number for number, row in enumerate(self.work["row_id"])}

    def in_order(self, row_ids: Iterable[str]) -> Work:
        return tuple(sorted(row_ids, key=self.row_numbers.__getitem__))

    # Garages and other places

    @cached_property
    def locations(self) -> DeadRunningFacts:
        """The garages, relief points and break places."""
        return DeadRunningFacts.of(self.dead_running)

    @property
    def garages(self) -> list[str]:
        return self.locations.garages

    @property
    def garage_terminals(self) -> dict[str, str]:
        """For each garage with no dead-running times of its own, the terminal that lends them."""
        return self.locations.garage_terminals

    @cached_property
    def stop_names(self) -> StopNames:
        return StopNames(self.dead_running.read(Places))

    def garages_called(self, name: str) -> list[str]:
        """The garages that a name may mean: as the trips name them, or as any stop is named."""
        if place := self.locations.garage_places.get(name):
            return [place]
        meant = self.stop_names.meant_by(name)
        at_terminals = [garage for garage, at in self.garage_terminals.items() if at in meant]
        return [garage for garage in self.garages if garage in meant] or at_terminals

    def garage_named(self, name: str) -> str:
        """The one garage that a limit in the rules means."""
        if len(found := self.garages_called(name)) != 1:
            hint = suggestion(name, self.garages) or f" The garages are {', '.join(self.garages)}."
            fault = "could be any of several" if found else "this day does not have"
            raise InputError(f"A limit names the garage {name!r}, which {fault}.{hint}")
        return found[0]

    @cached_property
    def trip_garages(self) -> dict[str, str | None]:
        """What each leg has in its `garage` column."""
        return dict(self.legs["trip_id", "garage"].rows())

    def garages_for(self, named: str | None) -> list[str]:
        """The garages that may work a trip with this in its `garage` column."""
        places = self.locations.garage_places
        return [places[name] for name in named.split(ANY_OF)] if places and named else self.garages

    @cached_property
    def _break_places(self) -> set[str] | None:
        places = self.locations.break_places
        return None if places is None else set(places)

    def may_rest(self, place: str) -> bool:
        return self._break_places is None or place in self._break_places

    # How buses get about

    @cached_property
    def deadheads(self) -> pl.DataFrame:
        return self.dead_running.read(Deadheads)

    @cached_property
    def _deadhead_times(self) -> dict[tuple[str, str], int]:
        return seconds_by_pair(self.deadheads)

    def deadhead(self, origin: str, destination: str) -> int | None:
        """Seconds of dead running, or None if there is no way."""
        return 0 if origin == destination else self._deadhead_times.get((origin, destination))

    def pulls(self, garage: str, first: Row, last: Row) -> tuple[int | None, int | None]:
        """The times of the pull-out to one trip and of the pull-in from another."""
        return self.deadhead(garage, first["start_place"]), self.deadhead(last["end_place"], garage)

    @cached_property
    def _pairs_with_real_times(self) -> set[tuple[str, str]]:
        return set(seconds_by_pair(self.deadheads.filter(~pl.col("estimated"))))

    def is_estimated(self, origin: str, destination: str) -> bool:
        return (origin, destination) not in self._pairs_with_real_times

    # How drivers get about. `BlockDay` overrides all of these.

    @cached_property
    def moves(self) -> pl.DataFrame:
        """The times that a driver takes to get from one row to the next."""
        return self.deadheads

    def move(self, origin: str, destination: str) -> int | None:
        """Seconds for a driver, or None if there is no way."""
        return self.deadhead(origin, destination)

    def move_kind(self, with_the_bus: str) -> str:
        """A move's kind of event, from the kind that it is for a driver who keeps the bus."""
        return with_the_bus

    def waits_before_moving(self, place: str) -> bool:
        """Whether a driver who has time to spare spends it here, and not at the next place."""
        return False

    def takeover_time(self, place: str) -> int:
        """The work of taking over a bus here, beyond min_change, for a driver who is here."""
        return 0

    def connection_time(self, place: str) -> int:
        """The least wait here between two buses, which is not work."""
        return 0

    def takeover(self, last: Row, row: Row) -> int:
        """The work of taking over the row's bus, for the driver of the row before."""
        return 0

    def is_relief(self, row_id: str, end: str) -> bool:
        """Whether the bus is handed over, and not parked, at the row's "start" or "end"."""
        return False

    # Routes and buses

    @cached_property
    def routes(self) -> RouteNames:
        return RouteNames(self.trips, self.rules, DayRoutes.among(self.timetable.facts))

    @cached_property
    def vehicle_types(self) -> VehicleTypes:
        return VehicleTypes(self.trips, self.rules)

    @cached_property
    def longer_recoveries(self) -> dict[str, int]:
        return recovery_times(self.trips, self.rules, self.stop_names)

    @cached_property
    def trips_by_block(self) -> dict[str, list[str]]:
        trips = pl.col("trip_id").drop_nulls()
        return dict(self.steps.group_by("block_id", maintain_order=True).agg(trips).rows())

    def recovery(self, trip_id: str) -> int:
        """The least seconds that a bus stands after the trip, if it is to run another."""
        return self.longer_recoveries.get(trip_id, seconds(self.rules.duty.min_layover))

    @property
    def searches_buses(self) -> bool:
        """Whether the choice of duties bears on a price or a limit of buses."""
        return self.rules.counts_buses and not self.changes_buses

    def limit_counts(self, name: str, garage: str, vehicle_type: str | None) -> bool:
        """Whether the max_buses of that limit counts such a bus."""
        limit = self.rules.limits[name]
        at = limit.garage and self.garage_named(limit.garage)
        of = limit.vehicle_type and self.vehicle_types.named(limit.vehicle_type, f"[limits.{name}]")
        return at in (None, garage) and of in (None, vehicle_type)

    @property
    def settled_cost(self) -> float:
        """What a schedule costs beyond all that the search sees."""
        return self.steering.settled_cost + self.buses.of_blocks

    # Types of duty

    @cached_property
    def types(self) -> dict[str | None, Rules]:
        return self.rules.by_type()

    @cached_property
    def classes(self) -> list[tuple[str, str | None]]:
        """Each pair of a garage and a type of duty, in the solver's order."""
        return [(garage, name) for garage in self.garages for name in self.types]

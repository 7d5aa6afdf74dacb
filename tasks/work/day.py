"""The work that duties must cover on one day, with its dead running and its rules.

Whatever the input, the work is a list of *rows*, each a run of *steps* that one driver works whole:
a trip, a through run, or a piece of a vehicle block. What differs is how a driver gets from one row
to the next. In a `Day` the driver keeps the bus, and in a `BlockDay` changes buses.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import polars as pl

from runcut.schemas.config.options import Mode
from runcut.schemas.config.rules import Rules
from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.tables.timetable import ANY_OF, Blocks, Deadheads, Places, Trips
from runcut.tasks.ingest.places.stops import StopNames
from runcut.tasks.lake.facts import DeadRunningFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.work.bus_assignment import with_buses
from runcut.tasks.work.running_order import in_running_order
from runcut.tasks.work.steering import Steering

Row = dict[str, Any]


class Part(NamedTuple):
    """A trip, or the part of one from relief to relief, and the row of work that holds it."""

    row: str
    start_place: str
    end_place: str
    start_s: int
    end_s: int


class Wording(NamedTuple):
    """The words that messages need for each mode."""

    in_row: str  # Leads the ID of a row of several steps.
    too_long: str  # For a row that alone breaks a limit.
    moves: str
    moves_flag: str
    how_to_relieve: str


def by_pair(table: pl.DataFrame) -> dict[tuple[str, str], int]:
    rows = table.select("from_place", "to_place", "duration_s").iter_rows()
    return {(origin, destination): seconds for origin, destination, seconds in rows}


@dataclass(frozen=True)
class Day:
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
    own_steps: pl.DataFrame | None = None  # Those that no stage holds.

    @property
    def stages(self) -> list[Stage]:
        return [self.timetable, self.dead_running]

    @cached_property
    def trips(self) -> pl.DataFrame:
        return self.timetable.read(Trips)

    @cached_property
    def steps(self) -> pl.DataFrame:
        """Of the rows that are not just one trip."""
        return Blocks.create_empty() if self.own_steps is None else self.own_steps

    @cached_property
    def pieces(self) -> dict[str, list[Row]]:
        return self.steps.rows_by_key("piece_id", named=True, include_key=True)

    @cached_property
    def piece_numbers(self) -> dict[str, int]:
        """Of the pieces of blocks. A driver stays with a bus by going on to the next number."""
        of_blocks = self.steps.drop_nulls("block_id")["piece_id"].unique(maintain_order=True)
        return {piece: number for number, piece in enumerate(of_blocks)}

    def steps_of(self, row: Row) -> list[Row]:
        """A trip that is in no piece is its own only step."""
        alone = {"kind": "trip", "block_id": None, "piece_id": None}
        return self.pieces.get(row["row_id"]) or [row | alone]

    @cached_property
    def parts(self) -> dict[str, list[Part]]:
        """For each trip, in order, the rows that hold it."""
        found: dict[str, list[Part]] = {}
        for row in self._in_time_order.iter_rows(named=True):
            for step in self.steps_of(row):
                if step["kind"] == "trip":
                    part = Part(row["row_id"], *(step[field] for field in Part._fields[1:]))
                    found.setdefault(step["trip_id"], []).append(part)
        return found

    @cached_property
    def work(self) -> pl.DataFrame:
        """The rows that the search must cover."""
        aside = [*self.steering.settled_rows, *self.impossible]
        return self.all_work.filter(~pl.col("row_id").is_in(aside))

    @cached_property
    def row_numbers(self) -> dict[str, int]:
        return {row: number for number, row in enumerate(self.work["row_id"])}

    @cached_property
    def _in_time_order(self) -> pl.DataFrame:
        steps = self.steps.join(
            self.trips.select("trip_id", "garage"), "trip_id", "left", maintain_order="left"
        )
        pieces = steps.group_by("piece_id", maintain_order=True).agg(
            pl.first("block_id", "start_place", "start_s"),
            pl.last("end_place", "end_s"),
            pl.col("garage").drop_nulls().first(),
        )
        alone = self.trips.join(self.steps, "trip_id", "anti", maintain_order="left")
        alone = alone.with_columns(row_id="trip_id")
        pieces = pieces.with_columns(
            row_id="piece_id", block_number=pl.col("block_id").rank("dense")
        )
        rows = pl.concat([alone, pieces], how="diagonal")
        return rows.sort("start_s", "end_s", maintain_order=True)

    @cached_property
    def all_work(self) -> pl.DataFrame:
        """The rows in the order in which a duty takes them."""
        return in_running_order(self._in_time_order, self.move, self.changes_buses)

    @cached_property
    def sites(self) -> DeadRunningFacts:
        """The garages, relief points and break places."""
        return DeadRunningFacts.of(self.dead_running)

    @property
    def garages(self) -> list[str]:
        return self.sites.garages

    @property
    def hosts(self) -> dict[str, str]:
        """For each garage with no times of its own, the place whose times it has."""
        return self.sites.known_hosts

    @cached_property
    def stop_names(self) -> StopNames:
        return StopNames(self.dead_running.read(Places))

    def garages_called(self, name: str) -> list[str]:
        """By the name that the trips give it, or as any stop is named."""
        if place := self.sites.garage_places.get(name):
            return [place]
        meant = self.stop_names.meant_by(name)
        return [garage for garage in self.garages if garage in meant] or [
            garage for garage, host in self.hosts.items() if host in meant
        ]

    def garage_named(self, name: str) -> str:
        if len(found := self.garages_called(name)) != 1:
            hint = suggestion(name, self.garages) or f" The garages are {', '.join(self.garages)}."
            fault = "could be any of several" if found else "this day lacks"
            raise InputError(f"A limit names the garage {name!r}, which {fault}.{hint}")
        return found[0]

    @cached_property
    def homes(self) -> dict[str, str | None]:
        """What each trip has in its `garage` column."""
        return dict(self.trips["trip_id", "garage"].rows())

    def garages_for(self, named: str | None) -> list[str]:
        """The garages that may work a trip with this in its `garage` column."""
        places = self.sites.garage_places
        return [places[name] for name in named.split(ANY_OF)] if places and named else self.garages

    @cached_property
    def deadheads(self) -> pl.DataFrame:
        return self.dead_running.read(Deadheads)

    @cached_property
    def moves(self) -> pl.DataFrame:
        """The times that a driver takes to get from one row to the next."""
        return self.deadheads

    @cached_property
    def _deadheads(self) -> dict[tuple[str, str], int]:
        return by_pair(self.deadheads)

    @cached_property
    def _moves(self) -> dict[tuple[str, str], int]:
        return self._deadheads

    def deadhead(self, origin: str, destination: str) -> int | None:
        """Seconds of dead running, or None if there is no way."""
        return 0 if origin == destination else self._deadheads.get((origin, destination))

    @cached_property
    def _given(self) -> set[tuple[str, str]]:
        return set(by_pair(self.deadheads.filter(~pl.col("estimated"))))

    def is_estimated(self, origin: str, destination: str) -> bool:
        return (origin, destination) not in self._given

    def move(self, origin: str, destination: str) -> int | None:
        return 0 if origin == destination else self._moves.get((origin, destination))

    def move_kind(self, with_the_bus: str) -> str:
        """The kind of event that a move is."""
        return with_the_bus

    def waits_before_moving(self, place: str) -> bool:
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

    def buses_needed(self, events: pl.DataFrame) -> int:
        return with_buses(events)["bus"].drop_nulls().n_unique()

    @cached_property
    def _break_places(self) -> set[str] | None:
        places = self.sites.break_places
        return None if places is None else set(places)

    def may_rest(self, place: str) -> bool:
        return self._break_places is None or place in self._break_places

    @cached_property
    def types(self) -> dict[str | None, Rules]:
        return self.rules.by_type()

    @cached_property
    def classes(self) -> list[tuple[str, str | None]]:
        """Each pair of a garage and a type of duty, in the solver's order."""
        return [(garage, name) for garage in self.garages for name in self.types]

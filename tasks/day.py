"""One day's work as the lake holds it: the trips, the dead running and the rules."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from runcut.schemas.rules import Rules
from runcut.schemas.timetable import ANY_OF, Blocks, Deadheads, DriverTravel, Trips
from runcut.tasks.lake.folders import Stage

Row = dict[str, Any]


def _by_pair(table: pl.DataFrame) -> dict[tuple[str, str], int]:
    rows = table.select("from_place", "to_place", "duration_s").iter_rows()
    return {(origin, destination): seconds for origin, destination, seconds in rows}


@dataclass(frozen=True)
class Day:
    timetable: Stage
    dead_running: Stage
    rules: Rules
    blocks: Stage | None = None  # If drivers change buses.

    @property
    def stages(self) -> list[Stage]:
        return list(dict.fromkeys(filter(None, (self.timetable, self.dead_running, self.blocks))))

    @property
    def inputs(self) -> dict[str, Any]:
        """The files that the day was made from, by their roles."""
        roles = zip(("timetable", "deadheads", "travel"), self.stages, strict=False)
        return {role: stage.facts["source"] for role, stage in roles if stage.facts["source"]}

    @cached_property
    def trips(self) -> pl.DataFrame:
        return self.timetable.read(Trips)

    @cached_property
    def steps(self) -> pl.DataFrame:
        return self.blocks.read(Blocks) if self.blocks else Blocks.create_empty()

    @cached_property
    def pieces(self) -> dict[str, list[Row]]:
        return self.steps.rows_by_key("piece_id", named=True, include_key=True)

    @cached_property
    def work(self) -> pl.DataFrame:
        """The rows to be covered, in order: the trips, or the pieces in their place."""
        if not self.blocks:
            return self.trips
        steps = self.steps.join(
            self.trips.select("trip_id", "garage"), "trip_id", "left", maintain_order="left"
        )
        pieces = steps.group_by("piece_id", maintain_order=True).agg(
            pl.first("block_id", "start_place", "start_s"),
            pl.last("end_place", "end_s"),
            pl.col("garage").drop_nulls().first(),
        )
        return pieces.rename({"piece_id": "trip_id"}).sort("start_s", "end_s", maintain_order=True)

    @property
    def garages(self) -> list[str]:
        return self.dead_running.facts["garages"]

    def garages_for(self, named: str | None) -> list[str]:
        """The garages that may work a trip with this in its `garage` column."""
        places = self.dead_running.facts["garage_places"]
        return [places[name] for name in named.split(ANY_OF)] if places and named else self.garages

    @cached_property
    def deadheads(self) -> pl.DataFrame:
        return self.dead_running.read(Deadheads)

    @cached_property
    def moves(self) -> pl.DataFrame:
        """How a driver gets from one row to the next: with the bus, or as a passenger."""
        return self.blocks.read(DriverTravel) if self.blocks else self.deadheads

    @cached_property
    def _deadheads(self) -> dict[tuple[str, str], int]:
        return _by_pair(self.deadheads)

    @cached_property
    def _moves(self) -> dict[tuple[str, str], int]:
        return _by_pair(self.moves) if self.blocks else self._deadheads

    def deadhead(self, origin: str, destination: str) -> int | None:
        """Seconds of dead running, or None if there is no way."""
        return 0 if origin == destination else self._deadheads.get((origin, destination))

    @cached_property
    def _given(self) -> set[tuple[str, str]]:
        return set(_by_pair(self.deadheads.filter(~pl.col("estimated"))))

    def is_estimated(self, origin: str, destination: str) -> bool:
        return (origin, destination) not in self._given

    def move(self, origin: str, destination: str) -> int | None:
        return 0 if origin == destination else self._moves.get((origin, destination))

    def change_time(self, place: str) -> int:
        return self._moves.get((place, place), 0)

    @cached_property
    def _break_places(self) -> set[str] | None:
        places = self.dead_running.facts["break_places"]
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

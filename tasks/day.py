"""One day's work as the lake holds it: the trips, the dead running and the rules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.rules import Rules
from runcut.schemas.timetable import ANY_OF, Blocks, Deadheads, DriverTravel, Places, Trips
from runcut.tasks.lake.folders import PublishedStage, Stage, Version
from runcut.tasks.steering import Steering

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
    steering: Steering = field(default_factory=Steering)
    impossible: dict[str, str] = field(default_factory=dict)  # Rows that no duty can hold, and why.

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
        """The rows that the search must cover."""
        aside = [*self.steering.pinned, *self.impossible]
        return self.all_work.filter(~pl.col("trip_id").is_in(aside))

    @cached_property
    def row_numbers(self) -> dict[str, int]:
        return {row: number for number, row in enumerate(self.work["trip_id"])}

    @cached_property
    def all_work(self) -> pl.DataFrame:
        """The rows in order: the trips, or the pieces in their place."""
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

    def garage_named(self, name: str) -> str:
        """By its place, its name, or the name that the trips give it."""
        places = self.dead_running.read(Places).filter(pl.col("place_id").is_in(self.garages))
        known = dict(places["name", "place_id"].drop_nulls().rows())
        known |= {garage: garage for garage in self.garages} | self.dead_running.facts[
            "garage_places"
        ]
        if name not in known:
            hint = suggestion(name, known) or f" The garages are {', '.join(self.garages)}."
            raise InputError(f"A limit names the garage {name!r}, which this day lacks.{hint}")
        return str(known[name])

    @cached_property
    def homes(self) -> dict[str, str | None]:
        """What each trip has in its `garage` column."""
        return dict(self.trips["trip_id", "garage"].rows())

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


def day_of_version(version: Version) -> Day:
    """The day that a version was made for, from its own tables."""
    manifest = version.manifest
    if not (manifest.stages and manifest.rules):
        parts = (
            f" Name one of its parts: {', '.join(manifest.parts[:10])}." if manifest.parts else ""
        )
        raise InputError(f"{version.run_id} is not the schedule of one problem.{parts}")
    timetable, dead_running, *blocks = (
        PublishedStage(version.path, each) for each in manifest.stages
    )
    own_blocks = timetable if timetable.has(Blocks) else None
    return Day(timetable, dead_running, manifest.rules, blocks[0] if blocks else own_blocks)

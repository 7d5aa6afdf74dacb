"""One day's work as the lake holds it: the trips, the dead running and the rules."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from runcut.schemas.rules import Rules
from runcut.schemas.timetable import Deadheads, Trips
from runcut.tasks.lake.folders import Stage


@dataclass(frozen=True)
class Day:
    timetable: Stage
    dead_running: Stage
    rules: Rules

    @cached_property
    def trips(self) -> pl.DataFrame:
        return self.timetable.read(Trips)

    @cached_property
    def deadheads(self) -> pl.DataFrame:
        return self.dead_running.read(Deadheads)

    @property
    def garage(self) -> str:
        return self.dead_running.facts["garage"]

    @cached_property
    def _durations(self) -> dict[tuple[str, str], int]:
        rows = self.deadheads.select("from_place", "to_place", "duration_s").iter_rows()
        return {(origin, destination): seconds for origin, destination, seconds in rows}

    def travel(self, origin: str, destination: str) -> int | None:
        """Seconds of dead running, or None if there is no way."""
        return 0 if origin == destination else self._durations.get((origin, destination))

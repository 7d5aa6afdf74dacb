"""What stages say of their tables, for later ones.

A manifest keeps these, so a field that an earlier release did not write needs a default.
"""

import datetime as dt
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from runcut.tasks.lake.folders import Stage


class Facts(BaseModel):
    model_config = ConfigDict(frozen=True)

    @classmethod
    def of(cls, stage: Stage) -> Self:
        return cls.model_validate(stage.facts)


class DayRoutes(BaseModel):
    names: list[tuple[str, str | None]]  # Each route, with its route_id.
    joins: list[tuple[str, str]]  # The pairs that the blocks regularly join.

    @classmethod
    def among(cls, facts: dict[str, Any]) -> Self | None:
        """Only a garage's share has them."""
        given = facts.get("routes_of_the_day")
        return cls.model_validate(given) if given else None


class TimetableFacts(Facts):
    service_date: dt.date | None
    trips: int
    revenue_hours: float
    left_out: int
    other_days: int | None = None  # Trips that run on other days.
    trips_in_file: int | None = None
    garages_of_the_day: list[str] = []  # If these trips are one garage's share.
    routes_of_the_day: DayRoutes | None = None  # Likewise.
    other_places: list[str] = []  # Of a table's rows that were not taken.
    block_faults: list[str] = []  # Why the blocks' own legs cannot be worked as they are.
    needs_blocks: bool = False  # A table of whole blocks means nothing if drivers keep buses.


class DeadRunningFacts(Facts):
    garages: list[str]  # As places.
    garage_places: dict[str, str]  # The place of each garage that the trips name.
    hosts: dict[str, str | None] = {}  # The terminal whose times a garage takes; None until chosen.
    assumed: list[str] = []  # Garages whose place runcut chose.
    relief_points: list[str]
    break_places: list[str] | None
    has_whole_blocks: bool = False  # The buses run the timetable's own legs, and nothing else.

    @property
    def garage_terminals(self) -> dict[str, str]:
        return {garage: host for garage, host in self.hosts.items() if host}

"""A day's types of bus, and which of them suit each trip."""

from collections.abc import Iterable

import polars as pl

from runcut.schemas.config.routes import MOST_VEHICLE_TYPES
from runcut.schemas.config.rules import Rules
from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.tables.timetable import ANY_OF
from runcut.tasks.wording import some

STANDARD = "standard"  # Ordinary buses, for trips that name no type.


class VehicleTypes:
    """If nothing names a type, the day has one, whose name is None."""

    def __init__(self, trips: pl.DataFrame, rules: Rules) -> None:
        needs = trips["trip_id", "vehicle_type"].drop_nulls().rows()
        cells = {cell: trip_id for trip_id, cell in reversed(needs)}
        named = sorted({name for cell in cells for name in cell.split(ANY_OF)})
        listed = list(rules.vehicle_types)
        has_free_trips = bool(named) and len(needs) < trips.height
        is_named = STANDARD in map(str.casefold, named)
        self.adds_standard = has_free_trips and not (listed or is_named)
        self._spelt: dict[str, str] = {}
        for name in listed or [STANDARD] * self.adds_standard + named:
            self._spelt.setdefault(name.casefold(), name)
        self.names: list[str | None] = [*self._spelt.values()] or [None]
        if len(self.names) > MOST_VEHICLE_TYPES:
            raise InputError(
                f"The trips name {len(self.names)} vehicle types, such as {some(named)}. "
                f"There may be at most {MOST_VEHICLE_TYPES}."
            )
        by_cell = {
            cell: frozenset(self.named(name, f"Trip {trip_id}") for name in cell.split(ANY_OF))
            for cell, trip_id in cells.items()
        }
        self._suitable = {trip_id: by_cell[cell] for trip_id, cell in needs}

    def named(self, name: str, where: str) -> str | None:
        if name.casefold() == STANDARD and not self._spelt:
            return None
        if name.casefold() not in self._spelt:
            known = list(self._spelt.values())
            hint = suggestion(name, known) or f" The types are: {some(known, 15) or 'none'}."
            raise InputError(
                f"{where} names the vehicle type {name!r}, which this day's fleet of buses lacks."
                f"{hint} Sections such as [vehicle_types.rigid] in the rules list its types."
            )
        return self._spelt[name.casefold()]

    def suiting(self, trip_ids: Iterable[str | None]) -> list[str | None]:
        """Those that suit all these trips."""
        needs = [self._suitable[trip] for trip in trip_ids if trip in self._suitable]
        return [name for name in self.names if all(name in each for each in needs)]

    def bits(self, trip_ids: Iterable[str | None]) -> int:
        return sum(1 << self.names.index(name) for name in self.suiting(trip_ids))

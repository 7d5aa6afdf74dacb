"""Build a duty's events, from sign-on to sign-off."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from runcut.schemas.config.units import seconds
from runcut.schemas.tables.schedule import DutyEvents
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.steering import Duty


class Event(NamedTuple):
    kind: str
    trip_id: str | None
    start_place: str
    end_place: str
    start_s: int
    end_s: int
    block_id: str | None = None
    piece_id: str | None = None

    def in_block(self) -> tuple[Any, ...]:
        """Its fields as the table of blocks has them."""
        return self[:-2]


def trip_event(trip: Row) -> Event:
    return Event("trip", *(trip[field] for field in Event._fields[1:-2]))


def _stand(kind: str, place: str, start: int, end: int) -> Event:
    return Event(kind, None, place, place, start, end)


@dataclass(frozen=True)
class EventBuilder:
    """For the duties of one garage. A move that cannot be made is left for the audit to miss."""

    day: Day
    garage: str

    def events(self, rows: Sequence[Row], after_split: Sequence[bool]) -> list[Event]:
        events = list(self._opening(rows[0]))
        for index, row in enumerate(rows):
            if index and after_split[index]:
                events += self._closing(rows[index - 1])
                opening = list(self._opening(row))
                events += [
                    _stand("split", self.garage, events[-1].end_s, opening[0].start_s),
                    *opening,
                ]
            elif index:
                events += self._link(rows[index - 1], row)
            events += self._driving(row)
        return [*events, *self._closing(rows[-1])]

    @cached_property
    def _shortest_break(self) -> float:
        return min(map(seconds, self.day.rules.break_lengths()), default=float("inf"))

    def _pause_kind(self, place: str, length: int) -> str:
        return (
            "meal_break" if length >= self._shortest_break and self.day.may_rest(place) else "wait"
        )

    def _driving(self, row: Row) -> Iterator[Event]:
        for step in self.day.steps_of(row):
            event = Event(*(step[field] for field in Event._fields))
            if event.kind == "wait":
                event = event._replace(
                    kind=self._pause_kind(event.end_place, event.end_s - event.start_s)
                )
            yield event

    def _move(self, kind: str, origin: str, destination: str, start: int) -> Iterator[Event]:
        if length := self.day.move(origin, destination):
            yield Event(self.day.move_kind(kind), None, origin, destination, start, start + length)

    def _opening(self, row: Row) -> Iterator[Event]:
        leaves = row["start_s"] - (self.day.move(self.garage, row["start_place"]) or 0)
        yield _stand("sign_on", self.garage, leaves - seconds(self.day.rules.duty.sign_on), leaves)
        yield from self._move("pull_out", self.garage, row["start_place"], leaves)

    def _closing(self, row: Row) -> Iterator[Event]:
        home = row["end_s"] + (self.day.move(row["end_place"], self.garage) or 0)
        yield from self._move("pull_in", row["end_place"], self.garage, row["end_s"])
        yield _stand("sign_off", self.garage, home, home + seconds(self.day.rules.duty.sign_off))

    def _link(self, last: Row, row: Row) -> Iterator[Event]:
        origin = last["end_place"]
        destination = row["start_place"]
        move = self.day.move(origin, destination) or 0
        spare = row["start_s"] - last["end_s"] - move
        takeover = min(self.day.takeover(last, row), max(0, spare))
        wait = spare - takeover
        if self.day.waits_before_moving(origin):
            yield from self._wait(origin, last["end_s"], wait)
            yield from self._move("deadhead", origin, destination, last["end_s"] + wait)
        else:
            yield from self._move("deadhead", origin, destination, last["end_s"])
            yield from self._wait(destination, last["end_s"] + move, wait)
        if takeover:
            yield _stand("takeover", destination, row["start_s"] - takeover, row["start_s"])

    def _wait(self, place: str, start: int, length: int) -> Iterator[Event]:
        duty = self.day.rules.duty
        kind = self._pause_kind(place, length)
        if duty.splits_in_field and length >= seconds(duty.min_split):
            kind = "split"
        if length:
            yield _stand(kind, place, start, start + length)


def events_of(day: Day, duties: Sequence[Duty]) -> pl.DataFrame:
    rows = day.all_work.rows_by_key("row_id", named=True, include_key=True, unique=True)
    builders = {garage: EventBuilder(day, garage) for garage in day.garages}
    return DutyEvents.from_rows(
        (duty.duty_id, sequence, *event)
        for duty in sorted(duties, key=lambda duty: duty.duty_id)
        for sequence, event in enumerate(
            builders[duty.garage].events([rows[row] for row in duty.work], duty.after_split), 1
        )
    )

"""Spell a duty out as events, from sign-on to sign-off."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from runcut.schemas.rules import seconds
from runcut.tasks.day import Day

TripRow = dict[str, Any]


class Event(NamedTuple):
    kind: str
    trip_id: str | None
    start_place: str
    end_place: str
    start_s: int
    end_s: int


def duty_events(day: Day, trips: Sequence[TripRow], after_split: Sequence[bool]) -> list[Event]:
    """A move that cannot be made is left out, and the audit finds the jump."""
    events = list(_opening(day, trips[0]))
    for index, trip in enumerate(trips):
        if index and after_split[index]:
            events += _closing(day, trips[index - 1])
            opening = list(_opening(day, trip))
            events += [_stand("split", day.garage, events[-1].end_s, opening[0].start_s), *opening]
        elif index:
            events += _link(day, trips[index - 1], trip)
        events.append(Event("trip", *(trip[field] for field in Event._fields[1:])))
    return [*events, *_closing(day, trips[-1])]


def _stand(kind: str, place: str, start: int, end: int) -> Event:
    return Event(kind, None, place, place, start, end)


def _opening(day: Day, trip: TripRow) -> Iterator[Event]:
    leaves = trip["start_s"] - (day.travel(day.garage, trip["start_place"]) or 0)
    yield _stand("sign_on", day.garage, leaves - seconds(day.rules.duty.sign_on), leaves)
    if leaves < trip["start_s"]:
        yield Event("pull_out", None, day.garage, trip["start_place"], leaves, trip["start_s"])


def _closing(day: Day, trip: TripRow) -> Iterator[Event]:
    home = trip["end_s"] + (day.travel(trip["end_place"], day.garage) or 0)
    if home > trip["end_s"]:
        yield Event("pull_in", None, trip["end_place"], day.garage, trip["end_s"], home)
    yield _stand("sign_off", day.garage, home, home + seconds(day.rules.duty.sign_off))


def _link(day: Day, last: TripRow, trip: TripRow) -> Iterator[Event]:
    origin, destination = last["end_place"], trip["start_place"]
    there = last["end_s"] + (day.travel(origin, destination) or 0)
    if there > last["end_s"]:
        yield Event("deadhead", None, origin, destination, last["end_s"], there)
    wait, meal = trip["start_s"] - there, day.rules.duty.meal_break
    if meal is not None and wait >= seconds(meal):
        yield _stand("meal_break", destination, there, trip["start_s"])
    elif wait:
        yield _stand("wait", destination, there, trip["start_s"])

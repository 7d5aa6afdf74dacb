"""A bus's day, step by step: pull-outs, trips, deadheads, layovers and pull-ins."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeVar

from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.events import Event, trip_event

# An estimate is rough, so the agency's block is believed if it allows half of it, less this.
_BELIEVED_S = 150

Seconds = TypeVar("Seconds", int, Ints)


def least_believed(estimate: Seconds) -> Seconds:
    return estimate // 2 - _BELIEVED_S


def goes_direct(day: Day, last: Row, trip: Row) -> bool:
    """Whether a bus can run these trips in turn, if the timetable says that it does."""
    pair = (last["end_place"], trip["start_place"])
    gap = trip["start_s"] - last["end_s"]
    if (usual := day.deadhead(*pair)) is None or gap < 0:
        return False
    return usual <= gap or (least_believed(usual) <= gap and day.is_estimated(*pair))


def steps_between(day: Day, last: Row, trip: Row) -> Iterator[Event]:
    """A deadhead of no length is a step too: it is how the driver gets to the next stop."""
    origin = last["end_place"]
    place = trip["start_place"]
    there = min(last["end_s"] + (day.deadhead(origin, place) or 0), trip["start_s"])
    if origin != place:
        yield Event("deadhead", None, origin, place, last["end_s"], there)
    if there < trip["start_s"]:
        yield Event("wait", None, place, place, there, trip["start_s"])


@dataclass(frozen=True)
class Bus:
    day: Day
    garage: str
    trips: list[Row]

    @classmethod
    def running(cls, day: Day, trips: list[Row]) -> Self:
        """A bus from the garage that is nearest to the block's two ends."""

        def dead_running(garage: str) -> tuple[int, int]:
            pulls = (
                day.deadhead(garage, trips[0]["start_place"]),
                day.deadhead(trips[-1]["end_place"], garage),
            )
            return pulls.count(None), sum(filter(None, pulls))

        return cls(day, min(day.garages_for(trips[0]["garage"]), key=dead_running), trips)

    def reach(self) -> int:
        """How many of the trips, from the first, the bus can run."""
        for at, (last, trip) in enumerate(pairwise(self.trips), 1):
            if not (self._parks(last, trip) or goes_direct(self.day, last, trip)):
                return at
        return len(self.trips)

    def _parks(self, last: Row, trip: Row) -> bool:
        day = self.day
        gap = trip["start_s"] - last["end_s"]
        is_through = last["in_seat"] and last["linked_trip_id"] == trip["trip_id"]
        home = day.deadhead(last["end_place"], self.garage)
        out = day.deadhead(self.garage, trip["start_place"])
        if home is None or out is None or home + out > gap:
            return False
        if is_through and goes_direct(day, last, trip):
            return False
        direct = day.deadhead(last["end_place"], trip["start_place"])
        return direct is None or not 0 <= gap - direct <= seconds(day.rules.blocks.max_layover)

    def outings(self) -> Iterator[list[Event]]:
        """The steps from each pull-out to its pull-in."""
        steps = [*self._pull_out(self.trips[0]), trip_event(self.trips[0])]
        for last, trip in pairwise(self.trips):
            if self._parks(last, trip):
                yield [*steps, *self._pull_in(last)]
                steps = list(self._pull_out(trip))
            else:
                steps += steps_between(self.day, last, trip)
            steps.append(trip_event(trip))
        yield [*steps, *self._pull_in(self.trips[-1])]

    def _pull_out(self, trip: Row) -> Iterator[Event]:
        place = trip["start_place"]
        at = trip["start_s"]
        if place != self.garage and (length := self.day.deadhead(self.garage, place)) is not None:
            yield Event("pull_out", None, self.garage, place, at - length, at)

    def _pull_in(self, trip: Row) -> Iterator[Event]:
        place = trip["end_place"]
        at = trip["end_s"]
        if place != self.garage and (length := self.day.deadhead(place, self.garage)) is not None:
            yield Event("pull_in", None, place, self.garage, at, at + length)

"""A bus's day, step by step: pull-outs, trips, deadheads, layovers and pull-ins."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self, TypeVar

from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.events import Event, trip_event

# An estimate can be too slow. If the agency's block allows at least half of it, less this, then
# the block's own time is used.
_ESTIMATE_MARGIN_S = 150

Seconds = TypeVar("Seconds", int, Ints)


def least_accepted(estimate: Seconds) -> Seconds:
    """The least time in which a block may make a deadhead that has this estimate."""
    return estimate // 2 - _ESTIMATE_MARGIN_S


def goes_direct(day: Day, last: Row, trip: Row) -> bool:
    """Whether a bus can run these trips in turn, if the timetable says that it does."""
    pair = (last["end_place"], trip["start_place"])
    gap = trip["start_s"] - last["end_s"]
    if (usual := day.deadhead(*pair)) is None or gap < 0:
        return False
    return usual <= gap or (least_accepted(usual) <= gap and day.is_estimated(*pair))


def steps_through(day: Day, trips: list[Row]) -> Iterator[Event]:
    """The trips, with the deadheads and waits between them.

    A deadhead of no length is a step too: it is how the driver gets to the next stop.
    """
    yield trip_event(trips[0])
    for last, trip in pairwise(trips):
        origin = last["end_place"]
        place = trip["start_place"]
        there = min(last["end_s"] + (day.deadhead(origin, place) or 0), trip["start_s"])
        if origin != place:
            yield Event("deadhead", None, origin, place, last["end_s"], there)
        if there < trip["start_s"]:
            yield Event("wait", None, place, place, there, trip["start_s"])
        yield trip_event(trip)


@dataclass(frozen=True)
class Bus:
    day: Day
    garage: str
    trips: list[Row]

    @classmethod
    def running(cls, day: Day, trips: list[Row]) -> Self:
        """A bus from the garage that is nearest to the block's two ends."""

        def dead_running(garage: str) -> tuple[int, int]:
            pulls = day.pulls(garage, trips[0], trips[-1])
            return pulls.count(None), sum(filter(None, pulls))

        return cls(day, min(day.garages_for(trips[0]["garage"]), key=dead_running), trips)

    def runnable_count(self) -> int:
        """How many of the trips, from the first, the bus can run."""
        for at, (last, trip) in enumerate(pairwise(self.trips), 1):
            if not (self._parks(last, trip) or goes_direct(self.day, last, trip)):
                return at
        return len(self.trips)

    def _parks(self, last: Row, trip: Row) -> bool:
        """Whether the bus goes back to its garage between these trips."""
        day = self.day
        gap = trip["start_s"] - last["end_s"]
        is_through = last["in_seat"] and last["linked_trip_id"] == trip["trip_id"]
        out, back = day.pulls(self.garage, first=trip, last=last)
        if back is None or out is None or back + out > gap:
            return False
        if is_through and goes_direct(day, last, trip):
            return False
        direct = day.deadhead(last["end_place"], trip["start_place"])
        return direct is None or not 0 <= gap - direct <= seconds(day.rules.blocks.max_layover)

    def outings(self) -> list[list[Event]]:
        """The steps from each pull-out to its pull-in."""
        groups = [[self.trips[0]]]
        for last, trip in pairwise(self.trips):
            if self._parks(last, trip):
                groups.append([])
            groups[-1].append(trip)
        return [list(self._outing(trips)) for trips in groups]

    def _outing(self, trips: list[Row]) -> Iterator[Event]:
        """A pull-out or pull-in with no known time is left out."""
        steps = list(steps_through(self.day, trips))
        first = steps[0]
        last = steps[-1]
        out, back = self.day.pulls(self.garage, trips[0], trips[-1])
        if first.start_place != self.garage and out is not None:
            leaves = first.start_s - out
            yield Event("pull_out", None, self.garage, first.start_place, leaves, first.start_s)
        yield from steps
        if last.end_place != self.garage and back is not None:
            yield Event("pull_in", None, last.end_place, self.garage, last.end_s, last.end_s + back)

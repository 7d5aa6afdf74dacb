"""Cut a bus's outing into pieces, wherever one driver may relieve another."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from runcut.schemas.timetable import StopTimes
from runcut.tasks.blocks.steps import Step
from runcut.tasks.day import Day

Calls = dict[str, list[tuple[str, int]]]


def relief_calls(day: Day, stops: list[str]) -> Calls:
    """For each trip, where and when it calls at one of the stops. Untimed calls do not count."""
    if not stops or not day.timetable.has(StopTimes):
        return {}
    since_start = pl.col("arrival_s") - pl.col("departure_s").first().over("feed_trip_id")
    calls = day.timetable.read(StopTimes).with_columns(since_start=since_start)
    calls = calls.filter(pl.col("place_id").is_in(stops)).join(day.trips, on="feed_trip_id")
    at = pl.col("start_s") + pl.col("since_start")
    inside = calls.filter(at.is_between("start_s", "end_s", closed="none"))
    ordered = (
        inside.sort("sequence")
        .select("trip_id", "place_id", at.alias("at"))
        .unique(["trip_id", "at"], keep="first", maintain_order=True)
    )
    return ordered.sort("at").rows_by_key("trip_id")


def _in_parts(step: Step, calls: Calls) -> Iterator[Step]:
    points = [
        (step.start_place, step.start_s),
        *calls.get(step.trip_id or "", ()),
        (step.end_place, step.end_s),
    ]
    for (origin, start), (destination, end) in pairwise(points):
        yield Step(step.kind, step.trip_id, origin, destination, start, end)


def pieces_of(outing: list[Step], stops: list[str], calls: Calls) -> Iterator[list[Step]]:
    """Drivers change as the bus arrives: at the end of any trip, or if `stops` are named, there.

    So a layover goes with the trip after it. Every piece has some of a trip in it.
    """
    steps = [part for step in outing for part in _in_parts(step, calls)]
    last_trip = max(at for at, step in enumerate(steps) if step.kind == "trip")
    start, has_trip = 0, False
    for at, (step, after) in enumerate(pairwise(steps[: last_trip + 1]), 1):
        has_trip |= step.kind == "trip"
        named = step.kind != "wait" and (step.end_place in stops or after.start_place in stops)
        if has_trip and (named if stops else step.kind == "trip"):
            yield steps[start:at]
            start, has_trip = at, False
    yield steps[start:]

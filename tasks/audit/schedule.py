"""The audit of a whole schedule."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from runcut.tasks.audit.blocks import block_faults, through_faults
from runcut.tasks.audit.common import Violation
from runcut.tasks.audit.duty import audit_duty, garage_faults
from runcut.tasks.work.block_day import BlockDay
from runcut.tasks.work.day import Day


class _Row(NamedTuple):
    duty_id: str
    kind: str
    trip_id: str | None
    start_place: str
    end_place: str
    start_s: int
    end_s: int
    block_id: str | None
    piece_id: str | None


def _cover_faults(day: Day, rows: list[_Row], uncovered: Sequence[str]) -> Iterator[Violation]:
    if isinstance(day, BlockDay):
        yield from block_faults(day, rows, uncovered)
        return
    fields = ("start_place", "end_place", "start_s", "end_s")
    driven = [r for r in rows if r.kind == "trip"]
    timetable = {row[0]: row[1:] for row in day.trips.select("trip_id", *fields).iter_rows()}
    for event in driven:
        if timetable.get(event.trip_id) != tuple(getattr(event, field) for field in fields):
            text = f"trip {event.trip_id} is not as the timetable has it"
            yield Violation("timetable", text, duty_id=event.duty_id)
    drivers = defaultdict(list, {trip_id: ["nobody"] for trip_id in uncovered})
    for event in driven:
        drivers[str(event.trip_id)].append(event.duty_id)
    for trip_id in {**timetable, **drivers}:
        if (count := len(drivers[trip_id])) > 1:
            text = f"trip {trip_id} is driven by {' and by '.join(drivers[trip_id])}"
            yield Violation("repeated", text, count, 1, trip_id=trip_id)
        elif count != (trip_id in timetable):
            yield Violation("cover", f"trip {trip_id} is accounted for {count} times", count, 1)
    yield from through_faults(day, rows)


def audit(
    day: Day,
    events: pl.DataFrame,
    uncovered: Sequence[str],
    types: Mapping[str, str | None] | None = None,
) -> tuple[list[dict[str, Any]], list[Violation]]:
    """The duties, and every fault. Each trip must be driven once or listed as uncovered."""
    rows = [_Row(*row) for row in events.sort("duty_id", "sequence").select(_Row._fields).rows()]
    faults = list(_cover_faults(day, rows, uncovered))
    duties = []
    for duty_id, group in groupby(rows, key=lambda row: row.duty_id):
        steps = list(group)
        duty, broken = audit_duty(day, steps, (types or {}).get(duty_id))
        broken += garage_faults(day, steps)
        duties.append({"duty_id": duty_id, **duty})
        faults += [fault._replace(duty_id=duty_id) for fault in broken]
    return duties, faults

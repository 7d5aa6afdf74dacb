"""Match the trips that a listed duty names to the day's rows of work."""

from collections import Counter
from typing import NamedTuple

from runcut.tasks.audit.common import Violation
from runcut.tasks.wording import clock_text, some
from runcut.tasks.work.day import Day, Part, Row

# The rules that a duty breaks by naming only part of a row. Its events cannot show that.
PART_OF_A_ROW = ("relief", "in_seat")


class Claim(NamedTuple):
    """What one duty names of one row."""

    seconds: int
    fault: Violation | None  # If that is not the whole row.


def _boundary(parts: list[Part], event: Row, end: str) -> tuple[int, bool]:
    """The part at whose start or end the event starts or ends, and whether it truly does."""
    place, time, is_mid_trip = (event.get(f"{end}_{key}") for key in ("place", "s", "mid_trip"))
    outer, inner = (
        (0, range(1, len(parts))) if end == "start" else (len(parts) - 1, range(len(parts) - 1))
    )
    if time is None and not is_mid_trip:
        return outer, True

    def miss(at: int) -> tuple[bool, int]:
        point = getattr(parts[at], f"{end}_place"), getattr(parts[at], f"{end}_s")
        return place not in (None, point[0]), 0 if time is None else abs(point[1] - time)

    if not is_mid_trip:
        return min((outer, *inner), key=miss), True
    nearest = min(inner, key=miss, default=None)
    if nearest is not None and (miss(nearest) == (False, 0) or (place and not miss(nearest)[0])):
        return nearest, True
    return next((at for at, part in enumerate(parts) if time and time <= part.end_s), outer), False


def _relief(day: Day, trip_id: str, end: str, place: str | None, time: int | None) -> Violation:
    verb = "takes the bus over" if end == "start" else "leaves the bus"
    where = f"at {place}" if place else "at a stop"
    when = "" if time is None else f" at {clock_text(time)}"
    advice = day.wording.how_to_relieve
    text = f"with trip {trip_id} it {verb}{when} {where}, which is no relief point; {advice}"
    return Violation("relief", text, trip_id=trip_id)


def _shortfall(day: Day, row: Row, named: set[tuple[str, Part]]) -> Violation | None:
    """Why the named parts of trips are not the whole of this row."""
    own = [
        (trip_id, part)
        for trip_id in filter(None, (step["trip_id"] for step in day.steps_of(row)))
        for part in day.parts[trip_id]
        if part.row == row["row_id"]
    ]
    has = [each in named for each in own]
    if all(has):
        return None
    if row["row_id"] not in day.piece_numbers:  # It is a through run.
        trips = some([trip_id for trip_id, _ in own], 6)
        text = f"it has only some of {trips}, over which passengers stay on one bus"
        return Violation("in_seat", text, trip_id=own[has.index(False)][0])
    if has[0]:
        trip_id, part = own[has.index(False) - 1]
        return _relief(day, trip_id, "end", part.end_place, part.end_s)
    trip_id, part = own[has.index(True)]
    return _relief(day, trip_id, "start", part.start_place, part.start_s)


def claims_of(day: Day, rows: dict[str, Row], events: list[Row]) -> dict[str, Claim]:
    """By row, in the order listed, from a duty's events that name trips of the day."""
    named = set[tuple[str, Part]]()
    faults = dict[str, Violation]()
    seconds = Counter[str]()
    for event in events:
        trip_id = event["trip_id"]
        parts = day.parts[event["trip_id"]]
        ends = {end: _boundary(parts, event, end) for end in ("start", "end")}
        own = parts[ends["start"][0] : ends["end"][0] + 1] or parts
        for part in own:
            named.add((trip_id, part))
            seconds[part.row] += part.end_s - part.start_s
        for end, (at, is_relief_point) in ends.items():
            if not is_relief_point:
                row = parts[at].row
                time = event[f"{end}_s"]
                faults[row] = _relief(day, trip_id, end, event[f"{end}_place"], time)
                seconds[row] -= 0 if time is None else abs(time - getattr(parts[at], f"{end}_s"))
    return {
        row: Claim(length, faults.get(row) or _shortfall(day, rows[row], named))
        for row, length in seconds.items()
    }

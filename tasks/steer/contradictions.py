"""Refuse pins and pairs that no schedule can have, and say why."""

import math
from collections.abc import Iterator
from itertools import pairwise

from runcut.schemas.errors import InputError, suggestion
from runcut.solver.connected_components import connected_components
from runcut.solver.rules.pair_constraints import MOST_PAIRS
from runcut.tasks.audit.steering import steering_faults
from runcut.tasks.ingest.tables.sheet import MAX_FAULTS
from runcut.tasks.steer.imported_duties import DutyMatcher, ImportedDuty
from runcut.tasks.work.steering import Steering


def refuse(faults: list[str]) -> None:
    if faults:
        more = [f"... and {len(faults) - MAX_FAULTS:,} more"] * (len(faults) > MAX_FAULTS)
        raise InputError("\n".join(faults[:MAX_FAULTS] + more))


def unknown_trips(matcher: DutyMatcher, listed: list[ImportedDuty]) -> Iterator[str]:
    for number, (given, trip) in enumerate((each, t) for each in listed for t in each.unknown):
        hint = suggestion(trip, matcher.day.parts) if number < 3 else ""
        yield f"{given.where}: trip {trip} is not in the timetable for this day.{hint}"


def illegal_pins(pins: list[ImportedDuty]) -> Iterator[str]:
    holders: dict[str, str] = {}
    for duty, faults, _, where, *_ in pins:
        for fault in faults:
            yield f"{where}: duty {duty.duty_id} cannot be pinned: {fault.text}"
        for row in duty.work:
            if holders.setdefault(row, duty.duty_id) != duty.duty_id:
                yield f"{where}: {row} is pinned in both {holders[row]} and {duty.duty_id}"


def contradictions(matcher: DutyMatcher, steering: Steering) -> Iterator[str]:
    pins = {pin.duty_id: pin.work for pin in steering.pins}
    for fault in steering_faults(steering, pins):
        yield f"Duty {fault.duty_id} is pinned, but {fault.text}"
    most = max(own.duty.max_spread or math.inf for own in matcher.day.types.values())
    for pairs in connected_components(steering.together):
        group = matcher.in_order({row for at in pairs for row in steering.together[at]})
        rows = [matcher.rows[row] for row in group]
        for last, row in pairwise(rows):
            if row["start_s"] < last["end_s"]:
                yield f"{last['row_id']} and {row['row_id']} cannot be together: they overlap"
        span = rows[-1]["end_s"] - rows[0]["start_s"]
        if span > 60 * most + 0.5:
            yield (
                f"{group[0]} and {group[-1]} cannot be together: they span {span / 60:g} minutes "
                f"and max_spread is {most:g}"
            )
        for first, second in steering.apart:
            if first in group and second in group:
                yield f"{first} and {second} are to be both together and apart"
    if (count := len(steering.together) + len(steering.apart)) > MOST_PAIRS:
        yield f"There are {count} pairs together or apart, and the limit is {MOST_PAIRS}"

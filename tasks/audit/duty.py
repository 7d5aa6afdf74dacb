"""Measure one duty, check it against the rules, and price it.

To audit a new limit in [duty], which a type of duty may then override:

1. Add what it limits to `_measure`, unless that is there already.
2. Add a line to `_TIME_LIMITS` or `_COUNT_LIMITS`. Limits on pieces and gaps are in pieces.py.

The limit itself is a field of `DutyLimits` in schemas/config/rules.py. The solver needs its own
check of it, in solver/rules/, or its schedules will fail the audit.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from runcut.schemas.config.rules import DutyRules
from runcut.schemas.config.units import seconds
from runcut.tasks.audit.events import DRIVING, EMPTY_RUNS, WAITS, Event, length, time_in
from runcut.tasks.audit.order import order_faults, signing_faults
from runcut.tasks.audit.pauses import break_faults, rest_faults, unpaid_seconds
from runcut.tasks.audit.pay import priced
from runcut.tasks.audit.pieces import piece_faults, pieces_of, unpaid_gap_seconds
from runcut.tasks.audit.routes import interline_faults, route_counts, vehicle_type_faults
from runcut.tasks.audit.violations import Violation, count_faults, overshoot, time_faults
from runcut.tasks.work.day import Day

# Each limit on a duty, and the key of `_measure` that it limits. A name that starts with `max` or
# `latest` is an upper limit.
_TIME_LIMITS = {
    "min_spread": "spread_s",
    "max_spread": "spread_s",
    "min_work": "work_s",
    "max_work": "work_s",
    "earliest_start": "start_s",
    "latest_start": "start_s",
    "earliest_end": "end_s",
    "latest_end": "end_s",
    "max_driving": "driving_s",
    "max_continuous_driving": "longest_stretch_s",
    "max_wait": "longest_wait_s",
}
_COUNT_LIMITS = {"min_splits": "splits", "max_splits": "splits"}

Audited = tuple[dict[str, Any], list[Violation]]


def _links(events: Sequence[Event]) -> Iterator[tuple[Event, list[Event], Event]]:
    """What lies between two trips or segments, unless the driver signs off there."""
    at_work = [at for at, event in enumerate(events) if event.kind == "trip" or event.piece_id]
    for last, first in pairwise(at_work):
        between = list(events[last + 1 : first])
        same_segment = events[last].piece_id and events[last].piece_id == events[first].piece_id
        if not same_segment and not any(event.kind == "sign_off" for event in between):
            yield events[last], between, events[first]


def _longest_stretch(day: Day, events: Sequence[Event]) -> int:
    """The most driving between meal breaks or splits."""
    stretch = longest = 0
    least = day.rules.duty.meal_break
    shortest_meal = math.inf if least is None else seconds(least)
    for event in events:
        is_meal = event.kind == "meal_break" and length(event) >= shortest_meal
        if (is_meal or event.kind == "split") and length(event) > 0:
            stretch = 0
        elif event.kind in DRIVING:
            stretch += length(event)
            longest = max(longest, stretch)
    return longest


def _measure(day: Day, events: Sequence[Event]) -> dict[str, Any]:
    """A duty's times, in seconds, and counts. Those that the duties table has are published."""
    time: Counter[str] = Counter()
    for event in events:
        time[event.kind] += length(event)
    links = list(_links(events))
    unpaid = unpaid_seconds(day, events)
    between = [event for _, events_between, _ in links for event in events_between]
    spread = events[-1].end_s - events[0].start_s
    signing = time["sign_on"] + time["sign_off"]
    on_segments = sum(length(event) for event in events if event.piece_id)
    return {
        "start_s": events[0].start_s,
        "end_s": events[-1].end_s,
        "trips": len({event.trip_id for event in events if event.kind == "trip"}),
        "splits": sum(event.kind == "split" for event in events),
        "changes": sum(last.block_id != first.block_id for last, _, first in links),
        "spread_s": spread,
        "work_s": spread - time["split"] - unpaid,
        "unpaid_break_s": unpaid,
        "platform_s": on_segments if day.changes_buses else spread - time["split"] - signing,
        "driving_s": sum(time[kind] for kind in DRIVING),
        "longest_stretch_s": _longest_stretch(day, events),
        "longest_wait_s": max((length(e) for e in between if e.kind in WAITS), default=0),
        "trip_s": time["trip"],
        "dead_running_s": sum(time[kind] for kind in EMPTY_RUNS),
        "idle_s": sum(time[kind] for kind in WAITS) - unpaid,
        "travel_s": time["travel"],
        "riding_s": time_in(between, "travel"),
        "takeover_s": time["takeover"],
        "sign_s": signing + time["takeover"],
        **route_counts(day, events),
    }


def _limit_faults(limits: DutyRules, duty: dict[str, Any]) -> Iterator[Violation]:
    for rule, measure in _TIME_LIMITS.items():
        yield from time_faults(rule, duty[measure], getattr(limits, rule))
    for rule, measure in _COUNT_LIMITS.items():
        yield from count_faults(rule, duty[measure], measure, getattr(limits, rule))
    yield from count_faults("max_routes", duty["route_count"], "routes", limits.max_routes)


def _link_faults(day: Day, last: Event, between: list[Event], first: Event) -> Iterator[Violation]:
    """Between two trips or segments there must be time for a layover, or to take over the bus."""
    wait = time_in(between, *WAITS, "split")
    if wait < 0:
        yield Violation("overlap", f"the driver is {-wait / 60:g} minutes late", wait / 60, 0)
    elif day.changes_buses:
        yield from _change_faults(day, last, first, wait, time_in(between, "takeover"))
    else:
        rule = "recovery" if last.trip_id in day.longer_recoveries else "min_layover"
        yield from time_faults(rule, wait, day.recovery(last.trip_id) / 60)


def _change_faults(day: Day, last: Event, then: Event, wait: int, took: int) -> Iterator[Violation]:
    """Every bus must be taken over, except by the driver who has just brought it in."""
    place = then.start_place
    same_bus = last.block_id == then.block_id
    is_there = last.end_place == place
    segments_on = day.segment_numbers.get(then.piece_id, 0) - day.segment_numbers.get(
        last.piece_id, 0
    )
    due = seconds(day.rules.blocks.min_change) + (day.takeover_time(place) if is_there else 0)
    if same_bus and is_there and segments_on == 1:
        due = 0
    least = due + (day.connection_time(place) if is_there and not same_bus else 0)
    if wait + took < least:
        yield from time_faults("min_change", wait + took, least / 60)
    elif took != due:
        text = f"{took / 60:g} minutes to take the bus over, where it takes {due / 60:g}"
        yield Violation("min_change", text, took / 60, due / 60)


def _gap_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    rules = day.rules.duty
    shortest_break = min(day.rules.break_lengths(), default=None)
    for event in events:
        if event.kind == "split":
            yield from time_faults("min_split", length(event), rules.min_split)
        elif event.kind == "meal_break":
            yield from time_faults("min_break", length(event), shortest_break)
    for last, between, first in _links(events):
        for fault in _link_faults(day, last, between, first):
            ends = f"from {last.piece_id or last.trip_id} to {first.piece_id or first.trip_id}"
            yield fault._replace(text=f"{ends}, {fault.text}", trip_id=first.trip_id)
        if rules.splits_in_field and not any(event.kind == "split" for event in between):
            wait = time_in(between, *WAITS)
            if wait >= seconds(rules.min_split):
                yield Violation("split_at", f"a wait of {wait / 60:g} minutes must be a split")


def garage_faults(day: Day, events: Sequence[Event], garage: str) -> Iterator[Violation]:
    for trip_id in dict.fromkeys(event.trip_id for event in events):
        if trip_id in day.trip_garages and garage not in day.garages_for(day.trip_garages[trip_id]):
            text = f"trip {trip_id} may not be worked from {garage}"
            yield Violation("garage", text, trip_id=trip_id)


def _less_unpaid_gaps(duty: dict[str, Any], unpaid: int) -> dict[str, Any]:
    return duty | {
        "work_s": duty["work_s"] - unpaid,
        "idle_s": duty["idle_s"] - unpaid,
        "unpaid_break_s": max(0, duty["unpaid_break_s"] + unpaid),
    }


def audit_duty(
    day: Day, events: Sequence[Event], duty_type: str | None = None, garage: str | None = None
) -> Audited:
    """A duty's row of the duties table, and the rules that it breaks.

    With no `duty_type`, it takes the type whose rules it breaks least, and of those the cheapest.
    With no `garage`, it belongs to the place where it signs on.
    """
    garage = garage or events[0].start_place
    pieces = pieces_of(day, events)
    measured = _measure(day, events)
    measured.update(garage=garage, pieces=len(pieces) or None)
    faults = [
        *order_faults(day, events),
        *_gap_faults(day, events),
        *break_faults(day, events),
        *interline_faults(day, events),
        *vehicle_type_faults(day, events),
        *count_faults("max_changes", measured["changes"], "changes", day.rules.blocks.max_changes),
    ]

    def as_type(name: str | None) -> Audited:
        rules = day.types[name]
        duty = _less_unpaid_gaps(measured, unpaid_gap_seconds(pieces, rules.cost.gap_pay))
        return priced(rules.cost, duty | {"duty_type": name}), [
            *_limit_faults(rules.duty, duty),
            *piece_faults(rules.duty, pieces),
            *signing_faults(day, rules.duty, events, garage),
            *rest_faults(day, events, duty["work_s"]),
        ]

    as_types = (as_type(name) for name in day.types if duty_type in (None, name))
    best, broken = min(
        as_types, key=lambda each: (len(each[1]), each[0]["cost"], overshoot(each[1]))
    )
    return best, broken + faults

"""The audit: check and price a schedule from its events alone.

This is the rule engine's twin, written apart from it on purpose. It shares no code with the
solver, so that a fault would have to be made twice to be published.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import polars as pl

from runcut.schemas.rules import seconds
from runcut.schemas.schedule import Duties
from runcut.tasks.day import Day

Event = Any  # Anything with the fields of a row of duty_events.

_EMPTY_RUNS = ("pull_out", "deadhead", "pull_in")
_WAITS = ("wait", "meal_break")
# What may come straight after each kind of event.
_FOLLOWERS = {
    "sign_on": {"pull_out", "trip"},
    "pull_out": {"trip"},
    "trip": {"trip", "deadhead", *_WAITS, "pull_in", "sign_off"},
    "deadhead": {"trip", *_WAITS},
    "wait": {"trip"},
    "meal_break": {"trip"},
    "pull_in": {"sign_off"},
    "sign_off": {"split"},
    "split": {"sign_on"},
}


class Violation(NamedTuple):
    rule: str
    text: str
    value: float | None = None
    limit: float | None = None
    duty_id: str | None = None


class _Row(NamedTuple):
    duty_id: str
    kind: str
    trip_id: str | None
    start_place: str
    end_place: str
    start_s: int
    end_s: int


def _length(event: Event) -> int:
    return event.end_s - event.start_s


def _measure(day: Day, events: Sequence[Event]) -> dict[str, Any]:
    time: Counter[str] = Counter()
    stretch = longest = 0
    for event in events:
        time[event.kind] += _length(event)
        if event.kind in ("meal_break", "split"):
            stretch = 0
        elif event.kind == "trip" or event.kind in _EMPTY_RUNS:
            stretch += _length(event)
            longest = max(longest, stretch)

    pay = day.rules.cost
    spread = events[-1].end_s - events[0].start_s
    work, dead_running = spread - time["split"], sum(time[kind] for kind in _EMPTY_RUNS)
    make_up = max(0, seconds(pay.guarantee) - work)
    overtime = 0 if pay.overtime_after is None else max(0, work - seconds(pay.overtime_after))
    paid = (work + make_up + pay.overtime_premium * overtime) / 60
    return {
        "garage": events[0].start_place,
        "start_s": events[0].start_s,
        "end_s": events[-1].end_s,
        "trips": sum(event.kind == "trip" for event in events),
        "splits": sum(event.kind == "split" for event in events),
        "spread_s": spread,
        "work_s": work,
        "driving_s": time["trip"] + dead_running,
        "longest_stretch_s": longest,
        "trip_s": time["trip"],
        "dead_running_s": dead_running,
        "idle_s": sum(time[kind] for kind in _WAITS),
        "sign_s": time["sign_on"] + time["sign_off"],
        "make_up_s": make_up,
        "overtime_s": overtime,
        "paid_min": paid,
        "cost": pay.per_duty + paid + pay.per_deadhead_minute * dead_running / 60,
    }


def _check(day: Day, rule: str, value_s: int) -> Iterator[Violation]:
    """Hold a time against the `min_` or `max_` rule of that name."""
    limit = getattr(day.rules.duty, rule)
    if limit is None:
        return
    if value_s > seconds(limit) if rule.startswith("max_") else value_s < seconds(limit):
        text = f"{value_s / 60:g} minutes against a {rule} of {limit:g}"
        yield Violation(rule, text, value_s / 60, limit)


def _limit_faults(day: Day, events: Sequence[Event], duty: dict[str, Any]) -> Iterator[Violation]:
    yield from _check(day, "min_spread", duty["spread_s"])
    yield from _check(day, "max_spread", duty["spread_s"])
    yield from _check(day, "max_work", duty["work_s"])
    yield from _check(day, "max_driving", duty["driving_s"])
    yield from _check(day, "max_continuous_driving", duty["longest_stretch_s"])
    if duty["splits"] > (most := day.rules.duty.max_splits):
        text = f"{duty['splits']} splits against a max_splits of {most}"
        yield Violation("max_splits", text, duty["splits"], most)
    for before, event in pairwise(events):
        if event.kind == "split":
            yield from _check(day, "min_split", _length(event))
        elif event.kind == "meal_break":
            yield from _check(day, "min_break", _length(event))
        elif event.kind == "trip" and before.kind not in ("sign_on", "pull_out"):
            yield from _check(day, "min_layover", _length(before) if before.kind in _WAITS else 0)


def _continuity_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    if (events[0].kind, events[-1].kind) != ("sign_on", "sign_off"):
        yield Violation("order", "it does not run from sign-on to sign-off")
    for before, event in pairwise(events):
        if event.kind not in _FOLLOWERS.get(before.kind, ()):
            yield Violation("order", f"a {event.kind} follows a {before.kind}")
        if event.start_s != before.end_s:
            yield Violation("order", f"a {event.kind} does not start as the {before.kind} ends")
        # A move of no length may be left out.
        if day.travel(before.end_place, event.start_place) != 0:
            text = f"no dead running from {before.end_place} to {event.start_place}"
            yield Violation("dead_running", text)


def _event_faults(day: Day, event: Event) -> Iterator[Violation]:
    kind, origin, destination = event.kind, event.start_place, event.end_place
    if kind in _EMPTY_RUNS:
        if _length(event) != day.travel(origin, destination):
            text = f"the {kind} from {origin} to {destination} has the wrong length"
            yield Violation("dead_running", text)
    elif kind != "trip" and origin != destination:
        yield Violation("order", f"the bus moves during a {kind}")
    signing = {"sign_on": day.rules.duty.sign_on, "sign_off": day.rules.duty.sign_off}
    if kind in signing and (origin != day.garage or _length(event) != seconds(signing[kind])):
        yield Violation(kind, f"the {kind} is not at the garage, or has the wrong length")


def audit_duty(day: Day, events: Sequence[Event]) -> tuple[dict[str, Any], list[Violation]]:
    """A duty's row of the duties table, and the rules that it breaks."""
    duty = _measure(day, events)
    faults = [*_continuity_faults(day, events), *_limit_faults(day, events, duty)]
    return duty, faults + [fault for event in events for fault in _event_faults(day, event)]


def _cover_faults(day: Day, driven: list[_Row], uncovered: Sequence[str]) -> Iterator[Violation]:
    fields = ("start_place", "end_place", "start_s", "end_s")
    timetable = {row[0]: row[1:] for row in day.trips.select("trip_id", *fields).iter_rows()}
    for event in driven:
        if timetable.get(event.trip_id) != tuple(getattr(event, field) for field in fields):
            text = f"trip {event.trip_id} is not as the timetable has it"
            yield Violation("timetable", text, duty_id=event.duty_id)
    times = Counter([*(event.trip_id for event in driven), *uncovered])
    for trip_id in {**timetable, **times}:
        if times[trip_id] != (trip_id in timetable):
            text = f"trip {trip_id} is accounted for {times[trip_id]} times"
            yield Violation("cover", text, times[trip_id], 1)


def audit(
    day: Day, events: pl.DataFrame, uncovered: Sequence[str]
) -> tuple[pl.DataFrame, list[Violation]]:
    """The duties table, and every fault. Each trip must be driven once or listed as uncovered."""
    rows = [_Row(*row) for row in events.sort("duty_id", "sequence").select(_Row._fields).rows()]
    faults = list(_cover_faults(day, [row for row in rows if row.kind == "trip"], uncovered))
    duties = []
    for duty_id, steps in groupby(rows, key=lambda row: row.duty_id):
        duty, broken = audit_duty(day, list(steps))
        duties.append({"duty_id": duty_id, **duty})
        faults += [fault._replace(duty_id=duty_id) for fault in broken]
    return pl.DataFrame(duties, schema=Duties.create_empty().schema), faults

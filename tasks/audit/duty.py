"""Measure one duty, hold it against the limits, and price it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from runcut.schemas.config.rules import CostRules, DutyRules
from runcut.schemas.config.units import seconds
from runcut.tasks.audit.common import DRIVING, EMPTY_RUNS, WAITS, Event, Violation, beyond, length
from runcut.tasks.audit.order import order_faults
from runcut.tasks.audit.pauses import break_faults, rest_faults, unpaid_seconds
from runcut.tasks.work.day import Day

Audited = tuple[dict[str, Any], list[Violation]]

# Each limit, and the measure that it holds.
_LIMITS = {
    **dict.fromkeys(("min_spread", "max_spread"), "spread_s"),
    **dict.fromkeys(("min_work", "max_work"), "work_s"),
    **dict.fromkeys(("earliest_start", "latest_start"), "start_s"),
    **dict.fromkeys(("earliest_end", "latest_end"), "end_s"),
    "max_driving": "driving_s",
    "max_continuous_driving": "longest_stretch_s",
    "max_wait": "longest_wait_s",
}


def _links(events: Sequence[Event]) -> Iterator[tuple[Event, list[Event], Event]]:
    """What lies between two trips or pieces, unless the driver signs off there."""
    at_work = [at for at, event in enumerate(events) if event.kind == "trip" or event.piece_id]
    for last, first in pairwise(at_work):
        between = list(events[last + 1 : first])
        same_piece = events[last].piece_id and events[last].piece_id == events[first].piece_id
        if not same_piece and not any(event.kind == "sign_off" for event in between):
            yield events[last], between, events[first]


def _longest_stretch(day: Day, events: Sequence[Event]) -> int:
    stretch = longest = 0
    least = day.rules.duty.meal_break
    for event in events:
        is_meal = (
            event.kind == "meal_break" and least is not None and length(event) >= seconds(least)
        )
        if (is_meal or event.kind == "split") and length(event) > 0:
            stretch = 0
        elif event.kind in DRIVING:
            stretch += length(event)
            longest = max(longest, stretch)
    return longest


def _measure(day: Day, events: Sequence[Event]) -> dict[str, Any]:
    time: Counter[str] = Counter()
    for event in events:
        time[event.kind] += length(event)
    links = list(_links(events))
    unpaid = unpaid_seconds(day, events)
    between = [event for _, events_between, _ in links for event in events_between]
    spread = events[-1].end_s - events[0].start_s
    signing = time["sign_on"] + time["sign_off"]
    on_pieces = sum(length(event) for event in events if event.piece_id)
    return {
        "garage": events[0].start_place,
        "start_s": events[0].start_s,
        "end_s": events[-1].end_s,
        "trips": len({event.trip_id for event in events if event.kind == "trip"}),
        "splits": sum(event.kind == "split" for event in events),
        "changes": sum(last.block_id != first.block_id for last, _, first in links),
        "spread_s": spread,
        "work_s": spread - time["split"] - unpaid,
        "unpaid_break_s": unpaid,
        "platform_s": on_pieces if day.changes_buses else spread - time["split"] - signing,
        "driving_s": sum(time[kind] for kind in DRIVING),
        "longest_stretch_s": _longest_stretch(day, events),
        "longest_wait_s": max((length(e) for e in between if e.kind in WAITS), default=0),
        "trip_s": time["trip"],
        "dead_running_s": sum(time[kind] for kind in EMPTY_RUNS),
        "idle_s": sum(time[kind] for kind in WAITS) - unpaid,
        "travel_s": time["travel"],
        "riding_s": sum(length(event) for event in between if event.kind == "travel"),
        "takeover_s": time["takeover"],
        "sign_s": signing + time["takeover"],
    }


def _priced(pay: CostRules, duty: dict[str, Any]) -> dict[str, Any]:
    def over(measure: str, threshold: float | None) -> int:
        return 0 if threshold is None else max(0, duty[measure] - seconds(threshold))

    make_up = max(0, seconds(pay.guarantee) - duty["work_s"])
    overtime = over("work_s", pay.overtime_after)
    stretched = over("spread_s", pay.spread_after)
    premiums = pay.overtime_premium * overtime + pay.spread_premium * stretched
    paid = (duty["work_s"] + make_up + premiums) / 60
    charges = {
        "dead_running": pay.per_deadhead_minute * duty["dead_running_s"] / 60,
        "per_duty": pay.per_duty,
        "travel": pay.per_travel_minute * duty["riding_s"] / 60,
        "changes": pay.per_change * duty["changes"],
        "splits": pay.per_split * duty["splits"],
        "spread": pay.per_spread_minute * duty["spread_s"] / 60,
    }
    paid_for = {
        "idle": duty["idle_s"],
        "dead_running": duty["dead_running_s"],
        "sign_on_and_off": duty["sign_s"] - duty["takeover_s"],
        "changes": duty["takeover_s"],
        "make_up": make_up,
        "overtime": pay.overtime_premium * overtime,
        "travel": duty["travel_s"],
        "spread": pay.spread_premium * stretched,
    }
    overheads = {
        name: paid_for.get(name, 0) / 60 + charges.get(name, 0) for name in paid_for | charges
    }
    return duty | {
        "make_up_s": make_up,
        "overtime_s": overtime,
        "paid_min": paid,
        "wages": pay.hourly_rate and pay.hourly_rate * paid / 60,
        "cost": pay.per_paid_minute * paid + sum(charges.values()),
        "overheads": overheads | {"weight_of_pay": (pay.per_paid_minute - 1) * paid},
    }


def _count_faults(rule: str, count: int, what: str, limit: int | None) -> Iterator[Violation]:
    if limit is not None and (count > limit if rule.startswith("max") else count < limit):
        yield Violation(rule, f"{count} {what} against a {rule} of {limit}", count, limit)


def _limit_faults(limits: DutyRules, duty: dict[str, Any]) -> Iterator[Violation]:
    for rule, measure in _LIMITS.items():
        yield from beyond(
            rule, duty[measure], getattr(limits, rule), rule.startswith(("max", "latest"))
        )
    for rule in ("min_splits", "max_splits"):
        yield from _count_faults(rule, duty["splits"], "splits", getattr(limits, rule))


def _takeover_faults(
    day: Day, last: Event, first: Event, wait: int, taken: int
) -> Iterator[Violation]:
    """Every bus must be taken over, but by the driver who has just had it."""
    place = first.start_place
    same_bus = last.block_id == first.block_id
    is_there = last.end_place == place
    pieces_on = day.piece_numbers.get(first.piece_id, 0) - day.piece_numbers.get(last.piece_id, 0)
    due = seconds(day.rules.blocks.min_change) + is_there * day.takeover_time(place)
    if same_bus and is_there and pieces_on == 1:
        due = 0
    least = due + (is_there and not same_bus) * day.connection_time(place)
    if wait + taken < least:
        yield from beyond("min_change", wait + taken, least / 60, is_most=False)
    elif taken != due:
        text = f"{taken / 60:g} minutes to take the bus over, where it takes {due / 60:g}"
        yield Violation("min_change", text, taken / 60, due / 60)


def _gap_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    rules = day.rules.duty
    shortest_break = min(day.rules.break_lengths(), default=None)
    for event in events:
        if event.kind == "split":
            yield from beyond("min_split", length(event), rules.min_split, is_most=False)
        elif event.kind == "meal_break":
            yield from beyond("min_break", length(event), shortest_break, is_most=False)
    for last, between, first in _links(events):
        wait = sum(length(event) for event in between if event.kind in (*WAITS, "split"))
        gap: Iterable[Violation] = ()
        if wait < 0:
            gap = [Violation("overlap", f"the driver is {-wait / 60:g} minutes late", wait / 60, 0)]
        elif not day.changes_buses:
            gap = beyond("min_layover", wait, rules.min_layover, is_most=False)
        else:
            taken = sum(length(event) for event in between if event.kind == "takeover")
            gap = _takeover_faults(day, last, first, wait, taken)
        for fault in gap:
            ends = f"from {last.piece_id or last.trip_id} to {first.piece_id or first.trip_id}"
            yield fault._replace(text=f"{ends}, {fault.text}", trip_id=first.trip_id)
        is_long = rules.splits_in_field and wait >= seconds(rules.min_split)
        if is_long and not any(event.kind == "split" for event in between):
            yield Violation("split_at", f"a wait of {wait / 60:g} minutes must be a split")


def garage_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    garage = events[0].start_place
    for trip_id in dict.fromkeys(event.trip_id for event in events):
        if trip_id in day.homes and garage not in day.garages_for(day.homes[trip_id]):
            text = f"trip {trip_id} may not be worked from {garage}"
            yield Violation("garage", text, trip_id=trip_id)


def audit_duty(day: Day, events: Sequence[Event], duty_type: str | None = None) -> Audited:
    """A duty's row of the duties table, and the rules that it breaks.

    Unless its type is given, it has the cheapest of those that it fits best.
    """
    duty = _measure(day, events)
    faults = [
        *order_faults(day, events),
        *_gap_faults(day, events),
        *break_faults(day, events),
        *rest_faults(day, events, duty["work_s"], duty["driving_s"]),
        *_count_faults("max_changes", duty["changes"], "changes", day.rules.blocks.max_changes),
    ]
    as_types = (
        (_priced(rules.cost, duty | {"duty_type": name}), list(_limit_faults(rules.duty, duty)))
        for name, rules in day.types.items()
        if duty_type in (None, name)
    )
    priced, broken = min(as_types, key=lambda each: (len(each[1]), each[0]["cost"]))
    return priced, broken + faults

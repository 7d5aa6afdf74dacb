"""The audit of breaks, rests and unpaid time."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from runcut.schemas.config.breaks import BreakRule, RestRule
from runcut.schemas.config.units import seconds
from runcut.tasks.audit.common import DRIVING, WAITS, Event, Violation, beyond, length
from runcut.tasks.work.day import Day


class _Spell(NamedTuple):
    kind: str  # driving, working, standing (where no break may be taken) or pause
    length: int


def _is_rest(day: Day, event: Event) -> bool:
    return event.kind == "split" or (event.kind in WAITS and day.may_rest(event.start_place))


def _spells(day: Day, events: Sequence[Event], travel_counts: bool) -> Iterator[_Spell]:
    for piece, run in groupby(events, key=lambda event: event.piece_id):
        group = list(run)
        kinds = {event.kind for event in group}
        if (
            travel_counts
            and not piece
            and "travel" in kinds
            and not kinds & {"sign_on", "sign_off"}
        ):
            ends = group[0].start_place, group[-1].end_place
            counts = "split" in kinds or any(map(day.may_rest, ends))
            taking_over = sum(length(event) for event in group if event.kind == "takeover")
            yield _Spell("pause" if counts else "standing", sum(map(length, group)) - taking_over)
            yield _Spell("working", taking_over)
            continue
        for event in group:
            if event.kind in (*WAITS, "split"):
                yield _Spell("pause" if _is_rest(day, event) else "standing", length(event))
            else:
                yield _Spell("driving" if event.kind in DRIVING else "working", length(event))


def _parts_taken(pattern: list[float], pauses: list[int]) -> int:
    taken = 0
    for pause in pauses:
        taken += taken < len(pattern) and pause >= seconds(pattern[taken])
    return taken


def _periods(rule: BreakRule, spells: Iterator[_Spell]) -> Iterator[tuple[int, int, int]]:
    """From each whole break to the next: the clock, the pauses and the time that went by."""
    clock = paused = pausing = elapsed = 0
    parts: list[int] = []
    for kind, spell in spells:
        is_part = False
        if kind == "driving" and spell:  # Only pauses amid the driving count for or_total.
            paused = paused + pausing
            pausing = 0
        if kind == "pause" and spell:
            before, after = (
                [_parts_taken(pattern, taken) for pattern in rule.patterns]
                for taken in (parts, [*parts, spell])
            )
            is_whole = any(map(int.__eq__, after, map(len, rule.patterns)))
            is_part = after != before
            if rule.at_limit and clock >= seconds(rule.limit):
                is_whole = spell >= seconds(rule.at_limit)
                is_part = False
            # Past the limit, the period goes on until its pauses have reached or_total.
            if is_whole and (clock <= seconds(rule.limit) or paused >= seconds(rule.or_total)):
                yield clock, paused, elapsed
                clock = 0
                paused = 0
                pausing = 0
                elapsed = 0
                parts = []
                continue
            is_part &= not is_whole
            parts = parts + [spell] * is_part
            pausing = pausing + spell * (clock > 0)
        elapsed += spell
        if kind == "driving" or (rule.clock == "work" and not is_part):
            clock += spell
    yield clock, paused, elapsed


def break_faults(day: Day, events: Sequence[Event]) -> Iterator[Violation]:
    for name, rule in day.rules.breaks.items():
        for clock, paused, elapsed in _periods(rule, _spells(day, events, rule.travel_counts)):
            excused = 0 < seconds(rule.or_total) <= paused and elapsed <= seconds(rule.or_within)
            if clock > seconds(rule.limit) and not excused:
                text = f"{clock / 60:g} minutes of {rule.clock} without a whole break"
                text += f", against a limit of {rule.limit:g} in breaks.{name}"
                yield Violation(f"breaks.{name}", text, clock / 60, rule.limit)


def _rest_taken(day: Day, events: Sequence[Event], rule: RestRule) -> int:
    total = 0  # The start moves on by each split.
    start = events[0].start_s
    for event in events:
        if _is_rest(day, event) and (rule.splits_count or event.kind != "split"):
            opens = [event.start_s, start + seconds(rule.earliest)]
            closes = [] if rule.latest is None else [start + seconds(rule.latest)]
            if rule.from_time is not None and rule.to_time is not None:
                opens = [*opens, seconds(rule.from_time)]
                closes = [*closes, seconds(rule.to_time)]
            part = event.end_s - max(opens)
            if part >= seconds(rule.min_part) and all(max(opens) <= at for at in closes):
                total += part
        start += length(event) if event.kind == "split" else 0
    return total


def _shortfalls(day: Day, events: Sequence[Event], name: str) -> Iterator[Violation]:
    rule = day.rules.rests[name]
    driving = sum(length(e) for e in events if e.kind in DRIVING)
    taken = _rest_taken(day, events, rule)
    yield from beyond(f"rests.{name}", taken, rule.least_total, is_most=False)
    if rule.one_part_in and taken * rule.one_part_in < driving:
        due = driving / 60 / rule.one_part_in
        text = f"{taken / 60:g} minutes of pauses against the {due:.5g} that rests.{name} asks for"
        yield Violation(f"rests.{name}", text, taken / 60, due)


def rest_faults(
    day: Day, events: Sequence[Event], work_s: int, driving_s: int
) -> Iterator[Violation]:
    for name, rule in day.rules.rests.items():
        if rule.work_above is not None and work_s <= seconds(rule.work_above):
            continue
        if rule.driving_above is not None and driving_s <= seconds(rule.driving_above):
            continue
        if rule.from_time is not None and events[0].start_s > seconds(rule.from_time):
            continue
        if rule.to_time is None or events[-1].end_s >= seconds(rule.to_time):
            yield from _shortfalls(day, events, name)


def unpaid_seconds(day: Day, events: Sequence[Event]) -> int:
    rule = day.rules.unpaid_breaks
    if rule is None or any(list(_shortfalls(day, events, name)) for name in rule.needs):
        return 0
    breaks = [event for event in events if event.kind in WAITS and _is_rest(day, event)]

    def inside(margin: float) -> list[int]:
        opens = events[0].start_s + seconds(margin)
        closes = events[-1].end_s - seconds(margin)
        return [min(event.end_s, closes) - max(event.start_s, opens) for event in breaks]

    total = sum(part for part in inside(rule.margin) if part >= seconds(rule.min_part))
    most = rule.most
    if rule.central_most and max(inside(rule.central_margin), default=0) >= seconds(
        rule.central_part
    ):
        most = rule.central_most
    return total if most is None else min(total, seconds(most))

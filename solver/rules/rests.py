"""Rest rules: what a day's pauses must add up to. A packed counter holds each rule's sum so far.

rested = the sum of the pauses' parts in the rule's window, each of at least min_part
legal if rested >= total and rested >= driving / one_part_in, unless the day is exempt
"""

from typing import Any

from runcut.solver.columns import Ints
from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.packed_counters import FULL, counter, with_counter


@inline
def add_rest(rules: Ints, rested: int, clock: int, on_duty: int, length: int, split: bool) -> int:
    """Count a pause that begins at `clock`, after so long on duty, from where each window opens."""
    for number in range(len(rules)):
        rule = rules[number]
        early = max(0, rule.earliest - on_duty, rule.from_time - clock)
        in_window = on_duty + early <= rule.latest and clock + early <= rule.to_time
        if in_window and length - early >= rule.min_part and (rule.splits_count or not split):
            # More than is needed is forgotten, which lets more partial duties be compared.
            enough = FULL if rule.one_part_in else rule.total
            rested = with_counter(
                rested, number, min(counter(rested, number) + length - early, enough)
            )
    return rested


@inline
def _is_met(rule: Any, rested: int, driving: int) -> bool:
    return rested >= rule.total and (not rule.one_part_in or rested * rule.one_part_in >= driving)


@inline
def rests_suffice(rules: Ints, rested: int, work: int, driving: int, start: int, end: int) -> bool:
    legal = True
    for number in range(len(rules)):
        rule = rules[number]
        spans_window = rule.to_time == NO_LIMIT or (start <= rule.from_time and end >= rule.to_time)
        if work > rule.work_above and driving > rule.driving_above and spans_window:
            legal &= _is_met(rule, counter(rested, number), driving)
    return legal


@inline
def rests_allow_unpaid(rules: Ints, rested: int, driving: int) -> bool:
    allowed = True
    for number in range(len(rules)):
        if rules[number].for_unpaid:
            allowed &= _is_met(rules[number], counter(rested, number), driving)
    return allowed


@inline
def rest_owed(rules: Ints, rested: int, driving: int) -> float:
    """The most seconds that any rule would still ask for, were it to apply."""
    owed = 0.0
    for number in range(len(rules)):
        rule = rules[number]
        due = max(rule.total, driving / rule.one_part_in if rule.one_part_in else 0)
        owed = max(owed, due - counter(rested, number))
    return owed

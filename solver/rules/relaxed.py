"""The outline of a set of rules: a few simple limits that every legal duty keeps to.

Bounds are worked out on the outline. It may allow too much, but never too little.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.packed_counters import counter
from runcut.solver.rules.unpaid import most_unpaid

_STRETCH = -1  # The clock of max_continuous_driving, which has no lane.

# A row's driving: in all, empty, before its first possible break, and after its last or else -1.
LOAD = np.dtype([(name, np.int64) for name in ("driving", "empty", "lead", "trail")])


class RelaxedRules(NamedTuple):
    clock: int  # The break rule that asks the most.
    limit: int  # Most driving on that clock.
    reset: int  # No shorter pause sets it back.
    ride_resets: bool
    unpaid: int  # Most unpaid breaks.
    rides: bool
    least_wait: int  # In a link, unless a piece follows its own block's.
    field_split: int  # A wait this long is a split.
    splits: int
    per_change: float
    per_ride_s: float


def _clocks(rules: CompiledRules) -> list[tuple[int, int, int, bool]]:
    clocks = [(_STRETCH, rules.max_stretch, rules.min_break, False)]
    for number, rule in enumerate(rules.extras.breaks if rules.extras else ()):
        last_parts = [parts[parts > 0][-1] for parts in rule["parts"] if parts[0]]
        reset = min(*last_parts, rule["at_limit"] or NO_LIMIT)
        limit = max(rule["limit"], rule["or_within"])
        clocks.append((number, int(limit), int(reset), bool(rule["travel_counts"])))
    useful = [clock for clock in clocks if clock[1] < NO_LIMIT and clock[2] > rules.min_layover]
    return useful or [(_STRETCH, NO_LIMIT, 0, False)]


def relaxed_rules(rules: CompiledRules) -> RelaxedRules:
    clock = max(_clocks(rules), key=lambda each: each[2] / max(1, each[1]))
    extras = rules.extras
    if extras is None:
        return RelaxedRules(
            *clock, 0, False, rules.min_layover, NO_LIMIT, rules.max_splits, 0.0, 0.0
        )
    return RelaxedRules(
        *clock,
        unpaid=extras.unpaid.central_most,
        rides=extras.changes_buses,
        least_wait=extras.min_change if extras.changes_buses else rules.min_layover,
        field_split=extras.min_field_split,
        splits=rules.max_splits + extras.max_field_splits,
        per_change=extras.per_change if extras.changes_buses else 0.0,
        per_ride_s=extras.per_travel_minute / 60,
    )


def driving_profiles(trips: Ints, rules: CompiledRules, relaxed: RelaxedRules) -> Ints:
    loads = np.empty(len(trips), LOAD)
    loads["driving"] = loads["lead"] = trips["loaded"] + trips["empty"]
    loads["empty"] = trips["empty"]
    loads["trail"] = -1
    for row in np.flatnonzero(trips["stop_layover"] > trips["first_layover"]):
        driving, empty, lead, trail = loads[row].tolist()
        inside = rules.extras.layovers[trips["first_layover"][row] : trips["stop_layover"][row]]
        for length, more_loaded, more_empty, may_rest in inside.tolist():
            more = more_loaded + more_empty
            driving = driving + more
            empty = empty + more_empty
            if may_rest and length >= relaxed.reset:
                trail = more
            elif trail < 0:
                lead += more
            else:
                trail += more
        loads[row] = driving, empty, lead, trail
    return loads


@inline
def time_on_duty(extras: Any, label: Label) -> int:
    """Spread less splits."""
    if extras is None:
        return label.work
    return label.work + most_unpaid(extras.unpaid, label.resources.unpaid)


@inline
def clock_run(extras: Any, relaxed: RelaxedRules, label: Label) -> int:
    if extras is None:
        return label.stretch
    return (
        label.stretch
        if relaxed.clock == _STRETCH
        else counter(label.resources.clocks.run, relaxed.clock)
    )

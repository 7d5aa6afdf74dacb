"""A relaxation of the rules: a few simple limits that every legal duty keeps to.

    driving since the last pause of at least `reset`  <=  limit
    number of splits                                  <=  splits
    work                                              >=  time on duty - most_unpaid

The completion bounds are worked out under these, as a state-space relaxation (Christofides,
Mingozzi and Toth, 1981). They may allow too much and charge too little, but never the reverse. A
new rule that only forbids duties or adds to their cost needs nothing here.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.packed_counters import counter
from runcut.solver.rules.unpaid import most_unpaid

_STRETCH = -1  # The clock of max_continuous_driving, which is not one of the break rules.
_NO_BREAK = -1

# A row's driving: in all, empty, before its first possible break, and after its last or _NO_BREAK.
_PARTS = ("driving", "empty", "before_break", "after_break")
_PROFILE = np.dtype([(name, np.int64) for name in _PARTS])


class RelaxedRules(NamedTuple):
    clock: int  # The break rule that asks the most.
    limit: int  # Most driving on that clock.
    reset: int  # No shorter pause sets it back.
    move_resets: bool  # The move between two rows counts towards that pause.
    least_wait: int  # In a link, unless a segment follows its own block's.
    splits: int  # The most, of either kind.
    splits_at_garage: bool = True
    min_field_split: int = NO_LIMIT  # Else a wait this long is a split.
    most_unpaid: int = 0
    rides: bool = False  # Drivers go from row to row as passengers.
    per_change: float = 0.0
    per_ride_s: float = 0.0


def _clocks(rules: CompiledRules) -> list[tuple[int, int, int, bool]]:
    """Each break rule at its most lenient: the last part of any pattern is a whole break."""
    rides = rules.extras and rules.extras.changes_buses
    clocks = [(_STRETCH, rules.max_stretch, rules.min_break, False)]
    for number, rule in enumerate(rules.extras.breaks if rules.extras else ()):
        last_parts = [parts[parts > 0][-1] for parts in rule["parts"] if parts[0]]
        reset = min(*last_parts, rule["at_limit"] or NO_LIMIT)
        limit = max(rule["limit"], rule["or_within"])
        clocks.append((number, int(limit), int(reset), bool(rule["travel_counts"] and rides)))
    useful = [clock for clock in clocks if clock[1] < NO_LIMIT and clock[2] > rules.min_layover]
    return useful or [(_STRETCH, NO_LIMIT, 0, False)]


def relaxed_rules(rules: CompiledRules) -> RelaxedRules:
    clock = max(_clocks(rules), key=lambda each: each[2] / max(1, each[1]))
    if (extras := rules.extras) is None:
        return RelaxedRules(*clock, rules.min_layover, rules.max_splits)
    return RelaxedRules(
        *clock,
        least_wait=extras.min_change if extras.changes_buses else rules.min_layover,
        splits=rules.max_splits + extras.max_field_splits,
        splits_at_garage=extras.min_field_split == NO_LIMIT,
        min_field_split=extras.min_field_split,
        most_unpaid=NO_LIMIT if len(extras.pieces.gap_pay) else extras.unpaid.central_most,
        rides=extras.changes_buses,
        per_change=extras.per_change if extras.changes_buses else 0.0,
        per_ride_s=extras.per_travel_minute / 60,
    )


def driving_profiles(trips: Ints, rules: CompiledRules, relaxed: RelaxedRules) -> Ints:
    profiles = np.empty(len(trips), _PROFILE)
    profiles["driving"] = profiles["before_break"] = trips["loaded"] + trips["empty"]
    profiles["empty"] = trips["empty"]
    profiles["after_break"] = _NO_BREAK
    for row in np.flatnonzero(trips["stop_layover"] > trips["first_layover"]):
        profile = profiles[row]
        inside = rules.extras.layovers[trips["first_layover"][row] : trips["stop_layover"][row]]
        for length, loaded, empty, may_rest in inside.tolist():
            if may_rest and length >= relaxed.reset:
                profile["after_break"] = 0
            part = "before_break" if profile["after_break"] == _NO_BREAK else "after_break"
            profile[part] += loaded + empty
            profile["driving"] += loaded + empty
            profile["empty"] += empty
    return profiles


@inline
def time_on_duty(extras: Any, label: Label) -> int:
    """Spread less splits."""
    if extras is None:
        return label.work
    resources = label.resources
    return label.work + most_unpaid(extras.unpaid, resources.unpaid) + resources.pieces.unpaid


@inline
def clock_run(extras: Any, relaxed: RelaxedRules, label: Label) -> int:
    if extras is None:
        return label.stretch
    if relaxed.clock == _STRETCH:
        return label.stretch
    return counter(label.resources.clocks.run, relaxed.clock)

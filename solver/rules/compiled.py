"""The user's rules, and the work to be done, as kernels take them."""

from typing import Any, NamedTuple

import numpy as np

from runcut.schemas.config.breaks import MOST_PARTS, MOST_PATTERNS, BreakRule, RestRule
from runcut.schemas.config.rules import Rules
from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.solver.rules.pair_constraints import ROOT, PairConstraints
from runcut.solver.rules.resources import Clocks, PairState, Pieces, Resources, Unpaid

# The length of a move that cannot be made.
NEVER = 100_000_000
# A limit that was left out. It is below NEVER, so that an impossible move breaks even this.
NO_LIMIT = NEVER // 2
ANY_VEHICLE = -1  # Every bit is set.


def _record(whole: str, flags: str = "", *others: Any) -> np.dtype[Any]:
    numbers = [(name, np.int32) for name in whole.split()]
    return np.dtype([*others, *numbers, *((name, np.bool_) for name in flags.split())], align=True)


# A row of the problem: a trip, a through run, or a segment of a vehicle block. `loaded` and `empty`
# are its driving up to its first layover, and `segment` is its number in its block. For a driver
# who is there, `takeover` is the work of taking its bus over, and `connection` the least wait.
# `pull_out` and `pull_in` lead from and to a split at the garage, and `opening` and `closing` from
# a duty's first sign-on and to its last sign-off. All include any signing beyond the rules' least.
# `recovery` is the least wait after it, and `vehicles` has a bit for each type of bus that suits.
# The fields on routes are as in `routes.py`, and are 0 unless a rule looks at them.
TRIP = _record(
    "start end origin destination pull_out pull_in opening closing loaded empty "
    "row block segment takeover connection first_layover stop_layover "
    "recovery vehicles first_route last_route route_changes",
    "allowed rest_before rest_after",
    ("routes", np.int64),
)
# A wait with the bus inside a segment, and the driving that follows it.
LAYOVER = _record("length loaded empty", "may_rest")
# Each row of `parts` is a pattern, and ends with zeros.
BREAK_RULE = _record(
    "limit at_limit or_total or_within",
    "on_work travel_counts",
    ("parts", np.int32, (MOST_PATTERNS, MOST_PARTS + 1)),
)
REST_RULE = _record(
    "work_above driving_above min_part total earliest latest from_time to_time",
    "splits_count for_unpaid",
    ("one_part_in", np.float64),
)
Trip = Any  # One record of TRIP.
_INITIAL = Resources(
    Clocks(0, 0, 0, 0),
    0,
    Unpaid(0, NO_LIMIT, 0, 0, 0),
    0,
    0,
    PairState(0, ROOT),
    Pieces(1, 0, 0, 0, 0),
    0,
    ANY_VEHICLE,
)


class UnpaidRule(NamedTuple):
    min_part: int
    most: int
    margin: int
    central_most: int
    central_part: int
    central_margin: int


class PieceRules(NamedTuple):
    apply: bool  # If not, a label does not keep track of its pieces.
    min_pieces: int
    max_pieces: int
    min_piece: int
    max_piece: int
    min_gap: int
    max_gap: int
    min_platform: int
    max_platform: int
    gap_pay: Ints  # A row for each point. With none, gaps are paid in full.


class RouteLimits(NamedTuple):
    max_routes: int  # 0 for no limit.
    groups: Ints  # By route: a bit for each group that it may be interlined in. Or empty.


class DayDetails(NamedTuple):
    """What the rules must know of the day."""

    layovers: Ints  # The waits inside the rows.
    changes_buses: bool
    pair_constraints: PairConstraints
    route_groups: Ints
    limits_rows: bool  # For any type of duty, so that all have `ExtraRules` or none.


class ExtraRules(NamedTuple):
    """The rules that make a partial duty remember more. Without them, kernels are simpler."""

    breaks: Ints
    rests: Ints
    unpaid: UnpaidRule
    layovers: Ints
    changes_buses: bool
    min_change: int
    max_changes: int
    # Splits that are taken where the driver happens to be, not at the garage.
    min_field_split: int
    max_field_splits: int
    per_change: float
    per_travel_minute: float
    pair_constraints: PairConstraints
    pieces: PieceRules
    routes: RouteLimits
    limits_rows: bool  # Routes or vehicle types decide which rows may share a duty.


class CompiledRules(NamedTuple):
    sign_on: int
    sign_off: int
    min_layover: int
    max_wait: int
    min_spread: int
    max_spread: int
    min_work: int
    max_work: int
    max_driving: int
    max_stretch: int
    min_break: int
    min_split: int
    min_splits: int
    max_splits: int  # At the garage.
    earliest_start: int
    latest_start: int
    earliest_end: int
    latest_end: int
    guarantee: int
    overtime_after: int
    spread_after: int
    overtime_premium: float
    spread_premium: float
    per_duty: float
    per_paid_minute: float
    per_spread_minute: float
    per_deadhead_minute: float
    per_split: float
    per_route_change: float
    # Numba drops the code after `is None` only where that tests an argument, so helpers take these
    # as arguments of their own.
    extras: Any  # ExtraRules, or None.
    initial_resources: Any  # Resources, or None.


def _most(minutes: float | None) -> int:
    return NO_LIMIT if minutes is None else seconds(minutes)


def _least(minutes: float | None) -> int:
    return -NO_LIMIT if minutes is None else seconds(minutes)


def _break_rule(rule: BreakRule) -> tuple[Any, ...]:
    parts = np.zeros((MOST_PATTERNS, MOST_PARTS + 1), np.int32)
    for row, pattern in zip(parts, rule.patterns, strict=False):
        row[: len(pattern)] = [seconds(part) for part in pattern]
    times = (rule.limit, rule.at_limit, rule.or_total, rule.or_within)
    return parts, *map(seconds, times), rule.clock == "work", rule.travel_counts


def _rest_rule(rule: RestRule, for_unpaid: bool) -> tuple[Any, ...]:
    return (
        *(rule.one_part_in or 0, _least(rule.work_above), _least(rule.driving_above)),
        *(seconds(rule.min_part), seconds(rule.least_total)),
        *(seconds(rule.earliest), _most(rule.latest), _least(rule.from_time), _most(rule.to_time)),
        *(rule.splits_count, for_unpaid),
    )


def _unpaid_rule(rules: Rules) -> UnpaidRule:
    if (unpaid := rules.unpaid_breaks) is None:
        return UnpaidRule(NO_LIMIT, 0, 0, 0, NO_LIMIT, 0)
    return UnpaidRule(
        min_part=seconds(unpaid.min_part),
        most=_most(unpaid.most),
        margin=seconds(unpaid.margin),
        central_most=_most(unpaid.central_most or unpaid.most),
        central_part=seconds(unpaid.central_part) if unpaid.central_most else NO_LIMIT,
        central_margin=seconds(unpaid.central_margin),
    )


def _piece_rules(rules: Rules) -> PieceRules:
    duty = rules.duty
    points = [list(map(seconds, point)) for point in rules.cost.gap_pay or ()]
    return PieceRules(
        apply=rules.limits_pieces,
        min_pieces=duty.min_pieces,
        max_pieces=duty.max_pieces or NO_LIMIT,
        min_piece=seconds(duty.min_piece),
        max_piece=_most(duty.max_piece),
        min_gap=seconds(duty.min_gap),
        max_gap=_most(duty.max_gap),
        min_platform=seconds(duty.min_platform),
        max_platform=_most(duty.max_platform),
        gap_pay=np.array(points, np.int64).reshape(-1, 2),
    )


def _extras_of(rules: Rules, day: DayDetails) -> ExtraRules | None:
    layovers, changes_buses, pair_constraints, route_groups, limits_rows = day
    in_field = rules.duty.splits_in_field
    unpaid = rules.unpaid_breaks
    has_pauses = rules.breaks or rules.rests or unpaid or in_field or len(layovers)
    if not (has_pauses or changes_buses or len(pair_constraints.rows) or limits_rows):
        return None
    needs = unpaid.needs if unpaid else ()
    rests = [_rest_rule(rule, name in needs) for name, rule in rules.rests.items()]
    return ExtraRules(
        breaks=np.array([_break_rule(rule) for rule in rules.breaks.values()], BREAK_RULE),
        rests=np.array(rests, REST_RULE),
        unpaid=_unpaid_rule(rules),
        layovers=layovers,
        changes_buses=changes_buses,
        min_change=seconds(rules.blocks.min_change),
        max_changes=NO_LIMIT if rules.blocks.max_changes is None else rules.blocks.max_changes,
        min_field_split=seconds(rules.duty.min_split) if in_field else NO_LIMIT,
        max_field_splits=rules.duty.max_splits if in_field else 0,
        per_change=float(rules.cost.per_change),
        per_travel_minute=float(rules.cost.per_travel_minute),
        pair_constraints=pair_constraints,
        # Before blocks are cut there are no pieces, though the rules may speak of them.
        pieces=_piece_rules(rules if changes_buses else Rules()),
        routes=RouteLimits(rules.duty.max_routes or 0, route_groups),
        limits_rows=limits_rows,
    )


def compile_rules(rules: Rules, day: DayDetails) -> CompiledRules:
    """The rules of one type of duty."""
    changes_buses = day.changes_buses
    duty = rules.duty
    cost = rules.cost
    extras = _extras_of(rules, day)
    return CompiledRules(
        sign_on=seconds(duty.least_signing("sign_on") if changes_buses else duty.sign_on),
        sign_off=seconds(duty.least_signing("sign_off") if changes_buses else duty.sign_off),
        min_layover=0 if changes_buses else seconds(duty.min_layover),
        max_wait=_most(duty.max_wait),
        min_spread=seconds(duty.min_spread),
        max_spread=_most(duty.max_spread),
        min_work=seconds(duty.min_work),
        max_work=_most(duty.max_work),
        max_driving=_most(duty.max_driving),
        max_stretch=_most(duty.max_continuous_driving),
        min_break=max(_most(duty.meal_break), 1),  # A wait of no length is no break.
        min_split=seconds(duty.min_split),
        min_splits=duty.min_splits,
        max_splits=0 if duty.splits_in_field else duty.max_splits,
        earliest_start=_least(duty.earliest_start),
        latest_start=_most(duty.latest_start),
        earliest_end=_least(duty.earliest_end),
        latest_end=_most(duty.latest_end),
        guarantee=seconds(cost.guarantee),
        overtime_after=_most(cost.overtime_after),
        spread_after=_most(cost.spread_after),
        overtime_premium=float(cost.overtime_premium),
        spread_premium=float(cost.spread_premium),
        per_duty=float(cost.per_duty),
        per_paid_minute=float(cost.per_paid_minute),
        per_spread_minute=float(cost.per_spread_minute),
        per_deadhead_minute=float(cost.per_deadhead_minute),
        per_split=float(cost.per_split),
        per_route_change=float(cost.per_route_change),
        extras=extras,
        initial_resources=extras and _INITIAL,
    )

"""A crew scheduling problem, and a schedule for it (Ryan and Foster, 1981, section 1.1).

    minimise sum_j c_j x_j   subject to   sum_{j has i} x_j = 1 for each row i,   x_j in {0, 1}

There is a column j for every legal duty, and there may be limits on the numbers of duties. The
buses that the duties need may have a price and limits too: see `fleet.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, join, totals
from runcut.solver.model.coverage import Coverage
from runcut.solver.model.fleet import Fleet, FleetBound
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.filters import PASSED, SHORT, Filters

# Costs closer than this, in minutes, are equal.
COST_TOLERANCE = 1e-6
SMALL_PROBLEM_ROWS = 320  # Up to this size, exact solves take about a second.
LARGE_PROBLEM_ROWS = 20_000  # Above this, a round of pricing takes a good part of a second.
_PULLS_S = 3600  # About what pull-outs, pull-ins and signing add to the service day.
_NO_FILTERS = Filters()


class Links(NamedTuple):
    """Pairs of trips that one driver may work in turn. Each trip's come best first."""

    trip: Ints
    successor: Ints

    def and_those_of(self, duties: Columns) -> "Links":
        """These and the links that the duties use, in no order of merit."""
        linked = ~duties.after_split & (duties.previous >= 0)
        trip = np.append(self.trip, duties.previous[linked])
        successor = np.append(self.successor, duties.rows[linked])
        keys = np.sort(successor.astype(np.int64) << 32 | trip)
        keys = keys[np.diff(keys, prepend=-1) > 0]  # Ten times as fast as `unique`, which hashes.
        return Links((keys & 0xFFFFFFFF).astype(np.int32), (keys >> 32).astype(np.int32))


class FirstAvailableRows(NamedTuple):
    """For each trip the earliest that can follow it, or -1: at all, and once a break is over."""

    straight: Ints
    after_break: Ints
    after_split: Ints


class DutyClass(NamedTuple):
    """One garage and one type of duty."""

    trips: Ints  # With the times to and from that garage, and whether it may work each.
    rules: CompiledRules


class Earlier(NamedTuple):
    """The legal duties of a schedule to start from, and the price of each that is not kept."""

    duties: Columns
    price: float


def is_large(row_count: int) -> bool:
    return row_count > LARGE_PROBLEM_ROWS


def onward_rows(trips: Ints) -> Ints:
    """For each segment the next one of its block, or -1. Block 0 is none."""
    onward = np.full(len(trips), -1, np.int32)
    blocks = trips["block"]
    order = np.argsort(blocks, kind="stable")
    same = (blocks[order[:-1]] == blocks[order[1:]]) & (blocks[order[1:]] > 0)
    onward[order[:-1][same]] = order[1:][same]
    return onward


@dataclass(frozen=True)
class Problem:
    """The solver calls every row a trip, though it may be a through run or a segment."""

    trips: Ints  # TRIP records in order of start, then end. A trip's position is its row.
    travel: Ints  # Seconds of a driver's move from place to place, or NEVER.
    rules: CompiledRules  # Before any type of duty changes them.
    classes: list[DutyClass]
    links: Links  # The next availables of the whole timetable.
    firsts: FirstAvailableRows
    relink: Callable[[Ints, Ints], Links]  # Next availables afresh: from these trips, to those.
    refirst: Callable[[Ints], FirstAvailableRows]  # First availables afresh, among these trips.
    limits: SideConstraints  # On the whole schedule.
    together: Links  # Pairs that the engine keeps in one duty.
    earlier: Earlier
    coverage: Coverage
    # A pinned duty whose class the limits have a say in is one row, which no other duty may take.
    # These are its columns, one for each class that it fits, or if buses count, for each way to
    # work it.
    pins: Columns
    fleet: Fleet
    filters: Filters = _NO_FILTERS

    @property
    def is_large(self) -> bool:
        return is_large(len(self.trips))

    @property
    def has_filters(self) -> bool:
        return self.filters != _NO_FILTERS

    @property
    def is_steered(self) -> bool:
        """Whether the search adds prices to the duties' costs that are never paid."""
        return bool(self.earlier.price) or self.has_filters

    @property
    def objective(self) -> "Objective":
        return Objective(self.coverage, self.limits, self.fleet)

    def unsteered(self) -> "Problem":
        return replace(self, earlier=self.earlier._replace(price=0), filters=_NO_FILTERS)

    @cached_property
    def full_day_cost(self) -> float:
        """A stand-in for a typical duty's cost, while no legal duty is known."""
        costs = []
        for _, rules in self.classes:
            rate = rules.per_paid_minute + rules.per_spread_minute
            costs.append(rules.per_duty + rate * max(rules.guarantee, self.longest_work) / 60)
        return max(costs)

    @cached_property
    def last_resort(self) -> float:
        """For each row of a duty that the filters drop: more than a duty of its own would cost."""
        if not self.has_filters:
            return 0
        penalty = self.filters.short_penalty
        return float(np.ceil(2 * self.full_day_cost + 1 + (penalty if penalty < np.inf else 0)))

    @cached_property
    def surcharges(self) -> Floats:
        """The least that a duty's steered cost rises by, for each answer of `failed_filter`."""
        surcharges = np.full(PASSED + 1, self.last_resort, np.float64)
        surcharges[SHORT] = min(self.last_resort, self.filters.short_penalty)
        surcharges[PASSED] = 0
        return surcharges

    @cached_property
    def _day_length(self) -> int:
        return int(self.trips["end"].max() - self.trips["start"].min()) + _PULLS_S

    def longest_under(self, rules: CompiledRules) -> int:
        """About the most seconds that one duty can work."""
        return max(60, min(rules.max_work, rules.max_spread, self._day_length))

    @cached_property
    def longest_work(self) -> int:
        return max(self.longest_under(rules) for _, rules in self.classes)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.trips), dtype=np.int32)

    @cached_property
    def route_count(self) -> int:
        """The highest number of a route, which is 0 if no rule looks at routes."""
        return int(max(self.trips["first_route"].max(), self.trips["last_route"].max()))

    @cached_property
    def onward(self) -> Ints:
        return onward_rows(self.trips)

    @cached_property
    def dearest_duty(self) -> float:
        """No legal duty costs more."""
        moves = self.travel[self.travel < NO_LIMIT].max()
        most = float(self.pins.cost.max(initial=0))
        for trips, rules in self.classes:
            ends = np.append(trips["opening"], trips["closing"])
            longest_move = ends[ends < NO_LIMIT].max(initial=moves)
            day = self._day_length + 2 * int(longest_move) + rules.sign_on + rules.sign_off
            minutes = max(rules.guarantee, min(rules.max_spread, day)) / 60
            rate = rules.per_paid_minute * (1 + rules.overtime_premium + rules.spread_premium)
            rate += rules.per_spread_minute + rules.per_deadhead_minute
            each = rules.per_split
            if rules.extras:
                rate += rules.extras.per_travel_minute
                each += rules.extras.per_change
            route_changes = len(trips) + int(trips["route_changes"].sum())
            charges = each * len(trips) + rules.per_route_change * route_changes
            most = max(most, rules.per_duty + rate * minutes + charges)
        return most

    @property
    def order_is_fixed(self) -> bool:
        """Whether every duty can take its rows in their order here, as the search assumes.

        Only rows of no length at one moment could go the other way round.
        """
        instant = np.flatnonzero(self.trips["start"] == self.trips["end"])
        moments = np.split(instant, np.flatnonzero(np.diff(self.trips["start"][instant])) + 1)
        return not any(self._may_go_back(rows) for rows in moments if len(rows) > 1)

    def _may_go_back(self, rows: Ints) -> bool:
        trips = self.trips[rows]
        is_segment = bool(self.rules.extras and self.rules.extras.changes_buses)
        # Of neighbours with the same ends either may go first, unless their buses tell them apart.
        ends = trips[["origin", "destination"]]
        rows = rows[np.append(True, (ends[1:] != ends[:-1]) | is_segment)]
        trips = self.trips[rows]
        follows = self.travel[np.ix_(trips["destination"], trips["origin"])] == 0
        follows &= not self.rules.min_layover
        for own, rules in self.classes:
            if rules.max_splits and not rules.sign_off + rules.min_split + rules.sign_on:
                follows |= np.outer(own["pull_in"][rows] == 0, own["pull_out"][rows] == 0)
        if is_segment:
            follows &= trips["block"][:, None] != trips["block"]
        return bool(np.tril(follows, -1).any())


class Candidates(NamedTuple):
    """Generated columns at their steered costs, with an approximate solution of their LP."""

    columns: Columns
    x: Floats
    duals: Floats  # Of the rows.
    limit_duals: Floats
    bus_duals: Floats  # Of the fleet's moments, and then of its limits.

    def take(self, positions: Ints) -> "Candidates":
        return self._replace(columns=self.columns.take(positions), x=self.x[positions])

    def reduced_costs(self, problem: Problem) -> Floats:
        class_duals, _ = self.paid_by(problem.limits)
        tolls = problem.fleet.tolls_of(self.columns, self.for_buses(problem.fleet).duals)
        return self.columns.reduced_costs(self.duals, class_duals) + tolls

    def for_buses(self, fleet: Fleet) -> FleetBound:
        return fleet.bound_at(self.bus_duals)

    def paid_by(self, limits: SideConstraints) -> tuple[Floats, float]:
        """What the limits' duals pay a duty of each class, and at least a whole schedule."""
        return limits._replace(max_price=np.abs(self.limit_duals)).lagrangian(self.limit_duals)


class Pool(NamedTuple):
    """Candidate duties, and what their LP makes of them."""

    columns: Columns
    x: Floats
    reduced: Floats


class Schedule(NamedTuple):
    """Disjoint legal duties, and the trips that they leave over."""

    duties: Columns
    uncovered: Ints

    @property
    def cost(self) -> float:
        """Of the duties, without their buses."""
        return float(self.duties.cost.sum())


class Objective(NamedTuple):
    """How schedules are ranked, or parts of one beside its other duties."""

    coverage: Coverage
    limits: SideConstraints
    fleet: Fleet

    def beside(self, duties: Columns) -> "Objective":
        return Objective(self.coverage, self.limits.less(duties), self.fleet.beside(duties))

    def cost(self, duties: Columns) -> float:
        return float(duties.cost.sum()) + self.fleet.cost(duties)

    def excess(self, duties: Columns) -> float:
        """By how many duties and buses the limits are missed."""
        return self.limits.excess(duties) + self.fleet.excess(duties)

    def faults(self, schedule: Schedule) -> tuple[int, float]:
        return self.coverage.shortfall(schedule.uncovered), self.excess(schedule.duties)

    def prefers(self, one: Schedule, other: Schedule) -> bool:
        """No saving makes up for a missed limit, and nothing for an uncovered trip."""
        own = self.faults(one)
        others = self.faults(other)
        if own != others:
            return own < others
        return self.cost(one.duties) < self.cost(other.duties) - COST_TOLERANCE


def schedule_of(trips: Ints, *duties: Columns) -> Schedule:
    """The schedule in which these duties work what they can of these trips."""
    together = join(*duties)
    return Schedule(together, np.setdiff1d(trips, together.rows))


def with_part(schedule: Schedule, part: Schedule) -> Schedule | None:
    """The schedule with this part in place of its own duties for those trips, if any match."""
    rows = np.append(schedule.duties.rows, schedule.uncovered)
    inside = np.zeros(rows.max(initial=0) + 1)
    inside[part.duties.rows] = inside[part.uncovered] = 1
    shared = totals(schedule.duties, inside)
    if np.any((shared > 0) & (shared < schedule.duties.lengths)):
        return None
    return schedule_of(rows, schedule.duties.take(shared == 0), part.duties)

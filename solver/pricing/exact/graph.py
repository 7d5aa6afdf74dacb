"""The pricing graph of one class of duty: which rows can follow which, whatever the duals.

Arcs are not listed, since there would be rows squared of them. Rows are sorted by place and time
instead, as in a time-space network (Kliewer, Mellouli and Suhl, 2006), so the successors of a row
are one range of each place's departures, and after a split one range of the resumptions.

With several types of bus, the graph has a copy of each row and place for each type that suits it.
No move leads from one type's places to another's, so only a split can change the type. Inside the
graph, a "row" is such a copy.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Floats, Ints, grouped
from runcut.solver.kernel import inline
from runcut.solver.model.problem import Problem, onward_rows
from runcut.solver.rules.compiled import NEVER, NO_LIMIT, CompiledRules
from runcut.solver.rules.extension import end_of_duty
from runcut.solver.rules.relaxed import RelaxedRules, driving_profiles, relaxed_rules
from runcut.solver.rules.routes import is_change, may_change

GARAGE = -1  # In place of a row, for the start or the end of a duty.
LINK, SPLIT = 1, 2  # The bits of a ban.


class PricingGraph(NamedTuple):
    trips: Ints
    profiles: Ints  # By row: its driving.
    travel: Ints
    nearest: Ints  # By place: all places, the quickest to reach first.
    rules: CompiledRules
    relaxed: RelaxedRules
    # The rows that start at place p are departures[first_departure[p]:first_departure[p + 1]].
    departures: Ints
    departure_times: Ints
    first_departure: Ints
    # The rows in the order in which a driver must be back from a split to drive them.
    resumptions: Ints
    resumption_times: Ints
    resume_times: Ints  # By row: when a split before it ends.
    leave_times: Ints  # By row: when a split after it begins.
    onward: Ints  # By row: the next of the same block, or -1.
    longest: int  # No driver is on duty for longer, splits aside.
    banned: Ints  # By row and successor, with the garage last: arcs that a branch bans. Or empty.
    vehicles: Ints  # By row: its type of bus.
    # By row: the tolls of a pull-out before it, and of a pull-in after it.
    leaving: Floats
    returning: Floats
    # The charge for a change of route, for tables that do not know the next row. It is infinite if
    # some changes are forbidden. Cheaper ways on are tried pair by pair.
    any_route_change: float


def _for_each_type(problem: Problem, trips: Ints) -> tuple[Ints, Ints, Ints]:
    """The copies of the rows, the travel between their places, and each copy's type."""
    count = problem.fleet.type_count
    if count == 1:
        return trips, problem.travel, np.zeros(len(trips), np.int64)
    rows, vehicles = np.nonzero(trips["vehicles"][:, None] >> np.arange(count) & 1)
    copies = trips[rows]
    copies["vehicles"] = 1 << vehicles
    ends = np.array([copies["origin"], copies["destination"]]) * count + vehicles
    places, numbers = np.unique(ends, return_inverse=True)
    copies["origin"], copies["destination"] = numbers.reshape(2, -1)
    place, vehicle = np.divmod(places, count)
    travel = np.where(vehicle[:, None] == vehicle, problem.travel[np.ix_(place, place)], NEVER)
    # A strided array would make Numba compile all of exact pricing again.
    return copies, travel.astype(np.int32), np.ascontiguousarray(vehicles)


def _any_route_change(problem: Problem, rules: CompiledRules) -> float:
    limits = rules.extras and rules.extras.routes
    if limits and (limits.max_routes == 1 or len(limits.groups)):
        return np.inf
    return rules.per_route_change if problem.route_count > 1 else 0.0


def pricing_graph(problem: Problem, duty_class: int) -> PricingGraph:
    trips, rules = problem.classes[duty_class]
    trips, travel, vehicles = _for_each_type(problem, trips)
    relaxed = relaxed_rules(rules)
    start = trips["start"].astype(np.int64)
    end = trips["end"].astype(np.int64)
    sign_on = start - trips["pull_out"] - rules.sign_on
    sign_off = end + trips["pull_in"] + rules.sign_off
    earliest = (start - trips["opening"])[trips["opening"] < NO_LIMIT].min(initial=NO_LIMIT)
    latest = (end + trips["closing"])[trips["closing"] < NO_LIMIT].max(initial=0)
    whole_day = rules.sign_on + latest - earliest + rules.sign_off
    longest = min(rules.max_work + relaxed.most_unpaid, rules.max_spread, whole_day)
    resume, leave = (sign_on, sign_off) if relaxed.splits_at_garage else (start, end)
    departures, first = grouped(np.arange(len(trips), dtype=np.int32), trips["origin"], len(travel))
    resumptions = np.argsort(resume, kind="stable").astype(np.int32)
    nearest = np.argsort(travel, kind="stable").astype(np.int32)
    return PricingGraph(
        *(trips, driving_profiles(trips, rules, relaxed), travel, nearest, rules, relaxed),
        *(departures, start[departures], first),
        *(resumptions, resume[resumptions], resume, leave),
        onward=onward_rows(trips),
        longest=int(max(60, longest)),
        banned=np.zeros((0, 0), np.int8),
        vehicles=vehicles,
        leaving=np.zeros(len(trips)),
        returning=np.zeros(len(trips)),
        any_route_change=_any_route_change(problem, rules),
    )


@inline
def _first_after(rows: Ints, times: Ints, low: int, high: int, time: int, row: int) -> int:
    """The first position with a later time, or with that time and a later row."""
    while low < high:
        middle = (low + high) // 2
        if times[middle] > time or (times[middle] == time and rows[middle] > row):
            high = middle
        else:
            low = middle + 1
    return low


@inline
def after_a_break(graph: PricingGraph, row: int, move: int) -> int:
    """The earliest departure before which the break clock may have been set back."""
    relaxed = graph.relaxed
    not_resting = 0 if relaxed.move_resets else move
    return graph.trips[row].end + relaxed.reset + not_resting


@inline
def departures_after(graph: PricingGraph, row: int, place: int) -> tuple[int, int, int]:
    """Of a place's departures: the first that can follow, the first after a break, and the end."""
    trip = graph.trips[row]
    relaxed = graph.relaxed
    low = graph.first_departure[place]
    high = graph.first_departure[place + 1]
    move = graph.travel[trip.destination, place]
    if low == high or move > graph.longest:
        return high, high, high
    any_trip = graph.trips[graph.departures[low]]  # The times to change buses go by place.
    changing = any_trip.takeover + any_trip.connection if trip.destination == place else 0
    ready = trip.end + move + max(relaxed.least_wait, trip.recovery) + changing
    rested = after_a_break(graph, row, move)
    near = _first_after(graph.departures, graph.departure_times, low, high, ready, row)
    far = _first_after(graph.departures, graph.departure_times, near, high, rested, row)
    return near, far, high


@inline
def first_resumption(graph: PricingGraph, row: int) -> int:
    rested = graph.leave_times[row] + graph.rules.min_split
    return _first_after(graph.resumptions, graph.resumption_times, 0, len(graph.trips), rested, row)


@inline
def is_banned(graph: PricingGraph, row: int, successor: int, how: int) -> bool:
    """`how` is LINK or SPLIT. A ban at the garage, or under piece rules, has both."""
    return len(graph.banned) > 0 and graph.banned[row, successor] & how != 0


@inline
def may_end(graph: PricingGraph, row: int) -> bool:
    trip = graph.trips[row]
    latest = min(graph.rules.latest_end, trip.end + graph.longest)
    in_time = graph.rules.earliest_end <= end_of_duty(graph.rules, trip) <= latest
    return in_time and not is_banned(graph, row, GARAGE, LINK)


@inline
def route_cost(graph: PricingGraph, route: int, later: int) -> float:
    """For going on from that route to the row `later`. It is infinite if that is forbidden."""
    next_route = graph.trips[later].first_route
    if not is_change(route, next_route):
        return 0.0
    is_allowed = may_change(graph.rules.extras, route, next_route)
    return graph.rules.per_route_change if is_allowed else np.inf


@inline
def any_route_cost(graph: PricingGraph, row: int) -> float:
    return graph.any_route_change if graph.trips[row].last_route else 0.0


@inline
def pull_cost(graph: PricingGraph, move: int) -> float:
    return 0.0 if graph.relaxed.rides else move * graph.rules.per_deadhead_minute / 60


@inline
def move_cost(graph: PricingGraph, move: int, changes_bus: bool) -> float:
    if graph.relaxed.rides:
        return move * graph.relaxed.per_ride_s + changes_bus * graph.relaxed.per_change
    return pull_cost(graph, move)


@inline
def split_cost(graph: PricingGraph, row: int) -> float:
    if not graph.relaxed.splits_at_garage:
        return graph.rules.per_split
    return graph.rules.per_split + pull_cost(graph, graph.trips[row].pull_in) + graph.returning[row]


@inline
def resuming_cost(graph: PricingGraph, row: int) -> float:
    if not graph.relaxed.splits_at_garage:
        return 0.0
    return pull_cost(graph, graph.trips[row].pull_out) - graph.leaving[row]

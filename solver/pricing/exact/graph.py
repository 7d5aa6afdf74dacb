"""What exact pricing needs to know of one class of duty, whatever the duals."""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Flags, Ints, grouped
from runcut.solver.kernel import inline
from runcut.solver.model.problem import Problem
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.relaxed import RelaxedRules, driving_profiles, relaxed_rules


class PricingGraph(NamedTuple):
    trips: Ints
    loads: Ints
    travel: Ints
    rules: CompiledRules
    relaxed: RelaxedRules
    # The rows that start at place p are departures[first_departure[p]:first_departure[p + 1]].
    departures: Ints
    departure_times: Ints
    first_departure: Ints
    # The rows in the order in which a driver is back from a split for them.
    resumptions: Ints
    resumption_times: Ints
    resume_times: Ints  # By row.
    leave_times: Ints  # By row: when a split after it begins.
    onward: Ints  # The next row of the same block, or -1.
    longest: int  # No duty is on duty for longer.
    # Branching may ban a row after another; the last position is the garage. Else it is empty.
    banned: Flags


def pricing_graph(problem: Problem, duty_class: int) -> PricingGraph:
    trips, rules = problem.classes[duty_class]
    relaxed = relaxed_rules(rules)
    rows = problem.rows
    start = trips["start"].astype(np.int64)
    end = trips["end"].astype(np.int64)
    sign_on = start - trips["pull_out"] - rules.sign_on
    sign_off = end + trips["pull_in"] + rules.sign_off
    span = sign_off[trips["pull_in"] < NO_LIMIT].max(initial=0) - sign_on[
        trips["pull_out"] < NO_LIMIT
    ].min(initial=NO_LIMIT)
    resume, leave = (start, end) if relaxed.field_split < NO_LIMIT else (sign_on, sign_off)
    departures, first = grouped(rows, trips["origin"], len(problem.travel))
    resumptions = np.argsort(resume, kind="stable").astype(np.int32)
    return PricingGraph(
        trips,
        driving_profiles(trips, rules, relaxed),
        problem.travel,
        rules,
        relaxed,
        departures,
        start[departures],
        first,
        resumptions,
        resume[resumptions],
        resume,
        leave,
        onward=problem.onward,
        longest=int(max(60, min(rules.max_work + relaxed.unpaid, rules.max_spread, span))),
        banned=np.zeros((0, 0), np.bool_),
    )


@inline
def first_after(rows: Ints, times: Ints, low: int, high: int, time: int, row: int) -> int:
    """The first position with a later time, or with that time and a later row."""
    while low < high:
        middle = (low + high) // 2
        if times[middle] > time or (times[middle] == time and rows[middle] > row):
            high = middle
        else:
            low = middle + 1
    return low


@inline
def reach(graph: PricingGraph, row: int, place: int) -> tuple[int, int, int]:
    """Of the departures that can follow: the first, the first after a break, and the end."""
    trip = graph.trips[row]
    relaxed = graph.relaxed
    low = graph.first_departure[place]
    high = graph.first_departure[place + 1]
    move = graph.travel[trip.destination, place]
    if low == high or move > graph.longest:
        return high, high, high
    rows = graph.departures
    times = graph.departure_times
    there = trip.end + move
    first = graph.trips[rows[low]]
    wait = relaxed.least_wait + (trip.destination == place) * (first.takeover + first.connection)
    near = first_after(rows, times, low, high, there + wait, row)
    rested = there + relaxed.reset - move * (relaxed.ride_resets and relaxed.rides)
    return near, first_after(rows, times, near, high, rested, row), high


@inline
def first_resumption(graph: PricingGraph, row: int) -> int:
    rested = graph.leave_times[row] + graph.rules.min_split
    return first_after(graph.resumptions, graph.resumption_times, 0, len(graph.trips), rested, row)


@inline
def is_banned(graph: PricingGraph, row: int, successor: int) -> bool:
    """Either may be -1, for the garage."""
    return len(graph.banned) > 0 and graph.banned[row, successor]


@inline
def pull_cost(graph: PricingGraph, move: int) -> float:
    return 0.0 if graph.relaxed.rides else move * graph.rules.per_deadhead_minute / 60


@inline
def move_cost(graph: PricingGraph, move: int, changes: bool) -> float:
    if graph.relaxed.rides:
        return move * graph.relaxed.per_ride_s + changes * graph.relaxed.per_change
    return pull_cost(graph, move)


@inline
def split_cost(graph: PricingGraph, row: int) -> float:
    at_garage = graph.relaxed.field_split == NO_LIMIT
    return graph.rules.per_split + pull_cost(graph, at_garage * graph.trips[row].pull_in)

"""Fill the completion bounds by dynamic programming over the rows, the latest first.

Let c(i, j) be the charges of the move from row i to row j and of j itself, less j's dual. Then

    STRAIGHT[i, l, t]  = min( the pull-in's charge, if signing off after i ends at t;
                              c(i, j) + STRAIGHT[j, l', t] over the links from i to j )
    SPLITTING[i, l, o] = min( the last split after i:   its charges + pay + STRAIGHT[j, l', t];
                              an earlier split after i: its charges + SPLITTING[j, l', o + split];
                              c(i, j) + SPLITTING[j, l', o] over the links from i to j )

where l' is the break clock's level after j, which must be within its limit. This is the backward
recursion for a shortest path with resource constraints (Irnich and Desaulniers, 2005).

Only links with a short wait are taken pair by pair. After a break or a split l' does not depend on
i, so those go by way of running minima over the later rows: the tables `after_break`, `last_splits`
and `middle_parts`. `completion_bounds.py` defines l, t and o.

Those minima do not know which route comes next, so they are charged for a change of route. The ways
on that cost less are added: after a break pair by pair, and after the last split route by route.
The charges of a pull-out and a pull-in include their tolls.
"""

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.pricing.exact import completion_bounds as completion
from runcut.solver.pricing.exact import graph as arcs
from runcut.solver.pricing.exact.completion_bounds import (
    SPLITTING,
    STRAIGHT,
    Cells,
    CompletionBounds,
    relax,
    steps_between,
    would_lower,
)
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.extension import end_of_duty

_ROWS_PER_CALL = 200  # Between looks at the clock.
_LEVELS_PER_TEST = 6
_NO_LEVEL = -1  # The break clock would pass its limit.


@inline
def _level_after(graph: PricingGraph, tables: CompletionBounds, run: int, row: int) -> int:
    """The break clock's level after the row, if it has `run` for so long before it."""
    driving = graph.profiles[row]
    if run + driving.before_break > graph.relaxed.limit:
        return _NO_LEVEL
    after = run + driving.before_break if driving.after_break < 0 else driving.after_break
    return min(after // tables.clock_step, tables.by_row.shape[2] - 1)


@inline
def _highest_level(graph: PricingGraph, tables: CompletionBounds, move: int) -> int:
    """The highest level from which there is time on the clock for this move; else below 0."""
    left = graph.relaxed.limit - (0 if graph.relaxed.rides else move)
    return min(left // tables.clock_step, tables.by_row.shape[2] - 1)


@inline
def _link(
    graph: PricingGraph, tables: CompletionBounds, layer: int, row: int, later: int, rests: bool
) -> None:
    last = graph.trips[row]
    trip = graph.trips[later]
    move = graph.travel[last.destination, trip.origin]
    is_in_time = last.end + move <= trip.start <= last.end + graph.longest
    cost = arcs.route_cost(graph, last.last_route, later)
    if arcs.is_banned(graph, row, later, arcs.LINK) or not is_in_time or cost == np.inf:
        return
    cost += arcs.move_cost(graph, move, last.block != trip.block) + tables.row_costs[later]
    shift = steps_between(tables, last.end, trip.end)
    driven = 0 if graph.relaxed.rides else move
    table = tables.by_row[layer]
    per_level = 0 if rests else tables.clock_step
    driven = 0 if rests else driven
    room = graph.relaxed.limit - driven - graph.profiles[later].before_break
    levels = 0 if room < 0 else min(room // max(1, per_level) + 1, table.shape[1])
    levels = table.shape[1] if rests and room >= 0 else levels
    # No cell is lower than that of a lower level, so one test can rule out several levels.
    for low in range(0, levels, _LEVELS_PER_TEST):
        stop = min(low + _LEVELS_PER_TEST, levels)
        best = table[later, _level_after(graph, tables, low * per_level + driven, later)]
        if would_lower(table[row, stop - 1], best, shift, cost):
            for level in range(low, stop):
                next_level = _level_after(graph, tables, level * per_level + driven, later)
                relax(table[row, level], table[later, next_level], shift, cost)


@inline
def _sign_off(graph: PricingGraph, tables: CompletionBounds, row: int) -> None:
    trip = graph.trips[row]
    level = _highest_level(graph, tables, trip.closing)
    if level >= 0 and arcs.may_end(graph, row):
        cell = steps_between(tables, trip.end, end_of_duty(graph.rules, trip))
        cost = arcs.pull_cost(graph, trip.closing) + graph.returning[row]
        tables.by_row[STRAIGHT, row, level, cell] = cost


@inline
def _resuming(graph: PricingGraph, tables: CompletionBounds, row: int) -> tuple[int, float]:
    """The level and the cost after coming back from a split to drive the row."""
    if graph.trips[row].end - graph.resume_times[row] > graph.longest:
        return _NO_LEVEL, 0.0
    pull_out = graph.trips[row].pull_out if graph.relaxed.splits_at_garage else 0
    level = _level_after(graph, tables, 0 if graph.relaxed.rides else pull_out, row)
    return level, arcs.resuming_cost(graph, row) + tables.row_costs[row]


@kernel
def _fill_last_splits(
    graph: PricingGraph,
    tables: CompletionBounds,
    route: int,
    is_used: Flags,
    by_start: Cells,
    zeros: Cells,
) -> None:
    """`is_used` marks the times at which a split can begin.

    After a `route`, only the ways on that are cheaper than any change count. After 0, all do.

    `by_start` is a running minimum: by effective start and length, the best last part that
    begins late enough, with the pay for its spread.
    """
    for row in range(len(graph.trips)):
        level, cost = _resuming(graph, tables, row)
        change = arcs.route_cost(graph, route, row)
        if level != _NO_LEVEL and (not route or change < graph.any_route_change):
            back = completion.steps_up(tables, graph.resume_times[row])
            shift = graph.trips[row].end // tables.step - back + 1
            parts = tables.last_parts[back - tables.first_step]
            relax(parts, tables.by_row[STRAIGHT, row, level], shift, cost + change)
    times, cells = tables.last_parts.shape
    least_split = graph.rules.min_split // tables.step
    most_spread = graph.rules.max_spread // tables.step + 2  # A step for the rounding of each end.
    for leaves in range(times - least_split - 2, cells - 1, -1):
        back = leaves + least_split
        parts = tables.last_parts[back]
        if completion.least_sum(parts, zeros, zeros) < completion.UNREACHABLE:
            for start in range(max(0, back - most_spread), leaves + 2):
                best = by_start[start]
                spread_pay = tables.spread_pay[completion.PAY_OFFSET + back - 1 - start :]
                for at in range(cells):
                    value = parts[at] + spread_pay[at]
                    best[at] = value if value < best[at] else best[at]
        if is_used[leaves]:
            for cell in range(cells):
                work = cells - 2 - cell  # As in `start_cell`.
                best = by_start[leaves - work][: cells - max(0, work)]
                work_pay = tables.work_pay[completion.PAY_OFFSET + work - 1 :]
                tables.last_splits[leaves, cell] = completion.least_sum(best, work_pay, zeros)


@inline
def _fill_middle_parts(graph: PricingGraph, tables: CompletionBounds, resumption: int) -> None:
    """The charge for a split's spread is the time when it ends, here, less that when it begins."""
    row = graph.resumptions[resumption]
    line = tables.middle_parts[resumption]
    relax(line, tables.middle_parts[resumption + 1], 0, 0.0)
    level, cost = _resuming(graph, tables, row)
    if level == _NO_LEVEL:
        return
    cost += graph.rules.per_spread_minute * graph.resume_times[row] / 60
    back = completion.steps_up(tables, graph.resume_times[row])
    no_work = completion.start_cell(tables, back, graph.trips[row].end)
    for work in range(no_work + 1):
        line[work] = min(line[work], tables.by_row[SPLITTING, row, level, no_work - work] + cost)


@inline
def _split(graph: PricingGraph, tables: CompletionBounds, row: int, resumption: int) -> None:
    trip = graph.trips[row]
    leaves = graph.leave_times[row]
    level = _highest_level(graph, tables, trip.pull_in if graph.relaxed.splits_at_garage else 0)
    if level < 0 or leaves - trip.end > graph.longest:
        return
    cells = tables.by_row[SPLITTING, row, level]
    cost = arcs.split_cost(graph, row)
    shift = steps_between(tables, trip.end, leaves)
    change = arcs.any_route_cost(graph, row)
    if change < np.inf:
        line = tables.last_splits[leaves // tables.step - tables.first_step]
        relax(cells, line, shift, cost + change)
    if change:
        relax(cells, tables.own_splits[row], shift, cost)
    if graph.relaxed.splits > 1:
        cost -= graph.rules.per_spread_minute * leaves / 60
        for cell in range(shift, len(cells)):
            work = max(0, len(cells) - 2 - cell + shift)
            cells[cell] = min(cells[cell], tables.middle_parts[resumption, work] + cost)


@inline
def _breaks_on_route(graph: PricingGraph, tables: CompletionBounds, layer: int, row: int) -> None:
    """The links across a break that cost less than any change of route."""
    last = graph.trips[row]
    for later in range(row + 1, len(graph.trips)):
        trip = graph.trips[later]
        if trip.start > last.end + graph.longest:
            break
        cost = arcs.route_cost(graph, last.last_route, later)
        if cost >= graph.any_route_change:
            continue
        move = graph.travel[last.destination, trip.origin]
        if trip.start < max(last.end + move, arcs.after_a_break(graph, row, move)):
            continue
        level = _highest_level(graph, tables, move)
        next_level = _level_after(graph, tables, 0, later)
        if level >= 0 and next_level != _NO_LEVEL:
            cost += arcs.move_cost(graph, move, True) + tables.row_costs[later]
            table = tables.by_row[layer]
            shift = steps_between(tables, last.end, trip.end)
            relax(table[row, level], table[later, next_level], shift, cost)


@inline
def _links(graph: PricingGraph, tables: CompletionBounds, layer: int, row: int) -> None:
    trip = graph.trips[row]
    cells = tables.by_row[layer, row]
    change = arcs.any_route_cost(graph, row)
    if change:
        _breaks_on_route(graph, tables, layer, row)
    for place in range(len(graph.travel) if change < np.inf else 0):
        _, far, stop = arcs.departures_after(graph, row, place)
        move = graph.travel[trip.destination, place]
        level = _highest_level(graph, tables, move)
        if far < stop and level >= 0:
            line = tables.after_break[layer, graph.departures[far]]
            shift = steps_between(tables, trip.end, graph.departure_times[far])
            relax(cells[level], line, shift, arcs.move_cost(graph, move, True) + change)
    # So far each way on is at the highest level that allows it, and all lower ones do too.
    for level in range(len(cells) - 1, 0, -1):
        relax(cells[level - 1], cells[level], 0, 0.0)
    for place in graph.nearest[trip.destination]:
        near, far, _ = arcs.departures_after(graph, row, place)
        move = graph.travel[trip.destination, place]
        cost = arcs.move_cost(graph, move, False)
        level = _highest_level(graph, tables, move)
        for position in range(near, far if level >= 0 else near):
            later = graph.departures[position]
            shift = steps_between(tables, trip.end, graph.departure_times[position])
            # If even a break for nothing would gain nothing, nor can this link or a later one.
            if not would_lower(cells[level], tables.after_break[layer, later], shift, cost):
                break
            _link(graph, tables, layer, row, later, False)
    # Going on with the same block has no charge for a change, and may need no time for one.
    later = graph.onward[row]
    while later >= 0:
        rests = graph.trips[later].start - trip.end >= graph.relaxed.reset
        _link(graph, tables, layer, row, later, rests)
        later = graph.onward[later]


@inline
def _fill_after_break(
    graph: PricingGraph, tables: CompletionBounds, layer: int, row: int, next_here: int
) -> None:
    trip = graph.trips[row]
    line = tables.after_break[layer, row]
    level = _level_after(graph, tables, 0, row)
    if level != _NO_LEVEL:
        shift = steps_between(tables, trip.start, trip.end)
        relax(line, tables.by_row[layer, row, level], shift, tables.row_costs[row])
    if next_here >= 0:
        shift = steps_between(tables, trip.start, graph.trips[next_here].start)
        relax(line, tables.after_break[layer, next_here], shift, 0.0)


@kernel
def _fill(
    graph: PricingGraph, tables: CompletionBounds, layer: int, rows: Ints, next_at: Ints, done: int
) -> int:
    """`next_at` has each place's next departure. `done` is the first resumption that is filled."""
    for row in rows:
        trip = graph.trips[row]
        if trip.allowed:
            if layer == STRAIGHT:
                _sign_off(graph, tables, row)
            else:
                resumption = arcs.first_resumption(graph, row)
                while done > resumption and graph.relaxed.splits > 1:
                    done -= 1
                    _fill_middle_parts(graph, tables, done)
                _split(graph, tables, row, resumption)
            _links(graph, tables, layer, row)
        _fill_after_break(graph, tables, layer, row, next_at[trip.origin])
        next_at[trip.origin] = row
    return done


def _last_splits(graph: PricingGraph, tables: CompletionBounds, budget: Budget) -> None:
    """For any way on, and then for each route's own."""
    leaves = graph.leave_times // tables.step - tables.first_step
    zeros = np.zeros(tables.by_row.shape[3], np.float32)

    def fill(into: CompletionBounds, route: int, rows: Ints) -> None:
        is_used = np.isin(np.arange(len(tables.last_splits)), leaves[rows])
        by_start = np.full_like(tables.last_parts, completion.UNREACHABLE)
        _fill_last_splits(graph, into, route, is_used, by_start, zeros)

    fill(tables, 0, np.arange(len(leaves)))
    routes = graph.trips["last_route"]
    can_leave = (leaves < len(tables.last_splits)) & (routes > 0)
    own = tables._replace(last_splits=np.empty_like(tables.last_splits))
    for route in np.unique(routes[can_leave]).tolist() if graph.any_route_change else ():
        if budget.over:
            return
        rows = np.flatnonzero(can_leave & (routes == route))
        own.last_splits[leaves[rows]] = completion.UNREACHABLE
        parts = np.full_like(tables.last_parts, completion.UNREACHABLE)
        fill(own._replace(last_parts=parts), route, rows)
        tables.own_splits[rows] = own.last_splits[leaves[rows]]


def completion_bounds(
    graph: PricingGraph, duals: Floats, step: int, clock_step: int, budget: Budget
) -> CompletionBounds | None:
    """None if the budget ends first."""
    tables = completion.empty_tables(graph, duals, step, clock_step)
    latest_first = np.arange(len(duals))[::-1].copy()
    for layer in range(len(tables.by_row)):
        if layer == SPLITTING:
            _last_splits(graph, tables, budget)
        next_at = np.full(len(graph.travel), -1)
        done = len(duals)
        for rows in np.array_split(latest_first, len(duals) // _ROWS_PER_CALL + 1):
            if budget.over:
                return None
            done = _fill(graph, tables, layer, rows, next_at, done)
    return tables

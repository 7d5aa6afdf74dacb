"""Fill the tables of `tables.py` by a backward pass over every possible link.

Links after a break go by way of each place's time line, and splits by way of the garage's, so only
the links with a short wait are taken pair by pair.
"""

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.pricing.exact.completion_bounds import (
    LEAD,
    OUT,
    SPLITTING,
    STRAIGHT,
    Tables,
    empty_tables,
    least_sum,
    origin_cell,
    up,
)
from runcut.solver.pricing.exact.graph import (
    PricingGraph,
    first_resumption,
    is_banned,
    move_cost,
    pull_cost,
    reach,
    split_cost,
)
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.extension import sign_off_time

_CHUNK = 200


@inline
def _lower(cells: Ints, others: Ints, shift: int, cost: float) -> None:
    """Cell i may go on as the other's cell i - shift."""
    extra = np.float32(cost)
    ahead = cells[shift:]
    for at in range(len(ahead)):
        value = others[at] + extra
        ahead[at] = value if value < ahead[at] else ahead[at]


@inline
def _shift(tables: Tables, now: int, later: int) -> int:
    return later // tables.step - now // tables.step


@inline
def _level(graph: PricingGraph, tables: Tables, run: int, row: int) -> int:
    """The clock's level after driving the row, from `run` before it; -1 if that is too much."""
    load = graph.loads[row]
    if run + load.lead > graph.relaxed.limit:
        return -1
    after = run + load.lead if load.trail < 0 else load.trail
    return min(after // tables.clock_step, tables.after.shape[2] - 1)


@inline
def _highest(graph: PricingGraph, tables: Tables, move: int) -> int:
    """The highest level from which there is time on the clock for this move; else below 0."""
    left = graph.relaxed.limit - move * (not graph.relaxed.rides)
    return min(left // tables.clock_step, tables.after.shape[2] - 1)


@inline
def _follow(
    graph: PricingGraph, tables: Tables, layer: int, row: int, later: int, rests: bool
) -> None:
    last = graph.trips[row]
    trip = graph.trips[later]
    move = graph.travel[last.destination, trip.origin]
    after = tables.after[layer]
    if (
        is_banned(graph, row, later)
        or not last.end + move <= trip.start <= last.end + graph.longest
    ):
        return
    cost = move_cost(graph, move, last.block != trip.block) + tables.gains[later]
    shift = _shift(tables, last.end, trip.end)
    driven = move * (not graph.relaxed.rides)
    for level in range(after.shape[1]):
        onward = _level(graph, tables, 0 if rests else level * tables.clock_step + driven, later)
        if onward < 0:
            break
        _lower(after[row, level], after[later, onward], shift, cost)


@inline
def _end(graph: PricingGraph, tables: Tables, row: int) -> None:
    rules = graph.rules
    trip = graph.trips[row]
    end = sign_off_time(rules, trip)
    level = _highest(graph, tables, trip.pull_in)
    in_time = rules.earliest_end <= end <= min(rules.latest_end, trip.end + graph.longest)
    if level >= 0 and in_time and not is_banned(graph, row, -1):
        tables.after[STRAIGHT, row, level, _shift(tables, trip.end, end)] = pull_cost(
            graph, trip.pull_in
        )


@inline
def _entry(graph: PricingGraph, tables: Tables, row: int) -> tuple[int, float]:
    """The level and the cost after coming back from a split to drive the row."""
    pull_out = graph.trips[row].pull_out * (graph.relaxed.field_split == NO_LIMIT)
    if graph.trips[row].end - graph.resume_times[row] > graph.longest:
        return -1, 0.0
    level = _level(graph, tables, pull_out * (not graph.relaxed.rides), row)
    return level, pull_cost(graph, pull_out) + tables.gains[row]


@kernel
def _fill_last_splits(
    graph: PricingGraph, tables: Tables, needed: Flags, parts_by_origin: Ints, nothing: Ints
) -> None:
    """From the STRAIGHT table, the last parts of duties, and then the best for each split."""
    for row in range(len(graph.trips)):
        level, cost = _entry(graph, tables, row)
        if level >= 0:
            back = up(tables, graph.resume_times[row])
            shift = graph.trips[row].end // tables.step - back + 1
            _lower(
                tables.last_parts[back - tables.dawn],
                tables.after[STRAIGHT, row, level],
                shift,
                cost,
            )
    times, cells = tables.last_parts.shape
    gap = graph.rules.min_split // tables.step
    furthest = graph.rules.max_spread // tables.step + 2
    for leaves in range(times - gap - 2, cells - 1, -1):
        back = leaves + gap
        parts = tables.last_parts[back]
        if least_sum(parts, nothing, nothing) < OUT:
            for origin in range(max(0, back - furthest), leaves + 2):
                known = parts_by_origin[origin]
                spread_pay = tables.spread_pay[LEAD + back - 1 - origin :]
                for at in range(cells):
                    value = parts[at] + spread_pay[at]
                    known[at] = value if value < known[at] else known[at]
        for cell in range(cells if needed[leaves] else 0):
            work = cells - 2 - cell
            known = parts_by_origin[leaves - work]
            work_pay = tables.work_pay[LEAD + work - 1 :]
            tables.last_splits[leaves, cell] = least_sum(
                known[: cells - max(0, work)], work_pay, nothing
            )


@inline
def _resume(graph: PricingGraph, tables: Tables, turn: int) -> None:
    row = graph.resumptions[turn]
    line = tables.resumed[turn]
    level, cost = _entry(graph, tables, row)
    cost += graph.rules.per_spread_minute * graph.resume_times[row] / 60
    newest = origin_cell(tables, up(tables, graph.resume_times[row]), graph.trips[row].end)
    _lower(line, tables.resumed[turn + 1], 0, 0.0)
    for work in range(newest + 1 if level >= 0 else 0):
        line[work] = min(line[work], tables.after[SPLITTING, row, level, newest - work] + cost)


@inline
def _split(graph: PricingGraph, tables: Tables, row: int, turn: int) -> None:
    trip = graph.trips[row]
    leaves = graph.leave_times[row]
    level = _highest(graph, tables, trip.pull_in * (graph.relaxed.field_split == NO_LIMIT))
    if level < 0 or leaves - trip.end > graph.longest:
        return
    cells = tables.after[SPLITTING, row, level]
    cost = split_cost(graph, row)
    shift = _shift(tables, trip.end, leaves)
    _lower(cells, tables.last_splits[leaves // tables.step - tables.dawn], shift, cost)
    cost -= graph.rules.per_spread_minute * leaves / 60
    for cell in range(shift, len(cells) if graph.relaxed.splits > 1 else 0):
        work = max(0, len(cells) - 2 - cell + shift)
        cells[cell] = min(cells[cell], tables.resumed[turn, work] + cost)


@inline
def _link(graph: PricingGraph, tables: Tables, layer: int, row: int) -> None:
    trip = graph.trips[row]
    cells = tables.after[layer, row]
    for place in range(len(graph.travel)):
        _, far, stop = reach(graph, row, place)
        move = graph.travel[trip.destination, place]
        if far < stop and _highest(graph, tables, move) >= 0:
            line = tables.rested[layer, graph.departures[far]]
            shift = _shift(tables, trip.end, graph.departure_times[far])
            _lower(cells[_highest(graph, tables, move)], line, shift, move_cost(graph, move, True))
    # So far each way on is at the highest level that allows it, and all lower ones do too.
    for level in range(len(cells) - 1, 0, -1):
        _lower(cells[level - 1], cells[level], 0, 0.0)
    for place in range(len(graph.travel)):
        near, far, _ = reach(graph, row, place)
        for later in graph.departures[near:far]:
            _follow(graph, tables, layer, row, later, False)
    later = graph.onward[row]
    while later >= 0:
        _follow(
            graph,
            tables,
            layer,
            row,
            later,
            graph.trips[later].start - trip.end >= graph.relaxed.reset,
        )
        later = graph.onward[later]


@inline
def _join_line(graph: PricingGraph, tables: Tables, layer: int, row: int, next_here: int) -> None:
    trip = graph.trips[row]
    level = _level(graph, tables, 0, row)
    lines = tables.rested[layer]
    if level >= 0:
        _lower(
            lines[row],
            tables.after[layer, row, level],
            _shift(tables, trip.start, trip.end),
            tables.gains[row],
        )
    if next_here >= 0:
        _lower(
            lines[row],
            lines[next_here],
            _shift(tables, trip.start, graph.trips[next_here].start),
            0.0,
        )


@kernel
def _fill(
    graph: PricingGraph, tables: Tables, layer: int, rows: Ints, next_at: Ints, built: int
) -> int:
    """Fill the rows, latest first. `built` is the first resumption that is filled already."""
    for row in rows:
        trip = graph.trips[row]
        if trip.allowed:
            if layer == STRAIGHT:
                _end(graph, tables, row)
            else:
                turn = first_resumption(graph, row)
                while built > turn and graph.relaxed.splits > 1:
                    built -= 1
                    _resume(graph, tables, built)
                _split(graph, tables, row, turn)
            _link(graph, tables, layer, row)
        _join_line(graph, tables, layer, row, next_at[trip.origin])
        next_at[trip.origin] = row
    return built


def completions(
    graph: PricingGraph, duals: Floats, step: int, clock_step: int, budget: Budget
) -> Tables | None:
    """None if the budget ends first."""
    tables = empty_tables(graph, duals, step, clock_step)
    count = len(duals)
    for layer in range(len(tables.after)):
        if layer == SPLITTING:
            nothing = np.zeros(tables.after.shape[3], np.float32)
            needed = np.isin(
                tables.dawn + np.arange(len(tables.last_splits)), graph.leave_times // step
            )
            _fill_last_splits(graph, tables, needed, np.full_like(tables.last_parts, OUT), nothing)
        next_at = np.full(len(graph.travel), -1)
        built = count
        for rows in np.array_split(np.arange(count)[::-1].copy(), count // _CHUNK + 1):
            if budget.over:
                return None
            built = _fill(graph, tables, layer, rows, next_at, built)
    return tables

"""Fill the tables of `tables.py` by a backward pass over every possible link.

Links after a break go by way of each place's time line, and splits by way of the garage's, so only
the links with a short wait are taken pair by pair.
"""

import numpy as np

from runcut.solver.bound.ground import (
    Ground,
    first_resumption,
    is_banned,
    move_cost,
    pull_cost,
    reach,
    split_cost,
)
from runcut.solver.bound.tables import (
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
from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Floats, Ints
from runcut.solver.engine.duty import sign_off_time
from runcut.solver.engine.terms import NO_LIMIT
from runcut.solver.kernel import inline, kernel

_CHUNK = 200


@inline
def _lower(cells: Ints, others: Ints, shift: int, cost: float) -> None:
    """Cell i may go on as the other's cell i - shift."""
    extra, ahead = np.float32(cost), cells[shift:]
    for at in range(len(ahead)):
        value = others[at] + extra
        ahead[at] = value if value < ahead[at] else ahead[at]


@inline
def _shift(tables: Tables, now: int, later: int) -> int:
    return later // tables.step - now // tables.step


@inline
def _level(ground: Ground, tables: Tables, run: int, row: int) -> int:
    """The clock's level after driving the row, from `run` before it; -1 if that is too much."""
    load = ground.loads[row]
    if run + load.lead > ground.outline.limit:
        return -1
    after = run + load.lead if load.trail < 0 else load.trail
    return min(after // tables.clock_step, tables.after.shape[2] - 1)


@inline
def _highest(ground: Ground, tables: Tables, move: int) -> int:
    """The highest level from which there is time on the clock for this move; else below 0."""
    left = ground.outline.limit - move * (not ground.outline.rides)
    return min(left // tables.clock_step, tables.after.shape[2] - 1)


@inline
def _follow(ground: Ground, tables: Tables, layer: int, row: int, later: int, rests: bool) -> None:
    last, trip = ground.trips[row], ground.trips[later]
    move, after = ground.travel[last.destination, trip.origin], tables.after[layer]
    if (
        is_banned(ground, row, later)
        or not last.end + move <= trip.start <= last.end + ground.longest
    ):
        return
    cost = move_cost(ground, move, last.block != trip.block) + tables.gains[later]
    shift, driven = _shift(tables, last.end, trip.end), move * (not ground.outline.rides)
    for level in range(after.shape[1]):
        onward = _level(ground, tables, 0 if rests else level * tables.clock_step + driven, later)
        if onward < 0:
            break
        _lower(after[row, level], after[later, onward], shift, cost)


@inline
def _end(ground: Ground, tables: Tables, row: int) -> None:
    terms, trip = ground.terms, ground.trips[row]
    end, level = sign_off_time(terms, trip), _highest(ground, tables, trip.pull_in)
    in_time = terms.earliest_end <= end <= min(terms.latest_end, trip.end + ground.longest)
    if level >= 0 and in_time and not is_banned(ground, row, -1):
        tables.after[STRAIGHT, row, level, _shift(tables, trip.end, end)] = pull_cost(
            ground, trip.pull_in
        )


@inline
def _entry(ground: Ground, tables: Tables, row: int) -> tuple[int, float]:
    """The level and the cost after coming back from a split to drive the row."""
    pull_out = ground.trips[row].pull_out * (ground.outline.field_split == NO_LIMIT)
    if ground.trips[row].end - ground.resume_times[row] > ground.longest:
        return -1, 0.0
    level = _level(ground, tables, pull_out * (not ground.outline.rides), row)
    return level, pull_cost(ground, pull_out) + tables.gains[row]


@kernel
def _fill_last_splits(
    ground: Ground, tables: Tables, needed: Flags, parts_by_origin: Ints, nothing: Ints
) -> None:
    """From the STRAIGHT table, the last parts of duties, and then the best for each split."""
    for row in range(len(ground.trips)):
        level, cost = _entry(ground, tables, row)
        if level >= 0:
            back = up(tables, ground.resume_times[row])
            shift = ground.trips[row].end // tables.step - back + 1
            _lower(
                tables.last_parts[back - tables.dawn],
                tables.after[STRAIGHT, row, level],
                shift,
                cost,
            )
    times, cells = tables.last_parts.shape
    gap, furthest = (
        ground.terms.min_split // tables.step,
        ground.terms.max_spread // tables.step + 2,
    )
    for leaves in range(times - gap - 2, cells - 1, -1):
        back = leaves + gap
        parts = tables.last_parts[back]
        if least_sum(parts, nothing, nothing) < OUT:
            for origin in range(max(0, back - furthest), leaves + 2):
                known, spread_pay = (
                    parts_by_origin[origin],
                    tables.spread_pay[LEAD + back - 1 - origin :],
                )
                for at in range(cells):
                    value = parts[at] + spread_pay[at]
                    known[at] = value if value < known[at] else known[at]
        for cell in range(cells if needed[leaves] else 0):
            work = cells - 2 - cell
            known, work_pay = parts_by_origin[leaves - work], tables.work_pay[LEAD + work - 1 :]
            tables.last_splits[leaves, cell] = least_sum(
                known[: cells - max(0, work)], work_pay, nothing
            )


@inline
def _resume(ground: Ground, tables: Tables, turn: int) -> None:
    row, line = ground.resumptions[turn], tables.resumed[turn]
    level, cost = _entry(ground, tables, row)
    cost += ground.terms.per_spread_minute * ground.resume_times[row] / 60
    newest = origin_cell(tables, up(tables, ground.resume_times[row]), ground.trips[row].end)
    _lower(line, tables.resumed[turn + 1], 0, 0.0)
    for work in range(newest + 1 if level >= 0 else 0):
        line[work] = min(line[work], tables.after[SPLITTING, row, level, newest - work] + cost)


@inline
def _split(ground: Ground, tables: Tables, row: int, turn: int) -> None:
    trip, leaves = ground.trips[row], ground.leave_times[row]
    level = _highest(ground, tables, trip.pull_in * (ground.outline.field_split == NO_LIMIT))
    if level < 0 or leaves - trip.end > ground.longest:
        return
    cells, cost, shift = (
        tables.after[SPLITTING, row, level],
        split_cost(ground, row),
        _shift(tables, trip.end, leaves),
    )
    _lower(cells, tables.last_splits[leaves // tables.step - tables.dawn], shift, cost)
    cost -= ground.terms.per_spread_minute * leaves / 60
    for cell in range(shift, len(cells) if ground.outline.splits > 1 else 0):
        work = max(0, len(cells) - 2 - cell + shift)
        cells[cell] = min(cells[cell], tables.resumed[turn, work] + cost)


@inline
def _link(ground: Ground, tables: Tables, layer: int, row: int) -> None:
    trip, cells = ground.trips[row], tables.after[layer, row]
    for place in range(len(ground.travel)):
        _, far, stop = reach(ground, row, place)
        move = ground.travel[trip.destination, place]
        if far < stop and _highest(ground, tables, move) >= 0:
            line, shift = (
                tables.rested[layer, ground.departures[far]],
                _shift(tables, trip.end, ground.departure_times[far]),
            )
            _lower(
                cells[_highest(ground, tables, move)], line, shift, move_cost(ground, move, True)
            )
    # So far each way on is at the highest level that allows it, and all lower ones do too.
    for level in range(len(cells) - 1, 0, -1):
        _lower(cells[level - 1], cells[level], 0, 0.0)
    for place in range(len(ground.travel)):
        near, far, _ = reach(ground, row, place)
        for later in ground.departures[near:far]:
            _follow(ground, tables, layer, row, later, False)
    later = ground.onward[row]
    while later >= 0:
        _follow(
            ground,
            tables,
            layer,
            row,
            later,
            ground.trips[later].start - trip.end >= ground.outline.reset,
        )
        later = ground.onward[later]


@inline
def _join_line(ground: Ground, tables: Tables, layer: int, row: int, next_here: int) -> None:
    trip, level, lines = ground.trips[row], _level(ground, tables, 0, row), tables.rested[layer]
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
            _shift(tables, trip.start, ground.trips[next_here].start),
            0.0,
        )


@kernel
def _fill(ground: Ground, tables: Tables, layer: int, rows: Ints, next_at: Ints, built: int) -> int:
    """Fill the rows, latest first. `built` is the first resumption that is filled already."""
    for row in rows:
        trip = ground.trips[row]
        if trip.allowed:
            if layer == STRAIGHT:
                _end(ground, tables, row)
            else:
                turn = first_resumption(ground, row)
                while built > turn and ground.outline.splits > 1:
                    built -= 1
                    _resume(ground, tables, built)
                _split(ground, tables, row, turn)
            _link(ground, tables, layer, row)
        _join_line(ground, tables, layer, row, next_at[trip.origin])
        next_at[trip.origin] = row
    return built


def completions(
    ground: Ground, duals: Floats, step: int, clock_step: int, budget: Budget
) -> Tables | None:
    """None if the budget ends first."""
    tables, count = empty_tables(ground, duals, step, clock_step), len(duals)
    for layer in range(len(tables.after)):
        if layer == SPLITTING:
            nothing = np.zeros(tables.after.shape[3], np.float32)
            needed = np.isin(
                tables.dawn + np.arange(len(tables.last_splits)), ground.leave_times // step
            )
            _fill_last_splits(ground, tables, needed, np.full_like(tables.last_parts, OUT), nothing)
        next_at, built = np.full(len(ground.travel), -1), count
        for rows in np.array_split(np.arange(count)[::-1].copy(), count // _CHUNK + 1):
            if budget.over:
                return None
            built = _fill(ground, tables, layer, rows, next_at, built)
    return tables

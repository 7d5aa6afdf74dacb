"""The least that it can cost to finish a duty, by a backward pass over every possible link.

The pass follows the rules' outline. Its states are the splits left, the break clock, and the
duty's *origin*: the time now, less its time on duty. The origin stays the same from link to link,
so it is rounded only once, and links after a break can go by way of each place's time line. All
rounding is in the duty's favour. The limit on driving is priced instead of counted.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.bound.ground import Ground, first_resumption, is_banned, reach
from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, Ints
from runcut.solver.engine.duty import sign_off_time
from runcut.solver.engine.label import Label
from runcut.solver.engine.outline import clock_run, time_on_duty
from runcut.solver.engine.pay import charges, pay
from runcut.solver.engine.terms import NO_LIMIT
from runcut.solver.kernel import inline, kernel

_COUNTED_SPLITS = 2  # More than this many are taken as any number.
_CHUNK = 200


class Completion(NamedTuple):
    """Cells are float32. In each table the last axis is the origin, or for `resumed` the work."""

    after: Ints  # By row, splits left and clock: once the row is driven.
    rested: Ints  # By row and splits left: after a break, with it or a later row at its place.
    resumed: Ints  # By resumption and splits left: after a split, with it or a later one.
    gains: Floats  # By row: its own charges, less its dual.
    base: Ints  # By row: the origin of its first cell, in steps.
    step: int
    clock_step: int
    driving_price: float
    counts_splits: bool


@inline
def empty_price(ground: Ground, table: Completion) -> float:
    """Of a second of pulling out or in."""
    if ground.outline.rides:
        return 0.0
    return ground.terms.per_deadhead_minute / 60 + table.driving_price


@inline
def move_cost(ground: Ground, table: Completion, move: int, changes: bool) -> float:
    if ground.outline.rides:
        return move * ground.outline.per_ride_s + changes * ground.outline.per_change
    return move * empty_price(ground, table)


@inline
def split_cost(ground: Ground, table: Completion, row: int) -> float:
    at_garage = ground.outline.field_split == NO_LIMIT
    return ground.terms.per_split + at_garage * ground.trips[row].pull_in * empty_price(
        ground, table
    )


@inline
def _level(ground: Ground, table: Completion, run: int, row: int) -> int:
    """The clock's level after driving the row, from `run` before it; -1 if that is too much."""
    load = ground.loads[row]
    if run + load.lead > ground.outline.limit:
        return -1
    after = run + load.lead if load.trail < 0 else load.trail
    return min(after // table.clock_step, table.after.shape[2] - 1)


@inline
def _lower(cells: Ints, others: Ints, shift: int, cost: float) -> None:
    """Cell i may go on as the other's cell i - shift."""
    extra, ahead = np.float32(cost), cells[shift:]
    for at in range(len(ahead)):
        value = others[at] + extra
        ahead[at] = value if value < ahead[at] else ahead[at]


@inline
def _follow(
    ground: Ground, table: Completion, row: int, later: int, move: int, rests: bool
) -> None:
    if is_banned(ground, row, later):
        return
    changes = ground.trips[row].block != ground.trips[later].block
    cost = move_cost(ground, table, move, changes) + table.gains[later]
    shift, driven = table.base[later] - table.base[row], move * (not ground.outline.rides)
    for level in range(table.after.shape[2]):
        onward = _level(ground, table, 0 if rests else level * table.clock_step + driven, later)
        for left in range(table.after.shape[1] if onward >= 0 else 0):
            _lower(table.after[row, left, level], table.after[later, left, onward], shift, cost)


@inline
def _end(ground: Ground, table: Completion, row: int) -> None:
    terms, trip = ground.terms, ground.trips[row]
    end, layers = sign_off_time(terms, trip), table.after.shape[1]
    if is_banned(ground, row, -1) or not terms.earliest_end <= end <= terms.latest_end:
        return
    cost = trip.pull_in * empty_price(ground, table) + terms.per_spread_minute * end / 60
    for cell in range(table.after.shape[3]):
        time = max(0, end - (table.base[row] + cell) * table.step)
        if time <= ground.longest:
            value = cost + pay(terms, max(0, time - ground.outline.unpaid), time)
            for left in range(layers - terms.min_splits * table.counts_splits):
                table.after[row, left, 0, cell] = value


@inline
def _resume(ground: Ground, table: Completion, turn: int) -> None:
    row, cells = ground.resumptions[turn], table.after.shape[3]
    pull_out = ground.trips[row].pull_out * (ground.outline.field_split == NO_LIMIT)
    level = _level(ground, table, pull_out * (not ground.outline.rides), row)
    cost = pull_out * empty_price(ground, table) + table.gains[row]
    newest = min(-(-ground.resume_times[row] // table.step) - table.base[row], cells - 1)
    for left in range(table.after.shape[1]):
        _lower(table.resumed[turn, left], table.resumed[turn + 1, left], 0, 0.0)
        for work in range(newest + 1 if level >= 0 else 0):
            value = table.after[row, left, level, newest - work] + cost
            table.resumed[turn, left, work] = min(table.resumed[turn, left, work], value)


@inline
def _split(ground: Ground, table: Completion, row: int, turn: int) -> None:
    cost, cells = split_cost(ground, table, row), table.after.shape[3]
    for left in range(table.counts_splits, table.after.shape[1]):
        for cell in range(cells):
            work = max(0, ground.leave_times[row] // table.step - table.base[row] - cell)
            if work < cells:
                value = table.resumed[turn, left - table.counts_splits, work] + cost
                table.after[row, left, 0, cell] = min(table.after[row, left, 0, cell], value)


@inline
def _rest(ground: Ground, table: Completion, row: int) -> None:
    """Go on after a break. The clock's level plays no part, so this fills the first alone."""
    for place in range(len(ground.travel)):
        _, far, stop = reach(ground, row, place)
        if far < stop:
            later, move = (
                ground.departures[far],
                ground.travel[ground.trips[row].destination, place],
            )
            # Later rows of a time line are kept in cells from their start, which only grows.
            shift = _line_base(ground, table, later) - table.base[row]
            for left in range(table.after.shape[1]):
                cost = move_cost(ground, table, move, True)
                _lower(table.after[row, left, 0], table.rested[later, left], shift, cost)


@inline
def _line_base(ground: Ground, table: Completion, row: int) -> int:
    return (ground.trips[row].start - ground.longest) // table.step


@inline
def _join_line(ground: Ground, table: Completion, row: int, next_here: int) -> None:
    level, base = _level(ground, table, 0, row), _line_base(ground, table, row)
    for left in range(table.after.shape[1]):
        line = table.rested[row, left]
        if level >= 0:
            _lower(line, table.after[row, left, level], table.base[row] - base, table.gains[row])
        if next_here >= 0:
            _lower(
                line,
                table.rested[next_here, left],
                _line_base(ground, table, next_here) - base,
                0.0,
            )


@kernel
def _fill(ground: Ground, table: Completion, rows: Ints, next_at: Ints, built: int) -> int:
    """Fill the rows, latest first. `built` is the first resumption that is filled already."""
    for row in rows:
        trip = ground.trips[row]
        if trip.allowed:
            _end(ground, table, row)
            _rest(ground, table, row)
            if ground.outline.splits:
                turn = first_resumption(ground, row)
                while built > turn:
                    built -= 1
                    _resume(ground, table, built)
                _split(ground, table, row, turn)
            for left in range(table.after.shape[1]):
                for level in range(1, table.after.shape[2]):
                    _lower(table.after[row, left, level], table.after[row, left, 0], 0, 0.0)
            for place in range(len(ground.travel)):
                near, far, _ = reach(ground, row, place)
                for later in ground.departures[near:far]:
                    _follow(
                        ground, table, row, later, ground.travel[trip.destination, place], False
                    )
            later = ground.onward[row]
            while later >= 0:
                gap = ground.trips[later].start - trip.end
                if ground.outline.reset <= gap <= ground.longest:
                    move = ground.travel[trip.destination, ground.trips[later].origin]
                    if move <= gap:
                        _follow(ground, table, row, later, move, True)
                later = ground.onward[later]
        _join_line(ground, table, row, next_at[trip.origin])
        next_at[trip.origin] = row
    return built


def layers_of(ground: Ground) -> int:
    return ground.outline.splits + 1 if ground.outline.splits <= _COUNTED_SPLITS else 1


def completion_of(
    ground: Ground, duals: Floats, driving_price: float, cells: int, levels: int, budget: Budget
) -> Completion | None:
    """None if the budget ends first."""
    count, layers, loads = len(ground.trips), layers_of(ground), ground.loads
    step, limit = -(-ground.longest // (cells - 2)), ground.outline.limit
    levels = levels if limit < NO_LIMIT else 1
    per_empty = ground.terms.per_deadhead_minute / 60
    table = Completion(
        after=np.full((count, layers, levels, cells), np.inf, np.float32),
        rested=np.full((count, layers, cells), np.inf, np.float32),
        resumed=np.full((count + 1, layers, cells), np.inf, np.float32),
        gains=per_empty * loads["empty"] + driving_price * loads["driving"] - duals,
        base=(ground.trips["end"].astype(np.int64) - ground.longest) // step,
        step=step,
        clock_step=limit // levels + 1,
        driving_price=driving_price,
        counts_splits=ground.outline.splits <= _COUNTED_SPLITS,
    )
    next_at, built = np.full(len(ground.travel), -1), count
    for rows in np.array_split(np.arange(count)[::-1].copy(), count // _CHUNK + 1):
        if budget.over:
            return None
        built = _fill(ground, table, rows, next_at, built)
    return table


class Prospect(NamedTuple):
    """A partial duty as the tables see it."""

    value: float  # Add a cell to this for a bound on the whole duty's cost, less its duals.
    origin: int
    left: int


@inline
def prospect_of(ground: Ground, table: Completion, label: Label, earned: float) -> Prospect:
    terms = ground.terms
    value = charges(terms, label) - terms.per_spread_minute * label.clock / 60 - earned
    value += table.driving_price * (label.driving - terms.max_driving)
    left = (ground.outline.splits - label.splits) * table.counts_splits
    return Prospect(value, label.clock - time_on_duty(terms.extras, label), left)


@inline
def _cell(table: Completion, cells: Ints, origin: int, base: int) -> float:
    cell = -(-origin // table.step) - base
    return np.inf if cell < 0 else cells[min(cell, len(cells) - 1)]


@inline
def bound_after(ground: Ground, table: Completion, row: int, label: Label, at: Prospect) -> float:
    run = clock_run(ground.terms.extras, ground.outline, label)
    level = min(run // table.clock_step, table.after.shape[2] - 1)
    return at.value + _cell(table, table.after[row, at.left, level], at.origin, table.base[row])


@inline
def bound_rested(ground: Ground, table: Completion, row: int, at: Prospect) -> float:
    return at.value + _cell(
        table, table.rested[row, at.left], at.origin, _line_base(ground, table, row)
    )


@inline
def bound_resumed(ground: Ground, table: Completion, row: int, turn: int, at: Prospect) -> float:
    work = (ground.leave_times[row] - at.origin) // table.step
    if work >= table.resumed.shape[2]:
        return np.inf
    return at.value + table.resumed[turn, at.left - table.counts_splits, work]

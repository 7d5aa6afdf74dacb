"""Completion bounds under unpaid breaks, which take off only the breaks that a duty really has.

The other tables take off the most that can be unpaid. These leave out the break clock instead, and
their level q counts the unpaid time so far. A cell t is the sign-off less the unpaid time to come.

    STRAIGHT[i, q, t]  = min( the pull-in's charge, if signing off after i ends at t;
                              c(i, j) + STRAIGHT[j, q + u, t'] over the links from i to j )
    SPLITTING[i, q, t] = min( a split's charges + either table at [j, q, t + its length];
                              c(i, j) + SPLITTING[j, q + u, t + u] over the links from i to j )

Here u = min(the link's breaks, the cap less q). No break is unpaid within `margin` of the sign-off,
so t = max(t' - u, min(t', the end of i + margin)). The charge for the spread that t leaves out goes
into the cell. Splits, and waits that use up the cap, go by way of running minima over the later
rows. docs/lower-bound.md has the proof.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Ints
from runcut.solver.kernel import inline, kernel, subroutine
from runcut.solver.pricing.exact import completion_bounds as completion
from runcut.solver.pricing.exact import graph as arcs
from runcut.solver.pricing.exact.completion_bounds import (
    PAY_OFFSET,
    SPLITTING,
    STRAIGHT,
    Cells,
    CompletionBounds,
    relax,
    steps_between,
)
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.extension import end_of_duty
from runcut.solver.rules.label import Label
from runcut.solver.rules.unpaid import most_settled, most_unpaid

_RESUMING = 2  # A third layer, by resumption: the running minimum over it and the later ones.
_LARGEST_CAP_S = 3 * 3600  # Shorter waits are taken pair by pair, so a larger cap would be slow.
_ROWS_PER_CALL = 200  # Between looks at the clock.


class _Link(NamedTuple):
    shift: int  # In cells, as is the next.
    margin: int
    cost: float


@subroutine
def _relax_unpaid(cells: Cells, later_cells: Cells, link: _Link, saved: int, charge: float) -> None:
    """As `relax`, if so many steps may be unpaid. `charge` is for one step of spread."""
    in_full = min(link.margin + saved, len(cells)) if saved else 0  # From here on, all are.
    for cell in range(link.shift, in_full):
        target = min(cell, link.margin)
        value = later_cells[cell - link.shift] + np.float32(link.cost + charge * (cell - target))
        cells[target] = min(cells[target], value)
    first = max(link.shift, in_full)
    if first < len(cells):
        ahead = cells[first - saved : len(cells) - saved]
        relax(ahead, later_cells[first - link.shift :], 0, link.cost + charge * saved)


@inline
def _step_charge(graph: PricingGraph, tables: CompletionBounds) -> float:
    return graph.rules.per_spread_minute * tables.step / 60


@inline
def _relax_levels(
    graph: PricingGraph,
    tables: CompletionBounds,
    levels: Cells,
    later: Cells,
    link: _Link,
    breaks: int,
) -> None:
    """For each level, across breaks of this length in all. `later` may have the top level alone."""
    for level in range(len(levels)):
        so_far = level * tables.clock_step
        unpaid = min(breaks, graph.relaxed.most_unpaid - so_far)
        later_cells = later[min((so_far + unpaid) // tables.clock_step, len(later) - 1)]
        saved = completion.steps_up(tables, unpaid)
        _relax_unpaid(levels[level], later_cells, link, saved, _step_charge(graph, tables))


@inline
def _margin(extras: Any, tables: CompletionBounds, layer: int) -> int:
    """A split to come may fill the margin, so then there is none."""
    return extras.unpaid.margin // tables.step if layer == STRAIGHT else 0


@inline
def _breaks_inside(extras: Any, graph: PricingGraph, row: int) -> int:
    total = 0
    for index in range(graph.trips[row].first_layover, graph.trips[row].stop_layover):
        layover = extras.layovers[index]
        total += layover.length * (layover.may_rest and layover.length >= extras.unpaid.min_part)
    return total


@inline
def _link(extras: Any, graph: PricingGraph, tables: CompletionBounds, row: int, later: int) -> None:
    last = graph.trips[row]
    trip = graph.trips[later]
    move = graph.travel[last.destination, trip.origin]
    wait = trip.start - last.end - move
    cost = arcs.route_cost(graph, last.last_route, later)
    if wait < 0 or cost == np.inf or arcs.is_banned(graph, row, later, arcs.LINK):
        return
    cost += arcs.move_cost(graph, move, last.block != trip.block) + tables.row_costs[later]
    breaks = wait * (wait >= extras.unpaid.min_part) + _breaks_inside(extras, graph, later)
    shift = steps_between(tables, last.end, trip.end)
    for layer in range(min(len(tables.by_row), _RESUMING)):
        table = tables.by_row[layer]
        link = _Link(shift, _margin(extras, tables, layer), cost)
        _relax_levels(graph, tables, table[row], table[later], link, breaks)


@inline
def _links(extras: Any, graph: PricingGraph, tables: CompletionBounds, row: int) -> None:
    trip = graph.trips[row]
    cap = extras.unpaid.central_most
    for place in range(len(graph.travel)):
        position, _, stop = arcs.departures_after(graph, row, place)
        move = graph.travel[trip.destination, place]
        while position < stop and graph.departure_times[position] < trip.end + move + cap:
            _link(extras, graph, tables, row, graph.departures[position])
            position += 1
        for layer in range(min(len(tables.by_row), _RESUMING) if position < stop else 0):
            later = graph.departures[position]
            shift = steps_between(tables, trip.end, graph.departure_times[position])
            link = _Link(shift, _margin(extras, tables, layer), arcs.move_cost(graph, move, True))
            line = tables.after_break[layer, later : later + 1]
            _relax_levels(graph, tables, tables.by_row[layer, row], line, link, cap)
    later = graph.onward[row]
    while later >= 0:
        _link(extras, graph, tables, row, later)
        later = graph.onward[later]


@inline
def _fill_resuming(extras: Any, graph: PricingGraph, tables: CompletionBounds, at: int) -> None:
    """The charge for a split's spread is the time when it ends, here, less that when it begins."""
    row = graph.resumptions[at]
    levels = tables.by_row[_RESUMING, at]
    for level in range(len(levels) if at + 1 < len(graph.trips) else 0):
        relax(levels[level], tables.by_row[_RESUMING, at + 1, level], 0, 0.0)
    if graph.trips[row].end - graph.resume_times[row] > graph.longest:
        return
    back = completion.steps_up(tables, graph.resume_times[row])
    cost = arcs.resuming_cost(graph, row) + tables.row_costs[row]
    cost += _step_charge(graph, tables) * back
    link = _Link(graph.trips[row].end // tables.step - back, 0, cost)
    breaks = _breaks_inside(extras, graph, row)
    for layer in range(1 + (graph.relaxed.splits > 1)):
        _relax_levels(graph, tables, levels, tables.by_row[layer, row], link, breaks)


@inline
def _split(graph: PricingGraph, tables: CompletionBounds, row: int, resumption: int) -> None:
    leaves = graph.leave_times[row]
    if resumption == len(graph.trips) or leaves - graph.trips[row].end > graph.longest:
        return
    cost = arcs.split_cost(graph, row) - _step_charge(graph, tables) * (leaves // tables.step)
    shift = steps_between(tables, graph.trips[row].end, leaves)
    for level in range(tables.by_row.shape[2]):
        later_cells = tables.by_row[_RESUMING, resumption, level]
        relax(tables.by_row[SPLITTING, row, level], later_cells, shift, cost)


@inline
def _fill_after_break(
    graph: PricingGraph, tables: CompletionBounds, layer: int, row: int, next_here: int
) -> None:
    trip = graph.trips[row]
    line = tables.after_break[layer, row]
    shift = steps_between(tables, trip.start, trip.end)
    relax(line, tables.by_row[layer, row, -1], shift, tables.row_costs[row])
    if next_here >= 0:
        shift = steps_between(tables, trip.start, graph.trips[next_here].start)
        relax(line, tables.after_break[layer, next_here], shift, 0.0)


@kernel
def _fill(
    graph: PricingGraph, tables: CompletionBounds, rows: Ints, next_at: Ints, done: int
) -> int:
    """`next_at` has each place's next departure. `done` is the first resumption that is filled."""
    extras = graph.rules.extras
    for row in rows:
        trip = graph.trips[row]
        if trip.allowed:
            if arcs.may_end(graph, row):
                cell = steps_between(tables, trip.end, end_of_duty(graph.rules, trip))
                cost = arcs.pull_cost(graph, trip.closing) + graph.returning[row]
                for level in range(tables.by_row.shape[2]):
                    tables.by_row[STRAIGHT, row, level, cell] = cost
            _links(extras, graph, tables, row)
        if trip.allowed and len(tables.by_row) > _RESUMING:
            resumption = arcs.first_resumption(graph, row)
            while done > resumption:
                done -= 1
                _fill_resuming(extras, graph, tables, done)
            _split(graph, tables, row, resumption)
        for layer in range(min(len(tables.by_row), _RESUMING)):
            _fill_after_break(graph, tables, layer, row, next_at[trip.origin])
        next_at[trip.origin] = row
    return done


def _applies(graph: PricingGraph) -> bool:
    """Under piece rules, the piece tables do this job."""
    extras = graph.rules.extras
    is_capped = extras and 0 < extras.unpaid.central_most <= _LARGEST_CAP_S
    return bool(is_capped and not extras.pieces.apply)


def unpaid_shape(graph: PricingGraph, step: int, clock_step: int) -> tuple[int, int, int, int]:
    """Of `by_row`. SPLITTING is left out if rounding could give a part a length below 0."""
    if not _applies(graph):
        return 0, 0, 0, 0
    _, rows, _, cells = completion.shape_of(graph, step, clock_step)
    is_long = graph.trips["end"] // step >= -(-graph.resume_times // step)
    layers = _RESUMING + 1 if graph.relaxed.splits and is_long.all() else 1
    return layers, rows, graph.relaxed.most_unpaid // clock_step + 1, cells


def unpaid_bounds(
    graph: PricingGraph, others: CompletionBounds, budget: Budget
) -> CompletionBounds | None:
    """With the steps and the duals of the other tables. None if the budget ends first."""
    layers, rows, _, cells = shape = unpaid_shape(graph, others.step, others.clock_step)
    tables = others._replace(
        work_pay=completion.blank(len(others.work_pay)),
        by_row=completion.blank(*shape),
        after_break=completion.blank(layers, rows, cells),
    )
    if not layers:
        return tables
    all_paid = graph._replace(relaxed=graph.relaxed._replace(most_unpaid=0))
    completion.fill_pay(all_paid, tables.step, tables.work_pay, tables.spread_pay)
    next_at = np.full(len(graph.travel), -1)
    done = rows
    for part in np.array_split(np.arange(rows)[::-1].copy(), rows // _ROWS_PER_CALL + 1):
        if budget.over:
            return None
        done = _fill(graph, tables, part, next_at, done)
    return tables


@inline
def unpaid_rest(
    extras: Any, graph: PricingGraph, tables: CompletionBounds, layer: int, row: int, label: Label
) -> float:
    """The least that the rest of the duty adds to its value, by one of the two tables."""
    if extras is None:
        return -np.inf
    if layer >= len(tables.by_row):
        return -np.inf
    unpaid = label.resources.unpaid
    banked = most_unpaid(extras.unpaid, unpaid)
    cells = tables.by_row[layer, row, banked // tables.clock_step]
    now = label.clock // tables.step
    sign_on = completion.steps_up(tables, label.clock - label.spread)
    start = label.clock - label.work
    work = now - completion.steps_up(tables, start)
    margin = min(_margin(extras, tables, layer), len(cells))
    least = completion.with_pay(tables, cells, margin, work, now - sign_on)
    # A duty that ends within the margin has no more unpaid breaks, and may lose some that it has.
    for cell in range(margin):
        value = cells[cell] + tables.spread_pay[PAY_OFFSET + now - sign_on + cell]
        if value + tables.work_pay[PAY_OFFSET + work + cell] < least:
            kept = most_settled(extras.unpaid, unpaid, label.spread + (cell + 1) * tables.step)
            paid = now + cell - completion.steps_up(tables, start - banked + kept)
            least = min(least, value + tables.work_pay[PAY_OFFSET + paid])
    # The pay table takes a spread of -1 steps as 0, and a cell may have charged that step too.
    return least - _step_charge(graph, tables) * max(0, sign_on - now)

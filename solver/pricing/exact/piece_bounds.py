"""Completion bounds under piece rules, which count the pieces and know what a gap is paid.

They come from a second state-space relaxation (Christofides, Mingozzi and Toth, 1981). A state is a
row at which a piece begins or ends, the number k of pieces that may still follow, and the paid time
w so far. With c(j..e) the charges less duals of the piece from row j to row e, and d its length,

    starting[k, j, w] = min over e of  c(j..e) + min( the pay of a duty that ends after e at w + d,
                                                      relieved[k - 1, e, w + d] )
    relieved[k, e, w] = min over j of  the gap's charges + starting[k, j, w + the gap's paid part].

A label's bound walks along its own piece with its true times, and looks only the rest up. So the
bound of a label in its last piece is exact, but for break and rest rules. The tables round w down
to a step, and never fall as w grows. docs/lower-bound.md has the proof.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.pricing.exact import graph as arcs
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.extension import end_of_duty, takeover_time
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import charges, pay
from runcut.solver.rules.pieces import gap_is_legal, gap_pay, is_one_piece
from runcut.solver.rules.relaxed import time_on_duty

_MOST_COUNTED = 6  # If more pieces are allowed than this, the tables allow any number.
_ROWS_PER_CALL = 200  # Between looks at the clock.
NO_GAP = -1


class PieceBounds(NamedTuple):
    """Without piece rules, the tables are empty."""

    step: int
    row_costs: Floats  # By row: its own charges, less its dual.
    ending_pay: Floats  # By paid time.
    starting: Floats
    relieved: Floats


class PieceState(NamedTuple):
    """A partial duty as the tables see it."""

    value: float  # Its charges less its duals, with the charge for spread only on unpaid time.
    paid: int  # Its work, with any unpaid breaks put back.
    layer: int  # Of the tables, for its next piece. It is below 0 if there may be none.


@inline
def _per_spread_second(graph: PricingGraph) -> float:
    return graph.rules.per_spread_minute / 60


@inline
def _ending_pay(extras: Any, graph: PricingGraph, paid: int, spread: int) -> float:
    work = max(graph.rules.min_work, paid - extras.unpaid.central_most)
    if work > graph.rules.max_work or spread > graph.rules.max_spread:
        return np.inf
    return pay(graph.rules, work, spread) + _per_spread_second(graph) * paid


@inline
def next_in_piece(graph: PricingGraph, row: int) -> int:
    """The row with which a piece can go on, or -1."""
    later = graph.onward[row]
    if later < 0 or not is_one_piece(graph.trips[row], graph.trips[later]):
        return -1
    return (
        later
        if graph.trips[later].allowed and not arcs.is_banned(graph, row, later, arcs.LINK)
        else -1
    )


@inline
def _on_in_piece(graph: PricingGraph, row: int) -> tuple[int, float]:
    """That row, and the charge for any change of route."""
    later = next_in_piece(graph, row)
    change = arcs.route_cost(graph, graph.trips[row].last_route, later) if later >= 0 else 0.0
    return (later, change) if change < np.inf else (-1, 0.0)


@inline
def longest_gap(extras: Any, graph: PricingGraph) -> int:
    return min(extras.pieces.max_gap, graph.rules.max_spread)


@inline
def gap_between(
    extras: Any, graph: PricingGraph, row: int, later: int, at_garage: bool
) -> tuple[int, float]:
    """The paid part and the charges of a gap, by a split at the garage or by a link; or NO_GAP."""
    last = graph.trips[row]
    trip = graph.trips[later]
    gap = trip.start - last.end
    if at_garage:
        own_time = graph.resume_times[later] - graph.leave_times[row]
        is_possible = own_time >= graph.rules.min_split
        paid = gap - own_time
        cost = graph.rules.per_split
    else:
        move = graph.travel[last.destination, trip.origin]
        own_time = gap - move - takeover_time(extras, last, trip)
        is_split = own_time >= extras.min_field_split
        is_possible = extras.max_field_splits > 0 if is_split else own_time <= graph.rules.max_wait
        is_possible &= not is_one_piece(last, trip)
        paid = gap - own_time if is_split else gap_pay(extras.pieces.gap_pay, gap)
        cost = arcs.move_cost(graph, move, last.block != trip.block)
        cost += is_split * graph.rules.per_split
    cost += arcs.route_cost(graph, last.last_route, later)
    if not (is_possible and gap_is_legal(extras.pieces, gap, own_time) and cost < np.inf):
        return NO_GAP, 0.0
    return paid, cost + _per_spread_second(graph) * (gap - paid)


@inline
def _relax(cells: Floats, later_cells: Floats, cost: float) -> None:
    for at in range(min(len(cells), len(later_cells))):
        value = later_cells[at] + cost
        cells[at] = value if value < cells[at] else cells[at]


@inline
def _fill_relieved(extras: Any, graph: PricingGraph, tables: PieceBounds, row: int) -> None:
    end = graph.trips[row].end
    for later in range(row + 1, len(graph.trips)):
        trip = graph.trips[later]
        if trip.start - end > longest_gap(extras, graph):
            break
        # The spread so far is at least the paid time, which leaves room for only so much of that.
        room = graph.rules.max_spread - (trip.end - end) - graph.rules.sign_off
        if room < 0 or arcs.is_banned(graph, row, later, arcs.LINK):
            continue
        for at_garage in range(1 + (graph.rules.max_splits > 0)):
            paid, cost = gap_between(extras, graph, row, later, at_garage > 0)
            for layer in range(0 if paid == NO_GAP else len(tables.relieved)):
                cells = tables.relieved[layer, row, : room // tables.step + 1]
                _relax(cells, tables.starting[layer, later, paid // tables.step :], cost)


@inline
def _fill_starting(extras: Any, graph: PricingGraph, tables: PieceBounds, first: int) -> None:
    rules = extras.pieces
    cost = 0.0
    row = first
    while row >= 0:
        trip = graph.trips[row]
        length = trip.end - graph.trips[first].start
        if length > min(rules.max_piece, rules.max_platform, graph.longest):
            break
        cost += tables.row_costs[row]
        for layer in range(len(tables.starting) if length >= rules.min_piece else 0):
            cells = tables.starting[layer, first]
            if arcs.may_end(graph, row):
                to_end = length + trip.closing + graph.rules.sign_off
                _relax(cells, tables.ending_pay[to_end // tables.step :], cost)
            then = layer if rules.max_pieces > _MOST_COUNTED else layer - 1
            if then >= 0:
                _relax(cells, tables.relieved[then, row, length // tables.step :], cost)
        row, change = _on_in_piece(graph, row)
        cost += change


@kernel
def _fill(graph: PricingGraph, tables: PieceBounds, rows: Ints) -> None:
    extras = graph.rules.extras
    for cell in range(len(tables.ending_pay)):
        paid = cell * tables.step
        tables.ending_pay[cell] = _ending_pay(extras, graph, paid, paid)
    for row in rows:
        if graph.trips[row].allowed:
            _fill_relieved(extras, graph, tables, row)
            _fill_starting(extras, graph, tables, row)


def piece_shape(graph: PricingGraph, step: int) -> tuple[int, int, int]:
    """Of each of the two tables."""
    extras = graph.rules.extras
    if not (extras and extras.pieces.apply):
        return 0, 0, 0
    layers = 1 if extras.pieces.max_pieces > _MOST_COUNTED else extras.pieces.max_pieces - 1
    return layers, len(graph.trips), graph.longest // step + 1


def piece_bounds(
    graph: PricingGraph, row_costs: Floats, step: int, budget: Budget
) -> PieceBounds | None:
    """None if the budget ends first."""
    layers, rows, cells = shape = piece_shape(graph, step)
    tables = PieceBounds(step, row_costs, np.empty(cells), *np.full((2, *shape), np.inf))
    latest_first = np.arange(rows)[::-1].copy()
    for part in np.array_split(latest_first, rows // _ROWS_PER_CALL + 1) if layers else ():
        if budget.over:
            return None
        _fill(graph, tables, part)
    return tables


@inline
def piece_state(
    extras: Any, graph: PricingGraph, tables: PieceBounds, label: Label, earned: float
) -> PieceState:
    pieces = label.resources.pieces
    paid = time_on_duty(extras, label) - pieces.unpaid
    value = charges(graph.rules, label) - _per_spread_second(graph) * paid - earned
    left = extras.pieces.max_pieces - pieces.number
    return PieceState(value, paid, min(left, len(tables.starting)) - 1)


@inline
def looked_up(tables: PieceBounds, table: Floats, row: int, state: PieceState, more: int) -> float:
    """The bound from one of the two tables, once the duty has so much `more` paid time."""
    cell = (state.paid + more) // tables.step
    if state.layer < 0 or cell >= table.shape[2]:
        return np.inf
    return state.value + table[state.layer, row, cell]


@inline
def piece_bound(
    extras: Any, graph: PricingGraph, tables: PieceBounds, row: int, label: Label, earned: float
) -> float:
    """A bound on the whole duty's cost less its duals, for a label that has driven the row."""
    if extras is None:
        return -np.inf
    rules = extras.pieces
    if not rules.apply:
        return -np.inf
    pieces = label.resources.pieces
    state = piece_state(extras, graph, tables, label, earned)
    room = min(rules.max_piece - pieces.length, rules.max_platform - pieces.platform)
    room = min(room, graph.rules.max_spread - label.spread)
    least = np.inf
    cost = 0.0
    while row >= 0 and graph.trips[row].end - label.clock <= room:
        more = graph.trips[row].end - label.clock
        if pieces.length + more >= rules.min_piece:
            least = min(least, cost + looked_up(tables, tables.relieved, row, state, more))
            to_end = end_of_duty(graph.rules, graph.trips[row]) - label.clock
            is_enough = label.spread + to_end >= graph.rules.min_spread
            is_enough &= pieces.number >= rules.min_pieces
            is_enough &= pieces.platform + more >= rules.min_platform
            if is_enough and arcs.may_end(graph, row):
                ending = _ending_pay(extras, graph, state.paid + to_end, label.spread + to_end)
                least = min(least, cost + state.value + ending)
        row, change = _on_in_piece(graph, row)
        cost += change + tables.row_costs[row]
    return least

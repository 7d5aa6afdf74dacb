"""Exact pricing by forward labelling, with dominance and completion bounds.

A label is a partial duty. Row by row, in time order (Desrochers and Soumis, 1989),

    labels(j) = { begin(j) } + { follow(L, j) : L in labels(i), for each arc from i to j },

less those that are illegal, that another label at j dominates, or whose completion bound is not
below the threshold. Each row has room for `width` labels, as in a beam search. When more are left,
the one of highest bound is dropped and the row notes that bound. So a narrow beam proves less, but
nothing false: see docs/lower-bound.md.
With no room at all, the bound of each row's begin(j) remains.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline, kernel, subroutine
from runcut.solver.pricing.exact import completion_bounds as completion
from runcut.solver.pricing.exact import graph as arcs
from runcut.solver.pricing.exact import piece_bounds as by_piece
from runcut.solver.pricing.exact.completion_bounds import CompletionBounds, RelaxedState
from runcut.solver.pricing.exact.graph import GARAGE, PricingGraph
from runcut.solver.pricing.exact.piece_bounds import NO_GAP, PieceBounds
from runcut.solver.pricing.exact.rounding import rounding_allowance
from runcut.solver.pricing.exact.unpaid_bounds import unpaid_bounds, unpaid_rest
from runcut.solver.pricing.paths import NONE, path_type, store_path, trace
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.dominance import cost_so_far, dominates
from runcut.solver.rules.extension import begin, follow, sign_off
from runcut.solver.rules.label import Label, load
from runcut.solver.rules.pay import duty_cost
from runcut.solver.rules.pieces import has_piece_rules
from runcut.solver.rules.relaxed import clock_run

# Duties returned for each last row. Its labels are dealt into so many groups, and each gives its
# best, so the best of all is always among them.
_ENDINGS = 4
_NO_DUTY = 1e15  # In place of a higher bound, so that sums of bounds stay finite.
_WORK_PER_CALL = 20_000  # In labels extended, between looks at the clock.
_ROWS_PER_WORK = 500  # A label has more arcs, and counts once more, for each so many rows.


class _Labels(NamedTuple):
    graph: PricingGraph
    tables: CompletionBounds
    pieces: PieceBounds
    unpaid: CompletionBounds
    duals: Floats
    threshold: float  # Of cost less duals: only duties below it are sought.
    width: int
    lists_all: bool  # No label is dominated.
    paths: Ints  # Row r has counts[r] of them, from r * width on.
    bounds: Floats  # By path: its completion bound.
    values: Floats  # By path: its cost so far, less its duals.
    counts: Ints
    worst: Floats  # By row: the highest bound, once it is full.
    dropped: Floats  # By row: the least bound of a path that was not kept.
    starting: Floats  # By row: the bound of the path that begins with it.
    endings: Ints  # By row: the paths of the best duties that end there, and next their costs.
    costs: Floats


def least_sums(values: Floats) -> Floats:
    """For each number of duties, the least that as many different rows' values add up to."""
    return np.append(0, np.cumsum(np.sort(values)))


class PricingResult(NamedTuple):
    """Every legal duty has a row at which `least` is no more than its cost less its duals."""

    found: Floats  # Of the best duty that ends with the row, or else the threshold.
    dropped: Floats
    starting: Floats  # From the tables alone. This holds at each duty's first row.
    columns: Columns

    @property
    def least(self) -> Floats:
        return np.minimum(self.found, self.dropped)

    @property
    def least_by_count(self) -> Floats:
        """For each number of duties that share no row, the least that their values add up to."""
        return np.maximum(least_sums(self.least), least_sums(self.starting))


@inline
def _place_for(labels: _Labels, row: int, label: Label, value: float, bound: float) -> int:
    """Where the label goes, or NONE. Those that it dominates are taken out."""
    rules = labels.graph.rules
    at = worst = first = row * labels.width
    stop = first + labels.counts[row]
    while at < stop and not labels.lists_all:
        if labels.values[at] <= value and dominates(rules, load(rules, labels.paths[at]), label):
            labels.counts[row] = stop - first
            return NONE
        if labels.values[at] >= value and dominates(rules, label, load(rules, labels.paths[at])):
            stop -= 1
            labels.paths[at] = labels.paths[stop]
            labels.values[at] = labels.values[stop]
            labels.bounds[at] = labels.bounds[stop]
            labels.worst[row] = np.inf
            continue
        worst = at if labels.bounds[at] > labels.bounds[worst] else worst
        at += 1
    if stop < first + labels.width:
        labels.counts[row] = stop + 1 - first
        return stop
    labels.worst[row] = labels.bounds[worst]
    labels.dropped[row] = min(labels.dropped[row], max(bound, labels.bounds[worst]))
    return worst if bound < labels.bounds[worst] else NONE


@inline
def _is_repeated(labels: _Labels, row: int, parent: int, split: bool) -> bool:
    """A long wait may be tried both as a link and as a split, and a list must have it once."""
    first = row * labels.width
    for at in range(first + labels.counts[row] - 1, first - 1, -1):
        path = labels.paths[at]
        if path.parent // labels.width != parent // labels.width:
            break
        if path.parent == parent and path.after_split == split:
            return True
    return False


@inline
def _level(labels: _Labels, label: Label) -> int:
    run = clock_run(labels.graph.rules.extras, labels.graph.relaxed, label)
    return min(run // labels.tables.clock_step, labels.tables.by_row.shape[2] - 1)


@inline
def _bound(labels: _Labels, row: int, label: Label, earned: float, to_beat: float) -> float:
    """The highest of the completion bounds, or the first that reaches `to_beat`."""
    graph = labels.graph
    tables = labels.tables
    extras = graph.rules.extras
    bound = by_piece.piece_bound(extras, graph, labels.pieces, row, label, earned)
    if bound >= to_beat:
        return bound
    level = _level(labels, label)
    state = completion.relaxed_state(graph, tables, label, earned)
    now = label.clock
    straight = completion.rest_without_split(
        graph, tables, tables.by_row[0, row, level], now, state
    )
    split = completion.rest_with_split(graph, tables, tables.by_row[-1, row, level], now, state)
    least = np.inf
    for layer in range(2):
        own = state.value + (split if layer else straight)
        if own < min(least, to_beat):
            rest = unpaid_rest(extras, graph, labels.unpaid, layer, row, label)
            own = max(own, state.value + rest)
        least = min(least, own)
    return max(bound, least)


@subroutine
def _offer(
    labels: _Labels, row: int, label: Label, earned: float, parent: int, split: bool
) -> float:
    """Return its bound. `earned` is the sum of the duals before this row, less the tolls so far."""
    graph = labels.graph
    earned += labels.duals[row]
    to_beat = min(labels.threshold, labels.worst[row])
    bound = _bound(labels, row, label, earned, to_beat)
    if bound >= to_beat or not labels.width:
        labels.dropped[row] = min(labels.dropped[row], bound)
        return bound
    if labels.lists_all and _is_repeated(labels, row, parent, split):
        return bound
    value = cost_so_far(graph.rules, label) - earned
    slot = _place_for(labels, row, label, value, bound)
    if slot != NONE:
        store_path(labels.paths[slot], label, earned, row, parent, split)
        labels.values[slot] = value
        labels.bounds[slot] = bound
    return bound


@subroutine
def _extend(labels: _Labels, row: int, parents: Ints, later: int, split: bool) -> None:
    graph = labels.graph
    last = graph.trips[row]
    trip = graph.trips[later]
    is_a_copy = last.row == trip.row
    if is_a_copy or arcs.is_banned(graph, row, later, arcs.SPLIT if split else arcs.LINK):
        return
    move = graph.travel[last.destination, trip.origin]
    toll = graph.returning[row] - graph.leaving[later] if split else 0.0
    for parent in parents:
        path = labels.paths[parent]
        label = follow(graph.rules, load(graph.rules, path), last, move, split, trip)
        if label.legal:
            _offer(labels, later, label, path.earned - toll, parent, split)


@inline
def _state_of(labels: _Labels, index: int) -> RelaxedState:
    path = labels.paths[index]
    label = load(labels.graph.rules, path)
    return completion.relaxed_state(labels.graph, labels.tables, label, path.earned)


@inline
def _promising(
    labels: _Labels, row: int, parents: Ints, into: Ints, position: int, split: bool, cost: float
) -> int:
    """Put the paths that may still end below the threshold `into` an array, and count them.

    `position` is of a resumption; or of a departure, which stands for later ones too, and is
    taken to come after a break.
    """
    graph = labels.graph
    tables = labels.tables
    count = 0
    for parent in parents:
        state = _state_of(labels, parent)
        if split:
            bound = completion.bound_after_split(graph, tables, row, position, state)
        else:
            later = graph.departures[position]
            now = graph.trips[later].start
            bound = state.value + min(
                completion.rest_without_split(
                    graph, tables, tables.after_break[0, later], now, state
                ),
                completion.rest_with_split(
                    graph, tables, tables.after_break[-1, later], now, state
                ),
            )
        if bound + cost < labels.threshold:
            into[count] = parent
            count += 1
    return count


@inline
def _extend_by_links(labels: _Labels, row: int, at_row: Ints, buffer: Ints) -> None:
    graph = labels.graph
    trip = graph.trips[row]
    own_block = trip.block if graph.relaxed.rides else -1
    for place in range(len(graph.travel)):
        near, _, stop = arcs.departures_after(graph, row, place)
        move = graph.travel[trip.destination, place]
        cost = arcs.move_cost(graph, move, True)
        parents = at_row
        for position in range(near, stop):
            later = graph.departures[position]
            parents = buffer[: _promising(labels, row, parents, buffer, position, False, cost)]
            wait = graph.departure_times[position] - trip.end - move
            # The time to take the bus over is no part of a split.
            taking_over = graph.relaxed.least_wait + graph.trips[later].takeover
            if not len(parents) or wait - taking_over >= graph.relaxed.min_field_split:
                break
            if graph.trips[later].block != own_block:
                _extend(labels, row, parents, later, False)
    later = graph.onward[row]
    while later >= 0:
        _extend(labels, row, at_row, later, False)
        later = graph.onward[later]


@inline
def _may_gain_by_split(labels: _Labels, row: int, parent: int) -> bool:
    """A quick test, which can only tell for a duty's last split."""
    graph = labels.graph
    tables = labels.tables
    splits = labels.paths[parent].splits
    if splits + 1 != graph.relaxed.splits:
        return splits < graph.relaxed.splits
    state = _state_of(labels, parent)
    cell = completion.start_cell(tables, state.effective_start, graph.leave_times[row])
    if cell < 0:
        return False
    least = tables.last_splits[graph.leave_times[row] // tables.step - tables.first_step, cell]
    change = arcs.any_route_cost(graph, row)
    if change:
        least = min(least + change, tables.own_splits[row, cell])
    so_far = state.value + state.split_spread_cost
    return so_far + arcs.split_cost(graph, row) + least < labels.threshold


@inline
def _extend_by_splits(labels: _Labels, row: int, at_row: Ints, buffer: Ints) -> None:
    """This overwrites `at_row`."""
    graph = labels.graph
    count = 0
    for parent in at_row:
        if _may_gain_by_split(labels, row, parent):
            at_row[count] = parent
            count += 1
    cost = arcs.split_cost(graph, row)
    promising = 0
    step = -NO_LIMIT
    for position in range(arcs.first_resumption(graph, row), len(graph.trips)):
        back = graph.resumption_times[position]
        if not count or back - graph.trips[row].start > graph.rules.max_spread:
            break
        if completion.steps_up(labels.tables, back) != step:
            step = completion.steps_up(labels.tables, back)
            promising = _promising(labels, row, at_row[:count], buffer, position, True, cost)
        if promising:
            later = graph.resumptions[position]
            _extend(labels, row, buffer[:promising], later, graph.relaxed.splits_at_garage)


@inline
def _promising_pieces(
    labels: _Labels, table: Floats, row: int, parents: Ints, into: Ints, paid: int, cost: float
) -> int:
    """As `_promising`, by one of the piece tables, after a gap with this pay and these charges."""
    graph = labels.graph
    count = 0
    for parent in parents:
        path = labels.paths[parent]
        label = load(graph.rules, path)
        state = by_piece.piece_state(graph.rules.extras, graph, labels.pieces, label, path.earned)
        if by_piece.looked_up(labels.pieces, table, row, state, paid) + cost < labels.threshold:
            into[count] = parent
            count += 1
    return count


@inline
def _extend_by_pieces(extras: Any, labels: _Labels, row: int, at_row: Ints, buffer: Ints) -> None:
    """On with the same piece, or across a gap to another. This overwrites `at_row`."""
    if extras is None:
        return
    graph = labels.graph
    tables = labels.pieces
    onward = by_piece.next_in_piece(graph, row)
    if onward >= 0:
        _extend(labels, row, at_row, onward, False)
    parents = at_row[: _promising_pieces(labels, tables.relieved, row, at_row, at_row, 0, 0.0)]
    latest = graph.trips[row].end + by_piece.longest_gap(extras, graph)
    for later in range(row + 1, len(graph.trips) if len(parents) else 0):
        if graph.trips[later].start > latest:
            break
        for at_garage in range(1 + (graph.rules.max_splits > 0)):
            paid, cost = by_piece.gap_between(extras, graph, row, later, at_garage > 0)
            if paid == NO_GAP:
                continue
            count = _promising_pieces(labels, tables.starting, later, parents, buffer, paid, cost)
            if count:
                _extend(labels, row, buffer[:count], later, at_garage > 0)


@kernel
def _advance(labels: _Labels, start: int, found: Floats) -> int:
    """Finish and extend the paths from row `start` on, for a while. Say where it stopped."""
    graph = labels.graph
    rules = graph.rules
    at_row, buffer = np.empty((2, labels.width), np.int64)
    work = 0
    for row in range(start, len(found)):
        if work > _WORK_PER_CALL:
            return row
        trip = graph.trips[row]
        fresh = begin(rules, trip)
        if fresh.legal and not arcs.is_banned(graph, GARAGE, row, arcs.LINK):
            labels.starting[row] = _offer(labels, row, fresh, graph.leaving[row], NONE, False)
        count = labels.counts[row]
        for at in range(count):
            at_row[at] = row * labels.width + at
            path = labels.paths[at_row[at]]
            cost = duty_cost(rules, sign_off(rules, load(rules, path), trip))
            slot = at % found.shape[1]
            reduced = cost - path.earned + graph.returning[row]
            if reduced < found[row, slot] and not arcs.is_banned(graph, row, GARAGE, arcs.LINK):
                found[row, slot] = reduced
                labels.endings[row, slot] = at_row[at]
                labels.costs[row, slot] = cost
        if count and has_piece_rules(rules.extras):
            _extend_by_pieces(rules.extras, labels, row, at_row[:count], buffer)
        elif count:
            _extend_by_links(labels, row, at_row[:count], buffer)
            if graph.relaxed.splits:
                _extend_by_splits(labels, row, at_row[:count], buffer)
        work += max(1, count) * (1 + len(found) // _ROWS_PER_WORK)
    return len(found)


def price_exactly(
    graph: PricingGraph,
    tables: CompletionBounds,
    duals: Floats,
    threshold: float,
    width: int,
    duty_class: int,
    budget: Budget,
    lists_all: bool = False,
) -> PricingResult | None:
    """None if the budget ends first, or if all duties are to be listed and there is no room."""
    endings = width if lists_all else _ENDINGS
    count = len(duals)
    pieces = by_piece.piece_bounds(graph, tables.row_costs, tables.step, budget)
    unpaid = unpaid_bounds(graph, tables, budget)
    if pieces is None or unpaid is None:
        return None
    allowance = max(rounding_allowance(graph, each, duals) for each in (tables, unpaid))
    labels = _Labels(
        *(graph, tables, pieces, unpaid, duals, threshold + allowance, width, lists_all),
        paths=np.empty(count * width, path_type(graph.rules)),
        bounds=np.empty(count * width),
        values=np.empty(count * width),
        counts=np.zeros(count, np.int64),
        worst=np.full(count, np.inf),
        dropped=np.full(count, np.inf),
        starting=np.full(count, np.inf),
        endings=np.full((count, endings), NONE, np.int32),
        costs=np.empty((count, endings)),
    )
    found = np.full((count, endings), threshold)
    row = 0
    while row < count:
        if budget.over:
            return None
        row = _advance(labels, row, found)
        if lists_all and labels.dropped.min() < labels.threshold:
            return None
    ended = labels.endings != NONE
    columns = trace(labels.paths, labels.endings[ended], labels.costs[ended], duty_class)
    dropped = np.minimum(labels.dropped - allowance, threshold)
    starting = np.minimum(labels.starting - allowance, _NO_DUTY)
    return PricingResult(found.min(axis=1), dropped, starting, columns)

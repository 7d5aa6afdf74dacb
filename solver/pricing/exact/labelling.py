"""Exact pricing: label every legal duty that the completion bounds cannot rule out.

Each row has room for so many partial duties. When more survive, the least promising is dropped and
its bound is noted, so a narrow beam proves less but never proves anything false.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import apart, inline, kernel
from runcut.solver.pricing.exact.completion_bounds import (
    Tables,
    bound_of,
    bound_resumed,
    origin_cell,
    prospect_of,
    up,
)
from runcut.solver.pricing.exact.graph import (
    PricingGraph,
    first_resumption,
    is_banned,
    move_cost,
    reach,
    split_cost,
)
from runcut.solver.pricing.paths import NONE, path_type, trace
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.dominance import dominates, owed
from runcut.solver.rules.extension import begin, follow, sign_off
from runcut.solver.rules.label import Label, load, store
from runcut.solver.rules.pay import duty_cost
from runcut.solver.rules.relaxed import clock_run

_ENDINGS = 4  # Duties returned for each last row.
_CHUNK = 20_000  # Of partial duties, between looks at the clock.


class Beam(NamedTuple):
    graph: PricingGraph
    tables: Tables
    duals: Floats
    threshold: float  # Of cost less duals: only duties below it are sought.
    width: int
    paths: Ints  # Row r has counts[r] of them, from r * width on.
    bounds: Floats
    values: Floats  # What each owes, less what it has earned.
    counts: Ints
    worst: Floats  # By row: the highest bound, once it is full.
    dropped: Floats  # By row: the least bound of a path that there was no room for.
    endings: Ints
    costs: Floats


class PricingResult(NamedTuple):
    """Every duty has a row at which one of these is no more than its cost less its duals."""

    found: Floats  # Of the best duty that ends with the row, or else the threshold.
    dropped: Floats
    columns: Columns

    @property
    def least(self) -> Floats:
        return np.minimum(self.found, self.dropped)


@inline
def _shelve(beam: Beam, row: int, label: Label, value: float, bound: float) -> int:
    """Where the path goes, or NONE. Paths that it makes needless are taken out."""
    rules = beam.graph.rules
    first = row * beam.width
    at = first
    stop = first + beam.counts[row]
    worst = first
    while at < stop:
        if beam.values[at] <= value and dominates(rules, load(rules, beam.paths[at]), label):
            beam.counts[row] = stop - first
            return NONE
        if beam.values[at] >= value and dominates(rules, label, load(rules, beam.paths[at])):
            stop -= 1
            beam.paths[at] = beam.paths[stop]
            beam.values[at] = beam.values[stop]
            beam.bounds[at] = beam.bounds[stop]
            beam.worst[row] = np.inf
            continue
        worst = at if beam.bounds[at] > beam.bounds[worst] else worst
        at += 1
    if stop < first + beam.width:
        beam.counts[row] = stop + 1 - first
        return stop
    beam.worst[row] = beam.bounds[worst]
    beam.dropped[row] = min(beam.dropped[row], max(bound, beam.bounds[worst]))
    return worst if bound < beam.bounds[worst] else NONE


@inline
def _offer(beam: Beam, row: int, label: Label, earned: float, parent: int, split: bool) -> None:
    if not label.legal:
        return
    graph = beam.graph
    tables = beam.tables
    earned = earned + beam.duals[row]
    run = clock_run(graph.rules.extras, graph.relaxed, label)
    level = min(run // tables.clock_step, tables.after.shape[2] - 1)
    at = prospect_of(graph, tables, label, earned)
    bound = bound_of(
        graph, tables, tables.after[0, row, level], tables.after[-1, row, level], label.clock, at
    )
    if bound >= beam.threshold or bound >= beam.worst[row]:
        beam.dropped[row] = min(beam.dropped[row], bound)
        return
    value = owed(graph.rules, label) - earned
    slot = _shelve(beam, row, label, value, bound)
    if slot != NONE:
        path = beam.paths[slot]
        store(path, label)
        path.earned = earned
        path.chain = row
        path.parent = parent
        path.after_split = split
        beam.values[slot] = value
        beam.bounds[slot] = bound


@apart
def _extend(beam: Beam, row: int, parents: Ints, later: int, split: bool) -> None:
    graph = beam.graph
    if is_banned(graph, row, later):
        return
    last = graph.trips[row]
    trip = graph.trips[later]
    move = graph.travel[last.destination, trip.origin]
    for parent in parents:
        path = beam.paths[parent]
        label = follow(graph.rules, load(graph.rules, path), last, move, split, trip)
        _offer(beam, later, label, path.earned, parent, split)


@inline
def _hopeful(
    beam: Beam, row: int, parents: Ints, into: Ints, turn: int, split: bool, cost: float
) -> int:
    """Pick the paths that may gain by this turn of a time line, and count them."""
    graph = beam.graph
    tables = beam.tables
    count = 0
    for parent in parents:
        path = beam.paths[parent]
        at = prospect_of(graph, tables, load(graph.rules, path), path.earned)
        if not split:
            later = graph.departures[turn]
            start = graph.departure_times[turn]
            bound = bound_of(
                graph, tables, tables.rested[0, later], tables.rested[-1, later], start, at
            )
        else:
            bound = bound_resumed(graph, tables, row, turn, at)
        if bound + cost < beam.threshold:
            into[count] = parent
            count += 1
    return count


@inline
def _link_on(beam: Beam, row: int, everyone: Ints, room: Ints) -> None:
    graph = beam.graph
    trip = beam.graph.trips[row]
    own_block = trip.block if graph.relaxed.rides else -1
    for place in range(len(graph.travel)):
        near, far, stop = reach(graph, row, place)
        move = graph.travel[trip.destination, place]
        parents = everyone
        for turn in range(near, stop):
            later = graph.departures[turn]
            wait = graph.departure_times[turn] - trip.end - move
            if turn >= far:
                cost = move_cost(graph, move, True)
                parents = room[: _hopeful(beam, row, parents, room, turn, False, cost)]
            # The time to take the bus over is no part of a split.
            taking_over = graph.relaxed.least_wait + graph.trips[later].takeover
            if not len(parents) or wait - taking_over >= graph.relaxed.field_split:
                break
            if graph.trips[later].block != own_block:
                _extend(beam, row, parents, later, False)
    later = graph.onward[row]
    while later >= 0:
        _extend(beam, row, everyone, later, False)
        later = graph.onward[later]


@inline
def _may_gain_by_split(beam: Beam, row: int, parent: int) -> bool:
    graph = beam.graph
    tables = beam.tables
    path = beam.paths[parent]
    if path.splits + 1 != graph.relaxed.splits:
        return path.splits < graph.relaxed.splits
    at = prospect_of(graph, tables, load(graph.rules, path), path.earned)
    leaves = graph.leave_times[row]
    cell = origin_cell(tables, at.origin, leaves)
    if cell < 0:
        return False
    least = tables.last_splits[leaves // tables.step - tables.dawn, cell]
    return at.value + at.split_cost + split_cost(graph, row) + least < beam.threshold


@inline
def _split_on(beam: Beam, row: int, everyone: Ints, room: Ints) -> None:
    """This overwrites `everyone`."""
    graph = beam.graph
    trip = beam.graph.trips[row]
    count = 0
    for parent in everyone:
        if _may_gain_by_split(beam, row, parent):
            everyone[count] = parent
            count += 1
    at_garage = graph.relaxed.field_split == NO_LIMIT
    cost = split_cost(graph, row)
    hopeful = 0
    step = -NO_LIMIT
    for turn in range(first_resumption(graph, row), len(graph.trips) if count else 0):
        back = graph.resumption_times[turn]
        if back - trip.start > graph.rules.max_spread:
            break
        if up(beam.tables, back) != step:
            step = up(beam.tables, back)
            hopeful = _hopeful(beam, row, everyone[:count], room, turn, True, cost)
        if hopeful:
            _extend(beam, row, room[:hopeful], graph.resumptions[turn], at_garage)


@kernel
def _advance(beam: Beam, start: int, found: Floats) -> int:
    """Finish and extend the paths from row `start` on, for a while. Say where it stopped."""
    graph = beam.graph
    rules = beam.graph.rules
    work = 0
    everyone = np.empty(beam.width, np.int64)
    room = np.empty(beam.width, np.int64)
    for row in range(start, len(found)):
        if work > _CHUNK:
            return row
        trip = graph.trips[row]
        if not is_banned(graph, -1, row):
            _offer(beam, row, begin(rules, trip), 0.0, NONE, False)
        count = beam.counts[row]
        for at in range(count):
            everyone[at] = row * beam.width + at
            path = beam.paths[everyone[at]]
            cost = duty_cost(rules, sign_off(rules, load(rules, path), trip))
            slot = at % _ENDINGS
            if cost - path.earned < found[row, slot] and not is_banned(graph, row, -1):
                found[row, slot] = cost - path.earned
                beam.endings[row, slot] = everyone[at]
                beam.costs[row, slot] = cost
        if count:
            _link_on(beam, row, everyone[:count], room)
            if graph.relaxed.splits:
                _split_on(beam, row, everyone[:count], room)
        work += count * (1 + len(found) // 500)
    return len(found)


def price_exactly(
    graph: PricingGraph,
    tables: Tables,
    duals: Floats,
    threshold: float,
    width: int,
    duty_class: int,
    budget: Budget,
) -> PricingResult | None:
    """None if the budget ends first."""
    count = len(duals)
    rules = graph.rules
    # The tables' single precision loses less than this along any duty.
    day_cost = rules.per_spread_minute / 60 * float(graph.trips["end"].max())
    slack = 1e-5 * (
        rules.per_duty + day_cost + 3 * np.abs(duals).max() + 2000 * rules.per_paid_minute
    )
    beam = Beam(
        *(graph, tables, duals, threshold + slack, width),
        paths=np.empty(count * width, path_type(rules)),
        bounds=np.empty(count * width),
        values=np.empty(count * width),
        counts=np.zeros(count, np.int64),
        worst=np.full(count, np.inf),
        dropped=np.full(count, np.inf),
        endings=np.full((count, _ENDINGS), NONE, np.int32),
        costs=np.empty((count, _ENDINGS)),
    )
    found = np.full((count, _ENDINGS), threshold)
    row = 0
    while row < count:
        if budget.over:
            return None
        row = _advance(beam, row, found)
    ended = beam.endings != NONE
    columns = trace(beam.paths, beam.endings[ended], beam.costs[ended], duty_class)
    return PricingResult(found.min(axis=1), np.minimum(beam.dropped - slack, threshold), columns)

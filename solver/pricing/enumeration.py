"""List every legal duty that can be made from a given set of moves (Ryan and Foster, 1981).

    paths of 1 row      = begin(i) for each starting row i
    paths of k + 1 rows = follow(P, j) for each path P of k rows and each move to a row j

Only legal paths are kept, and each that may end is a duty. Nothing is dropped by dominance.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, grouped, join
from runcut.solver.kernel import kernel
from runcut.solver.model.problem import Problem
from runcut.solver.pricing.paths import NONE, path_type, store_path, trace
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.extension import begin, follow, sign_off
from runcut.solver.rules.label import load
from runcut.solver.rules.pay import duty_cost

# To a first available; to the first after a meal break or split; to a higher available.
FIRST, BREAK, HIGHER = range(3)


class Moves(NamedTuple):
    """Ways to go on from a trip to a later one, by a link or by a split."""

    trip: Ints
    successor: Ints
    split: Flags
    kind: Ints

    def take(self, chosen: Ints) -> "Moves":
        return Moves._make(values[chosen] for values in self)


class MoveLimits(NamedTuple):
    """How many moves of the kinds BREAK and HIGHER one duty may make."""

    breaks: int
    departures: int


UNLIMITED = MoveLimits(30_000, 30_000)  # The counts are 16 bits wide.


class _Graph(NamedTuple):
    trips: Ints
    travel: Ints
    first: Ints  # Trip t's moves are first[t] up to first[t + 1].
    moves: Moves


@kernel
def _grow(
    rules: CompiledRules, graph: _Graph, starts: Ints, most: MoveLimits, paths: Ints
) -> Floats:
    """Fill `paths` breadth first. Return each one's cost as a duty; too many if room ran out."""
    trips, travel, first, moves = graph
    cost = np.empty(len(paths) + 1)
    count = parent = 0
    breaks, departures = np.empty((2, len(cost)), np.int16)
    for start in starts:
        label = begin(rules, trips[start])
        if label.legal:
            if count == len(paths):
                return cost
            store_path(paths[count], label, 0.0, start, NONE, False)
            breaks[count] = departures[count] = 0
            count += 1
    while parent < count:
        so_far = load(rules, paths[parent])
        here = paths[parent].chain
        last = trips[here]
        cost[parent] = duty_cost(rules, sign_off(rules, so_far, last))
        for move in range(first[here], first[here + 1]):
            breaks[count] = breaks[parent] + (moves.kind[move] == BREAK)
            departures[count] = departures[parent] + (moves.kind[move] == HIGHER)
            if breaks[count] > most.breaks or departures[count] > most.departures:
                continue
            trip = trips[moves.successor[move]]
            split = moves.split[move]
            label = follow(rules, so_far, last, travel[last.destination, trip.origin], split, trip)
            if label.legal:
                if count == len(paths):
                    return cost
                store_path(paths[count], label, 0.0, moves.successor[move], parent, split)
                count += 1
        parent += 1
    return cost[:count]


def enumerate_duties(
    problem: Problem, starts: Ints, moves: Moves, cap: int, most: MoveLimits = UNLIMITED
) -> Columns | None:
    """The duties that begin with one of `starts`, or None if partial duties outnumber `cap`."""
    order, first = grouped(np.arange(len(moves.trip)), moves.trip, len(problem.trips))
    trip, successor, split, kind = moves.take(order)
    moves = Moves(trip.astype(np.int32), successor.astype(np.int32), split, kind)
    paths = np.empty(cap, path_type(problem.rules))
    found = []
    for number, (trips, rules) in enumerate(problem.classes):
        graph = _Graph(trips, problem.travel, first, moves)
        cost = _grow(rules, graph, starts.astype(np.int32), most, paths)
        if len(cost) > len(paths):
            return None
        endings = np.flatnonzero(cost < np.inf).astype(np.int32)
        found.append(trace(paths, endings, cost[endings], number))
        paths = paths[len(cost) :]
    return join(*found)

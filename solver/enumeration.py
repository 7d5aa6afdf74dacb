"""List every legal duty that can be made from a given set of moves."""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, offsets
from runcut.solver.duty_rules import Terms, begin, duty_cost, follow, load, sign_off, store
from runcut.solver.kernel import kernel
from runcut.solver.pricing import NONE, PATH, trace
from runcut.solver.problem import Problem


class Moves(NamedTuple):
    """Ways to go on from a trip to a later one, by a link or by a split."""

    trip: Ints
    successor: Ints
    split: Flags


def all_moves(trips: Ints) -> Moves:
    """Both ways between every pair of these trips. For small sets only."""
    earlier, later = (np.tile(np.sort(trips)[side], 2) for side in np.triu_indices(len(trips), 1))
    return Moves(earlier, later, np.arange(len(earlier)) >= len(earlier) // 2)


@kernel
def _grow(
    terms: Terms, trips: Ints, travel: Ints, starts: Ints, first: Ints, moves: Moves, paths: Ints
) -> Ints:
    """Fill `paths` breadth first. Return each one's cost as a duty; too many if room ran out."""
    cost, count, parent = np.empty(len(paths) + 1), 0, 0
    for start in starts:
        label = begin(terms, trips[start])
        if label.legal:
            if count == len(paths):
                return cost
            store(paths[count], label)
            paths[count].chain, paths[count].parent, paths[count].after_split = start, NONE, False
            count += 1
    while parent < count:
        so_far, here = load(paths[parent]), paths[parent].chain
        last = trips[here]
        cost[parent] = duty_cost(terms, sign_off(terms, so_far, last))
        for move in range(first[here], first[here + 1]):
            successor, split = moves.successor[move], moves.split[move]
            trip = trips[successor]
            label = follow(terms, so_far, last, travel[last.destination, trip.origin], split, trip)
            if label.legal:
                if count == len(paths):
                    return cost
                path = paths[count]
                store(path, label)
                path.chain, path.parent, path.after_split = successor, parent, split
                count += 1
        parent += 1
    return cost[:count]


def enumerate_duties(problem: Problem, starts: Ints, moves: Moves, cap: int) -> Columns | None:
    """The duties that begin with one of `starts`, or None if partial duties outnumber `cap`."""
    order = np.argsort(moves.trip, kind="stable")
    trip, successor = moves.trip[order].astype(np.int32), moves.successor[order].astype(np.int32)
    first = offsets(np.bincount(trip, minlength=len(problem.trips)))
    paths, moves = np.empty(cap, PATH), Moves(trip, successor, moves.split[order])
    starts = starts.astype(np.int32)
    cost = _grow(problem.terms, problem.trips, problem.travel, starts, first, moves, paths)
    if len(cost) > cap:
        return None
    endings = np.flatnonzero(cost < np.inf).astype(np.int32)
    return trace(paths, endings, cost[endings])

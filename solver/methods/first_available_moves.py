"""First-available structure (Ryan and Foster, section 3): which moves a duty may make."""

import math

import numpy as np

from runcut.solver.columns import Columns, Ints, offsets
from runcut.solver.model.problem import FirstAvailableRows, Links, Problem
from runcut.solver.pricing import enumeration
from runcut.solver.pricing.enumeration import BREAK, FIRST, HIGHER, MoveLimits, Moves

# Duties are allowed more breaks and departures while the list stays this short.
_SHORT_LIST = 200_000
_MOST_WIDENINGS = 40  # Twenty more of each is as good as no limit.


def _moves_to(successors: Ints, kind: int, split: bool = False) -> Moves:
    trips = np.flatnonzero(successors >= 0)
    return Moves(trips, successors[trips], np.full(len(trips), split), np.full(len(trips), kind))


def merged(*parts: Moves) -> Moves:
    """All these moves. One that is there twice counts as its first kind."""
    moves = Moves._make(map(np.concatenate, zip(*parts, strict=True)))
    keys = (moves.trip.astype(np.int64) << 32) + 2 * moves.successor + moves.split
    return moves.take(np.unique(keys, return_index=True)[1])


def pure_moves(firsts: FirstAvailableRows) -> Moves:
    return _moves_to(firsts.straight, FIRST)


def modified_moves(firsts: FirstAvailableRows) -> Moves:
    breaks = _moves_to(firsts.after_break, BREAK), _moves_to(firsts.after_split, BREAK, split=True)
    return merged(pure_moves(firsts), *breaks)


def higher_moves(links: Links, trip_count: int) -> tuple[Moves, Ints]:
    """Every link as a move, and its rank among its trip's. The links must be in order of start."""
    first = offsets(np.bincount(links.trip, minlength=trip_count))
    count = len(links.trip)
    moves = Moves(links.trip, links.successor, np.zeros(count, np.bool_), np.full(count, HIGHER))
    return moves, np.arange(count) - first[links.trip] + 1


def best_for_each(ends: Ints, ranks: Ints, wanted: Ints) -> Ints:
    """For each wanted trip in turn, the position of its link of least rank, if it has any."""
    order = np.lexsort((ranks, ends))
    present, first = np.unique(ends[order], return_index=True)
    return order[first][np.searchsorted(present, wanted[np.isin(wanted, present)])]


def orphan_links(moves: Moves, ranks: Ints, trips: Ints, firsts: FirstAvailableRows) -> Ints:
    """A trip that is nobody's first available could only start a duty. Find each a way in."""
    ways = best_for_each(moves.successor, ranks, np.setdiff1d(trips, firsts.straight))
    return ways[np.argsort(ranks[ways], kind="stable")]


def least_move_limits(problem: Problem) -> MoveLimits:
    """The breaks that a full day needs, and one departure."""
    rules = problem.rules
    driving = min(rules.max_driving, problem.longest_work)
    limits = [rules.max_stretch, *(rules.extras.breaks["limit"] if rules.extras else ())]
    meals = math.ceil(driving / max(1, min(limits))) - 1
    return MoveLimits(breaks=max(1, meals, rules.max_splits), departures=1)


def widest_list(
    problem: Problem, trips: Ints, moves: Moves, cap: int
) -> tuple[Columns, MoveLimits | None] | None:
    """Duties under the widest limits that fit, and those limits if they left any out."""
    if everything := enumeration.enumerate_duties(problem, trips, moves, min(cap, _SHORT_LIST)):
        return everything, None
    move_limits = least_move_limits(problem)
    duties = enumeration.enumerate_duties(problem, trips, moves, cap, move_limits)
    if duties is None:
        return None
    for turn in range(_MOST_WIDENINGS):
        more = MoveLimits(move_limits.breaks + turn % 2, move_limits.departures + 1 - turn % 2)
        longer = enumeration.enumerate_duties(problem, trips, moves, min(cap, _SHORT_LIST), more)
        if longer is None:
            break
        duties = longer
        move_limits = more
    return duties, move_limits


def step_counts(duties: Columns, firsts: FirstAvailableRows) -> tuple[Ints, Ints, Ints]:
    """For each duty: steps to a first available, to the first after a break, and all others."""
    before = duties.previous
    linked = ~duties.after_split
    pure = linked & (firsts.straight[before] == duties.rows)
    after = np.where(linked, firsts.after_break[before], firsts.after_split[before])
    modified = ~pure & (after == duties.rows)

    def count(steps: Ints) -> Ints:
        return np.bincount(duties.owners[steps & (before >= 0)], minlength=duties.size)

    return count(pure), count(modified), count(~pure & ~modified)

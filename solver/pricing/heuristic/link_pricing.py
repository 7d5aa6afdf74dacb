"""Links that the duals favour, from among all that are possible.

Next availables are ranked by idle time and dead running. In a dense timetable the best of them span
a few minutes, and leave out a long move to a trip with a high dual. With y the duals and every rule
left out, the most that a duty can gain from the start of row i is

    h(i) = y(i) - rate length(i) + max( - the pull-in,  h(j) - the link's time and dead running ),

over all later rows j. Each row keeps its best few links with a break, and as many without. The same
pass backwards in time gives each row its best predecessors. A running maximum over each place's
departures makes a pass take rows times places steps (Kliewer, Mellouli and Suhl, 2006).
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.model.problem import Links, Problem
from runcut.solver.rules.compiled import NO_LIMIT

_KEPT = 3  # For each row, direction and length of wait.
_STEP_S = 60
_NO_ROW = -1


class _Timetable(NamedTuple):
    """In order of start, with times from 0."""

    start: Ints
    end: Ints
    origin: Ints
    destination: Ints
    pull_in: Ints
    duals: Floats
    travel: Ints


class _Prices(NamedTuple):
    rate: float  # For each second on duty.
    dead_running: float  # For each second, beyond that.
    waits: Ints  # The least with no break, and with one.


@inline
def _rank(values: Floats, rows: Ints, value: float, row: int) -> None:
    """Put a value that beats the last of these among them, highest first."""
    at = len(values) - 1
    while at and values[at - 1] < value:
        values[at] = values[at - 1]
        rows[at] = rows[at - 1]
        at -= 1
    values[at] = value
    rows[at] = row


@kernel
def _best_successors(
    trips: _Timetable, prices: _Prices, best: Floats, best_row: Ints, values: Floats, found: Ints
) -> None:
    """`best` is the most h(j) - rate start(j), by place, of the rows from each step of time on."""
    filled = best.shape[0] - 1
    for row in range(len(trips.start) - 1, -1, -1):
        while filled > trips.start[row] // _STEP_S:
            filled -= 1
            for place in range(best.shape[1]):
                best[filled, place] = best[filled + 1, place]
                best_row[filled, place] = best_row[filled + 1, place]
        end = trips.end[row]
        gain = -(prices.rate + prices.dead_running) * trips.pull_in[row]
        for kind, wait in enumerate(prices.waits):
            for place in range(best.shape[1]):
                move = trips.travel[trips.destination[row], place]
                step = (end + move + wait + _STEP_S - 1) // _STEP_S
                if step < best.shape[0]:
                    value = best[step, place] + prices.rate * end - prices.dead_running * move
                    if value > values[row, kind, _KEPT - 1]:
                        _rank(values[row, kind], found[row, kind], value, best_row[step, place])
            gain = max(gain, values[row, kind, 0])
        value = trips.duals[row] + gain - prices.rate * end
        if value > best[filled, trips.origin[row]]:
            best[filled, trips.origin[row]] = value
            best_row[filled, trips.origin[row]] = row


def _pass(fields: list[Ints], duals: Floats, travel: Ints, prices: _Prices) -> tuple[Ints, Ints]:
    """The links, as positions in `fields`: start, end, origin, destination and pull-in."""
    order = np.argsort(fields[0], kind="stable")
    start, end, origin, destination, pull_in = (each[order].astype(np.int64) for each in fields)
    times = start - start[0], end - start[0]
    trips = _Timetable(*times, origin, destination, pull_in, duals[order], travel)
    by_place = int(trips.start[-1]) // _STEP_S + 2, len(travel)
    by_row = len(order), len(prices.waits), _KEPT
    best, values = (np.full(shape, -np.inf) for shape in (by_place, by_row))
    best_row, found = (np.full(shape, _NO_ROW, np.int32) for shape in (by_place, by_row))
    _best_successors(trips, prices, best, best_row, values, found)
    return order[np.nonzero(found != _NO_ROW)[0]], order[found[found != _NO_ROW]]


def priced_links(problem: Problem, rows: Ints, duals: Floats, rate: float) -> Links:
    """Among these rows, which have these duals. `rate` is what a second of a duty is worth."""
    trips = problem.trips[rows]
    rules = problem.rules
    breaks = [rules.min_break] if rules.min_break < NO_LIMIT else []
    prices = _Prices(rate, rules.per_deadhead_minute / 60, np.array([rules.min_layover, *breaks]))
    onward = [trips[name] for name in ("start", "end", "origin", "destination", "pull_in")]
    back = [
        -trips["end"],
        -trips["start"],
        trips["destination"],
        trips["origin"],
        trips["pull_out"],
    ]
    trip, successor = _pass(onward, duals, problem.travel, prices)
    later, predecessor = _pass(back, duals, np.ascontiguousarray(problem.travel.T), prices)
    pairs = np.array([np.append(trip, predecessor), np.append(successor, later)])
    return Links(*rows[pairs[:, pairs[0] < pairs[1]]])

"""Share trips out among sub-fleets by local search, where an integer program would be too slow.

It starts from the fewest buses that could run the trips if any might run any. A step cuts every
bus's day at one time, and joins the earlier parts to the later ones anew, by an assignment. With
n_f the trips of a bus that sub-fleet f may not run, that bus costs

    min_f (price_f + penalty sqrt(n_f))  +  gathering sum_f sqrt(n_f).

The roots are concave, so trips with the same needs gather on few buses. The penalty rises from
sweep to sweep, until one sub-fleet can run nearly every bus.
"""

from collections.abc import Sequence

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

from runcut.solver.columns import Flags, Floats, Ints
from runcut.solver.vehicles.scheduling import fewest_buses

_PENALTIES = (0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.9, 1.5)  # In dearest buses, for each sweep.
_GATHERING = 0.02
_NOISE = 0.004  # It lets the search wander among joins that are as good, and further on each try.
_CUTS = 60  # In a sweep, if the work allows so many.
_MOST_PAIRS = 30_000_000  # Of an earlier and a later part, over all the steps.
_UNITS = 10_000  # In a bus. The assignment takes whole numbers.


def _may_follow(by_sub_fleet: Sequence[Ints], travel: Ints, lasts: Ints, firsts: Ints) -> Flags:
    """Directly or by way of some garage. A part with no trips, which has -1, joins any other."""
    trips = by_sub_fleet[0]
    spare = trips["start"][firsts] - trips["end"][lasts, None]
    direct = travel[np.ix_(trips["destination"][lasts], trips["origin"][firsts])]
    follows = spare >= direct + trips["recovery"][lasts, None]
    for own in by_sub_fleet:
        follows |= spare >= own["pull_in"][lasts, None] + own["pull_out"][firsts]
    return follows | (lasts < 0)[:, None] | (firsts < 0)


def _rejoined(costs: Floats, may_follow: Flags) -> Ints:
    """For each later part, its earlier one."""
    earlier, later = np.nonzero(may_follow | np.eye(len(costs), dtype=np.bool_))
    assignment = SimpleLinearSumAssignment()
    assignment.add_arcs_with_cost(later, earlier, (_UNITS * costs[earlier, later]).astype(np.int64))
    if (status := assignment.solve()) != assignment.OPTIMAL:
        raise ArithmeticError(f"the assignment of buses ended as {status}")
    return np.array([assignment.right_mate(part) for part in range(len(costs))])


def sub_fleets_by_swaps(
    by_sub_fleet: Sequence[Ints], travel: Ints, prices: Floats, attempt: int
) -> Ints:
    """For each trip, a sub-fleet that may run it."""
    random = np.random.default_rng(attempt)
    prices = prices / prices.max()
    is_barred = ~np.array([trips["allowed"] for trips in by_sub_fleet]).T
    count = len(is_barred)
    chains = fewest_buses(by_sub_fleet[0], travel)
    bus_of = np.empty(count, np.int64)
    for bus, chain in enumerate(chains):
        bus_of[chain] = bus
    buses = len(chains) + 2 + len(chains) // 5  # With some to spare.

    def barred_on_each(trips: slice) -> Floats:
        sums = np.zeros((buses, len(prices)))
        np.add.at(sums, bus_of[trips], is_barred[trips])
        return sums

    cuts = min(_CUTS, count - 1, _MOST_PAIRS // buses**2 // len(_PENALTIES))
    for sweep, penalty in enumerate(_PENALTIES):
        in_order = np.sort(random.choice(np.arange(1, count), cuts, replace=False))
        for cut in in_order[:: -1 if sweep % 2 else 1]:
            lasts, firsts = np.full((2, buses), -1)
            lasts[bus_of[:cut]] = np.arange(cut)
            firsts[bus_of[: cut - 1 : -1]] = np.arange(count - 1, cut - 1, -1)
            roots = np.sqrt(barred_on_each(slice(cut))[:, None] + barred_on_each(slice(cut, None)))
            costs = (prices + penalty * roots).min(axis=2) + _GATHERING * roots.sum(axis=2)
            costs *= (lasts >= 0)[:, None] | (firsts >= 0)
            costs += _NOISE * 3**attempt * random.random(costs.shape)
            earlier = _rejoined(costs, _may_follow(by_sub_fleet, travel, lasts, firsts))
            bus_of[cut:] = earlier[bus_of[cut:]]
    of_bus = (prices + _PENALTIES[-1] * barred_on_each(slice(None))).argmin(axis=1)[bus_of]
    cheapest = np.where(is_barred, np.inf, prices).argmin(axis=1)
    return np.where(is_barred[np.arange(count), of_bus], cheapest, of_bus)

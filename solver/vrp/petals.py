"""Petals: routes that serve a run of customers in some order round the depot.

With the circle cut at some place, the best set of petals is a shortest path (Foster and Ryan, 1976;
Ryan, Hjorring and Glover, 1993):

    least[end] = min over the petals from start to end of least[start] + cost.
"""

import math
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, join, plain
from runcut.solver.kernel import inline, kernel
from runcut.solver.vrp.instance import Instance, cheapest_place, distance_of, insert, stop_at

_GAIN = 1e-9  # Less than this is rounding, on which a local search could cycle.
_MOST_WORK = 1e9  # Customers times the cube of a petal's length. Past it, petals are thinned out.


class Petals(NamedTuple):
    columns: Columns
    starts: Ints  # Each one's first position in the order, ascending.
    circle: int

    def within(self, natural_break: int) -> Flags:
        """Those that do not pass the position at which the circle is cut."""
        return (self.starts - natural_break) % self.circle + self.columns.lengths <= self.circle


@inline
def _two_opt(instance: Instance, route: Ints) -> bool:
    """Reverse each stretch that is shorter the other way (2-opt)."""
    distance = instance.distance
    gained = False
    for low in range(len(route)):
        for high in range(low + 1, len(route)):
            before = stop_at(instance, route, low - 1)
            after = stop_at(instance, route, high + 1)
            now = distance[before, route[low]] + distance[route[high], after]
            if distance[before, route[high]] + distance[route[low], after] < now - _GAIN:
                for step in range((high - low + 1) // 2):
                    route[low + step], route[high - step] = route[high - step], route[low + step]
                gained = True
    return gained


@inline
def _relocate(instance: Instance, route: Ints) -> bool:
    """Move each stop to its cheapest place."""
    distance = instance.distance
    gained = False
    last = len(route) - 1
    for at in range(len(route)):
        before = stop_at(instance, route, at - 1)
        stop = route[at]
        after = stop_at(instance, route, at + 1)
        saved = distance[before, stop] + distance[stop, after] - distance[before, after]
        for later in range(at, last):
            route[later] = route[later + 1]
        place, detour = cheapest_place(instance, route[:last], stop, 0.0)
        is_better = detour < saved - _GAIN
        insert(route, last, place if is_better else at, stop)
        gained |= is_better
    return gained


@inline
def _sequence(instance: Instance, route: Ints) -> None:
    gained = True
    while gained:
        gained = _two_opt(instance, route) | _relocate(instance, route)


@kernel
def _grow(instance: Instance, order: Ints, start: int, step: int, petals: Columns) -> int:
    """Write the petals that begin at `start` and end at a multiple of `step`, and count them."""
    buffer = np.empty(len(order), np.int32)
    count = 0
    load = service = 0.0
    for size in range(1, len(order) + 1 if start % step == 0 else 2):
        customer = order[(start + size - 1) % len(order)]
        route = buffer[:size]
        load += instance.demand[customer]
        service += instance.service[customer]
        if load > instance.capacity:
            break
        place, _ = cheapest_place(instance, buffer[: size - 1], customer, 0.0)
        insert(buffer, size - 1, place, customer)
        if size == 1 or (start + size) % len(order) % step == 0:
            _sequence(instance, route)
            petals.cost[count] = distance_of(instance, route)
            if petals.cost[count] + service > instance.max_length:
                break
            for at in range(size):
                petals.rows[petals.first[count] + at] = route[at]
            petals.first[count + 1] = petals.first[count] + size
            count += 1
    return count


def petals_of(instance: Instance, order: Ints) -> Petals:
    """Every feasible run of these customers, each well sequenced."""
    order = order.astype(np.int32)
    count = len(order)
    stops = np.zeros(count * (count + 1) // 2, np.int32)
    buffer = plain(np.zeros(count + 1, np.int64), stops, np.zeros(count))

    def beginning_at(start: int, step: int) -> Columns:
        return buffer.take(np.arange(_grow(instance, order, start, step, buffer)))

    longest = beginning_at(0, 20).lengths.max()  # A coarse step is enough to tell.
    step = math.ceil(math.sqrt(count * float(longest) ** 3 / _MOST_WORK))
    found = [beginning_at(start, step) for start in range(count)]
    return Petals(join(*found), np.repeat(np.arange(count), [each.size for each in found]), count)


@kernel
def _shortest_path(
    starts: Ints, sizes: Ints, costs: Floats, circle: int, natural_break: int
) -> Ints:
    least = np.full(circle + 1, np.inf)
    came_by = np.zeros(circle + 1, np.int64)
    least[0] = 0
    first = np.searchsorted(starts, natural_break)
    for turn in range(len(starts)):
        petal = (first + turn) % len(starts)
        start = (starts[petal] - natural_break) % circle
        end = start + sizes[petal]
        if end <= circle and least[start] + costs[petal] < least[end]:
            least[end] = least[start] + costs[petal]
            came_by[end] = petal
    path = [came_by[circle]]
    while circle > sizes[path[-1]]:
        circle -= sizes[path[-1]]
        path.append(came_by[circle])
    return np.array(path)


def best_break(instance: Instance, petals: Petals) -> tuple[int, Columns, float]:
    """Where to cut the circle, the best petals then, and a price on each that fits the fleet."""
    columns = petals.columns
    sizes = petals.columns.lengths
    price = 0.0
    # Some route of any solution begins within the longest petal's reach.
    breaks = range(min(petals.circle, sizes.max()))
    while True:
        costs = columns.cost + price
        paths = [_shortest_path(petals.starts, sizes, costs, petals.circle, at) for at in breaks]
        best = min(breaks, key=lambda at: costs[paths[at]].sum())
        routes = columns.take(paths[best])
        if routes.size <= instance.vehicles or price > routes.cost.sum():
            return best, routes, price
        price = max(2 * price, routes.cost.mean() / 64, 1e-6)

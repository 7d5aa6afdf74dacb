"""Ruin and recreate, to move customers between neighbouring petals.

A move takes strings of customers out of the routes round one customer, and puts each back where it
is cheapest. As in simulated annealing it is kept if new < old - temperature ln(U), for a uniform U.
The moves are those of Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, offsets, plain
from runcut.solver.kernel import inline, kernel
from runcut.solver.vrp.instance import Instance, cheapest_place, distance_of, insert

_MEAN_MOVED = 10  # Customers, in one move.
_LONGEST_STRING = 10
_BLINK_RATE = 0.01  # The share of places that an insertion overlooks.
# Where a random number falls picks the order of insertion: at random, by demand, from the farthest,
# or else from the nearest.
_AT_RANDOM = 0.38
_BY_DEMAND = 0.75
_FARTHEST_FIRST = 0.92
_NEIGHBOURS = 60  # Enough to reach all the routes that a move can ruin.
_NEAR_BEST = 1.004  # Routes become columns while the solution is this near the best.
_ROUTE = np.dtype([("size", int), ("load", float), ("service", float), ("distance", float)])


class Vehicles(NamedTuple):
    """Routes in slots, some of them empty."""

    stops: Ints
    routes: Ints

    def columns(self) -> Columns:
        used = self.routes["size"] > 0
        sizes = self.routes["size"][used]
        filled = np.arange(self.stops.shape[1]) < sizes[:, None]
        return plain(offsets(sizes), self.stops[used][filled], self.routes["distance"][used])


class Annealing(NamedTuple):
    instance: Instance
    neighbours: Ints  # Each customer, and then those nearest to it.
    now: Vehicles
    kept: Vehicles  # As `now` was before the move in hand.
    best: Vehicles
    route_of: Ints  # -1 while it is taken out.
    is_touched: Ints
    vehicle_price: float  # For each one too many.


def start_annealing(instance: Instance, routes: Columns) -> Annealing:
    count = instance.size
    slots = min(count, 2 * routes.size + 10)
    width = np.searchsorted(np.cumsum(np.sort(instance.demand)), instance.capacity, "right") + 1
    now = Vehicles(np.zeros((slots, width), np.int32), np.zeros(slots, _ROUTE))
    now.stops[routes.owners, np.arange(count) - routes.first[routes.owners]] = routes.rows
    used = now.routes[: routes.size]
    route_of = np.empty(count, np.int64)
    used["size"] = routes.lengths
    used["distance"] = routes.cost
    route_of[routes.rows] = routes.owners
    used["load"] = np.bincount(route_of, instance.demand)
    used["service"] = np.bincount(route_of, instance.service)
    apart = instance.distance[:count, :count] - np.eye(count)
    neighbours = np.ascontiguousarray(np.argsort(apart, kind="stable")[:, :_NEIGHBOURS])
    kept, best = (Vehicles(now.stops.copy(), now.routes.copy()) for _ in range(2))
    is_touched = np.zeros(slots, np.bool_)
    vehicle_price = 2 * routes.cost.sum() + 1  # Above any saving in distance.
    return Annealing(instance, neighbours, now, kept, best, route_of, is_touched, vehicle_price)


@inline
def _copy_route(source: Vehicles, slot: int, target: Vehicles, into: int) -> None:
    target.routes[into] = source.routes[slot]
    for at in range(source.routes[slot].size):
        target.stops[into, at] = source.stops[slot, at]


@inline
def _objective(state: Annealing, fleet: Vehicles) -> tuple[float, int]:
    """The distance with the price of vehicles too many, and the vehicles."""
    distance = 0.0
    used = 0
    for route in fleet.routes:
        distance += route.distance
        used += route.size > 0
    return distance + state.vehicle_price * max(0, used - state.instance.vehicles), used


@inline
def _remove_string(
    state: Annealing, customer: int, longest: float, removed: Ints, count: int
) -> int:
    """Take a string round the customer out of its route; at times, all but the string's middle."""
    slot = state.route_of[customer]
    instance = state.instance
    route = state.now.routes[slot]
    stops = state.now.stops[slot]
    at = 0
    while stops[at] != customer:
        at += 1
    taken = int(1 + np.random.random() * min(route.size, longest))
    spared = 0
    if 1 < taken < route.size and np.random.random() < 0.5:
        spared = np.random.randint(1, route.size - taken + 1)
    span = taken + spared
    size = 0
    low = np.random.randint(max(0, at - span + 1), min(at, route.size - span) + 1)
    middle = low + np.random.randint(0, taken)
    route.load = route.service = 0.0
    for at in range(route.size):
        stop = stops[at]
        if low <= at < low + span and not middle <= at < middle + spared:
            removed[count] = stop
            state.route_of[stop] = -1
            count += 1
        else:
            stops[size] = stop
            size += 1
            route.load += instance.demand[stop]
            route.service += instance.service[stop]
    route.size = size
    route.distance = distance_of(instance, stops[:size])
    state.is_touched[slot] = True
    return count


@inline
def _sort_removed(instance: Instance, removed: Ints) -> None:
    draw = np.random.random()
    keys = instance.demand if draw < _BY_DEMAND else instance.distance[-1]
    sign = -1 if draw < _FARTHEST_FIRST else 1
    is_sorted = draw >= _AT_RANDOM
    for at in range(1, len(removed)):
        customer = removed[at]
        place = at if is_sorted else np.random.randint(0, at + 1)
        while is_sorted and place and sign * keys[removed[place - 1]] > sign * keys[customer]:
            place -= 1
        insert(removed, at, place, customer)


@inline
def _reinsert(state: Annealing, customer: int) -> bool:
    """Where it is cheapest. False if there is no room for it."""
    instance = state.instance
    now = state.now
    demand = instance.demand[customer]
    service = instance.service[customer]
    best = -1
    best_at = 0
    least = np.inf
    empty = -1
    used = 0
    for slot in range(len(now.routes)):
        route = now.routes[slot]
        used += route.size > 0
        if route.size == 0:
            empty = slot
        elif route.load + demand <= instance.capacity:
            stops = now.stops[slot, : route.size]
            at, detour = cheapest_place(instance, stops, customer, _BLINK_RATE)
            length = route.distance + detour + route.service + service
            if detour < least and length <= instance.max_length:
                best = slot
                best_at = at
                least = detour
    alone = 2 * instance.distance[-1, customer]
    if empty >= 0 and alone + state.vehicle_price * (used >= instance.vehicles) < least:
        best = empty
        best_at = 0
        least = alone
    if best < 0:
        return False
    route = now.routes[best]
    insert(now.stops[best], route.size, best_at, customer)
    route.size += 1
    route.distance += least
    route.load += demand
    route.service += service
    state.route_of[customer] = best
    state.is_touched[best] = True
    return True


@inline
def _move(state: Annealing, centre: int, used: int, removed: Ints) -> bool:
    """Say whether the result is legal."""
    longest = min(_LONGEST_STRING, len(state.route_of) / used)
    strings = int(1 + np.random.random() * (4 * _MEAN_MOVED / (1 + longest) - 1))
    count = 0
    for customer in state.neighbours[centre]:
        slot = state.route_of[customer]
        if strings and slot >= 0 and not state.is_touched[slot]:
            count = _remove_string(state, customer, longest, removed, count)
            strings -= 1
    _sort_removed(state.instance, removed[:count])
    legal = True
    for customer in removed[:count]:
        legal &= _reinsert(state, customer)
    # With rounded distances, a route can grow longer by losing a stop.
    for route in state.now.routes:
        legal &= route.distance + route.service <= state.instance.max_length
    return legal


@kernel
def _make_moves(
    state: Annealing, centres: Ints, temperature: float, seed: int, found: Vehicles
) -> None:
    np.random.seed(seed)
    removed = np.empty(len(state.route_of), np.int64)
    count = 0
    current, used = _objective(state, state.now)
    best, _ = _objective(state, state.best)
    for centre in centres:
        legal = _move(state, centre, used, removed)
        after, after_used = _objective(state, state.now)
        accepted = legal and after < current - temperature * np.log(1 - np.random.random())
        source, target = (state.now, state.kept) if accepted else (state.kept, state.now)
        is_worth_keeping = accepted and abs(after - current) > 1e-9 and after < _NEAR_BEST * best
        for slot in range(len(state.is_touched)):
            if state.is_touched[slot]:
                state.is_touched[slot] = False
                _copy_route(source, slot, target, slot)
                for stop in state.now.stops[slot, : state.now.routes[slot].size]:
                    state.route_of[stop] = slot
                if is_worth_keeping and count < len(found.routes):
                    _copy_route(state.now, slot, found, count)
                    count += 1
        if accepted:
            current = after
            used = after_used
        if current < best - 1e-9:
            best = current
            for slot in range(len(state.is_touched)):
                _copy_route(state.now, slot, state.best, slot)


def make_moves(
    state: Annealing, centres: Ints, temperature: float, random: np.random.Generator
) -> Columns:
    """Make a move round each of these customers. Return the routes of the good solutions met."""
    buffer = len(centres) // 4
    found = Vehicles(
        np.empty((buffer, state.now.stops.shape[1]), np.int32), np.zeros(buffer, _ROUTE)
    )
    _make_moves(state, centres, temperature, int(random.integers(2**31)), found)
    return found.columns()


def spacing(state: Annealing) -> float:
    """How far a customer commonly is from its neighbours, which is the scale of a move's cost."""
    near: Floats = np.take_along_axis(state.instance.distance[:-1], state.neighbours[:, :6], axis=1)
    return float(near.mean())

"""Routes with customers moved between neighbouring petals.

A move takes strings of customers out of the routes round one customer, and puts each back where it
is cheapest; a worse result is kept now and then, less often as the walk cools. The moves are those
of Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, offsets, plain
from runcut.solver.kernel import inline, kernel
from runcut.solver.vrp.instance import Instance, cheapest_place, distance_of, insert

_MEAN_MOVED = 10
_LONGEST_STRING = 10
_PASSED_OVER = 0.01
_NEIGHBOURS = 60
_NEAR_BEST = 1.004  # Routes become columns while the walk is this near its best.
_ROUTE = np.dtype(
    [("size", np.int64), *((name, np.float64) for name in ("load", "service", "distance"))]
)


class Fleet(NamedTuple):
    """Routes in slots, some of them empty."""

    stops: Ints
    routes: Ints

    def columns(self) -> Columns:
        used = self.routes["size"] > 0
        sizes = self.routes["size"][used]
        filled = np.arange(self.stops.shape[1]) < sizes[:, None]
        return plain(offsets(sizes), self.stops[used][filled], self.routes["distance"][used])


class Walk(NamedTuple):
    instance: Instance
    neighbours: Ints  # Each customer, and then those nearest to it.
    now: Fleet
    kept: Fleet  # As `now` was before the move in hand.
    best: Fleet
    route_of: Ints  # -1 while it is taken out.
    is_touched: Ints
    vehicle_price: float  # For each one too many.


def start_walk(instance: Instance, routes: Columns) -> Walk:
    count = instance.size
    slots = min(count, 2 * routes.size + 10)
    width = np.searchsorted(np.cumsum(np.sort(instance.demand)), instance.capacity, "right") + 1
    now = Fleet(np.zeros((slots, width), np.int32), np.zeros(slots, _ROUTE))
    now.stops[routes.owners, np.arange(count) - routes.first[routes.owners]] = routes.rows
    used = now.routes[: routes.size]
    route_of = np.empty(count, np.int64)
    used["size"] = routes.lengths
    used["distance"] = routes.cost
    route_of[routes.rows] = routes.owners
    used["load"], used["service"] = (
        np.bincount(route_of, each) for each in (instance.demand, instance.service)
    )
    apart = instance.distance[:count, :count] - np.eye(count)
    neighbours = np.ascontiguousarray(np.argsort(apart, kind="stable")[:, :_NEIGHBOURS])
    kept, best = (Fleet(now.stops.copy(), now.routes.copy()) for _ in range(2))
    return Walk(
        instance,
        neighbours,
        now,
        kept,
        best,
        route_of,
        np.zeros(slots, np.bool_),
        2 * routes.cost.sum() + 1,
    )


@inline
def _copy_route(source: Fleet, slot: int, target: Fleet, into: int) -> None:
    target.routes[into] = source.routes[slot]
    for at in range(source.routes[slot].size):
        target.stops[into, at] = source.stops[slot, at]


@inline
def _worth(walk: Walk, fleet: Fleet) -> tuple[float, int]:
    """The distance with the price of vehicles too many, and the vehicles."""
    distance = 0.0
    used = 0
    for route in fleet.routes:
        distance = distance + route.distance
        used = used + (route.size > 0)
    return distance + walk.vehicle_price * max(0, used - walk.instance.vehicles), used


@inline
def _take_string(walk: Walk, customer: int, longest: float, loose: Ints, count: int) -> int:
    """Take a string round the customer out of its route; at times, all but the string's middle."""
    slot = walk.route_of[customer]
    instance = walk.instance
    route = walk.now.routes[slot]
    stops = walk.now.stops[slot]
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
            loose[count] = stop
            walk.route_of[stop] = -1
            count += 1
        else:
            stops[size] = stop
            size = size + 1
            route.load += instance.demand[stop]
            route.service += instance.service[stop]
    route.size = size
    route.distance = distance_of(instance, stops[:size])
    walk.is_touched[slot] = True
    return count


@inline
def _put_in_turn(instance: Instance, loose: Ints) -> None:
    """By chance, by demand, from the farthest or from the nearest."""
    way = np.random.random()
    home = instance.distance[-1]
    keys, sign = (instance.demand, -1) if way < 0.75 else (home, -1 if way < 0.92 else 1)
    for at in range(1, len(loose)):
        customer = loose[at]
        place = np.random.randint(0, at + 1) if way < 0.38 else at
        while way >= 0.38 and place and sign * keys[loose[place - 1]] > sign * keys[customer]:
            place -= 1
        insert(loose, at, place, customer)


@inline
def _put_back(walk: Walk, customer: int) -> bool:
    """Where it is cheapest. False if there is no room for it."""
    instance = walk.instance
    now = walk.now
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
            at, detour = cheapest_place(
                instance, now.stops[slot, : route.size], customer, _PASSED_OVER
            )
            if (
                detour < least
                and route.distance + detour + route.service + service <= instance.max_length
            ):
                best = slot
                best_at = at
                least = detour
    alone = 2 * instance.distance[-1, customer]
    if empty >= 0 and alone + walk.vehicle_price * (used >= instance.vehicles) < least:
        best = empty
        best_at = 0
        least = alone
    if best < 0:
        return False
    route = now.routes[best]
    insert(now.stops[best], route.size, best_at, customer)
    route.size = route.size + 1
    route.distance = route.distance + least
    route.load = route.load + demand
    route.service = route.service + service
    walk.route_of[customer] = best
    walk.is_touched[best] = True
    return True


@inline
def _move(walk: Walk, centre: int, used: int, loose: Ints) -> bool:
    """Say whether the result is legal."""
    longest = min(_LONGEST_STRING, len(walk.route_of) / used)
    strings = int(1 + np.random.random() * (4 * _MEAN_MOVED / (1 + longest) - 1))
    count = 0
    for customer in walk.neighbours[centre]:
        if (
            strings
            and walk.route_of[customer] >= 0
            and not walk.is_touched[walk.route_of[customer]]
        ):
            count = _take_string(walk, customer, longest, loose, count)
            strings = strings - 1
    _put_in_turn(walk.instance, loose[:count])
    legal = True
    for customer in loose[:count]:
        legal &= _put_back(walk, customer)
    # With rounded distances, a route can grow longer by losing a stop.
    for route in walk.now.routes:
        legal &= route.distance + route.service <= walk.instance.max_length
    return legal


@kernel
def _wander(walk: Walk, centres: Ints, temperature: float, seed: int, found: Fleet) -> None:
    np.random.seed(seed)
    loose = np.empty(len(walk.route_of), np.int64)
    count = 0
    (worth, used) = _worth(walk, walk.now)
    (best, _) = _worth(walk, walk.best)
    for centre in centres:
        legal = _move(walk, centre, used, loose)
        after, after_used = _worth(walk, walk.now)
        accepted = legal and after < worth - temperature * np.log(1 - np.random.random())
        is_news = accepted and abs(after - worth) > 1e-9 and after < _NEAR_BEST * best
        for slot in range(len(walk.is_touched)):
            if walk.is_touched[slot]:
                walk.is_touched[slot] = False
                _copy_route(
                    walk.now if accepted else walk.kept,
                    slot,
                    walk.kept if accepted else walk.now,
                    slot,
                )
                for stop in walk.now.stops[slot, : walk.now.routes[slot].size]:
                    walk.route_of[stop] = slot
                if is_news and count < len(found.routes):
                    _copy_route(walk.now, slot, found, count)
                    count += 1
        if accepted:
            worth = after
            used = after_used
        if worth < best - 1e-9:
            best = worth
            for slot in range(len(walk.is_touched)):
                _copy_route(walk.now, slot, walk.best, slot)


def wander(walk: Walk, centres: Ints, temperature: float, random: np.random.Generator) -> Columns:
    """Make a move round each of these customers. Return the routes of the good solutions met."""
    room = len(centres) // 4
    found = Fleet(np.empty((room, walk.now.stops.shape[1]), np.int32), np.zeros(room, _ROUTE))
    _wander(walk, centres, temperature, int(random.integers(2**31)), found)
    return found.columns()


def spacing(walk: Walk) -> float:
    """How far a customer commonly is from its neighbours, which is the scale of a move's cost."""
    near: Floats = np.take_along_axis(walk.instance.distance[:-1], walk.neighbours[:, :6], axis=1)
    return float(near.mean())

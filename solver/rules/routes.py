"""Route rules. Routes are numbered from 1, and a row with no route has 0 and is passed over.

    a row:  changes += [the last route so far != its first] + the changes inside it
            routes  |= its routes;   legal only while |routes| <= max_routes

With groups for interlining, a change is legal only between two routes that share a group. A set of
routes is packed into one integer, with a slot for each.
"""

from collections.abc import Collection
from typing import Any

from runcut.schemas.config.routes import MOST_ROUTES_IN_A_DUTY
from runcut.solver.kernel import inline, wide
from runcut.solver.rules.compiled import RouteLimits, Trip

_BITS = 10
MOST_ROUTES = (1 << _BITS) - 1  # In a day with max_routes.
ILLEGAL = -1  # For a set that no duty may have.


def route_set(routes: Collection[int]) -> int:
    if len(routes) > MOST_ROUTES_IN_A_DUTY:
        return ILLEGAL
    return sum(route << _BITS * slot for slot, route in enumerate(routes))


@inline
def is_change(route: int, later: int) -> bool:
    return (route != later) & (route > 0) & (later > 0)


@inline
def may_change(extras: Any, route: int, later: int) -> bool:
    if extras is None:
        return True
    groups = extras.routes.groups
    return extras.routes.max_routes != 1 and (not len(groups) or groups[route] & groups[later] != 0)


@inline
def _union(routes: int, others: int, most: int) -> int:
    while others:
        route = others & MOST_ROUTES
        others >>= _BITS
        slot = 0
        while slot < most and 0 < routes >> _BITS * slot & MOST_ROUTES != route:
            slot += 1
        if slot == most:
            return ILLEGAL
        routes |= route << _BITS * slot
    return routes


@inline
def add_routes(limits: RouteLimits, routes: int, trip: Trip) -> int:
    """The duty's set with the row's. It stays empty if there is no max_routes."""
    if trip.routes == ILLEGAL:
        return ILLEGAL
    return _union(routes, wide(trip.routes), limits.max_routes) if limits.max_routes else routes


@inline
def is_subset(routes: int, others: int) -> bool:
    return _union(others, routes, MOST_ROUTES_IN_A_DUTY) == others

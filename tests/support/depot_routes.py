"""For the brute force: which routes count as one, when a duty changes route, and recovery."""

from collections import Counter
from itertools import pairwise
from math import inf


def block_connections(depot):
    return [(last, trip) for last, trip in pairwise(depot.trips) if last.block == trip.block]


def joined_by_blocks(depot):
    """The pairs of routes that the timetable's blocks regularly join."""
    named = depot._replace(trips=[trip for trip in depot.trips if trip.route])
    moves = [(last.route, trip.route) for last, trip in block_connections(named)]
    after, before = Counter(a for a, _ in moves), Counter(b for _, b in moves)
    return [
        (a, b)
        for (a, b), count in Counter(moves).items()
        if a != b and count >= 2 and 2 * count > max(after[a], before[b])
    ]


def routes_by_trip(depot):
    """Each trip's route as the set of all the names that count as it, or None."""
    rules = depot.rules.get("routes", {})
    joined = joined_by_blocks(depot) if rules.get("join_by_blocks", True) else []
    routes = {}
    for names in [*([trip.route] for trip in depot.trips), *rules.get("same", []), *joined]:
        own = {name.lower() for name in names if name}
        merged = frozenset(own.union(*(routes.get(name, ()) for name in own)))
        routes |= dict.fromkeys(merged, merged)
    return {trip.id: trip.route and routes[trip.route.lower()] for trip in depot.trips}


def changes_of(routes):
    return [(a, b) for a, b in pairwise(filter(None, routes)) if a != b]


def route_faults(depot, rule, routes):
    faults = ["max_routes"] * (len(set(filter(None, routes))) > rule.get("max_routes", inf))
    if (groups := depot.rules.get("routes", {}).get("interline")) is None:
        return faults
    groups = [{name.lower() for name in group} for group in groups]
    return faults + [
        "interline" for a, b in changes_of(routes) if not any(a & g and b & g for g in groups)
    ]


def recovery_after(depot, trip):
    """In minutes. The random percentages and running times always give whole ones."""
    rules = depot.rules.get("recovery", {})
    by_route = {name.lower(): minutes for name, minutes in rules.get("routes", {}).items()}
    return max(
        depot.rules["duty"].get("min_layover", 0),
        trip.min_recovery or 0,
        rules.get("percent", 0) * (trip.end - trip.start) / 100,
        by_route.get((trip.route or "").lower(), 0),
        rules.get("places", {}).get(trip.destination, 0),
    )

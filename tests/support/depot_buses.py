"""For the brute force: the buses that some outings need, and their price and limits.

A fleet is a dict of how many buses there are of each (garage, type).
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple


class Outing(NamedTuple):
    garage: str
    start: int
    end: int
    types: tuple  # Those that suit all its trips.


def named_types(depot, trip):
    return trip.vehicle_types or depot.route_types.get(trip.route, ())


def fleet_types(depot):
    named = {name for trip in depot.trips for name in named_types(depot, trip) or ["standard"]}
    return sorted(depot.rules.get("vehicle_types") or named)


def types_for(depot, trips):
    every = fleet_types(depot)
    return frozenset(every).intersection(*(named_types(depot, trip) or every for trip in trips))


def peak(spans):
    return max((sum(start <= at < end for start, end in spans) for at, _ in spans), default=0)


@lru_cache(maxsize=50_000)
def _garage_fleets(outings):
    """For every choice of types, but for the fleets that hold all of another and more."""
    names, counts = sorted({name for outing in outings for name in outing.types}), set()
    for chosen in product(*(outing.types for outing in outings)):
        spans = {name: [] for name in names}
        for outing, name in zip(outings, chosen, strict=True):
            spans[name].append((outing.start, outing.end))
        counts.add(tuple(map(peak, spans.values())))
    return [
        {(outings[0].garage, name): count for name, count in zip(names, own, strict=True) if count}
        for own in sorted(counts)
        if not any(other != own and all(map(int.__le__, other, own)) for other in counts)
    ]


def fleets_for(outings):
    by_garage = {}
    for outing in sorted(outings):
        if outing.start < outing.end:
            by_garage.setdefault(outing.garage, []).append(outing)
    return [
        {group: count for fleet in fleets for group, count in fleet.items()}
        for fleets in product(*(_garage_fleets(tuple(own)) for own in by_garage.values()))
    ]


def price_of(depot, fleet):
    usual, own = depot.rules["cost"].get("per_bus", 0), depot.rules.get("vehicle_types", {})
    return sum(
        count * own.get(name, {}).get("per_bus", usual) for (_, name), count in fleet.items()
    )


def bus_limits(depot):
    limits = [limit for limit in depot.rules.get("limits", {}).values() if "max_buses" in limit]
    return limits + [{"max_buses": depot.max_buses}] * (depot.max_buses is not None)


def is_counted(limit, garage, name):
    return limit.get("garage", garage) == garage and limit.get("vehicle_type", name) == name


def buses_over(depot, fleet):
    return sum(
        max(0, sum(fleet[each] for each in fleet if is_counted(limit, *each)) - limit["max_buses"])
        for limit in bus_limits(depot)
    )


def counts_buses(depot):
    one_of_each = {(None, name): 1 for name in fleet_types(depot)}
    return bool(bus_limits(depot) or price_of(depot, one_of_each))

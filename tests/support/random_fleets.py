"""Routes, recovery, vehicle types and rules on buses for a random depot."""

import itertools
from math import inf

from depot_brute_force import block_outings
from depot_buses import fleet_types, fleets_for, is_counted, named_types
from least_fleet import least_buses
from random_rules import ROUTES, VEHICLES, random_recovery, with_route_rules


def _blocks(depot):
    return [list(trips) for _, trips in itertools.groupby(depot.trips, lambda trip: trip.block)]


def _staggered(draw, depot):
    """Some blocks run later, so that one bus can serve several drivers."""
    trips = []
    for block in _blocks(depot):
        by = draw.choice([0, 0, 40, 80, 130])
        for trip in block:
            calls = tuple((place, time + by) for place, time in trip.calls)
            trips.append(trip._replace(start=trip.start + by, end=trip.end + by, calls=calls))
    return depot._replace(trips=trips)


def _with_routes(draw, depot):
    is_feed, trips = depot.form == "feed", []
    in_turn = draw.random() < 0.35  # Then the blocks often join 2A and 2B.
    for block in _blocks(depot):
        pool = draw.sample(["1", "3"] if in_turn else ROUTES, draw.choice([1, 2, 2]))
        routes = draw.choices(pool, k=len(block))
        if in_turn and draw.random() < 0.8:
            routes = (["2A", "2B"] * 3)[: len(block)]
        for trip, route in zip(block, routes, strict=True):
            if is_feed and depot.has_own_garages:  # A feed gives garages only by route.
                route += trip.block
            trips.append(trip._replace(route=route if is_feed or draw.random() < 0.88 else None))
    return depot._replace(trips=trips)


def _some_types(draw, names):
    return tuple(draw.sample(names, draw.choice([1, 1, 2])))


def _with_types_of_trips(draw, depot, routes):
    names = VEHICLES[: draw.choice([2, 2, 3])]
    if depot.form == "feed" or draw.random() < 0.4:
        by_route = {route: _some_types(draw, names) for route in routes if draw.random() < 0.7}
        depot = depot._replace(route_types=by_route)
    share = 0 if depot.form == "feed" else 0.25 if depot.route_types else 0.65
    trips = [
        trip._replace(vehicle_types=_some_types(draw, names)) if draw.random() < share else trip
        for trip in depot.trips
    ]
    # No type need suit a through run, so only trips with the same needs stay linked.
    needs = {trip.id: set(named_types(depot, trip)) for trip in trips}
    trips = [
        trip if needs.get(trip.in_seat_to) == needs[trip.id] else trip._replace(in_seat_to=None)
        for trip in trips
    ]
    return depot._replace(trips=trips)


def _with_types_of_blocks(draw, depot, routes):
    """Exactly one type suits each block, so the blocks leave no choice of fleet."""
    if depot.form == "feed":
        return depot._replace(route_types=dict.fromkeys(routes, (draw.choice(VEHICLES),)))
    trips = []
    for block in _blocks(depot):
        own, other = draw.sample(VEHICLES, 2)
        needs = [(own,), *draw.choices([(), (own,), (other, own)], k=len(block) - 1)]
        draw.shuffle(needs)
        trips += [
            trip._replace(vehicle_types=need) for trip, need in zip(block, needs, strict=True)
        ]
    return depot._replace(trips=trips)


def _with_types(draw, depot, routes):
    add = _with_types_of_blocks if depot.mode == "blocks" else _with_types_of_trips
    depot = add(draw, depot, routes)
    if draw.random() < 0.5:
        needs = [*depot.route_types.values(), *(trip.vehicle_types for trip in depot.trips)]
        names = sorted({draw.choice(VEHICLES)}.union(*needs))
        if depot.mode == "keep-bus" or any(needs):
            prices = [{}, {"per_bus": 0}, {"per_bus": 45}, {"per_bus": 700}]
            depot.rules["vehicle_types"] = {name: draw.choice(prices) for name in names}
    return depot


def _tight_limit(draw, depot, **group):
    """Near the fewest such buses that could do."""
    if depot.mode == "blocks":
        (fleet,) = fleets_for(block_outings(depot))
        least = sum(fleet[each] for each in fleet if is_counted(group, *each))
    else:
        least = least_buses(depot, group)
    return max(0, (2 if least == inf else least) + draw.choice([-1, *[0] * 6, 1, 1]))


def _with_limits(draw, depot):
    garage = {"garage": draw.choice(sorted({at for trip in depot.trips for at in trip.garages}))}
    vehicle = {"vehicle_type": draw.choice(fleet_types(depot))}
    groups = {"fleet": {}, "yard": garage, "kind": vehicle, "yard-kind": garage | vehicle}
    for name, group in groups.items():
        if draw.random() < 0.14:
            depot.rules["limits"][name] = group | {"max_buses": _tight_limit(draw, depot, **group)}
    if draw.random() < 0.2:
        return depot._replace(max_buses=max(1, _tight_limit(draw, depot)))
    return depot


def _with_every_pull(depot):
    pairs = itertools.permutations(sorted({*depot.garages, *itertools.chain(*depot.deadheads)}), 2)
    pulls = {pair: 10 for pair in pairs if set(pair) & set(depot.garages)}
    return depot._replace(deadheads=pulls | depot.deadheads)


def _favour_short_duties(draw, prices):
    """The cheapest duties then tend to overlap, and saving a bus has a cost."""
    prices |= {"per_duty": draw.choice([0, 10]), "guarantee": 0, "per_split": draw.choice([0, 60])}
    prices |= {"overtime_after": draw.choice([40, 80]), "overtime_premium": 1}


def with_fleet(draw, depot):
    if draw.random() < 0.6:
        depot = _with_every_pull(depot)
    if draw.random() < 0.5:
        _favour_short_duties(draw, depot.rules["cost"])
    depot = _with_routes(draw, _staggered(draw, depot))
    routes = sorted({trip.route for trip in depot.trips if trip.route})
    if draw.random() < 0.55:
        depot = depot._replace(rules=with_route_rules(draw, depot.rules, routes))
    if draw.random() < 0.45:
        ends = sorted({trip.destination for trip in depot.trips})
        depot.rules["recovery"] = random_recovery(draw, routes, ends)
    if depot.form != "feed" and draw.random() < 0.3:
        own = [None, None, 0, 5, 10, 20]
        trips = [trip._replace(min_recovery=draw.choice(own)) for trip in depot.trips]
        depot = depot._replace(trips=trips)
    if draw.random() < 0.5:
        depot = _with_types(draw, depot, routes)
    if draw.random() < 0.6:
        depot.rules["duty"]["max_splits"] = draw.randint(1, 2)
    if draw.random() < 0.75:
        depot.rules["cost"]["per_bus"] = draw.choice([25, 150, 2000, 2000])
    return _with_limits(draw, depot)

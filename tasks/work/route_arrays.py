"""The routes of a day's rows, as the rule engine takes them."""

from itertools import pairwise

import numpy as np

from runcut.schemas.errors import InputError
from runcut.solver.columns import Ints
from runcut.solver.rules.routes import ILLEGAL, MOST_ROUTES, route_set
from runcut.tasks.work.day import Day


def _numbers(day: Day) -> dict[tuple[str, ...], int]:
    routes = sorted(set(day.routes.of_trips.values()))
    return {route: number for number, route in enumerate(routes, 1)}


def route_groups(day: Day) -> Ints:
    """By number of route, a bit for each of its groups. It is empty if there are no groups."""
    if day.routes.groups is None:
        return np.zeros(0, np.int64)
    numbers = _numbers(day)
    bits = np.zeros(len(numbers) + 1, np.int64)
    for bit, group in enumerate(day.routes.groups):
        bits[[numbers[route] for route in group]] |= 1 << bit
    return bits


def fill_routes(day: Day, rows: Ints) -> None:
    """In the records of the day's work."""
    numbers = _numbers(day)
    has_limit = any(rules.duty.max_routes for rules in day.types.values())
    if has_limit and len(numbers) > MOST_ROUTES:
        raise InputError(
            f"The day has {len(numbers):,} routes. With max_routes it may have {MOST_ROUTES:,}."
        )
    groups = route_groups(day)
    of_trips = day.routes.of_trips
    fields = []
    for row_id in day.work["row_id"]:
        routes = [numbers[of_trips[trip]] for trip in day.trips_of(row_id) if trip in of_trips]
        changes = [(last, then) for last, then in pairwise(routes) if last != then]
        is_legal = not len(groups) or all(groups[last] & groups[then] for last, then in changes)
        held = route_set(set(routes)) if has_limit else 0
        ends = (routes[0], routes[-1]) if routes else (0, 0)
        fields.append((*ends, len(changes), held if is_legal else ILLEGAL))
    names = "first_route", "last_route", "route_changes", "routes"
    for name, values in zip(names, zip(*fields, strict=True), strict=False):
        rows[name] = values

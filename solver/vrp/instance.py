"""A vehicle routing problem (Dantzig and Ramser, 1959). Its customers are the rows.

Find routes of least total distance from the depot and back that visit each customer once, with

    the sum of a route's demands <= capacity,    its distance + its service times <= max_length.

The depot's index comes after the customers'.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline


class Instance(NamedTuple):
    distance: Floats  # Symmetric.
    east: Floats  # Of the depot, as is the next.
    north: Floats
    demand: Floats
    service: Floats
    capacity: float
    max_length: float  # Distance and service together.
    vehicles: int

    @property
    def size(self) -> int:
        return len(self.demand)

    def score(self, routes: Columns) -> tuple[int, float]:
        """Lower is better: no saving makes up for a vehicle too many."""
        return max(0, routes.size - self.vehicles), round(float(routes.cost.sum()), 6)

    def by_angle(self, routes: Columns) -> Ints:
        """The routes in the order of their centres round the depot."""
        north, east = (
            np.bincount(routes.owners, way[routes.rows]) for way in (self.north, self.east)
        )
        return np.argsort(np.arctan2(north, east), kind="stable")


@inline
def stop_at(instance: Instance, route: Ints, at: int) -> int:
    """The depot is before the first stop and after the last."""
    return route[at] if 0 <= at < len(route) else len(instance.demand)


@inline
def distance_of(instance: Instance, route: Ints) -> float:
    total = 0.0
    for at in range(len(route) + 1):
        total += instance.distance[stop_at(instance, route, at - 1), stop_at(instance, route, at)]
    return total


@inline
def cheapest_place(
    instance: Instance, route: Ints, customer: int, blink_rate: float
) -> tuple[int, float]:
    """Where the customer adds least distance, and how much. A share of places is passed over."""
    best = 0
    least = np.inf
    before = len(instance.demand)
    away = instance.distance[customer]
    for at in range(len(route) + 1):
        after = stop_at(instance, route, at)
        detour = away[before] + away[after] - instance.distance[before, after]
        if detour < least and (blink_rate == 0 or np.random.random() >= blink_rate):
            best = at
            least = detour
        before = after
    return best, least


@inline
def insert(buffer: Ints, size: int, at: int, customer: int) -> None:
    for later in range(size, at, -1):
        buffer[later] = buffer[later - 1]
    buffer[at] = customer

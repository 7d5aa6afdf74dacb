"""Chain trips into the fewest buses, with the least dead running, by min-cost flow."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.time_lines import TimeLines

# Above any saving in dead running, and low enough for the solver's integers.
_IMPOSSIBLE_PULL_S = 10**6


class _TimeSpaceNetwork(TimeLines):
    """Its nodes are each trip's arrival, then each trip's departure, then the garage."""

    def __init__(self, trips: Ints, travel: Ints) -> None:
        super().__init__(trips, travel)
        self.flow = SimpleMinCostFlow()
        self.garage = 2 * self.count

    def connect(self, sources: Any, targets: Any, costs: Any, capacity: int | None = None) -> Ints:
        arcs = np.broadcast_arrays(sources, targets, capacity or self.count, costs)
        return self.flow.add_arcs_with_capacity_and_unit_cost(*arcs)

    def solve(self) -> None:
        """Buses wait along each time line. Each arrival frees one, and each departure needs one."""
        for shift, lines in ((0, self.arrivals), (self.count, self.departures)):
            for line in lines.values():
                self.connect(line[:-1] + shift, line[1:] + shift, 0)
        self.flow.set_nodes_supplies(np.arange(2 * self.count), np.repeat([1, -1], self.count))
        if (status := self.flow.solve()) != self.flow.OPTIMAL:
            raise ArithmeticError(f"the flow of buses ended as {status}")


def fewest_buses(trips: Ints, travel: Ints) -> list[list[int]]:
    """The trips of each bus. The trips must be in order of start."""
    network = _TimeSpaceNetwork(trips, travel)
    count = len(trips)
    every_trip = np.arange(len(trips))
    pull_out = np.minimum(trips["pull_out"], _IMPOSSIBLE_PULL_S).astype(np.int64)
    pull_in = np.minimum(trips["pull_in"], _IMPOSSIBLE_PULL_S).astype(np.int64)
    per_bus = 1 + count * int(network.seconds.max(initial=0)) + int(pull_out.sum() + pull_in.sum())
    runs = network.connect(network.tails, network.heads + count, network.seconds)
    network.connect(network.garage, every_trip + count, pull_out + per_bus)
    network.connect(every_trip, network.garage, pull_in)
    network.solve()

    used = network.flow.flows(runs)
    tails, heads = (np.repeat(ends, used).tolist() for ends in (network.tails, network.heads))
    return _chains(network, zip(tails, heads, strict=True), trips)


def least_unreached(trips: Ints, travel: Ints) -> int:
    """The fewest trips that must be dropped, if every bus is to leave the garage and get back."""
    can_leave = trips["pull_out"] < NEVER
    can_return = trips["pull_in"] < NEVER
    if can_leave.all() and can_return.all():
        return 0
    network = _TimeSpaceNetwork(trips, travel)
    count = len(trips)
    every_trip = np.arange(len(trips))
    network.connect(network.tails, network.heads + count, 0)
    network.connect(network.garage, every_trip[can_leave] + count, 0)
    network.connect(every_trip[can_return], network.garage, 0)
    # A trip that is dropped meets its own need for a bus.
    network.connect(every_trip, every_trip + count, 1, capacity=1)
    network.solve()
    return int(network.flow.optimal_cost())


def _chains(
    network: _TimeSpaceNetwork, moves: Iterable[tuple[int, int]], trips: Ints
) -> list[list[int]]:
    """Follow the flow. The last bus in is the first out, so that long waits fall to few buses.

    Where routes matter, a bus that is on the trip's route already comes before that.
    """
    first_routes, last_routes = (trips[end].tolist() for end in ("first_route", "last_route"))

    def taken(waiting: list[int], trip: int) -> int:
        on_route = (
            at
            for at in range(-1, -len(waiting) - 1, -1)
            if last_routes[waiting[at]] == first_routes[trip]
        )
        return waiting.pop(next(on_route, -1))

    leaving = defaultdict(list)
    coming = defaultdict(list)
    onward = {}
    for arrival, departure in moves:
        leaving[arrival].append(departure)
    for line in network.arrivals.values():
        waiting = []
        for trip in line.tolist():
            waiting.append(trip)
            for departure in leaving[trip]:
                coming[departure].append(taken(waiting, departure))
    for line in network.departures.values():
        waiting = []
        for trip in line.tolist():
            waiting += coming[trip]
            # With none waiting, the flow has pulled a bus out for this trip.
            if waiting:
                onward[taken(waiting, trip)] = trip
    chains = [[trip] for trip in sorted(set(range(network.count)) - set(onward.values()))]
    for chain in chains:
        while chain[-1] in onward:
            chain.append(onward[chain[-1]])
    return chains

"""Chain trips into the fewest buses, with the least dead running, by min-cost flow.

The network is that of Kliewer, Mellouli and Suhl (2006).
Each place has a time line of arrivals and one of departures, along which buses wait for nothing.
Of the arrivals at one place that first reach the same departure at another, only the latest needs
an arc, so the network stays far below trips squared.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER

# Above any saving in dead running, and low enough for the solver's integers.
_IMPOSSIBLE_PULL_S = 10**6


def _lines(place: Ints, moment: Ints) -> dict[int, Ints]:
    """For each place, its trips in order."""
    order = np.lexsort((moment, place))
    lines = np.split(order, np.flatnonzero(np.diff(place[order])) + 1)
    return {int(place[line[0]]): line for line in lines}


def _deadhead_arcs(
    trips: Ints, travel: Ints, layover: int, arrivals: dict[int, Ints], departures: dict[int, Ints]
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Arcs from an arrival to a departure, and their dead running."""
    count = len(trips)
    arrived = np.concatenate(list(arrivals.values()))
    origin = trips["destination"][arrived]
    for place, line in departures.items():
        seconds = travel[origin, place].astype(np.int64)
        # A trip's number breaks ties, so that trips of no length make no cycle.
        ready = (trips["end"][arrived] + seconds + layover) * count + arrived
        turn = np.searchsorted(trips["start"][line].astype(np.int64) * count + line, ready, "right")
        latest = np.append((turn[1:] != turn[:-1]) | (origin[1:] != origin[:-1]), True)
        kept = latest & (turn < len(line)) & (seconds < NEVER)
        yield arrived[kept], line[turn[kept]], seconds[kept]


class _TimeSpaceNetwork:
    """Its nodes are each trip's arrival, then each trip's departure, then the garage."""

    def __init__(self, trips: Ints, travel: Ints, layover: int) -> None:
        self.count = count = len(trips)
        self.arrivals = _lines(trips["destination"], trips["end"])
        self.departures = _lines(trips["origin"], trips["start"])
        runs = _deadhead_arcs(trips, travel, layover, self.arrivals, self.departures)
        self.tails, self.heads, self.seconds = map(np.concatenate, zip(*runs, strict=True))
        self.flow = SimpleMinCostFlow()
        self.garage = 2 * count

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


def fewest_buses(trips: Ints, travel: Ints, layover: int) -> list[list[int]]:
    """The trips of each bus. The trips must be in order of start."""
    network = _TimeSpaceNetwork(trips, travel, layover)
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
    return _chains(network, zip(tails, heads, strict=True))


def least_unreached(trips: Ints, travel: Ints, layover: int) -> int:
    """The fewest trips that must be dropped, if every bus is to leave the garage and get back."""
    can_leave = trips["pull_out"] < NEVER
    can_return = trips["pull_in"] < NEVER
    if can_leave.all() and can_return.all():
        return 0
    network = _TimeSpaceNetwork(trips, travel, layover)
    count = len(trips)
    every_trip = np.arange(len(trips))
    network.connect(network.tails, network.heads + count, 0)
    network.connect(network.garage, every_trip[can_leave] + count, 0)
    network.connect(every_trip[can_return], network.garage, 0)
    # A trip that is dropped meets its own need for a bus.
    network.connect(every_trip, every_trip + count, 1, capacity=1)
    network.solve()
    return int(network.flow.optimal_cost())


def _chains(network: _TimeSpaceNetwork, moves: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Follow the flow. The last bus in is the first out, so that long waits fall to few buses."""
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
                coming[departure].append(waiting.pop())
    for line in network.departures.values():
        waiting = []
        for trip in line.tolist():
            waiting += coming[trip]
            # With none waiting, the flow has pulled a bus out for this trip.
            if waiting:
                onward[waiting.pop()] = trip
    chains = [[trip] for trip in sorted(set(range(network.count)) - set(onward.values()))]
    for chain in chains:
        while chain[-1] in onward:
            chain.append(onward[chain[-1]])
    return chains

"""The fewest buses that can run some trips, if drivers are no constraint.

A bus goes on from a trip to another directly, after its recovery, or by way of its garage. With one
kind of bus, that is a least cover by paths (Dantzig and Fulkerson, 1954):

    buses = trips - the most trips that can be matched to a successor,

which is a maximum flow on the time lines. By König's theorem, the least cut then names as many
trips of which no two can follow each other. With several sub-fleets that share trips, that flow is
only a bound. An integer program gives each trip to one sub-fleet, each with a flow of its own. On a
large day a local search shares the trips out instead, and the program's LP may raise the bound.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.math_opt.python import mathopt

from runcut.solver.columns import Flags, Floats, Ints, positions_of
from runcut.solver.connected_components import connected_components
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.sparse_model import Entries, sparse_model
from runcut.solver.vehicles.tail_swaps import sub_fleets_by_swaps
from runcut.solver.vehicles.time_lines import Ranks, TimeLines

_SECONDS = 10  # For the integer program, or its LP.
_MOST_INTEGER_ARCS = 6_000  # With more, it takes longer than that.
_MOST_LP_ARCS = 60_000
_RESTARTS = 4  # Of the local search.
_MOST_TO_RESTART = 3_000  # Trips. With more, one try takes long enough.
_WHOLE = 1e-4  # The solver's bound may be this far above a whole number by rounding alone.
_SHORT_DAYS = 1e-7  # It breaks ties: a whole day comes to under a hundredth of a bus.
_NO_LINKS = np.zeros((2, 0), np.int64)


class BusWork(NamedTuple):
    """The trips once for each sub-fleet, with its garage's pulls and whether it may run each."""

    by_sub_fleet: Sequence[Ints]
    travel: Ints
    is_needed: Flags  # The other trips may be run, if that helps a bus on its way.
    links: Ints = _NO_LINKS  # Pairs of trips that a bus can run in turn, whatever the times say.
    needs_pulls: bool = True  # A bus must have a way from its garage, and back.

    def of(self, sub_fleets: Sequence[int]) -> "tuple[BusWork, Ints]":
        """What these sub-fleets may run, and which trips those are."""
        own = [self.by_sub_fleet[number] for number in sub_fleets]
        rows = np.flatnonzero(np.any([trips["allowed"] for trips in own], axis=0))
        links = positions_of(rows, len(self.is_needed))[self.links]
        part = self._replace(
            by_sub_fleet=[trips[rows] for trips in own],
            is_needed=self.is_needed[rows],
            links=links[:, (links >= 0).all(axis=0)],
        )
        return part, rows

    @property
    def has_all_pulls(self) -> bool:
        allowed = (trips[trips["allowed"]] for trips in self.by_sub_fleet)
        return not self.needs_pulls or all(
            (np.maximum(trips["pull_out"], trips["pull_in"]) < NEVER).all() for trips in allowed
        )


class LeastFleet(NamedTuple):
    buses: int
    is_exact: bool  # If not, more may be needed.
    whatever_the_pulls: int  # No more than `buses`. Each trip that is dropped saves at most one.
    forcing: Ints  # Trips of which no two can follow each other. They may be fewer than `buses`.


def _ranks(trips: Ints) -> Ranks:
    """Trips of no length at one moment may follow each other in any order."""
    arriving, departing = Ranks.in_turn(len(trips))
    instants = np.flatnonzero(trips["start"] == trips["end"])
    for together in np.split(instants, np.flatnonzero(np.diff(trips["start"][instants])) + 1):
        if len(together) > 1:
            arriving[together] = together[0]
            departing[together] = together[-1]
    return Ranks(arriving, departing)


def _arcs(work: BusWork) -> Iterator[tuple[Ints, Ints]]:
    """Of n trips, node i has the bus after trip i, and n + i is its departure on the time line.

    Then come the time lines of arrivals, and those of the garages.
    """
    first = work.by_sub_fleet[0]
    count = len(first)
    every = np.arange(count)
    ranks = _ranks(first)
    lines = TimeLines(first, work.travel, ranks)
    yield every, 2 * count + every
    yield 2 * count + lines.tails, count + lines.heads
    yield work.links[0], count + work.links[1]
    for shift, by_place in ((count, lines.departures), (2 * count, lines.arrivals)):
        yield from ((shift + line[:-1], shift + line[1:]) for line in by_place.values())
    for number, trips in enumerate(work.by_sub_fleet, 3):
        out = np.flatnonzero(trips["allowed"] & (trips["pull_out"] < NEVER))
        leaves = (trips["start"] - trips["pull_out"])[out].astype(np.int64)
        leaves = leaves * count + ranks.departing[out]
        line = number * count + np.arange(len(out))
        yield line[:-1], line[1:]
        yield line, count + out[np.argsort(leaves, kind="stable")]
        back = (trips["end"] + trips["pull_in"]).astype(np.int64) * count + ranks.arriving
        turn = np.searchsorted(np.sort(leaves), back, "right")
        can_go_on = trips["allowed"] & (turn < len(out))
        yield every[can_go_on], line[turn[can_go_on]]


def _all_arcs(work: BusWork) -> tuple[Ints, Ints]:
    tails, heads = map(np.concatenate, zip(*_arcs(work), strict=True))
    return tails, heads


def _as_one_fleet(work: BusWork) -> tuple[int, Ints]:
    """The buses, if any may run any trip, and the trips that force that number."""
    count = len(work.is_needed)
    every = np.arange(count)
    source = (3 + len(work.by_sub_fleet)) * count
    flow = SimpleMaxFlow()

    def connect(tails: Ints | int, heads: Ints | int, capacity: int) -> None:
        flow.add_arcs_with_capacity(*np.broadcast_arrays(tails, heads, capacity))

    connect(*_all_arcs(work), count)
    # A trip that is not run meets its own need for a bus.
    connect(every[~work.is_needed], count + every[~work.is_needed], count)
    connect(source, every, 1)
    connect(count + every, source + 1, 1)
    if (status := flow.solve(source, source + 1)) != flow.OPTIMAL:
        raise ArithmeticError(f"the flow of buses ended as {status}")
    reached = np.isin(np.arange(2 * count), flow.get_source_side_min_cut())
    return count - flow.optimal_flow(), np.flatnonzero(reached[:count] & ~reached[count:])


def _program(
    work: BusWork,
    prices: Floats,
    limits: SideConstraints | None = None,
    per_second: float = 0,
    is_relaxed: bool = False,
) -> tuple[mathopt.Model, list[tuple[Ints, Ints]]] | None:
    """The model, and each sub-fleet's trips with their variables. None if it is too large.

    Its rows are the trips, the limits, and then each sub-fleet's nodes. `per_second` is the share
    of a bus's price that is added for each second from its first trip to its last.
    """
    count = len(work.is_needed)
    most_buses = np.zeros(0) if limits is None else limits.most
    entries: list[Entries] = [(count + np.arange(len(most_buses)), np.arange(len(most_buses)), -1)]
    costs = [np.full(len(most_buses), count * prices.max())]
    choices = []
    nodes = count + len(most_buses)

    def variables(size: int, cost: Floats | float = 0.0) -> Ints:
        costs.append(np.full(size, cost))
        return np.arange(size) + sum(map(len, costs[:-1]))

    for number, price in enumerate(prices):
        part, rows = work.of([number])
        own = np.arange(len(rows))
        runs = variables(len(rows))
        choices.append((rows, runs))
        if not len(rows):
            continue
        (trips,) = part.by_sub_fleet
        tails, heads = _all_arcs(part)
        first = own[(trips["pull_out"] < NEVER) | (not work.needs_pulls)]
        last = own[(trips["pull_in"] < NEVER) | (not work.needs_pulls)]
        flows, starts, ends = (
            variables(len(tails)),
            variables(len(first), price * (1 - per_second * trips["start"][first])),
            variables(len(last), price * per_second * trips["end"][last]),
        )
        departures = nodes + len(rows)
        entries += [(rows, runs, 1), (nodes + own, runs, 1), (departures + own, runs, -1)]
        entries += [(nodes + tails, flows, -1), (nodes + heads, flows, 1)]
        entries += [(departures + first, starts, 1), (nodes + last, ends, -1)]
        if limits is not None:
            entries += [(count + row, starts, 1) for row in np.flatnonzero(limits.weights[number])]
        nodes += 4 * len(rows)
    if (size := sum(map(len, costs))) > (_MOST_LP_ARCS if is_relaxed else _MOST_INTEGER_ARCS):
        return None
    balanced = np.zeros(nodes - count - len(most_buses))
    least = np.concatenate([work.is_needed, np.full(len(most_buses), -np.inf), balanced])
    most = np.concatenate([np.ones(count), most_buses, balanced])
    is_whole = np.isin(np.arange(size), np.concatenate([runs for _, runs in choices]))
    is_whole &= not is_relaxed
    return sparse_model(np.concatenate(costs), entries, least, most, None, is_whole), choices


def _solved(model: mathopt.Model, is_relaxed: bool = False) -> mathopt.SolveResult:
    limits = mathopt.SolveParameters(time_limit=dt.timedelta(seconds=_SECONDS))
    if is_relaxed:
        return mathopt.solve(model, mathopt.SolverType.GLOP, params=limits)
    limits.relative_gap_tolerance = 0
    return mathopt.solve(model, mathopt.SolverType.HIGHS, params=limits)


def _buses_of_each(work: BusWork, chosen: Ints) -> Ints:
    """By sub-fleet, if each runs the trips that are chosen for it. Missing pulls are overlooked."""
    buses = np.zeros(len(work.by_sub_fleet), np.int64)
    for number in np.unique(chosen):
        trips = work.by_sub_fleet[number].copy()
        trips["allowed"] &= chosen == number
        if trips["allowed"].any():
            buses[number] = _as_one_fleet(work._replace(by_sub_fleet=[trips]).of([0])[0])[0]
    return buses


def _tries(work: BusWork) -> int:
    return _RESTARTS if len(work.is_needed) <= _MOST_TO_RESTART else 1


def _fewest_by_swaps(work: BusWork, enough: int) -> float:
    """A number of buses that can run the trips. The search ends once it is down to `enough`."""
    fewest = math.inf
    for attempt in range(_tries(work) if work.has_all_pulls else 0):
        prices = np.ones(len(work.by_sub_fleet))
        chosen = sub_fleets_by_swaps(work.by_sub_fleet, work.travel, prices, attempt)
        fewest = min(fewest, _buses_of_each(work, chosen).sum())
        if fewest <= enough:
            break
    return fewest


def _least_of_group(work: BusWork) -> LeastFleet:
    """For sub-fleets that share trips."""
    buses, forcing = _as_one_fleet(work)
    for number, trips in enumerate(work.by_sub_fleet):
        alone, _ = work.of([number])
        is_the_only = len(work.by_sub_fleet) == 1
        can_run_all = trips["allowed"].all() and alone.has_all_pulls
        if can_run_all and (is_the_only or _as_one_fleet(alone)[0] == buses):
            return LeastFleet(buses, True, buses, forcing)
    prices = np.ones(len(work.by_sub_fleet))
    bound, found = -math.inf, math.inf
    if program := _program(work, prices):
        bounds = _solved(program[0]).termination.objective_bounds
        bound, found = bounds.dual_bound, bounds.primal_bound
    if found > bound + _WHOLE:
        found = min(found, _fewest_by_swaps(work, buses))
        if found > buses and (program := _program(work, prices, is_relaxed=True)):
            bound = max(bound, _solved(program[0], True).termination.objective_bounds.dual_bound)
    # With no way at all to run every trip, the bound is infinite and says nothing useful.
    more = max(buses, math.ceil(bound - _WHOLE)) if math.isfinite(bound) else buses
    is_exact = bool(found <= more + _WHOLE)
    return LeastFleet(more, is_exact, more if work.has_all_pulls else buses, forcing)


def least_fleet(work: BusWork) -> LeastFleet:
    # An outing of no length takes no bus.
    is_needed = work.is_needed.copy()
    for trips in work.by_sub_fleet:
        length = trips["pull_out"] + trips["end"] - trips["start"] + trips["pull_in"]
        is_needed &= (length > 0) | ~trips["allowed"]
    work = work._replace(is_needed=is_needed)
    parts = []
    shared = [np.flatnonzero(trips["allowed"]).tolist() for trips in work.by_sub_fleet]
    for group in connected_components(shared):
        part, rows = work.of(group)
        if part.is_needed.any():
            least = _least_of_group(part)
            parts.append(least._replace(forcing=rows[least.forcing]))
    return LeastFleet(
        sum(part.buses for part in parts),
        all(part.is_exact for part in parts),
        sum(part.whatever_the_pulls for part in parts),
        np.sort(np.concatenate([np.zeros(0, np.int64), *(part.forcing for part in parts)])),
    )


def _cheapest_by_swaps(work: BusWork, prices: Floats, limits: SideConstraints) -> Ints:
    """A sub-fleet that is over a limit is made dearer for the next try."""
    fewest = _as_one_fleet(work)[0]
    tries = []
    steered = prices.copy()
    for attempt in range(_tries(work)):
        chosen = sub_fleets_by_swaps(work.by_sub_fleet, work.travel, steered, attempt)
        buses = _buses_of_each(work, chosen)
        excess = np.maximum(buses @ limits.weights - limits.most, 0)
        tries.append((excess.sum(), buses @ prices, attempt, chosen))
        if not excess.any() and buses.sum() <= fewest:
            break
        steered[limits.weights @ excess > 0] *= 1.5
    return min(tries)[-1]


def cheapest_sub_fleets(work: BusWork, prices: Floats, limits: SideConstraints) -> Ints:
    """For each trip, the sub-fleet to run it."""
    if program := _program(work, prices / prices.max(), limits, _SHORT_DAYS):
        model, choices = program
        if (result := _solved(model)).termination.reason == mathopt.TerminationReason.OPTIMAL:
            chosen = np.zeros(len(work.is_needed), np.int64)
            values = np.array(result.variable_values(list(model.variables())))
            for number, (rows, runs) in enumerate(choices):
                chosen[rows[values[runs] > 0.5]] = number
            return chosen
    return _cheapest_by_swaps(work, prices, limits)

"""Which trips each bus runs: as the timetable's blocks say, or by the fewest buses."""

from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import Any

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.least_fleet import BusWork, cheapest_sub_fleets
from runcut.solver.vehicles.scheduling import fewest_buses
from runcut.tasks.blocks.garages import within_garage_limits
from runcut.tasks.blocks.steps import Bus, least_accepted
from runcut.tasks.blocks.through_runs import through_runs
from runcut.tasks.fleet.least_buses import bus_work
from runcut.tasks.fleet.outings import prices_to_choose_by
from runcut.tasks.fleet.sub_fleets import bus_limits
from runcut.tasks.ingest.rules.groups import merged
from runcut.tasks.wording import counted, some
from runcut.tasks.work.arrays import DayArrays, travel_matrix
from runcut.tasks.work.day import Day, Row

Runs = list[list[Row]]  # Trips, each alone or with those that it is linked to.


def _buses_in_turn(day: Day, runs: Runs) -> Iterator[Bus]:
    """One bus for these in turn, and a new one wherever it cannot go on."""
    trips = list(chain.from_iterable(runs))
    while trips:
        bus = Bus.running(day, trips)
        size = bus.runnable_count()
        yield bus if size == len(trips) else Bus.running(day, trips[:size])
        trips = trips[size:]


def _fastest_accepted(arrays: DayArrays) -> Ints:
    """The matrix of dead running, with each estimate cut to the least that a block may allow."""
    estimates = travel_matrix(arrays.day.deadheads.filter("estimated"), arrays.places)
    return np.where(estimates < NEVER, least_accepted(estimates).clip(0), arrays.travel)


def _rows_of(arrays: DayArrays, trips: Ints, runs: Runs) -> Ints:
    """A run is one row here, which starts as its first trip does and ends as its last does."""
    numbers = arrays.day.row_numbers
    rows = trips[[numbers[run[0]["row_id"]] for run in runs]]
    lasts = trips[[numbers[run[-1]["row_id"]] for run in runs]]
    for field in ("end", "destination", "pull_in", "recovery", "last_route"):
        rows[field] = lasts[field]
    return rows


def _fewest(arrays: DayArrays, runs: Runs, recovers: bool, travel: Ints) -> list[Bus]:
    """The fewest buses for runs that all have the same garages, and that one type suits."""
    day = arrays.day
    garages = [arrays.places.index(garage) for garage in day.garages_for(runs[0][0]["garage"])]
    if len(garages) == 1:  # A bus may also get there by way of its garage.
        travel = np.minimum(travel, travel[:, garages] + travel[garages, :])
    rows = _rows_of(arrays, arrays.trips, runs)
    rows["recovery"] *= recovers
    if day.locations.relief_points:  # A bus that stayed on a route with none could have no relief.
        rows["first_route"] = rows["last_route"] = 0
    chains = fewest_buses(rows, travel)
    return [bus for each in chains for bus in _buses_in_turn(day, [runs[at] for at in each])]


def _of_one_block(arrays: DayArrays, runs: Runs) -> list[Bus]:
    """A timetable may give one block ID to several buses: the fewest that can run its trips.

    It may well turn them round faster than the recovery, and run them faster than an estimate, so
    those only break ties.
    """
    in_turn = list(_buses_in_turn(arrays.day, runs))
    if len(in_turn) == 1:
        return in_turn
    timings = (True, arrays.travel), (False, arrays.travel), (False, _fastest_accepted(arrays))
    return min(*(_fewest(arrays, runs, *timing) for timing in timings), in_turn, key=len)


def _by_type(
    arrays: DayArrays,
    groups: Iterable[Runs],
) -> Iterator[Runs]:
    """Each group in parts that one vehicle type suits, for the cheapest fleet."""
    day = arrays.day
    types = day.vehicle_types
    if len(types.names) == 1:
        yield from groups
        return
    whole, prices, limits = bus_work(arrays), prices_to_choose_by(day), bus_limits(day)
    for runs in groups:
        by_sub_fleet = [_rows_of(arrays, each, runs) for each in whole.by_sub_fleet]
        for rows, each in zip(by_sub_fleet, whole.by_sub_fleet, strict=True):
            allowed = (
                each["allowed"][[day.row_numbers[trip["row_id"]] for trip in run]] for run in runs
            )
            rows["allowed"] = [own.all() for own in allowed]
        work = BusWork(by_sub_fleet, arrays.travel, np.ones(len(runs), np.bool_), needs_pulls=False)
        chosen = cheapest_sub_fleets(work, prices, limits) % len(types.names)
        for vehicle in np.unique(chosen):
            yield [runs[at] for at in np.flatnonzero(chosen == vehicle)]


def _while_suited(day: Day, runs: Runs) -> list[Runs]:
    """A timetable's block, cut wherever no vehicle type can go on."""
    if len(day.vehicle_types.names) == 1:
        return [runs]
    parts: list[Runs] = [[]]
    for run in runs:
        if not day.vehicle_types.suiting(trip["trip_id"] for trip in chain(*parts[-1], run)):
            parts.append([])
        parts[-1].append(run)
    return parts


def _by_interlining(day: Day, groups: Iterable[Runs]) -> Iterator[Runs]:
    """A new block keeps to routes that the groups for interlining connect."""
    if day.routes.groups is None:
        yield from groups
        return
    connected = merged(day.routes.groups)
    for runs in groups:
        parts: dict[Any, Runs] = {}
        for run in runs:
            route = day.routes.of_trips.get(run[0]["trip_id"], ())
            parts.setdefault(min(connected.get(route, [route])), []).append(run)
        yield from parts.values()


def _by_garage(day: Day, runs: Runs) -> dict[tuple[str, ...], Runs]:
    groups: dict[tuple[str, ...], Runs] = {}
    for run in runs:
        groups.setdefault(tuple(day.garages_for(run[0]["garage"])), []).append(run)
    return groups


def buses_of(day: Day, rebuild: bool, notes: list[str]) -> dict[str, Bus]:
    """Each block's bus. Blocks are built for trips that have none, or with `rebuild` for all."""
    arrays = DayArrays(day)
    buses = dict[str, Bus]()
    split = []
    blocks: dict[str | None, Runs] = {}
    for run in through_runs(day, rebuild, notes):
        # In GTFS a link between trips overrules their blocks, so a run takes its first block ID.
        block = None if rebuild else next(filter(None, (trip["block_id"] for trip in run)), None)
        blocks.setdefault(block, []).append(run)

    def unused(names: Iterator[str]) -> str:
        return next(name for name in names if name not in blocks and name not in buses)

    for block, runs in blocks.items():
        if block is not None:
            groups = (
                part for own in _by_garage(day, runs).values() for part in _while_suited(day, own)
            )
            buses[block], *others = (bus for each in groups for bus in _of_one_block(arrays, each))
            for bus in others:
                buses[unused(f"{block}-{number}" for number in count(2))] = bus
            if others:
                split.append(block)
    if split:
        notes.append(
            f"Split {counted(len(split), 'block')} whose trips overlap, are too far apart for the "
            "time between them, or have different garages or vehicle types, among the fewest "
            f"buses: {some(split)}."
        )
    if rest := blocks.get(None):
        before = len(buses)
        names = (f"B{number:03}" for number in count(1))
        by_garage = _by_garage(day, rest)
        for each in _by_type(arrays, _by_interlining(day, by_garage.values())):
            for bus in _fewest(arrays, each, True, arrays.travel):
                buses[unused(names)] = bus
        # Where a bus may have any of several garages, going by way of one might have saved a bus.
        is_plain = len(day.vehicle_types.names) == 1 and day.routes.groups is None
        fewest = ", the fewest there can be," if is_plain and max(map(len, by_garage)) == 1 else ""
        notes.append(
            f"Built {counted(len(buses) - before, 'block')}{fewest} for "
            f"{counted(sum(map(len, rest)), 'trip')}{'' if rebuild else ' with no block_id'}."
        )
    return within_garage_limits(day, buses)

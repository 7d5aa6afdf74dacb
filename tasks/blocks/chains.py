"""Which trips each bus runs: as the timetable's blocks say, or by the fewest buses."""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.scheduling import fewest_buses
from runcut.tasks.blocks.steps import Bus, least_accepted
from runcut.tasks.blocks.through_runs import through_runs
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


def _fewest(arrays: DayArrays, runs: Runs, layover: int, travel: Ints) -> list[Bus]:
    """The fewest buses for runs that all have the same garages."""
    day = arrays.day
    garages = [arrays.places.index(garage) for garage in day.garages_for(runs[0][0]["garage"])]
    if len(garages) == 1:  # A bus may also get there by way of its garage.
        travel = np.minimum(travel, travel[:, garages] + travel[garages, :])
    # A run is one row here, which starts as its first trip does and ends as its last does.
    rows = arrays.trips[[day.row_numbers[run[0]["row_id"]] for run in runs]]
    lasts = arrays.trips[[day.row_numbers[run[-1]["row_id"]] for run in runs]]
    for field in ("end", "destination", "pull_in"):
        rows[field] = lasts[field]
    chains = fewest_buses(rows, travel, layover)
    return [bus for each in chains for bus in _buses_in_turn(day, [runs[at] for at in each])]


def _of_one_block(arrays: DayArrays, runs: Runs) -> list[Bus]:
    """A timetable may give one block ID to several buses: the fewest that can run its trips.

    It may well turn them round faster than min_layover, and run them faster than an estimate, so
    those only break ties.
    """
    in_turn = list(_buses_in_turn(arrays.day, runs))
    if len(in_turn) == 1:
        return in_turn
    layovers = dict.fromkeys((seconds(arrays.day.rules.duty.min_layover), 0))
    timings = [*((layover, arrays.travel) for layover in layovers), (0, _fastest_accepted(arrays))]
    return min(*(_fewest(arrays, runs, *timing) for timing in timings), in_turn, key=len)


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
            groups = _by_garage(day, runs).values()
            buses[block], *others = (bus for each in groups for bus in _of_one_block(arrays, each))
            for bus in others:
                buses[unused(f"{block}-{number}" for number in count(2))] = bus
            if others:
                split.append(block)
    if split:
        notes.append(
            f"Split {counted(len(split), 'block')} whose trips overlap, are too far apart for the "
            f"time between them, or have different garages, among the fewest buses: {some(split)}."
        )
    if rest := blocks.get(None):
        before = len(buses)
        names = (f"B{number:03}" for number in count(1))
        by_garage = _by_garage(day, rest)
        for each in by_garage.values():
            for bus in _fewest(arrays, each, seconds(day.rules.duty.min_layover), arrays.travel):
                buses[unused(names)] = bus
        # Where a bus may have any of several garages, going by way of one might have saved a bus.
        fewest = ", the fewest there can be," if max(map(len, by_garage)) == 1 else ""
        notes.append(
            f"Built {counted(len(buses) - before, 'block')}{fewest} for "
            f"{counted(sum(map(len, rest)), 'trip')}{'' if rebuild else ' with no block_id'}."
        )
    return buses

"""Which trips each bus runs: as the timetable's blocks say, or by the fewest buses."""

from collections.abc import Iterator
from itertools import chain, count

import numpy as np

from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.scheduling import fewest_buses
from runcut.tasks.blocks.steps import Bus, least_believed
from runcut.tasks.blocks.through_runs import through_runs
from runcut.tasks.wording import counted, some
from runcut.tasks.work.arrays import Arrays, travel_matrix
from runcut.tasks.work.day import Day, Row

Runs = list[list[Row]]  # Trips, each alone or with those that it is linked to.


def _runnable(day: Day, runs: Runs) -> Iterator[Bus]:
    """One bus for these in turn, and a new one wherever it cannot go on."""
    trips = list(chain.from_iterable(runs))
    while trips:
        bus = Bus.running(day, trips)
        reach = bus.reach()
        yield bus if reach == len(trips) else Bus.running(day, trips[:reach])
        trips = trips[reach:]


def _hurried(arrays: Arrays) -> Ints:
    """The least dead running at which a timetable's own block is believed."""
    estimates = travel_matrix(arrays.day.deadheads.filter("estimated"), arrays.places)
    return np.where(estimates < NEVER, least_believed(estimates).clip(0), arrays.travel)


def _built(arrays: Arrays, runs: Runs, layover: int, travel: Ints) -> list[Bus]:
    day = arrays.day
    homes = [arrays.places.index(garage) for garage in day.garages_for(runs[0][0]["garage"])]
    if len(homes) == 1:  # A bus may also get there by way of its garage.
        travel = np.minimum(travel, travel[:, homes] + travel[homes, :])
    rows, lasts = (
        arrays.trips[[day.row_numbers[run[end]["trip_id"]] for run in runs]] for end in (0, -1)
    )
    for field in ("end", "destination", "pull_in"):
        rows[field] = lasts[field]
    chains = fewest_buses(rows, travel, layover)
    return [bus for own in chains for bus in _runnable(day, [runs[at] for at in own])]


def _of_one_block(arrays: Arrays, runs: Runs) -> list[Bus]:
    """Several buses may share an ID. They are the fewest that can run its trips.

    The timetable may well turn them round faster than min_layover, and run faster than an
    estimate, so those only break ties.
    """
    in_turn = list(_runnable(arrays.day, runs))
    if len(in_turn) == 1:
        return in_turn
    layovers = dict.fromkeys((seconds(arrays.day.rules.duty.min_layover), 0))
    timings = [*((layover, arrays.travel) for layover in layovers), (0, _hurried(arrays))]
    return min(*(_built(arrays, runs, *timing) for timing in timings), in_turn, key=len)


def _by_garage(day: Day, runs: Runs) -> dict[tuple[str, ...], Runs]:
    groups: dict[tuple[str, ...], Runs] = {}
    for run in runs:
        groups.setdefault(tuple(day.garages_for(run[0]["garage"])), []).append(run)
    return groups


def buses_of(day: Day, rebuild: bool, notes: list[str]) -> dict[str, Bus]:
    arrays = Arrays(day)
    buses = dict[str, Bus]()
    shared = []
    blocks: dict[str | None, Runs] = {}
    for run in through_runs(day, rebuild, notes):
        # Where a link and a block disagree, GTFS has the link hold.
        block = None if rebuild else next(filter(None, (trip["block_id"] for trip in run)), None)
        blocks.setdefault(block, []).append(run)

    def unused(names: Iterator[str]) -> str:
        return next(name for name in names if name not in blocks and name not in buses)

    for block, runs in blocks.items():
        if block is not None:
            groups = _by_garage(day, runs).values()
            buses[block], *others = (bus for own in groups for bus in _of_one_block(arrays, own))
            for bus in others:
                buses[unused(f"{block}-{number}" for number in count(2))] = bus
            shared += [block] * bool(others)
    if shared:
        notes.append(
            f"Split {counted(len(shared), 'block')} whose trips overlap, are too far apart for the "
            f"time between them, or have different garages, among the fewest buses: {some(shared)}."
        )
    if rest := blocks.get(None):
        before = len(buses)
        names = (f"B{number:03}" for number in count(1))
        by_garage = _by_garage(day, rest)
        for own in by_garage.values():
            for bus in _built(arrays, own, seconds(day.rules.duty.min_layover), arrays.travel):
                buses[unused(names)] = bus
        # Among several garages, a way by one of them might save a bus.
        fewest = ", the fewest there can be," * all(len(homes) == 1 for homes in by_garage)
        notes.append(
            f"Built {counted(len(buses) - before, 'block')}{fewest} for "
            f"{counted(sum(map(len, rest)), 'trip')}{'' if rebuild else ' with no block_id'}."
        )
    return buses

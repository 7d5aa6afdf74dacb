"""Which trips each bus runs: as the timetable's blocks say, or by the fewest buses."""

from collections.abc import Iterator
from itertools import count

import numpy as np
import polars as pl

from runcut.schemas.units import seconds
from runcut.solver.buses import fewest_buses
from runcut.tasks.arrays import Arrays
from runcut.tasks.blocks.steps import Bus
from runcut.tasks.day import Day, Row
from runcut.tasks.read.notes import counted, some


def _built(day: Day, trips: pl.DataFrame) -> Iterator[list[Row]]:
    arrays, rows = Arrays(day), day.trips.to_dicts()
    homes = [arrays.places.index(garage) for garage in day.garages]
    travel = arrays.travel
    if len(homes) == 1:  # A bus may also get there by way of its garage.
        travel = np.minimum(travel, travel[:, homes] + travel[homes, :])
    for _, group in trips.group_by("garage", maintain_order=True):
        own = group["row"].to_numpy()
        for chain in fewest_buses(arrays.trips[own], travel, seconds(day.rules.duty.min_layover)):
            yield [rows[own[at]] for at in chain]


def _runnable(day: Day, trips: list[Row]) -> Iterator[Bus]:
    """The block, in parts if one bus cannot run it all."""
    while trips:
        bus = Bus.running(day, trips)
        reach = bus.reach()
        yield bus if reach == len(trips) else Bus.running(day, trips[:reach])
        trips = trips[reach:]


def buses_of(day: Day, rebuild: bool, notes: list[str]) -> dict[str, Bus]:
    trips, buses, broken = day.trips.with_row_index("row"), {}, []
    given = trips.clear() if rebuild else trips.drop_nulls("block_id")
    taken = set(given["block_id"])

    def unused(pattern: str, numbers: Iterator[int], stem: str = "") -> str:
        return next(
            name
            for n in numbers
            if (name := stem + pattern.format(n)) not in taken and name not in buses
        )

    for block, own in given.rows_by_key("block_id", named=True).items():
        first, *others = _runnable(day, own)
        buses[block] = first
        for bus in others:
            buses[unused("-{}", count(2), block)] = bus
        broken += [block] * bool(others)
    if broken:
        notes.append(
            f"Split {counted(len(broken), 'block')} whose trips overlap, are too far apart for the "
            f"time between them, or have different garages: {some(broken)}."
        )
    if (rest := trips.join(given, on="row", how="anti", maintain_order="left")).height:
        before, numbers = len(buses), count(1)
        for chain in _built(day, rest):
            for bus in _runnable(day, chain):
                buses[unused("B{:03}", numbers)] = bus
        notes.append(
            f"Built {counted(len(buses) - before, 'block')}, the fewest there can be, for "
            f"{counted(rest.height, 'trip')}{'' if rebuild else ' with no block_id'}."
        )
    return buses

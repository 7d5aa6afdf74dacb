"""A day's sub-fleets, each of one garage and one vehicle type, as the solver numbers them."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Floats, Ints
from runcut.solver.model.fleet import Fleet, Moments, Outings, uncounted_fleet
from runcut.solver.model.side_constraints import SideConstraints, side_constraints_of
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Duty


class Outing(NamedTuple):
    garage: str
    vehicle_type: str | None
    start_s: int
    end_s: int


def sub_fleets(day: Day) -> list[tuple[str, str | None]]:
    return list(product(day.garages, day.vehicle_types.names))


def bus_prices(day: Day) -> Floats:
    return np.array([day.rules.price_of_bus(name) for _, name in sub_fleets(day)], np.float64)


def bus_limits(day: Day) -> SideConstraints:
    """A row for each limit with a max_buses."""
    names = list(day.rules.bus_limits)
    weights = [[day.limit_counts(name, *each) for name in names] for each in sub_fleets(day)]
    most = np.array([limit.max_buses for limit in day.rules.bus_limits.values()], np.float64)
    return side_constraints_of(np.array(weights, np.float64), -np.inf, most)


def parts_of(duty: Duty) -> Iterator[tuple[str, ...]]:
    """The rows of each outing."""
    starts = [at for at, is_split in enumerate(duty.after_split) if is_split or not at]
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        yield duty.work[start:stop]


def suitable_types(day: Day, duty: Duty) -> list[list[str | None]]:
    """For each outing. One that no type suits, which the audit reports, is given the first."""
    types = day.vehicle_types
    return [types.suiting(day.trips_in(part)) or types.names[:1] for part in parts_of(duty)]


def types_taken(day: Day, duty: Duty) -> Sequence[str | None]:
    return duty.vehicles or [names[0] for names in suitable_types(day, duty)]


def outings_of(day: Day, duty: Duty) -> list[Outing]:
    found = []
    for part, vehicle_type in zip(parts_of(duty), types_taken(day, duty), strict=True):
        first = day.rows[part[0]]
        last = day.rows[part[-1]]
        out, back = (time or 0 for time in day.pulls(duty.garage, first, last))
        found.append(
            Outing(duty.garage, vehicle_type, first["start_s"] - out, last["end_s"] + back)
        )
    return found


class _Timed(NamedTuple):
    """Outings as arrays."""

    owner: Ints
    sub_fleet: Ints
    leaves: Ints
    returns: Ints

    @classmethod
    def of(cls, day: Day, groups: Sequence[Sequence[Outing]]) -> "_Timed":
        numbers = {each: number for number, each in enumerate(sub_fleets(day))}
        rows = [
            # A checked duty's trips may overlap, so that it is back before it has left.
            (owner, numbers[outing[:2]], outing.start_s, max(outing[2:]))
            for owner, outings in enumerate(groups)
            for outing in outings
        ]
        return cls._make(np.array(rows, np.int64).reshape(-1, 4).T)

    def at(self, moments: Moments) -> Outings:
        numbers = np.zeros((2, len(self.owner)), np.int64)
        for sub_fleet in np.unique(self.sub_fleet).tolist():
            own = self.sub_fleet == sub_fleet
            numbers[:, own] = moments.numbers(
                sub_fleet, np.array([self.leaves, self.returns])[:, own]
            )
        return Outings(self.owner, *numbers)


def _counted(day: Day, fleet: Fleet, moments: Moments) -> Fleet:
    return fleet._replace(
        prices=bus_prices(day),
        limits=bus_limits(day),
        first_moment=moments.first,
        others=np.zeros(len(moments.times)),
    )


def fleet_for(day: Day, groups: Sequence[Sequence[Outing]]) -> tuple[Fleet, Outings]:
    """A fleet that can count these outings alone. Each group of them is one duty's or block's."""
    timed = _Timed.of(day, groups)
    own = [timed.sub_fleet == number for number in range(len(sub_fleets(day)))]
    moments = Moments.of([timed.leaves[at] for at in own], [timed.returns[at] for at in own])
    no_rows = np.zeros(0, np.int64)
    return _counted(day, uncounted_fleet(no_rows, no_rows, 1), moments), timed.at(moments)


def fleet_of(arrays: DayArrays) -> Fleet:
    """For the search. With blocks, the buses are settled before it begins."""
    day = arrays.day
    type_count = 1 if day.changes_buses else len(day.vehicle_types.names)
    garages = np.array([day.garages.index(garage) for garage, _ in day.classes])
    fleet = uncounted_fleet(arrays.trips["vehicles"].astype(np.int64), garages, type_count)
    if not day.searches_buses:
        return fleet
    steering = day.steering
    pins = [*steering.pin_variants, *steering.settled_pins]
    timed = _Timed.of(day, [outings_of(day, pin) for pin in pins])
    leaves = [trips["start"] - trips["pull_out"] for trips, _ in arrays.classes]
    returns = [trips["end"] + trips["pull_in"] for trips, _ in arrays.classes]
    possible: tuple[list[Ints], list[Ints]] = [], []
    for number in range(len(sub_fleets(day))):
        garage, vehicle = divmod(number, type_count)
        of_garage = int(np.argmax(garages == garage))
        may_run = arrays.classes[of_garage].trips["allowed"] & (fleet.suitable >> vehicle & 1 == 1)
        for into, of_rows, of_pins in zip(possible, (leaves, returns), timed[2:], strict=True):
            into.append(np.append(of_rows[of_garage][may_run], of_pins[timed.sub_fleet == number]))
    moments = Moments.of(*possible)

    def numbered(times: list[Ints]) -> Ints:
        numbers = np.empty_like(fleet.leaves)
        for duty_class, vehicle in np.ndindex(numbers.shape[:2]):
            sub_fleet = int(fleet.sub_fleet(duty_class, vehicle))
            numbers[duty_class, vehicle] = moments.numbers(sub_fleet, times[duty_class])
        return numbers

    fleet = _counted(day, fleet, moments)
    variants, settled = np.split(np.arange(len(pins)), [len(steering.pin_variants)])
    return fleet._replace(
        others=fleet.load(timed.at(moments).of_duties(settled)),
        least=day.buses.least_to_cover,
        leaves=numbered(leaves),
        returns=numbered(returns),
        is_pin=day.work["row_id"].is_in(list(steering.pinned)).to_numpy(),
        pinned=timed.at(moments).of_duties(variants),
    )

"""Move buses away from their nearest garages, where a limit on a garage's buses calls for it."""

from dataclasses import replace

from runcut.tasks.blocks.steps import Bus
from runcut.tasks.fleet.outings import best_choices
from runcut.tasks.fleet.sub_fleets import Outing
from runcut.tasks.work.day import Day


def _from_each_garage(bus: Bus) -> list[Bus]:
    """The bus as it is, and then from each other garage that can run the whole block."""
    day, trips = bus.day, bus.trips
    others = [
        replace(bus, garage=garage)
        for garage in day.garages_for(trips[0]["garage"])
        if garage != bus.garage and None not in day.pulls(garage, trips[0], trips[-1])
    ]
    return [bus, *(other for other in others if other.runnable_count() == len(trips))]


def _outings(bus: Bus, vehicle_type: str | None) -> list[Outing]:
    return [
        Outing(bus.garage, vehicle_type, own[0].start_s, own[-1].end_s) for own in bus.outings()
    ]


def _minutes_out(bus: Bus) -> float:
    return sum(own[-1].end_s - own[0].start_s for own in bus.outings()) / 60


def within_garage_limits(day: Day, buses: dict[str, Bus]) -> dict[str, Bus]:
    if len(day.garages) == 1 or not any(limit.garage for limit in day.rules.bus_limits.values()):
        return buses
    types = day.vehicle_types
    choices = [
        [
            (each, name)
            for each in _from_each_garage(bus)
            for name in types.suiting(trip["trip_id"] for trip in bus.trips) or types.names[:1]
        ]
        for bus in buses.values()
    ]
    chosen = best_choices(
        day,
        [[_outings(*choice) for choice in own] for own in choices],
        [_minutes_out(bus) for own in choices for bus, _ in own],
    )
    return {block: own[at][0] for block, own, at in zip(buses, choices, chosen, strict=True)}

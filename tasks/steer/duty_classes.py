"""Give listed duties the garages and types that the limits on the whole schedule call for."""

import numpy as np

from runcut.solver.heuristics.duty_classes import best_classes
from runcut.solver.model.side_constraints import SideConstraints
from runcut.tasks.generate_columns.steered import classes_of, limits_of
from runcut.tasks.steer.imported_duties import ImportedDuty
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Duty


def open_ways(given: ImportedDuty) -> list[Duty]:
    """Those that keep what its listing says."""
    return [
        way
        for way in given.ways
        if not given.has_listed_type or way.duty_type == given.duty.duty_type
    ]


def _chosen(
    day: Day, limits: SideConstraints, present: list[Duty], ways: list[list[Duty]]
) -> list[Duty]:
    costs = np.full((len(ways), len(day.classes)), np.inf)
    for row, own in zip(costs, ways, strict=True):
        row[classes_of(day, own)] = [way.cost for way in own]
    classes = best_classes(costs, limits, classes_of(day, present))
    return [
        next(way for way in own if (way.garage, way.duty_type) == day.classes[number])
        for own, number in zip(ways, classes, strict=True)
    ]


def as_a_schedule(day: Day, listed: list[ImportedDuty]) -> list[Duty]:
    """With the least excess over the limits, and then the least cost.

    The types that they came with stand, unless others come nearer to the limits.
    """
    limits = limits_of(day)
    present = [given.duty for given in listed]
    if not (limits.size and listed):
        return present
    kept = _chosen(day, limits, present, [open_ways(given) for given in listed])
    if not limits.excess_of(classes_of(day, kept)):
        return kept
    free = _chosen(day, limits, kept, [given.ways for given in listed])
    return min(kept, free, key=lambda duties: limits.excess_of(classes_of(day, duties)))


def _leave_room(day: Day, limits: SideConstraints, pins: list[ImportedDuty]) -> bool:
    """Whether the other duties could still meet each limit, if the pins keep their listed types."""
    others = day.work.height - sum(len(given.duty.work) for given in pins)
    own = [limits.weights[classes_of(day, open_ways(given))] for given in pins]
    least = sum(each.min(axis=0) for each in own) + others * limits.weights.min(axis=0, initial=0)
    most = sum(each.max(axis=0) for each in own) + others * limits.weights.max(axis=0, initial=0)
    return bool(np.all((least <= limits.most + 1e-9) & (most >= limits.least - 1e-9)))


def open_pins(day: Day, pins: list[ImportedDuty]) -> dict[str, list[Duty]]:
    """Those for which it depends on the other duties which way of working them is best."""
    limits = limits_of(day)
    found = {}
    keep_types = _leave_room(day, limits, pins)
    for given in pins:
        ways = open_ways(given) if keep_types else given.ways
        if len(np.unique(limits.weights[classes_of(day, ways)], axis=0)) > 1:
            found[given.duty.duty_id] = ways
    return found

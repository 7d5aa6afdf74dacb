"""Give listed duties the garages and types that the limits on the whole schedule call for."""

import numpy as np

from runcut.solver.heuristics.duty_classes import best_classes
from runcut.solver.model.side_constraints import SideConstraints
from runcut.tasks.generate_columns.steered import classes_of, limits_of
from runcut.tasks.steer.imported_duties import ImportedDuty
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Duty

_TOLERANCE = 1e-9  # The weights of a percentage are fractions, whose sums are not exact.


def _as_listed(imported: ImportedDuty) -> list[Duty]:
    """Its variants, without those of another type than it came with."""
    if not imported.has_listed_type:
        return imported.variants
    return [each for each in imported.variants if each.duty_type == imported.duty.duty_type]


def _chosen(
    day: Day, limits: SideConstraints, present: list[Duty], choices: list[list[Duty]]
) -> list[Duty]:
    """The best variant of each duty, from its `choices`."""
    by_class = [dict(zip(classes_of(day, each), each, strict=True)) for each in choices]
    costs = np.full((len(choices), len(day.classes)), np.inf)
    for row, variants in zip(costs, by_class, strict=True):
        row[list(variants)] = [variant.cost for variant in variants.values()]
    classes = best_classes(costs, limits, classes_of(day, present))
    return [variants[number] for variants, number in zip(by_class, classes, strict=True)]


def as_a_schedule(day: Day, listed: list[ImportedDuty]) -> list[Duty]:
    """The variants with the least excess over the limits, and then the least cost.

    The types that the duties came with stand, unless others come nearer to the limits.
    """
    limits = limits_of(day)
    present = [imported.duty for imported in listed]
    if not (limits.size and listed):
        return present
    kept = _chosen(day, limits, present, [_as_listed(imported) for imported in listed])
    if not limits.excess_of(classes_of(day, kept)):
        return kept
    free = _chosen(day, limits, kept, [imported.variants for imported in listed])
    return min(kept, free, key=lambda duties: limits.excess_of(classes_of(day, duties)))


def _may_keep_types(day: Day, limits: SideConstraints, pins: list[ImportedDuty]) -> bool:
    """Whether the other duties could still meet each limit, if the pins keep their listed types."""
    # There may be from no other duties to one for each row that is left.
    others = day.work.height - sum(len(pin.duty.work) for pin in pins)
    weights = limits.weights
    by_pin = [weights[classes_of(day, _as_listed(pin))] for pin in pins]
    least = sum(each.min(axis=0) for each in by_pin) + others * weights.min(axis=0, initial=0)
    most = sum(each.max(axis=0) for each in by_pin) + others * weights.max(axis=0, initial=0)
    return bool(np.all((least <= limits.most + _TOLERANCE) & (most >= limits.least - _TOLERANCE)))


def open_pins(day: Day, pins: list[ImportedDuty]) -> dict[str, list[Duty]]:
    """The pins whose variants count differently in the limits, so that the search must choose."""
    limits = limits_of(day)
    found = {}
    keep_types = _may_keep_types(day, limits, pins)
    for pin in pins:
        variants = _as_listed(pin) if keep_types else pin.variants
        if len(np.unique(limits.weights[classes_of(day, variants)], axis=0)) > 1:
            found[pin.duty.duty_id] = variants
    return found

"""Give listed duties the garages, types and buses that the whole schedule calls for."""

import numpy as np

from runcut.solver.heuristics.duty_classes import Variants, best_variants, merit
from runcut.solver.model.side_constraints import SideConstraints
from runcut.tasks.fleet.outings import with_each_type
from runcut.tasks.fleet.sub_fleets import fleet_for, outings_of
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


def _with_each_bus(day: Day, variants: list[Duty]) -> list[Duty]:
    if not day.searches_buses:
        return variants
    return [typed for variant in variants for typed in with_each_type(day, variant)]


def _chosen(
    day: Day, limits: SideConstraints, present: list[Duty], choices: list[list[Duty]]
) -> tuple[list[Duty], float]:
    """The best variant of each duty, from its `choices`, and their excess over the limits."""
    choices = [_with_each_bus(day, own) for own in choices]
    duties = [duty for own in choices for duty in own]
    owners = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    variants = Variants(owners, np.array([duty.cost for duty in duties]), classes_of(day, duties))
    fleet = None
    if day.searches_buses:
        fleet, outings = fleet_for(day, [outings_of(day, duty) for duty in duties])
        variants = variants._replace(outings=outings)
    numbers = [
        own.index(_with_each_bus(day, [duty])[0])
        for duty, own in zip(present, choices, strict=True)
    ]
    start = np.searchsorted(owners, np.arange(len(choices))) + numbers
    chosen = best_variants(variants, start, limits, fleet)
    return [duties[at] for at in chosen], merit(variants, chosen, limits, fleet)[0]


def as_a_schedule(day: Day, listed: list[ImportedDuty]) -> list[Duty]:
    """The variants with the least excess over the limits, and then the least cost.

    The types that the duties came with stand, unless others come nearer to the limits.
    """
    limits = limits_of(day)
    present = [imported.duty for imported in listed]
    if not ((limits.size or day.searches_buses) and listed):
        return present
    kept, excess = _chosen(day, limits, present, [_as_listed(imported) for imported in listed])
    if not limits.excess_of(classes_of(day, kept)):
        return kept
    free, least = _chosen(day, limits, kept, [imported.variants for imported in listed])
    return free if least < excess else kept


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
    """The pins whose variants differ in the limits or in buses, so that the search must choose."""
    limits = limits_of(day)
    found = {}
    keep_types = _may_keep_types(day, limits, pins)
    for pin in pins:
        variants = _with_each_bus(day, _as_listed(pin) if keep_types else pin.variants)
        outings = {tuple(outings_of(day, each)) for each in variants if day.searches_buses}
        if (
            len(outings) > 1
            or len(np.unique(limits.weights[classes_of(day, variants)], axis=0)) > 1
        ):
            found[pin.duty.duty_id] = variants
    if found and day.searches_buses:  # The search starts from each one's first variant.
        best = set(as_a_schedule(day, pins))
        found = {
            name: sorted(own, key=lambda each: each not in best) for name, own in found.items()
        }
    return found

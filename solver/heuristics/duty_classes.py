"""Choose one variant of each of a schedule's duties: its garage, its type and its buses.

It is an assignment with side constraints. If each duty's cheapest variant misses a limit, or if
buses count, CP-SAT minimises first the excess over the limits, and then the cost.
"""

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.model.fleet import NO_OUTINGS, Fleet, Outings
from runcut.solver.model.measures import measure
from runcut.solver.model.problem import Problem
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.spp.cp_sat import add_fleet, add_limits, new_solver, set_hints, weighted_sum

_COST_UNITS = 60_000  # In a paid minute. CP-SAT takes whole numbers.
# In CP-SAT's machine-independent seconds. With buses it soon has its best, but is slow to prove it.
_EFFORT = 20.0
_EFFORT_WITH_BUSES = 2.0


class Variants(NamedTuple):
    """In order of their duties."""

    duty: Ints
    cost: Floats
    duty_class: Ints
    outings: Outings = NO_OUTINGS

    @property
    def by_duty(self) -> list[Ints]:
        return np.split(np.arange(len(self.duty)), np.flatnonzero(np.diff(self.duty)) + 1)


def merit(
    variants: Variants, chosen: Ints, limits: SideConstraints, fleet: Fleet | None
) -> tuple[float, float]:
    """The excess over the limits, and the cost."""
    excess = limits.excess_of(variants.duty_class[chosen])
    cost = float(variants.cost[chosen].sum())
    if fleet:
        sizes = fleet.peaks(fleet.load(variants.outings.of_duties(chosen)))
        excess += fleet.excess_at(sizes)
        cost += float(fleet.prices @ sizes)
    return excess, round(cost, 6)


def best_variants(
    variants: Variants, present: Ints, limits: SideConstraints, fleet: Fleet | None = None
) -> Ints:
    """The position of each duty's variant. The present ones stand unless others are better."""
    if len(variants.duty) == len(present):
        return present
    lowest = np.array([own[variants.cost[own].argmin()] for own in variants.by_duty])
    cheapest = np.where(variants.cost[present] <= variants.cost[lowest] + 1e-9, present, lowest)
    if not (fleet or limits.excess_of(variants.duty_class[cheapest])):
        return cheapest
    extra = variants._replace(cost=variants.cost - variants.cost[lowest][variants.duty])
    found = _by_cp_sat(extra, present, limits, fleet)
    return min(present, found, key=lambda chosen: merit(variants, chosen, limits, fleet))


def _by_cp_sat(
    variants: Variants, hint: Ints, limits: SideConstraints, fleet: Fleet | None
) -> Ints:
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in variants.duty]
    for own in variants.by_duty:
        model.add_exactly_one(chosen[at] for at in own)
    is_hinted = np.isin(np.arange(len(chosen)), hint)
    set_hints(model, chosen, is_hinted)
    excesses = add_limits(model, chosen, variants.duty_class, limits, variants.duty_class[hint])
    cost = weighted_sum(chosen, _COST_UNITS * variants.cost)
    if fleet:
        sizes, too_many = add_fleet(model, chosen, variants.outings, fleet, is_hinted)
        excesses += too_many
        cost += weighted_sum(sizes, _COST_UNITS * fleet.prices)

    solver = new_solver(_EFFORT_WITH_BUSES if fleet else _EFFORT)
    for objective in (sum(excesses), cost) if excesses else (cost,):
        model.minimize(objective)
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        hint = np.flatnonzero([solver.boolean_value(variable) for variable in chosen])
        model.add(objective <= round(solver.objective_value))
        model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
    return hint


def in_best_classes(problem: Problem, duties: Columns) -> Columns:
    """Each duty with the garage and type that suit the schedule best; of equals, the first.

    If buses count, the search has chosen the garages with them in mind, and those stay.
    """
    if not duties.size:
        return duties
    numbers = range(len(problem.classes))
    in_each = (duties._replace(duty_class=np.full(duties.size, n, np.int16)) for n in numbers)
    costs = np.column_stack([measure(problem, each).cost for each in in_each])
    if (fleet := problem.fleet).is_counted:
        costs[fleet.garages[duties.duty_class][:, None] != fleet.garages] = np.inf
    duty, duty_class = np.nonzero(costs < np.inf)
    variants = Variants(duty, costs[duty, duty_class], duty_class)
    present = duties.duty_class if problem.limits.size else costs.argmin(axis=1)
    chosen = best_variants(variants, np.flatnonzero(duty_class == present[duty]), problem.limits)
    return duties._replace(
        cost=variants.cost[chosen], duty_class=duty_class[chosen].astype(np.int16)
    )

"""Give each of a schedule's duties its class: its garage and its type.

It is an assignment with side constraints. If each duty's cheapest class misses a limit, CP-SAT
minimises first the excess over the limits, and then the cost.
"""

import numpy as np
from ortools.sat.python import cp_model

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.model.measures import measure
from runcut.solver.model.problem import Problem
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.spp.cp_sat import add_limits, new_solver, set_hints, weighted_sum

_COST_UNITS = 60_000  # In a paid minute. CP-SAT takes whole numbers.
_EFFORT = 20.0  # In CP-SAT's machine-independent seconds.


def best_classes(costs: Floats, limits: SideConstraints, present: Ints) -> Ints:
    """The classes with the least excess over the limits, and then the least cost.

    `costs` is by duty and class, and is infinite where a duty does not fit. The present classes
    stand unless others are better.
    """
    duties = np.arange(len(costs))

    def merit(classes: Ints) -> tuple[float, float]:
        return limits.excess_of(classes), round(float(costs[duties, classes].sum()), 6)

    is_as_cheap = costs[duties, present] <= costs.min(axis=1) + 1e-9
    cheapest = np.where(is_as_cheap, present, costs.argmin(axis=1))
    if not limits.excess_of(cheapest):
        return cheapest
    return min(present, _within_limits(costs, limits, present), key=merit)


def _within_limits(costs: Floats, limits: SideConstraints, hint: Ints) -> Ints:
    model = cp_model.CpModel()
    duty, duty_class = np.nonzero(costs < np.inf)
    chosen = [model.new_bool_var("") for _ in duty]
    for own in np.split(np.arange(len(duty)), np.flatnonzero(np.diff(duty)) + 1):
        model.add_exactly_one(chosen[at] for at in own)
    excesses = add_limits(model, chosen, duty_class, limits, hint)

    solver = new_solver(_EFFORT)
    extra_cost = costs[duty, duty_class] - costs.min(axis=1)[duty]
    for objective in (sum(excesses), weighted_sum(chosen, _COST_UNITS * extra_cost)):
        model.clear_hints()
        set_hints(model, chosen, duty_class == hint[duty])
        model.minimize(objective)
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        hint = duty_class[[solver.boolean_value(variable) for variable in chosen]]
        model.add(objective <= round(solver.objective_value))
    return hint


def in_best_classes(problem: Problem, duties: Columns) -> Columns:
    """Each duty with the garage and type that suit the schedule best; of equals, the first."""
    numbers = range(len(problem.classes))
    in_each = (duties._replace(duty_class=np.full(duties.size, n, np.int16)) for n in numbers)
    costs = np.column_stack([measure(problem, each).cost for each in in_each])
    present = duties.duty_class if problem.limits.size else costs.argmin(axis=1)
    classes = best_classes(costs, problem.limits, present).astype(np.int16)
    return duties._replace(cost=costs[np.arange(duties.size), classes], duty_class=classes)

"""Exact solves of a fixed set of columns with OR-Tools: the LP by GLOP, the partition by CP-SAT."""

from typing import NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Flags, Floats, coverers, join
from runcut.solver.network import contract, expand
from runcut.solver.problem import Schedule, schedule_of
from runcut.solver.relaxation import Relaxation

# CP-SAT takes whole numbers: costs go in as this many to the minute.
_COST_SCALE = 6_000_000
_POOL_COLUMNS_PER_ROW = 5


class Vertex(NamedTuple):
    value: float
    x: Floats
    duals: Floats


def solve_lp(columns: Columns, penalty: Floats, budget: Budget) -> Vertex | None:
    """An optimal vertex, where a row may go uncovered at its penalty. None if time ran out."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    rows, objective = [solver.Constraint(1, 1) for _ in penalty], solver.Objective()
    for column in range(columns.size):
        variable = solver.NumVar(0, np.inf, "")
        objective.SetCoefficient(variable, columns.cost[column])
        for row in columns.rows_of(column).tolist():
            rows[row].SetCoefficient(variable, 1)
    for constraint, price in zip(rows, penalty, strict=True):
        slack = solver.NumVar(0, np.inf, "")
        objective.SetCoefficient(slack, price)
        constraint.SetCoefficient(slack, 1)
    solver.SetTimeLimit(int(1000 * min(max(budget.seconds_left, 0.001), 1e6)))
    if solver.Solve() != pywraplp.Solver.OPTIMAL:
        return None
    x = np.array([variable.solution_value() for variable in solver.variables()[: columns.size]])
    return Vertex(objective.Value(), x, np.array([row.dual_value() for row in rows]))


def solve_partition(
    columns: Columns, penalty: Floats, hint: Flags, effort: float, budget: Budget
) -> tuple[Flags, bool]:
    """The best disjoint columns that CP-SAT finds, and whether it proved them so.

    `effort` is in CP-SAT's machine-independent seconds.
    """
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in range(columns.size)]
    missed = [model.new_bool_var("") for _ in penalty]
    for row, holders in enumerate(coverers(columns, len(penalty))):
        model.add_exactly_one([missed[row], *(chosen[column] for column in holders.tolist())])
        model.add_hint(missed[row], not hint[holders].any())
    for variable, value in zip(chosen, hint.tolist(), strict=True):
        model.add_hint(variable, value)
    costs = np.concatenate([columns.cost, penalty])
    scale = min(_COST_SCALE, 2.0**60 / max(1.0, costs.sum()))
    prices = np.rint(costs * scale).astype(np.int64)
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen + missed, prices.tolist()))

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.linearization_level = 1, 2
    settings.cp_model_probing_level, settings.symmetry_level = 0, 0
    settings.add_lp_constraints_lazily = False
    settings.catch_sigint_signal = False
    settings.max_deterministic_time = effort
    settings.max_time_in_seconds = max(budget.seconds_left, 0.001)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint, False
    picked = np.array([solver.boolean_value(variable) for variable in chosen], np.bool_)
    return picked, status == cp_model.OPTIMAL and scale == _COST_SCALE


def best_of_pool(lp: Relaxation, known: Schedule, effort: float, budget: Budget) -> Schedule:
    """Try to beat a schedule with the pool's columns whose reduced cost leaves room for it."""
    reduced = lp.reduced_costs()
    gap = known.cost + lp.penalty * len(known.uncovered) - lp.value
    cheapest = np.argsort(reduced, kind="stable")[: _POOL_COLUMNS_PER_ROW * lp.network.size]
    own, _ = contract(lp.network, known.duties)
    columns = join(own, lp.pool.take(cheapest[reduced[cheapest] <= gap]))
    hint = np.arange(columns.size) < own.size
    chosen, _ = solve_partition(columns, lp.row_penalties, hint, effort, budget)
    return schedule_of(lp.network.chains.rows, expand(lp.network, columns.take(chosen)))

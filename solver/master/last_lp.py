"""The LP over a pool of columns, by OR-Tools: GLOP's simplex if it is small, and else PDLP.

    minimise    sum_j c_j x_j + sum_i p_i u_i + sum_k q_k (v_k + w_k)
    subject to  sum_{j has i} x_j + u_i = 1                             for each row i
                least_k <= sum_j a_kj x_j + v_k - w_k <= most_k         for each limit k

with all variables at least 0. The penalties p and q are the restricted master's own. PDLP is
a first-order method (Applegate and others, 2021), and starts from the fast master's solution.
"""

import datetime as dt
from typing import NamedTuple

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, Ints
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.model.problem import SMALL_PROBLEM_ROWS

_COLUMNS_PER_ROW = 3  # For PDLP: the support, and beside it these many of least reduced cost.
_TOLERANCE = 1e-3  # PDLP's relative error in the value, and in the cover of the rows.
_MOST_SHARE = 0.1  # Of the budget.
_SECONDS = 0.7  # The time that it is given: these, and a second for so many rows.
_ROWS_PER_SECOND = 4000
# Less of u, v and w than this is the solver's own error.
_NO_SLACK = {"GLOP": 1e-6, "PDLP": 0.01}
_ITERATIONS_PER_ROUND = 30  # Of PDLP, where work is limited in rounds.


class SolvedLp(NamedTuple):
    solver: str
    x: Floats  # For each column of the pool.
    value: float
    has_slack: bool  # It leaves a row uncovered or misses a limit, so `value` holds a penalty.


def _model(lp: RestrictedMaster, held: Ints) -> mathopt.Model:
    """The variables are x, u, v and w in turn. Costs are in typical duties, which suits PDLP."""
    columns = lp.pool.take(held)
    limits = lp.limits
    size = lp.network.size
    costs = np.concatenate([columns.cost, lp.row_penalties, limits.max_price, limits.max_price])
    entries = [(columns.rows, columns.owners, np.ones(len(columns.rows)))]
    entries.append((np.arange(size), columns.size + np.arange(size), np.ones(size)))
    for limit in range(limits.size):
        too_few = columns.size + size + limit
        variables = np.append(np.arange(columns.size), [too_few, too_few + limits.size])
        weights = np.append(limits.weights[columns.duty_class, limit], [1, -1])
        entries.append((np.full(len(variables), size + limit), variables, weights))
    rows, variables, weights = map(np.concatenate, zip(*entries, strict=True))
    order = np.lexsort((variables, rows))

    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(costs)))
    model.variables.lower_bounds.extend([0.0] * len(costs))
    model.variables.upper_bounds.extend([np.inf] * len(costs))
    model.variables.integers.extend([False] * len(costs))
    model.objective.linear_coefficients.ids.extend(range(len(costs)))
    model.objective.linear_coefficients.values.extend((costs / lp.typical_cost).tolist())
    model.linear_constraints.ids.extend(range(size + limits.size))
    model.linear_constraints.lower_bounds.extend([1.0] * size + limits.least.tolist())
    model.linear_constraints.upper_bounds.extend([1.0] * size + limits.most.tolist())
    model.linear_constraint_matrix.row_ids.extend(rows[order].tolist())
    model.linear_constraint_matrix.column_ids.extend(variables[order].tolist())
    model.linear_constraint_matrix.coefficients.extend(weights[order].tolist())
    return mathopt.Model.from_model_proto(model)


def _by_pdlp(
    lp: RestrictedMaster, held: Ints, model: mathopt.Model, limits: mathopt.SolveParameters
) -> mathopt.SolveResult:
    criteria = limits.pdlp.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_relative = _TOLERANCE
    criteria.eps_optimal_absolute = 0
    duals = np.append(lp.duals, lp.limits.dual) / lp.typical_cost
    start = mathopt.SolutionHint(
        dict(zip(model.variables(), lp.x[held].tolist(), strict=False)),
        dict(zip(model.linear_constraints(), duals.tolist(), strict=True)),
    )
    hints = mathopt.ModelSolveParameters(solution_hints=[start])
    return mathopt.solve(model, mathopt.SolverType.PDLP, params=limits, model_params=hints)


def share_for_pool_lp(row_count: int, budget: Budget) -> float:
    """Of what is left: a few times what it has been seen to need, but never much."""
    if budget.seconds_left == np.inf:
        return _MOST_SHARE
    return min(_MOST_SHARE, (_SECONDS + row_count / _ROWS_PER_SECOND) / max(budget.seconds_left, 1))


def solve_pool_lp(lp: RestrictedMaster, budget: Budget) -> SolvedLp | None:
    """None if the solver did not finish within the budget."""
    is_small = lp.network.size <= SMALL_PROBLEM_ROWS
    held = np.arange(lp.pool.size)
    if not is_small:
        cheapest = np.argsort(lp.reduced_costs(), kind="stable")
        held = np.union1d(np.flatnonzero(lp.x), cheapest[: _COLUMNS_PER_ROW * lp.network.size])
    model = _model(lp, held)
    limits = mathopt.SolveParameters()
    if budget.seconds_left < np.inf:
        limits.time_limit = dt.timedelta(seconds=max(0, budget.seconds_left))
    if is_small:
        result = mathopt.solve(model, mathopt.SolverType.GLOP, params=limits)
    else:
        if budget.rounds_left < np.inf:
            limits.iteration_limit = int(_ITERATIONS_PER_ROUND * budget.rounds_left)
        result = _by_pdlp(lp, held, model, limits)
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        return None
    values = np.array(result.variable_values(list(model.variables())))
    x = np.zeros(lp.pool.size)
    x[held] = values[: len(held)].clip(0)
    solver = "GLOP" if is_small else "PDLP"
    has_slack = bool(values[len(held) :].sum() > _NO_SLACK[solver])
    return SolvedLp(solver, x, result.objective_value() * lp.typical_cost, has_slack)

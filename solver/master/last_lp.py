"""The LP over a pool of columns, by OR-Tools: GLOP's simplex if it is small, and else PDLP.

    minimise    sum_j c_j x_j + sum_i p_i u_i + sum_k q_k (v_k + w_k)
    subject to  sum_{j has i} x_j + u_i = 1                             for each row i
                least_k <= sum_j a_kj x_j + v_k - w_k <= most_k         for each limit k

with all variables at least 0, and with the rows of `bus_rows.py` if buses count.
The penalties p and q are the restricted master's own. PDLP is
a first-order method (Applegate and others, 2021), and starts from the fast master's solution.
"""

import datetime as dt
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, Ints, members
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.model.problem import SMALL_PROBLEM_ROWS
from runcut.solver.sparse_model import Entries, sparse_model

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


class _FleetPart(NamedTuple):
    entries: list[Entries]
    costs: Floats  # Of its variables: each limit's excess, and then the sizes.
    lowest: Floats
    least: Floats  # Of its rows: the moments near a peak, and then the sums of sizes.
    most: Floats


def _near_peaks(lp: RestrictedMaster) -> Ints:
    buses = lp.buses
    if lp.network.size <= SMALL_PROBLEM_ROWS:
        return np.arange(len(buses.duals))
    return buses.worth_holding(buses.fleet.outings(lp.pool_of_trips), lp.x)


def _fleet_part(lp: RestrictedMaster, held: Ints, first_row: int, first: int) -> _FleetPart:
    """`first` is the number of its first variable."""
    fleet = lp.buses.fleet
    sides = lp.buses.sides
    moments = _near_peaks(lp)
    outings = fleet.outings(lp.pool_of_trips.take(held))
    rows, outing = members(*np.searchsorted(moments, [outings.first, outings.stop]))
    excesses = np.arange(sides.size)
    sizes = first + sides.size
    first_side = first_row + len(moments)
    sub_fleet, side = np.nonzero(sides.weights)
    entries: list[Entries] = [
        (first_row + rows, outings.duty[outing], 1),
        (np.arange(first_row, first_side), sizes + fleet.sub_fleets[moments], -1),
        (first_side + side, sizes + sub_fleet, 1),
        (first_side + excesses, first + excesses, -1),
    ]
    return _FleetPart(
        entries,
        costs=np.append(sides.max_price, fleet.prices),
        lowest=np.append(np.zeros(sides.size), lp.buses.least),
        least=np.append(np.full(len(moments), -np.inf), sides.least),
        most=np.append(-fleet.others[moments], sides.most),
    )


def _model(lp: RestrictedMaster, held: Ints) -> mathopt.Model:
    """The variables are x, u, v, w and the fleet's. Costs are in typical duties, to suit PDLP."""
    columns = lp.pool.take(held)
    limits = lp.limits
    size = lp.network.size
    costs = np.concatenate([columns.cost, lp.row_penalties, limits.max_price, limits.max_price])
    entries: list[Entries] = [(columns.rows, columns.owners, 1)]
    entries.append((np.arange(size), columns.size + np.arange(size), 1))
    for limit in range(limits.size):
        too_few = columns.size + size + limit
        variables = np.append(np.arange(columns.size), [too_few, too_few + limits.size])
        weights = np.append(limits.weights[columns.duty_class, limit], [1, -1])
        entries.append((size + limit, variables, weights))
    lowest = np.zeros(len(costs))
    least = np.append(np.ones(size), limits.least)
    most = np.append(np.ones(size), limits.most)
    if lp.buses.fleet.is_counted:
        fleet = _fleet_part(lp, held, len(least), len(costs))
        entries += fleet.entries
        costs = np.append(costs, fleet.costs)
        lowest = np.append(lowest, fleet.lowest)
        least = np.append(least, fleet.least)
        most = np.append(most, fleet.most)
    return sparse_model(costs / lp.typical_cost, entries, least, most, lowest)


def _by_pdlp(
    lp: RestrictedMaster, held: Ints, model: mathopt.Model, limits: mathopt.SolveParameters
) -> mathopt.SolveResult:
    criteria = limits.pdlp.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_relative = _TOLERANCE
    criteria.eps_optimal_absolute = 0
    duals = np.append(lp.duals, lp.limits.dual)
    if lp.buses.fleet.is_counted:
        duals = np.concatenate([duals, -lp.buses.duals[_near_peaks(lp)], lp.buses.sides.dual])
    duals /= lp.typical_cost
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
    has_slack = bool(
        values[len(held) : len(values) - len(lp.buses.sizes)].sum() > _NO_SLACK[solver]
    )
    return SolvedLp(solver, x, result.objective_value() * lp.typical_cost, has_slack)

"""A listed problem handed to OR-Tools' CP-SAT."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from runcut.solver.budget import Budget
from runcut.solver.columns import Ints
from runcut.solver.spp.model import Spp


class Found(NamedTuple):
    chosen: Ints | None
    bound: float  # Infinite if there is no solution.
    branches: int


def solve_by_cp_sat(
    spp: Spp, hint: Ints | None, budget: Budget, effort: float = math.inf, workers: int = 1
) -> Found:
    """`effort` is in CP-SAT's machine-independent seconds."""
    model, costs = cp_model.CpModel(), spp.columns.cost
    chosen = [model.new_bool_var("") for _ in costs]
    require = model.add_at_least_one if spp.covering else model.add_exactly_one
    for row in range(spp.row_count):
        require([chosen[column] for column in spp.coverers(row).tolist()])
    if hint is not None:
        for variable, value in zip(chosen, np.isin(np.arange(len(costs)), hint), strict=True):
            model.add_hint(variable, bool(value))
    # CP-SAT takes whole numbers. Costs with no grain are rounded down, so the bound still holds.
    unit = spp.grain or max(np.abs(costs).sum(), 1) / 2.0**50
    prices = np.rint(costs / unit) if spp.grain else np.floor(costs / unit)
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, prices.astype(np.int64).tolist()))

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.linearization_level = workers, 2
    settings.cp_model_probing_level, settings.symmetry_level = 0, 0
    settings.add_lp_constraints_lazily = False
    settings.catch_sigint_signal = False
    settings.max_deterministic_time = effort
    # In a thread of its own, so that this one can see Ctrl-C and the deadline.
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.solve, model)
        while wait([solving], timeout=0.05).not_done:
            if budget.over:
                solver.stop_search()
    status = solving.result()
    if status == cp_model.INFEASIBLE:
        return Found(None, math.inf, solver.num_branches)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Found(None, -math.inf, 0)
    picked = np.flatnonzero([solver.boolean_value(variable) for variable in chosen])
    return Found(picked, solver.best_objective_bound * unit, solver.num_branches)

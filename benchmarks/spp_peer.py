"""Time one solver on one partitioning problem: spp_peer.py SOLVER FILE SECONDS.

Each runs in a process of its own, since highspy and OR-Tools cannot share one. The clock runs from
lists of rows to the answer, so it takes in building the model but not imports or reading.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

Problem = tuple[int, list[list[int]], list[int]]
Solver = Callable[[Problem, float], tuple[float, bool, int]]  # Cost, whether proven, and nodes.


def read(path: Path) -> Problem:
    header, body = path.read_text().split("\n", 1)
    low, numbers = len(header.split()) == 2, map(int, body.split())
    columns, costs = [], []
    for cost in numbers:
        costs.append(cost)
        columns.append([next(numbers) - low for _ in range(next(numbers))])
    return int(header.split()[0]), columns, costs


def ours(branching: str) -> Solver:
    import numpy as np

    from runcut.solver.budget import Budget, now
    from runcut.solver.columns import columns_of
    from runcut.solver.spp.model import Spp
    from runcut.solver.spp.solve import SppResult, SppSettings, solve

    def run(problem: Problem, seconds: float) -> tuple[float, bool, int]:
        answer = SppResult(Spp(columns_of(*problem[1:]), problem[0]))
        solve(answer, SppSettings(branching), Budget(now() + seconds), np.random.default_rng(0))
        return answer.cost, answer.proven, answer.nodes

    return run


def highs() -> Solver:
    import highspy
    import numpy as np

    def run(problem: Problem, seconds: float) -> tuple[float, bool, int]:
        rows, columns, costs = problem
        model, count = highspy.Highs(), len(costs)
        for option, value in {
            "output_flag": False,
            "time_limit": seconds,
            "mip_rel_gap": 0.0,
        }.items():
            model.setOptionValue(option, value)
        model.addRows(rows, np.ones(rows), np.ones(rows), 0, [], [], [])
        starts, entries = np.cumsum([0, *map(len, columns)])[:-1], np.concatenate(columns)
        bounds = np.zeros(count), np.ones(count)
        model.addCols(count, costs, *bounds, len(entries), starts, entries, np.ones(len(entries)))
        model.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        model.run()
        proven, info = model.getModelStatus() == highspy.HighsModelStatus.kOptimal, model.getInfo()
        return info.objective_function_value, proven, info.mip_node_count

    return run


def plain_cp_sat() -> Solver:
    from ortools.sat.python import cp_model

    def run(problem: Problem, seconds: float) -> tuple[float, bool, int]:
        rows, columns, costs = problem
        model, holders = cp_model.CpModel(), [[] for _ in range(rows)]
        chosen = [model.new_bool_var("") for _ in costs]
        for variable, column in zip(chosen, columns, strict=True):
            for row in column:
                holders[row].append(variable)
        for variables in holders:
            model.add_exactly_one(variables)
        model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, seconds
        status = solver.solve(model)
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return solver.objective_value if found else math.inf, status == cp_model.OPTIMAL, 0

    return run


def warm_up_problem() -> Problem:
    """Odd cycles enough to load every kernel and library before the clock starts."""
    columns = [[row, row + 1 - 3 * (row % 3 == 2)] for row in range(120)]
    return (
        120,
        columns + [[row] for row in range(3)] + [[r, r + 1, r + 2] for r in range(3, 120, 3)],
        [2] * 123 + [3] * 39,
    )


def main() -> None:
    name, path, seconds = sys.argv[1:]
    peers = {"highs": highs, "plain-cp-sat": plain_cp_sat}
    solver, problem = peers[name]() if name in peers else ours(name), read(Path(path))
    solver(warm_up_problem(), 5.0)
    began = time.perf_counter()
    cost, proven, nodes = solver(problem, float(seconds))
    print(
        json.dumps(
            {"cost": cost, "proven": proven, "nodes": nodes, "seconds": time.perf_counter() - began}
        )
    )


if __name__ == "__main__":
    main()

"""Solve and audit a set-partitioning problem."""

import math
from collections import Counter

import numpy as np
import polars as pl

from runcut.schemas.errors import AuditError
from runcut.schemas.method import SppBareRows, SppColumns
from runcut.schemas.options import SppOptions
from runcut.solver.spp.solve import Answer, Tactics, solve
from runcut.tasks.duties.pool import column_lists
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output
from runcut.tasks.read.notes import some
from runcut.tasks.run import Run
from runcut.tasks.search_budget import budget_of
from runcut.tasks.spp.read import Matrix


def solve_matrix(run: Run, matrix: Matrix, options: SppOptions) -> Stage:
    spp = matrix.spp

    def report(answer: Answer) -> None:
        run.record({"stage": "branch and bound", "cost": answer.cost})

    answer, budget = Answer(spp, report), budget_of(run, options, spp.row_count)
    solve(
        answer,
        Tactics(options.branching, options.cuts),
        budget,
        np.random.default_rng(options.seed),
    )
    chosen = np.zeros(spp.columns.size, np.bool_)
    chosen[answer.chosen if answer.chosen is not None else []] = True
    bare = [matrix.row_ids[row] for row in spp.bare_rows]
    entries = pl.Series(matrix.row_ids).gather(spp.columns.rows).to_arrow()
    columns = {
        "column_id": matrix.column_ids,
        "cost": spp.columns.cost,
        "row_ids": column_lists(spp.columns, entries),
        "lp_x": answer.x,
        "chosen": chosen,
    }
    tables = {SppColumns: pl.DataFrame(columns), SppBareRows: SppBareRows.from_rows(zip(bare))}
    solved = answer.chosen is not None
    facts = {
        "cost": answer.cost if solved else None,
        "lower_bound": answer.bound if math.isfinite(answer.bound) else None,
        "lp_value": answer.lp_value,
        "lp_integral": answer.lp_integral,
        "stop_reason": "proven" if answer.proven else budget.stop_reason or "the LP solver failed",
        "details": {
            "rows": spp.row_count,
            "columns": spp.columns.size,
            "covering": spp.covering,
            "nodes": answer.nodes,
            "cuts": answer.cuts,
            "uncovered_rows": bare,
        },
    }
    if answer.proven and not solved:
        cause = "no choice of columns covers each row exactly once"
        run.tell([f"Infeasible: {f'no column covers row {some(bare, 20)}' if bare else cause}."])
    return run.keep("spp", Output(tables, facts=facts))


def audit_matrix(matrix: Matrix, solution: Stage) -> float | None:
    """The cost of the solution as it was written, if each row is covered as it must be."""
    if solution.facts["cost"] is None:
        return None
    chosen = solution.read(SppColumns).filter("chosen")
    times = Counter(row for rows in chosen["row_ids"].to_list() for row in rows)
    for row in matrix.row_ids:
        if times[row] == 0 or (times[row] > 1 and not matrix.spp.covering):
            raise AuditError(f"Row {row} is covered {times[row]} times. This is a fault in runcut.")
    return math.fsum(chosen["cost"])

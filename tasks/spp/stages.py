"""Solve and audit a set-partitioning problem."""

import math
import time
from collections import Counter
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from runcut.schemas.config.options import SppOptions
from runcut.schemas.errors import AuditError
from runcut.schemas.tables.method import SppBareRows, SppColumns
from runcut.solver.spp.solve import SppResult, SppSettings, solve
from runcut.tasks.audit.outcome import outcome_of
from runcut.tasks.generate_columns.column_tables import column_lists
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import AuditRef, Request, SolutionRef
from runcut.tasks.runtime.search_budget import budget_of, time_limit, whole_budget
from runcut.tasks.spp.read import Matrix, read_matrix
from runcut.tasks.wording import some


def matrix_of(request: Request, options: SppOptions) -> Matrix:
    return _read(request.path, request.run_id, options.cover)


# The stages of one run share one reading of its file.
@lru_cache(maxsize=1)
def _read(file: Path, _run_id: str, cover: bool) -> Matrix:
    return read_matrix(file, cover)


def solve_matrix(request: Request, options: SppOptions, workspace: Path) -> SolutionRef:
    matrix = matrix_of(request, options)
    observer = watcher()
    spp = matrix.spp

    def report(answer: SppResult) -> None:
        observer.on_progress({"stage": "branch and bound", "cost": answer.cost})

    limit = time_limit(options, spp.row_count)
    budget = budget_of(
        whole_budget(limit, options.rounds, spp.row_count, request.began, time.time())
    )
    answer = SppResult(spp, report)
    settings = SppSettings(options.branching, options.cuts)
    solve(answer, settings, budget, np.random.default_rng(options.seed))
    solved = answer.chosen is not None
    chosen = np.zeros(spp.columns.size, np.bool_)
    if solved:
        chosen[answer.chosen] = True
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
    notes = []
    if answer.proven and not solved:
        cause = "no choice of columns covers each row exactly once"
        cause = f"no column covers row {some(bare, 20)}" if bare else cause
        notes.append(f"Infeasible: {cause}.")
    return SolutionRef(
        path=write_stage(workspace / "spp", Output(tables)),
        notes=notes,
        method=options.branching,
        seed=options.seed,
        time_limit=options.time_limit,
        cost=answer.cost if solved else None,
        lower_bound=answer.bound if math.isfinite(answer.bound) else None,
        lp_value=answer.lp_value,
        lp_integral=answer.lp_integral,
        stop_reason="proven" if answer.proven else budget.stop_reason or "the LP solver failed",
        details={
            "rows": spp.row_count,
            "columns": spp.columns.size,
            "covering": spp.covering,
            "nodes": answer.nodes,
            "cuts": answer.cuts,
            "uncovered_rows": bare,
        },
    )


def audit_matrix(request: Request, options: SppOptions, solution: SolutionRef) -> AuditRef:
    cost = _audited_cost(matrix_of(request, options), solution)
    outcome = outcome_of(solution, cost, is_whole=cost is not None)
    details = solution.details
    return AuditRef(path=solution.path, solution=solution, outcome=outcome, details=details)


def _audited_cost(matrix: Matrix, solution: SolutionRef) -> float | None:
    """The cost of the solution as it was written, if each row is covered as it must be."""
    if solution.cost is None:
        return None
    chosen = solution.stage.read(SppColumns).filter("chosen")
    times = Counter(row for rows in chosen["row_ids"].to_list() for row in rows)
    for row in matrix.row_ids:
        if times[row] == 0 or (times[row] > 1 and not matrix.spp.covering):
            raise AuditError(f"Row {row} is covered {times[row]} times. This is a fault in runcut.")
    return math.fsum(chosen["cost"])

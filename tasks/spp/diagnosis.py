"""Explain why a problem's LP is fractional: its matrix's structure, an odd cycle, and cuts."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.errors import InputError
from runcut.solver.budget import Budget, now
from runcut.solver.connected_components import connected_components
from runcut.solver.spp import structure
from runcut.solver.spp.approximate_lp import approximate_lp
from runcut.solver.spp.cuts import broken_cuts, with_cuts
from runcut.solver.spp.model import Spp
from runcut.solver.spp.simplex import INTEGRAL, Simplex, Vertex
from runcut.tasks.spp.read import Matrix

_WARM_START_SHARE = 0.3  # Of the time, for the approximate LP from which the simplex starts.


def _lists(matrix: Matrix) -> list[list[int]]:
    columns = matrix.spp.columns
    return [columns.rows_of(column).tolist() for column in range(columns.size)]


def _vertex(spp: Spp, budget: Budget) -> Vertex | None:
    if len(spp.bare_rows):
        return None
    start = approximate_lp(spp, np.random.default_rng(0), budget.part(_WARM_START_SHARE))
    return Simplex(spp, start.duals, start.promising()).solve_root(np.inf, budget)


def _component(columns: list[list[int]]) -> dict[str, Any]:
    distinct = [list(rows) for rows in sorted({tuple(sorted(rows)) for rows in columns})]
    found = {
        "constraint_ordering": structure.has_constraint_ordering(distinct),
        "unique_subsequence": structure.has_unique_subsequence(distinct),
        "unique_precedence": structure.has_unique_subsequence(distinct, backwards=True),
    }
    # Each of those makes a matrix balanced, and a balanced one is perfect.
    balanced = any(found.values()) or structure.is_balanced(distinct)
    return {
        "rows": len({row for rows in columns for row in rows}),
        "columns": len(columns),
        **found,
        "balanced": balanced,
        "perfect": balanced or structure.is_perfect(distinct),
    }


def _cycle(matrix: Matrix, columns: list[list[int]], vertex: Vertex) -> dict[str, Any] | None:
    fractional = vertex.x < 1 - INTEGRAL
    support = vertex.support[fractional]
    x = vertex.x[fractional]
    try:
        cycle = structure.odd_cycle([columns[column] for column in support])
    except structure.UndecidedError:
        return None
    return cycle and {
        "rows": [matrix.row_ids[row] for row in cycle.rows],
        "columns": [matrix.column_ids[column] for column in support[cycle.columns]],
        "x": x[cycle.columns].round(6).tolist(),
    }


def _summary(spp: Spp, vertex: Vertex | None) -> dict[str, Any] | None:
    if vertex is None:
        return None
    value = float(spp.columns.cost[vertex.support] @ vertex.x)
    return {"value": value, "integral": vertex.integral}


def diagnose(matrix: Matrix, seconds: float) -> dict[str, Any]:
    spp = matrix.spp
    columns = _lists(matrix)
    budget = Budget(now() + seconds)
    parts = [_component([columns[at] for at in part]) for part in connected_components(columns)]
    vertex = _vertex(spp, budget)
    report: dict[str, Any] = {"components": parts, "lp": _summary(spp, vertex)}
    report |= {"odd_cycle": None, "cuts": [], "lp_with_cuts": None}
    if vertex and not vertex.integral:
        report["odd_cycle"] = _cycle(matrix, columns, vertex)
        if cuts := broken_cuts(spp, vertex):
            report["cuts"] = [[matrix.row_ids[row] for row in cut] for cut in cuts]
            tighter = with_cuts(spp, cuts)
            report["lp_with_cuts"] = _summary(tighter, _vertex(tighter, budget))
    return report


def extend(matrix: Matrix, candidates: Matrix, out: Path) -> int:
    """Write the columns, and those candidates that close no odd cycle. Return how many did."""
    if out.exists():
        raise InputError(f"{out} exists already and was left alone. Give another name.")
    row_of = {row: at for at, row in enumerate(dict.fromkeys(matrix.row_ids + candidates.row_ids))}
    kept = _lists(matrix)
    offered = [[row_of[candidates.row_ids[row]] for row in rows] for rows in _lists(candidates)]
    taken = structure.extension(kept, offered)
    names = list(row_of)
    rows = [[names[row] for row in column] for column in kept + [offered[at] for at in taken]]
    cost = np.append(matrix.spp.columns.cost, candidates.spp.columns.cost[taken])
    table = pl.DataFrame({"cost": cost, "rows": rows})
    if all(name.isascii() and name.isdigit() and name == str(int(name)) for name in names):
        table = table.cast({"rows": pl.List(pl.Int64)})  # So that 10 comes after 9.
    table.write_parquet(out)
    return len(taken)

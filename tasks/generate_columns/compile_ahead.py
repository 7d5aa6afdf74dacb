"""Compile exact pricing for a job before its search needs it."""

from pathlib import Path

import numpy as np

from runcut.schemas.config.options import SolveOptions
from runcut.solver.budget import Budget
from runcut.solver.pricing.exact.backward_pass import completion_bounds
from runcut.solver.pricing.exact.completion_bounds import empty_tables
from runcut.solver.pricing.exact.graph import pricing_graph
from runcut.solver.pricing.exact.labelling import price_exactly
from runcut.tasks.generate_columns.problem import load_problem

PARTS = ("tables", "labelling")  # Each takes about as long as all the other kernels together.
_STEP_S = 7200  # Only the kernels matter, so the tables are as small as can be.


def compile_part(part: str, work: Path, links: Path) -> None:
    graph = pricing_graph(load_problem(work, links, SolveOptions()), 0)
    duals = np.zeros(len(graph.trips))
    if part == "tables":
        completion_bounds(graph, duals, _STEP_S, _STEP_S, Budget())
    else:
        tables = empty_tables(graph, duals, _STEP_S, _STEP_S)
        price_exactly(graph, tables, duals, 0.0, 0, 0, Budget())

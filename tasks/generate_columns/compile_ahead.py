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

_STEP_S = 7200  # Only the kernels matter, so the tables are as small as can be.


def compile_exact_pricing(work: Path, links: Path) -> None:
    """Labelling comes first, since the search gets to the tables sooner and may do those itself."""
    graph = pricing_graph(load_problem(work, links, SolveOptions()), 0)
    duals = np.zeros(len(graph.trips))
    price_exactly(graph, empty_tables(graph, duals, _STEP_S, _STEP_S), duals, 0.0, 0, 0, Budget())
    completion_bounds(graph, duals, _STEP_S, _STEP_S, Budget())

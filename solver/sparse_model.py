"""A linear or integer program for OR-Tools' MathOpt, from arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from runcut.solver.columns import Flags, Floats

Entries = tuple[Any, Any, Any]  # Rows, variables and weights. A single number stands for many.


def sparse_model(
    costs: Floats,
    entries: Iterable[Entries],
    least: Floats,
    most: Floats,
    lowest: Floats | None = None,
    is_whole: Flags | None = None,
) -> mathopt.Model:
    """Minimise costs.x, with each row's sum from `least` to `most`, and x >= `lowest` or 0."""
    parts = (np.broadcast_arrays(*each) for each in entries)
    rows, variables, weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((variables, rows))
    count = len(costs)
    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(count))
    model.variables.lower_bounds.extend([0.0] * count if lowest is None else lowest.tolist())
    model.variables.upper_bounds.extend([np.inf] * count)
    model.variables.integers.extend([False] * count if is_whole is None else is_whole.tolist())
    model.objective.linear_coefficients.ids.extend(range(count))
    model.objective.linear_coefficients.values.extend(costs.tolist())
    model.linear_constraints.ids.extend(range(len(least)))
    model.linear_constraints.lower_bounds.extend(least.tolist())
    model.linear_constraints.upper_bounds.extend(most.tolist())
    model.linear_constraint_matrix.row_ids.extend(rows[order].tolist())
    model.linear_constraint_matrix.column_ids.extend(variables[order].tolist())
    model.linear_constraint_matrix.coefficients.extend(weights[order].tolist())
    return mathopt.Model.from_model_proto(model)

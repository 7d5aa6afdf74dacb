"""An LP in OR-Tools' GLOP that grows by columns, and starts each solve from the last basis."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from runcut.solver.budget import Budget
from runcut.solver.columns import Floats

# GLOP's own presolve and scaling would throw the basis away. Long solves go in slices of
# iterations, between which the budget is looked at.
_SLICE = 2000
_SETTINGS = (
    "use_preprocessing:false use_scaling:false use_dual_simplex:true "
    f"change_status_to_imprecise:false max_number_of_iterations:{_SLICE}"
)


class Glop:
    def __init__(self, row_count: int, covering: bool = False) -> None:
        """Each row must add up to 1, or if `covering`, to at least 1."""
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString(_SETTINGS)
        most = np.inf if covering else 1
        self._rows = [self._solver.Constraint(1, most) for _ in range(row_count)]
        self._objective = self._solver.Objective()
        self._variables: list[pywraplp.Variable] = []
        self._bounds = np.zeros((row_count, 2))

    def add(
        self, rows: list[int], cost: float, most: float = np.inf, weights: Sequence[float] = ()
    ) -> int:
        """A column that has these weights in its first rows, and ones in the rest."""
        variable = self._solver.NumVar(0, most, "")
        self._objective.SetCoefficient(variable, cost)
        for row, weight in zip_longest(rows, weights, fillvalue=1):
            self._rows[row].SetCoefficient(variable, weight)
        if len(self._variables) == len(self._bounds):
            self._bounds = np.concatenate([self._bounds, np.zeros((len(self._bounds) + 1, 2))])
        self._bounds[len(self._variables), 1] = most
        self._variables.append(variable)
        return len(self._variables) - 1

    def set_row(self, row: int, total: float) -> None:
        self._rows[row].SetBounds(total, total)

    def set_cost(self, variable: int, cost: float) -> None:
        self._objective.SetCoefficient(self._variables[variable], cost)

    def set_bounds(self, first: int, bounds: Floats) -> None:
        """The least and the most of each variable from `first` on. Only changes go to GLOP."""
        held = self._bounds[first : first + len(bounds)]
        for at in np.flatnonzero((bounds != held).any(axis=1)).tolist():
            self._variables[first + at].SetBounds(*bounds[at].tolist())
        held[:] = bounds

    def solve(self, budget: Budget) -> tuple[Floats, Floats] | None:
        """The variables and the duals. None if the budget ended, or GLOP gave up."""
        while self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            if budget.over or self._solver.iterations() < _SLICE:
                return None
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        return np.array(response.variable_value), np.array(response.dual_value)

"""The exact LP, on OR-Tools' GLOP.

Only the columns that have priced out are handed to GLOP (sifting). Branches change nothing but
bounds, so each solve starts from the basis of the one before.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Floats, Ints, totals
from runcut.solver.spp.glop import Glop
from runcut.solver.spp.model import Spp, best_by_row, price_listed

INTEGRAL = 1e-6  # An x this near 0 or 1 is that, to GLOP's precision.
_PRICED_OUT = -1e-7  # In typical costs, as is the next.
_MOST_PENALTY = 1e9  # Beyond it, GLOP would lose the costs in its rounding.


class Vertex(NamedTuple):
    bound: float  # Valid for every solution made of allowed columns.
    support: Ints
    x: Floats  # Of the support.
    duals: Floats
    reduced: Floats
    optimal: bool = False  # Else the solve was cut off.

    @property
    def integral(self) -> bool:
        return self.optimal and bool(np.all(self.x > 1 - INTEGRAL))


class Simplex:
    def __init__(self, spp: Spp, duals: Floats, first_columns: Ints) -> None:
        """Start near these duals, with these columns."""
        self._spp = spp
        self._glop = Glop(spp.row_count, spp.covering)
        # GLOP takes no starting duals, but costs less those duals make the same LP start there.
        self._shift = np.zeros(spp.row_count) if spp.covering else duals
        self._scale = spp.typical_cost
        self._cost = (spp.columns.cost - totals(spp.columns, self._shift)) / self._scale
        # Artificial columns keep the LP feasible. Their price rises until they are out.
        self._artificials = [self._glop.add([row], 0) for row in range(spp.row_count)]
        self._set_penalty(10)
        self.held = np.empty(0, np.int64)
        self._add(first_columns)

    def _set_penalty(self, penalty: float) -> None:
        self._penalty = penalty
        for variable in self._artificials:
            self._glop.set_cost(variable, penalty)

    def _add(self, columns: Ints) -> None:
        for column in columns.tolist():
            self._glop.add(self._spp.columns.rows_of(column).tolist(), self._cost[column], 1)
        self.held = np.concatenate([self.held, columns])

    def _run(self, allowed: Flags, forced: Flags, budget: Budget) -> tuple[Floats, Floats] | None:
        bounds = np.column_stack([forced[self.held], allowed[self.held]])
        self._glop.set_bounds(self._spp.row_count, bounds.astype(np.float64))
        solution = self._glop.solve(budget)
        return solution and (solution[0], solution[1] * self._scale + self._shift)

    def solve_root(self, cutoff: float, budget: Budget) -> Vertex | None:
        everything = np.ones(self._spp.columns.size, np.bool_)
        return self.solve(everything, ~everything, cutoff, budget)

    def solve(self, allowed: Flags, forced: Flags, cutoff: float, budget: Budget) -> Vertex | None:
        """The optimum, or any vertex whose bound passes `cutoff`. None if the budget ended."""
        spp = self._spp
        while not budget.over and (solution := self._run(allowed, forced, budget)):
            values, duals = solution
            duals = np.maximum(duals, 0) if spp.covering else duals
            reduced, bound = price_listed(spp.columns, allowed, duals)
            bound += np.maximum(reduced[forced], 0).sum()
            x = values[spp.row_count :]
            vertex = Vertex(bound, self.held[x > INTEGRAL], x[x > INTEGRAL], duals, reduced)
            if bound > cutoff:
                return vertex
            outside = reduced.copy()
            outside[self.held] = np.inf
            entering = best_by_row(spp.columns, spp.row_count, outside, _PRICED_OUT * self._scale)
            if entering.any():
                self._add(np.flatnonzero(entering))
            elif values[: spp.row_count].sum() < INTEGRAL:
                return vertex._replace(optimal=True)
            elif self._penalty < _MOST_PENALTY:
                self._set_penalty(10 * self._penalty)
            else:
                break
        return None

"""A set-partitioning or set-covering problem, and the Lagrangian bound that any duals y give it:

    min c.x with Ax = 1 and x in {0, 1}   >=   sum_i y_i + sum_j min(0, c_j - y.A_j).

For covering, where Ax >= 1, it holds for y >= 0 (Fisher, 1981).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runcut.solver.columns import (
    Columns,
    Flags,
    Floats,
    Ints,
    disjoint,
    grouped,
    join,
    plain,
    singletons,
)
from runcut.solver.kernel import kernel

# Costs are tried as multiples of these: whole numbers, cents, and half-paid seconds.
_UNITS = (1, 100, 120)


@dataclass(frozen=True)
class Spp:
    columns: Columns  # None is empty, and none has a row twice.
    row_count: int
    covering: bool = False  # Rows may be covered more than once.
    cut_count: int = 0  # The last rows are cuts, which are no use to branch or cut on.

    @cached_property
    def by_row(self) -> tuple[Ints, Ints]:
        return grouped(self.columns.owners, self.columns.rows, self.row_count)

    def coverers(self, row: int) -> Ints:
        owners, first = self.by_row
        return owners[first[row] : first[row + 1]]

    @property
    def bare_rows(self) -> Ints:
        """Those that no column covers."""
        return np.flatnonzero(np.bincount(self.columns.rows, minlength=self.row_count) == 0)

    @cached_property
    def granularity(self) -> float:
        """Every solution's cost is a multiple of this; 0 if there is no such number."""
        for unit in _UNITS:
            scaled = self.columns.cost * unit
            if np.all(np.abs(scaled - scaled.round()) < 1e-7) and np.all(np.abs(scaled) < 2**53):
                return max(1, int(np.gcd.reduce(scaled.round().astype(np.int64)))) / unit
        return 0

    @cached_property
    def typical_cost(self) -> float:
        """Of a good column: by the rows' cheapest shares, so that penalties do not count."""
        shares = np.abs(self.share_range()[0])
        shares = shares[(shares > 0) & (shares < np.inf)]
        if not len(shares):
            return 1.0
        return float(np.percentile(shares, 25) * self.columns.lengths.mean())

    def greedy(self) -> Ints:
        """Disjoint columns, taken in order of their cost for each row."""
        order = np.argsort(self.columns.cost / self.columns.lengths, kind="stable")
        return np.flatnonzero(disjoint(self.columns, order, self.row_count))

    def share_range(self) -> tuple[Floats, Floats]:
        """For each row, the least and the most that a column costs for each row it covers."""
        return _share_range(self.columns, self.row_count)

    def is_solution(self, chosen: Ints) -> bool:
        times = np.bincount(self.columns.take(chosen).rows, minlength=self.row_count)
        return bool(np.all(times >= 1 if self.covering else times == 1))


def with_slack(columns: Columns, penalty: Floats) -> Spp:
    """A partition in which each row may instead be left at its penalty, by a last column."""
    slack = singletons(np.arange(len(penalty)))._replace(cost=np.ceil(penalty))
    every = join(columns, slack)
    return Spp(plain(every.first, every.rows, every.cost), len(penalty))


@kernel
def _share_range(columns: Columns, row_count: int) -> tuple[Floats, Floats]:
    least = np.full(row_count, np.inf)
    most = np.full(row_count, -np.inf)
    for column in range(len(columns.cost)):
        rows = columns.rows[columns.first[column] : columns.first[column + 1]]
        share = columns.cost[column] / len(rows)
        for row in rows:
            least[row] = min(least[row], share)
            most[row] = max(most[row], share)
    return least, most


@kernel
def price_listed(columns: Columns, allowed: Flags, duals: Floats) -> tuple[Floats, float]:
    """Reduced costs, infinite for banned columns, and the Lagrangian bound.

    The bound holds for any duals at all, so no tolerance of an LP solver can make it false.
    """
    reduced = np.full(len(allowed), np.inf)
    bound = 0.0
    for dual in duals:
        bound += dual
    for column in range(len(allowed)):
        if allowed[column]:
            cost = columns.cost[column]
            for entry in range(columns.first[column], columns.first[column + 1]):
                cost -= duals[np.uint32(columns.rows[entry])]
            reduced[column] = cost
            bound += min(cost, 0.0)
    return reduced, bound


@kernel
def best_by_row(columns: Columns, row_count: int, reduced: Floats, below: float) -> Flags:
    """Mark each row's column of least reduced cost, among those below a threshold."""
    least = np.full(row_count, below)
    best = np.full(row_count, -1)
    for column in range(len(reduced)):
        if reduced[column] < below:
            for row in columns.rows[columns.first[column] : columns.first[column + 1]]:
                if reduced[column] < least[row]:
                    least[row] = reduced[column]
                    best[row] = column
    marked = np.zeros(len(reduced), np.bool_)
    for column in best:
        if column >= 0:
            marked[column] = True
    return marked

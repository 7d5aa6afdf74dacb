"""The method of multipliers on enumerated columns: duals for the simplex, and a dive.

It works on a small pool, which each step refills with every row's column of least reduced cost.
That is sifting (Bixby and others, 1992).
"""

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Flags, Floats, Ints, disjoint
from runcut.solver.kernel import kernel
from runcut.solver.master.multipliers import Step, descend
from runcut.solver.master.row_pairs import SUPPORT, Pairs, strongest_pairs
from runcut.solver.model.side_constraints import duty_count
from runcut.solver.spp.model import Spp, best_by_row, price_listed

_COLUMNS_PER_ROW = 5  # In the pool.
_DIVE_SHARE = 0.02  # Of the rows, joined in each step of the dive.
_DIVE_ROUNDS = 4  # After each such step.
_WARM_UP_ROUNDS = 100  # At most. Small problems need fewer.
_PENALTY = 10  # For a row left uncovered, in dearest columns.


class ApproximateLp:
    def __init__(self, spp: Spp, random: np.random.Generator) -> None:
        self.spp = spp
        self._random = random
        self.duals, dearest = spp.share_range()
        self.allowed = np.ones(spp.columns.size, np.bool_)
        self.pool = np.empty(0, np.int64)
        self.x = np.empty(0)
        self.value = np.inf
        self.bound = -np.inf
        self._penalty = np.full(spp.row_count, _PENALTY * max(spp.typical_cost, dearest.max()))
        self.duals = np.minimum(self.duals, spp.typical_cost)

    def reduced_costs(self) -> Floats:
        everything = np.ones(self.spp.columns.size, np.bool_)
        return price_listed(self.spp.columns, everything, self.duals)[0]

    def promising(self) -> Ints:
        """The simplex's first columns. With many rows it is cheaper to hold more than add them."""
        rows = self.spp.row_count
        cheapest = np.argsort(self.reduced_costs(), kind="stable")[: min(20, 2 + rows // 20) * rows]
        return np.union1d(self.pool[self.x > 0], cheapest)

    def step(self, ramp: float = 1) -> None:
        columns = self.spp.columns
        row_count = self.spp.row_count
        reduced, bound = price_listed(columns, self.allowed, self.duals)
        if self.allowed.all() and not self.spp.covering:
            self.bound = max(self.bound, bound)
        x = np.zeros(columns.size)
        x[self.pool] = self.x
        size = _COLUMNS_PER_ROW * row_count
        worst = np.partition(reduced[self.pool], size)[size] if len(self.pool) > size else np.inf
        stay = self.pool[(self.x > 0) | (reduced[self.pool] <= worst)]
        reduced[self.pool] = np.inf
        pool = best_by_row(columns, row_count, reduced, max(0.0, worst))
        pool[stay] = True
        self.pool = self._random.permutation(np.flatnonzero(pool & self.allowed))
        self.x = x[self.pool]
        step = Step.at(self.spp.typical_cost, ramp)
        pooled = columns.take(self.pool)
        self.value, _ = descend(pooled, self.x, self.duals, self._penalty, duty_count(), step, None)

    def rounded(self) -> Ints:
        """Columns to take: the LP's largest, then any others by reduced cost for each row."""
        columns = self.spp.columns
        reduced = self.reduced_costs()
        largest = self.pool[np.argsort(-self.x, kind="stable")[: np.count_nonzero(self.x)]]
        order = np.concatenate([largest, np.argsort(reduced / columns.lengths, kind="stable")])
        if self.spp.covering:
            return _cover(self.spp, order)
        return np.flatnonzero(disjoint(columns, order, self.spp.row_count))

    def dive(self, budget: Budget) -> Ints:
        """Join pairs of rows until the LP is whole. The result may leave rows uncovered."""
        columns = self.spp.columns
        row_count = self.spp.row_count
        share = _DIVE_SHARE
        while not (budget.over or self.spp.covering):
            support = columns.take(self.pool[self.x > SUPPORT])
            pairs = strongest_pairs(support, self.x[self.x > SUPPORT], row_count, share)
            if not _ban_partings(columns, row_count, pairs, self.allowed):
                break
            for _ in range(_DIVE_ROUNDS):
                self.step()
            share = max(share, budget.fraction_used**4)  # It hurries only near the end.
        return self.rounded()


def approximate_lp(spp: Spp, random: np.random.Generator, budget: Budget) -> ApproximateLp:
    lp = ApproximateLp(spp, random)
    rounds = min(_WARM_UP_ROUNDS, 5 + spp.row_count // 2)
    for number in range(1, rounds + 1):
        if not budget.over:
            lp.step(max(number / rounds, budget.fraction_used))
    return lp


def _cover(spp: Spp, order: Ints) -> Ints:
    """Give each row its first column in this order, then drop those that are not needed."""
    place = np.full(spp.columns.size, len(order))
    np.minimum.at(place, order, np.arange(len(order)))
    chosen = np.flatnonzero(best_by_row(spp.columns, spp.row_count, place.astype(float), np.inf))
    times = np.bincount(spp.columns.take(chosen).rows)
    needed = []
    for column in chosen[np.argsort(-place[chosen])]:
        if times[spp.columns.rows_of(column)].min() > 1:
            times[spp.columns.rows_of(column)] -= 1
        else:
            needed.append(column)
    return np.array(needed)


@kernel
def _ban_partings(columns: Columns, row_count: int, pairs: Pairs, allowed: Flags) -> int:
    """Ban the columns that have just one row of a pair, and count them."""
    later = np.arange(row_count)
    earlier = np.arange(row_count)
    for pair in range(len(pairs.flow)):
        later[pairs.before[pair]] = pairs.after[pair]
        earlier[pairs.after[pair]] = pairs.before[pair]
    held_by = np.full(row_count, -1)
    banned = 0
    for column in range(len(allowed)):
        if allowed[column]:
            rows = columns.rows[columns.first[column] : columns.first[column + 1]]
            for row in rows:
                held_by[row] = column
            for row in rows:
                allowed[column] &= held_by[later[row]] == column == held_by[earlier[row]]
            banned += not allowed[column]
    return banned

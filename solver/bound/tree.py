"""Branch-and-price, on the number of duties and on Ryan and Foster's pairs. For small timetables.

A trip may be left uncovered at a price above any schedule's, so the search also proves how many
can be covered. Bounds come from exact pricing, so that no tolerance of the LP can make one false.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from runcut.solver.bound.exact import ExactPricer, least_sums
from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Flags, Floats, columns_of, distinct, join, totals
from runcut.solver.network import expand
from runcut.solver.pairs import pair_flows
from runcut.solver.problem import Schedule, schedule_of
from runcut.solver.relaxation import Relaxation
from runcut.solver.search import Search
from runcut.solver.spp.glop import Glop
from runcut.solver.spp.model import round_up
from runcut.solver.spp.simplex import INTEGRAL

_COLUMNS_PER_ROW = 4  # To begin with.
_SMOOTHING = 0.7  # Pricing looks this far back towards the duals that have bounded best.


class _Node(NamedTuple):
    least: int
    most: int
    # For each branch: a trip, another, and whether the second comes straight after the first.
    pairs: tuple[tuple[int, int, bool], ...]
    duals: Floats  # Of the parent.

    def banned(self) -> Flags:
        banned = np.zeros((len(self.duals) + 1,) * 2, np.bool_)
        for before, after, together in self.pairs:
            if together:
                banned[before, :] = banned[:, after] = True
            banned[before, after] = not together
        return banned


def _obeying(columns: Columns, banned: Flags) -> Flags:
    before = np.roll(columns.rows, 1)
    before[columns.first[:-1]] = -1
    broken = np.bincount(columns.owners, banned[before, columns.rows], columns.size)
    return (broken == 0) & ~banned[columns.tails, -1]


class Tree:
    def __init__(self, search: Search, lp: Relaxation, pricer: ExactPricer) -> None:
        self.search, self.pricer, self.size = search, pricer, lp.network.size
        self.penalty = math.ceil(self.size * search.problem.dearest_duty) + 1.0
        self.shift, self.scale = np.append(lp.duals, lp.count.dual), lp.typical_cost
        self.glop, self.pool = Glop(self.size + 1), columns_of([], [])
        self.unproven = math.inf  # The least bound of the nodes that could not be settled.
        # Uncovered rows; then duties too few and too many, so that every node has a solution.
        for row in range(self.size):
            self.glop.add([row], (self.penalty - self.shift[row]) / self.scale)
        self._count = self.glop.add([self.size], self.shift[-1] / self.scale, sign=-1)
        for sign in (1, -1):
            cost = self.size * self.penalty - sign * self.shift[-1]
            self.glop.add([self.size], cost / self.scale, sign=sign)
        self.glop.set_row(self.size, 0)
        self._first = self.size + 3
        best = np.argsort(lp.reduced_costs(), kind="stable")[: _COLUMNS_PER_ROW * self.size]
        self._add(join(search.best.duties, expand(lp.network, lp.pool.take(best))))

    def _add(self, columns: Columns) -> int:
        known, every = self.pool.size, join(self.pool, columns)
        self.pool = every.take(distinct(every))
        costs = self.pool.cost - totals(self.pool, self.shift) - self.shift[-1]
        for column in range(known, self.pool.size):
            self.glop.add(
                [*self.pool.rows_of(column).tolist(), self.size], costs[column] / self.scale
            )
        return self.pool.size - known

    def _worth(self, schedule: Schedule) -> float:
        return schedule.cost + self.penalty * len(schedule.uncovered)

    def _is_hopeless(self, bound: float) -> bool:
        worth = self._worth(self.search.best)
        return round_up(bound, self.search.proof.grain) >= worth - 1e-9 * worth - 1e-6

    def _solve(
        self, node: _Node, bound: float, budget: Budget
    ) -> tuple[float, Floats | None, Floats]:
        """The node's bound, its LP solution if that is worth branching on, and its best duals."""
        banned, centre, best = node.banned(), node.duals, -math.inf
        self.glop.set_bounds(self._count, np.array([[node.least, node.most]], np.float64))
        self.glop.set_bounds(
            self._first, np.where(_obeying(self.pool, banned)[:, None], [0, np.inf], 0)
        )
        while solution := self.glop.solve(budget):
            values, shifted = solution
            x, duals = values[self._first :], shifted * self.scale + self.shift
            duals, duty_dual = np.minimum(duals[:-1], self.penalty), duals[-1]
            for weight in (_SMOOTHING, 0):
                tried = weight * centre + (1 - weight) * duals
                if not (priced := self.pricer.price(tried, duty_dual, budget, banned)):
                    return bound, None, centre
                floor = tried.sum() + least_sums(priced.least)[node.least : node.most + 1].min()
                if floor > best:
                    centre, best, bound = tried, floor, max(bound, floor)
                if self._is_hopeless(bound):
                    return bound, None, centre
                is_exact = priced.dropped.min() >= duty_dual - 1e-6
                reduced = priced.columns.cost - totals(priced.columns, duals) - duty_dual
                if self._add(priced.columns.take(reduced < -1e-6)):
                    break
            else:
                if is_exact or not self.pricer.try_harder():
                    return bound, x, centre
        return bound, None, centre

    def _children(self, node: _Node, x: Floats, duals: Floats) -> list[_Node]:
        node, count = node._replace(duals=duals), float(x.sum())
        if abs(count - round(count)) > 1e-4 and node.least < count < node.most:
            return [node._replace(most=math.floor(count)), node._replace(least=math.ceil(count))]
        support = self.pool.take(x > INTEGRAL)
        linked = support._replace(after_split=np.zeros_like(support.after_split))
        pairs, _, _ = pair_flows(linked, x[x > INTEGRAL], self.size)
        doubt = np.minimum(pairs.flow, 1 - pairs.flow)
        if doubt.max(initial=0) < 1e-4:
            self.search.offer(
                schedule_of(self.search.problem.rows, _cheapest_of_each(support, x[x > INTEGRAL]))
            )
            return []
        # A pair of dear trips moves the bound most.
        weight = np.abs(duals[pairs.before]) + np.abs(duals[pairs.after]) + 1
        at = np.argmax(np.where(doubt < 1e-4, -1, doubt * np.sqrt(weight)))
        pair = int(pairs.before[at]), int(pairs.after[at])
        return [node._replace(pairs=(*node.pairs, (*pair, together))) for together in (True, False)]

    def explore(self, budget: Budget, most_nodes: float) -> None:
        """Best bound first."""
        search, serial = self.search, itertools.count()
        whole = not len(search.best.uncovered)
        counts = search.proof.duties_within(search.best.cost) if whole else (0, self.size)
        root = _Node(*counts, (), np.minimum(self.shift[:-1], self.penalty))
        queue = [(search.proof.bound if whole else 0.0, 0, root)]
        while queue and not budget.over and search.nodes < most_nodes:
            bound, _, node = heapq.heappop(queue)
            if self._is_hopeless(bound):
                continue
            bound, x, duals = self._solve(node, bound, budget)
            children = [] if x is None else self._children(node, x, duals)
            for child in children:
                heapq.heappush(queue, (bound, -next(serial), child))
            if not children:
                self.unproven = min(self.unproven, bound)
            search.nodes += 1
            search.raise_bound(
                min(self.unproven, queue[0][0] if queue else math.inf, self._worth(search.best))
            )
        if not queue and self._is_hopeless(self.unproven):
            search.finish_proven()


def _cheapest_of_each(support: Columns, x: Floats) -> Columns:
    """With no fractional pair, columns that share a trip have all the same trips."""
    order = np.argsort(support.cost, kind="stable")
    covered = np.bincount(support.heads, x)[support.heads] > 0.5
    _, first = np.unique(support.heads[order], return_index=True)
    return support.take(order[first][covered[order[first]]])

"""Foster and Ryan's (1976) petal method, and its relaxations.

The relaxed method takes turns: ruin and recreate finds new routes, and set partitioning picks the
best combination of all the routes found so far.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, join, singletons, totals
from runcut.solver.spp.approximate_lp import approximate_lp
from runcut.solver.spp.model import Spp
from runcut.solver.spp.solve import SppResult, SppSettings, solve
from runcut.solver.vrp.instance import Instance
from runcut.solver.vrp.petals import best_break, petals_of
from runcut.solver.vrp.ruin_and_recreate import make_moves, spacing, start_annealing

_MOVES_PER_ROUND = 2000  # Between looks at the clock.
_FIRST_MOVES = 200  # For each customer, in the first annealing: it only has to give good duals.
_LATER_MOVES = 4000
_HOT = 1.0  # The first and last temperatures, in distances between neighbours.
_COLD = 0.02
_POOL_PER_ROW = 100  # Routes that are kept, and next those that the partition is given.
_COLUMNS_PER_ROW = 15
_MOST_NODES = 200  # The partition only has to find a better solution, not to prove one.
_PATIENCE = 8  # Annealings in a row that gain nothing.


@dataclass
class Routing:
    instance: Instance
    budget: Budget
    random: np.random.Generator
    observe: Callable[[Columns], None]
    best: Columns = field(init=False)
    pool: Columns = field(init=False)
    last: SppResult | None = None  # The latest partition with a solved LP that holds the best.

    def __post_init__(self) -> None:
        # A sum of these tells one set of customers from another.
        self._marks = self.random.integers(2**40, size=self.instance.size).astype(np.float64)
        order = self.instance.by_angle(singletons(np.arange(self.instance.size)))
        self._petals = petals_of(self.instance, order)
        self._break, self.best, self._price = best_break(self.instance, self._petals)
        self.pool = self._petals.columns
        self.observe(self.best)

    def _offer(self, routes: Columns) -> None:
        if self.instance.score(routes) < self.instance.score(self.best):
            self.best = routes
            self.last = None
            self.observe(routes)

    def _partition(
        self, columns: Columns, result: SppResult, settings: SppSettings, budget: Budget
    ) -> None:
        solve(result, settings, budget, self.random)
        if result.chosen is not None:
            self._offer(columns.take(result.chosen))
        if result.lp_value is not None:
            self.last = result

    def pure(self) -> None:
        """With the circle cut, every column is a run of rows, and the LP needs no branching."""
        self.pool = columns = self.pool.take(self._petals.within(self._break))
        spp = Spp(columns._replace(cost=columns.cost + self._price), self.instance.size)
        self._partition(columns, SppResult(spp), SppSettings(root_only=True), self.budget)
        if self._price:  # Its value has the price of vehicles in it.
            self.last = None

    def relaxed(self) -> None:
        moves = _FIRST_MOVES
        stalled = 0
        duals = self._duals()
        while not self.budget.over and stalled < _PATIENCE:
            before = self.best
            with self.budget.share(0.9 if self.budget.seconds_left > 1 else 1) as share:
                self._anneal(duals, moves, share)
            if not self.budget.over:
                routes = join(self.pool, *self._other_petals())
                self.pool = self._cheapest(routes, duals, _POOL_PER_ROW)
                duals = self._duals()
                self._choose(duals)
            moves = _LATER_MOVES
            stalled = stalled + 1 if self.best is before else 0

    def _duals(self) -> Floats:
        spp = Spp(self.pool, self.instance.size)
        return approximate_lp(spp, self.random, self.budget.part(0.1)).duals

    def _cheapest(self, columns: Columns, duals: Floats, per_row: int) -> Columns:
        """The best routes, then the shortest through each set of customers, by reduced cost."""
        order = np.argsort(columns.cost - totals(columns, duals), kind="stable")
        _, first = np.unique(totals(columns, self._marks)[order], return_index=True)
        return join(self.best, columns.take(order[np.sort(first)[: per_row * self.instance.size]]))

    def _anneal(self, duals: Floats, moves: int, budget: Budget) -> None:
        """Moves gather round the routes that cost most above their customers' duals."""
        instance = self.instance
        best = self.best
        state = start_annealing(instance, best)
        reduced = np.empty(instance.size)
        reduced[best.rows] = np.maximum(0, best.cost - totals(best, duals))[best.owners]
        weights = reduced + 2 * reduced.mean() + 1e-9
        budget.rounds = min(budget.rounds, max(10, moves * instance.size // _MOVES_PER_ROUND))
        scale = spacing(state)
        found = [self.pool]
        while not budget.over:
            temperature = scale * _HOT * (_COLD / _HOT) ** budget.fraction_used
            centres = self.random.choice(instance.size, _MOVES_PER_ROUND, p=weights / weights.sum())
            found.append(make_moves(state, centres, temperature, self.random))
            self._offer(state.best.columns())
            budget.spent += 1
            if len(found) > 500:
                found = [self._cheapest(join(*found), duals, _POOL_PER_ROW)]
        self.pool = join(*found)

    def _other_petals(self) -> Iterator[Columns]:
        """Those of the best solution's own order, and interleaved pairs: one inside the other."""
        instance = self.instance
        routes = self.best.take(instance.by_angle(self.best))
        own = petals_of(instance, routes.rows)
        self._offer(best_break(instance, own)[1])
        yield own.columns
        for at in range(routes.size if routes.size > 2 else 0):
            both = routes.take(np.array([at - 1, at]) % routes.size).rows
            if not self.budget.over:
                order = both[np.argsort(instance.distance[-1, both], kind="stable")]
                yield petals_of(instance, order).columns

    def _choose(self, duals: Floats) -> None:
        columns = self._cheapest(self.pool, duals, _COLUMNS_PER_ROW)
        result = SppResult(Spp(columns, self.instance.size))
        result.offer(np.arange(self.best.size))
        with self.budget.share(0.1) as share:
            share.rounds = min(share.rounds, _MOST_NODES)
            self._partition(columns, result, SppSettings("constraint", cuts=True), share)

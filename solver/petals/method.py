"""Foster and Ryan's petal method, and its relaxations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, join, singletons, totals
from runcut.solver.petals.exchange import spacing, start_walk, wander
from runcut.solver.petals.region import Region
from runcut.solver.petals.sweep import best_break, petals_of
from runcut.solver.spp.model import Spp
from runcut.solver.spp.rough import rough_lp
from runcut.solver.spp.solve import Answer, Tactics, solve

_MOVES_PER_ROUND = 2000
_FIRST_WALK, _WALK = 200, 4000  # Moves for each customer.
_HOT, _COLD = 1.0, 0.02  # In spacings.
_POOL_PER_ROW, _COLUMNS_PER_ROW, _MOST_NODES = 100, 15, 200
_PATIENCE = 8  # Walks in a row that gain nothing.


@dataclass
class Routing:
    region: Region
    budget: Budget
    random: np.random.Generator
    observe: Callable[[Columns], None]
    best: Columns = field(init=False)
    pool: Columns = field(init=False)
    last: Answer | None = None  # The latest partition with a solved LP that holds the best.

    def __post_init__(self) -> None:
        self._marks = self.random.integers(2**40, size=self.region.size).astype(np.float64)
        self._petals = petals_of(
            self.region, self.region.by_angle(singletons(np.arange(self.region.size)))
        )
        self._break, self.best, self._price = best_break(self.region, self._petals)
        self.pool = self._petals.columns
        self.observe(self.best)

    def _offer(self, routes: Columns) -> None:
        if self.region.standing(routes) < self.region.standing(self.best):
            self.best, self.last = routes, None
            self.observe(routes)

    def _partition(
        self, columns: Columns, answer: Answer, tactics: Tactics, budget: Budget
    ) -> None:
        solve(answer, tactics, budget, self.random)
        if answer.chosen is not None:
            self._offer(columns.take(answer.chosen))
        if answer.lp_value is not None:
            self.last = answer

    def pure(self) -> None:
        """With the circle cut, every column is a run of rows, and the LP needs no branching."""
        self.pool = columns = self.pool.take(self._petals.within(self._break))
        spp = Spp(columns._replace(cost=columns.cost + self._price), self.region.size)
        self._partition(columns, Answer(spp), Tactics(root_only=True), self.budget)
        if self._price:  # Its value has the price of vehicles in it.
            self.last = None

    def relaxed(self) -> None:
        moves, idle, duals = _FIRST_WALK, 0, self._duals()
        while not self.budget.over and idle < _PATIENCE:
            before = self.best
            with self.budget.share(0.9 if self.budget.seconds_left > 1 else 1) as share:
                self._walk(duals, moves, share)
            if not self.budget.over:
                self.pool = self._cheapest(
                    join(self.pool, *self._other_petals()), duals, _POOL_PER_ROW
                )
                duals = self._duals()
                self._choose(duals)
            moves, idle = _WALK, (idle + 1) * (self.best is before)

    def _duals(self) -> Floats:
        return rough_lp(Spp(self.pool, self.region.size), self.random, self.budget.part(0.1)).duals

    def _cheapest(self, columns: Columns, duals: Floats, per_row: int) -> Columns:
        """The best routes, then the shortest through each set of customers, by reduced cost."""
        order = np.argsort(columns.cost - totals(columns, duals), kind="stable")
        _, first = np.unique(totals(columns, self._marks)[order], return_index=True)
        return join(self.best, columns.take(order[np.sort(first)[: per_row * self.region.size]]))

    def _walk(self, duals: Floats, moves: int, budget: Budget) -> None:
        """Moves gather round the routes that cost most above their customers' duals."""
        region, best = self.region, self.best
        walk, regret = start_walk(region, best), np.empty(region.size)
        regret[best.rows] = np.maximum(0, best.cost - totals(best, duals))[best.owners]
        weights = regret + 2 * regret.mean() + 1e-9
        budget.rounds = min(budget.rounds, max(10, moves * region.size // _MOVES_PER_ROUND))
        scale, found = spacing(walk), [self.pool]
        while not budget.over:
            temperature = scale * _HOT * (_COLD / _HOT) ** budget.fraction_used
            centres = self.random.choice(region.size, _MOVES_PER_ROUND, p=weights / weights.sum())
            found.append(wander(walk, centres, temperature, self.random))
            self._offer(walk.best.columns())
            budget.spent += 1
            if len(found) > 500:
                found = [self._cheapest(join(*found), duals, _POOL_PER_ROW)]
        self.pool = join(*found)

    def _other_petals(self) -> Iterator[Columns]:
        """Those of the best solution's own order, and interleaved pairs: one inside the other."""
        region = self.region
        routes = self.best.take(region.by_angle(self.best))
        own = petals_of(region, routes.rows)
        self._offer(best_break(region, own)[1])
        yield own.columns
        for at in range(routes.size if routes.size > 2 else 0):
            both = routes.take(np.array([at - 1, at]) % routes.size).rows
            if not self.budget.over:
                yield petals_of(
                    region, both[np.argsort(region.distance[-1, both], kind="stable")]
                ).columns

    def _choose(self, duals: Floats) -> None:
        columns = self._cheapest(self.pool, duals, _COLUMNS_PER_ROW)
        answer = Answer(Spp(columns, self.region.size))
        answer.offer(np.arange(self.best.size))
        with self.budget.share(0.1) as share:
            share.rounds = min(share.rounds, _MOST_NODES)
            self._partition(columns, answer, Tactics("constraint", cuts=True), share)

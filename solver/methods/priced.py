"""The default method: start from first availables, and let the duals say where to relax."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace

import numpy as np

from runcut.solver.bound.exact import ExactPricer
from runcut.solver.bound.root import close_root
from runcut.solver.bound.tree import Tree
from runcut.solver.budget import Budget
from runcut.solver.columns import singletons
from runcut.solver.dive import Pace, dive, hold_count
from runcut.solver.greedy import complete
from runcut.solver.improvement import improve
from runcut.solver.measures import at_full_cost
from runcut.solver.methods.base import Method
from runcut.solver.network import build_network
from runcut.solver.pool_search import best_of_pool, exact_lp
from runcut.solver.problem import Pool, schedule_of
from runcut.solver.relaxation import Relaxation, first_relaxation
from runcut.solver.search import Search

_WARM_UP_ROUNDS = 250
_BATCH_ROUNDS = 25
_CONVERGED = 5e-5  # Relative change of the LP's value over a batch.
_GENERATION_SHARE = 0.45
_PACE = Pace(share=0.02, rounds=6)
# Up to these sizes, exact solves take about a second.
_EXACT_ROWS = 320
_PATIENT_NODES = 60  # Of branch-and-price, where the user has set no time limit to fill.
_NEGLIGIBLE_GAP = 1e-4


class Priced(Method):
    def generate(self) -> None:
        lp = self._lp = _generate_columns(self.search)
        self.pool = Pool(at_full_cost(self.problem, lp.pool), lp.x.copy(), lp.reduced_costs())
        self.details["columns"], self.duals = lp.pool.size, lp.duals.copy()

    def partition(self) -> None:
        _partition(self.search, self._lp)
        if self.problem.earlier.price:  # Those of the search hold the price of changes.
            self.duals = self.search.best_lp.duals if self.search.best_lp else None


def _generate_columns(search: Search) -> Relaxation:
    """Price until the LP over the whole timetable settles."""
    problem = search.problem
    search.offer(complete(problem, schedule_of(problem.rows, problem.earlier.duties)))
    search.enter("pricing")
    links = problem.links
    if problem.earlier.duties.size:
        links = links.and_those_of(problem.earlier.duties)
    network = build_network(problem, singletons(problem.rows), links)
    lp = first_relaxation(problem, network, search.best.duties, search.random)
    with (
        search.budget.share(_GENERATION_SHARE) as budget,
        ThreadPoolExecutor(search.threads) as lp.helpers,
    ):
        lp.warm_up(_WARM_UP_ROUNDS, budget)
        for _ in range(_WARM_UP_ROUNDS // _BATCH_ROUNDS):
            before = lp.value
            lp.improve(_BATCH_ROUNDS, budget)
            if budget.over or abs(before - lp.value) <= _CONVERGED * abs(lp.value):
                break
    lp.helpers = None
    if lp.age:
        search.offer(complete(problem, schedule_of(problem.rows, lp.rounded_duties())))
        if not (problem.earlier.price or problem.limits.size):
            _note_lp(search, lp)
    return lp


def _note_lp(search: Search, lp: Relaxation) -> None:
    value, x, covered = lp.value, lp.x, lp.pool.lengths @ lp.x
    if lp.network.size <= _EXACT_ROWS and (vertex := exact_lp(lp, search.budget.part(0.2))):
        value, x = vertex.bound, vertex.x
    search.lp_integral = bool(np.all(np.abs(x - x.round()) < 1e-4))
    # With a row left to its penalty, the value is not that of any duties.
    if covered > lp.network.size - 0.5:
        search.lp_value = value
    search.report()


def _unsteered(lp: Relaxation, budget: Budget) -> Relaxation:
    """A re-cut's bound is on the cost alone, so that its gap shows what keeping duties costs."""
    problem = replace(lp.problem, earlier=lp.problem.earlier._replace(price=0))
    lp = replace(lp.copy(), problem=problem, pool=at_full_cost(lp.problem, lp.pool))
    with budget.share(0.5) as share:
        lp.warm_up(_WARM_UP_ROUNDS, share)
    return lp


def _prove(search: Search, lp: Relaxation, budget: Budget) -> None:
    if not search.problem.order_is_fixed or budget.over:
        return
    pricer, is_small = ExactPricer(search.problem), lp.network.size <= _EXACT_ROWS
    if search.problem.earlier.price:
        close_root(search, _unsteered(lp, budget), pricer, budget)
        return
    with budget.share(0.3 if is_small else 1) as share:
        lp = close_root(search, lp, pricer, share)
    if is_small and not budget.over:
        Tree(search, lp, pricer).explore(budget, np.inf if search.has_deadline else _PATIENT_NODES)


def _find_schedule(search: Search, lp: Relaxation) -> Relaxation:
    search.enter("diving")
    with search.budget.share(0.2) as budget:
        lp = hold_count(lp, _BATCH_ROUNDS, budget)
    with search.budget.share(0.9) as budget:
        search.offer(dive(lp, _PACE, budget) or search.best)
    if lp.network.size <= _EXACT_ROWS and not search.budget.over:
        search.enter("solving the pool")
        search.offer(best_of_pool(lp, search.best, 2.0, search.budget))
    return lp


def _partition(search: Search, lp: Relaxation) -> None:
    """Find a schedule near the LP's value and improve it, while one thread raises the bound."""
    if search.budget.over:
        return
    with ThreadPoolExecutor(max(2, search.threads)) as threads:
        try:
            if search.budget.rounds < np.inf:
                # One after the other, so that the outcome owes nothing to the clock.
                held = _find_schedule(search, lp.copy())
                search.enter("bounding")
                with search.budget.share(0.4) as budget:
                    _prove(search, lp, budget)
                proving: Future[None] = threads.submit(lambda: None)
            else:
                proving = threads.submit(
                    copy_context().run, _prove, search, lp.copy(), search.budget.part(1)
                )
                held = _find_schedule(search, lp)

            def has_time() -> bool:
                if search.budget.rounds < np.inf:
                    return False
                if len(search.best.uncovered):
                    return lp.network.size <= _EXACT_ROWS and not proving.done()
                return not proving.done() or (search.has_deadline and search.gap > _NEGLIGIBLE_GAP)

            if not search.budget.over:
                search.enter("improving")
                improve(search, held, threads, has_time)
        finally:
            search.budget.done.set()
        proving.result()

"""The default method: start from first availables, and let the duals say where to relax.

`generate` prices until the LP settles, and dives to a first good schedule. `partition` improves it
by CP-SAT and by large neighbourhood search while the bound is raised, and ends with an exact LP.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace

import numpy as np

from runcut.solver.bound.branch_and_price import BranchAndPrice
from runcut.solver.bound.root import bound_root
from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, columns_of, join
from runcut.solver.heuristics.cp_sat_regions import partition_by_cp_sat
from runcut.solver.heuristics.dive import rounded_dive
from runcut.solver.heuristics.greedy import complete
from runcut.solver.heuristics.large_neighbourhood_search import cover, improve
from runcut.solver.master.last_lp import share_for_pool_lp, solve_pool_lp
from runcut.solver.master.restricted import RestrictedMaster, first_master, resumed_master
from runcut.solver.methods.base import Method
from runcut.solver.model.measures import at_full_cost
from runcut.solver.model.problem import SMALL_PROBLEM_ROWS, Candidates, Pool, schedule_of
from runcut.solver.pricing.exact.pricer import ExactPricer
from runcut.solver.pricing.network import network_of_rows
from runcut.solver.search import Component, Search

_WARM_UP_ROUNDS = 250  # While rho rises. As many again may follow, in batches.
_BATCH_ROUNDS = 25
_CONVERGED = 5e-5  # Relative change of the LP's value over a batch.
# Shares of what is left of the budget when each step begins.
_GENERATION_SHARE = 0.45
_BOUND_SHARE = 0.4  # Where it has no thread of its own.
_ROOT_SHARE = 0.3  # Of the bound's, where branch and price is to follow.
_PRICED_PER_ROW = 60  # The most that is handed on. The earliest go, which had the roughest duals.
_MOST_PRICED = 500_000
_NODES_WITHOUT_DEADLINE = 60  # Of branch and price, where there is no time limit to fill.
_NEGLIGIBLE_GAP = 1e-4  # Not worth the rest of a time limit.
_INTEGRAL = 1e-4  # Looser than a simplex's, since the master is solved only roughly.


class Priced(Method):
    def generate(self) -> Candidates:
        search = self.search
        root, priced = _price_root(search)
        _note_root(search, root)
        self.details["columns"] = root.pool.size
        dived: list[Columns] = []
        if not search.budget.over:
            with _bounding_meanwhile(search, root):
                search.enter("diving")
                search.offer(rounded_dive(root.copy(), search.budget, dived), Component.DIVE)
        if root.age < _WARM_UP_ROUNDS or root.uncovered < len(search.best.uncovered) - 0.5:
            cover(search, root)
        return _candidates(search, root, [priced, *dived])

    def partition(self, candidates: Candidates) -> Pool:
        search = self.search
        lp = resumed_master(self.problem, candidates, search.best.duties, search.random)
        lp.buses = lp.buses.without_rows(len(search.best.uncovered))
        if search.is_settled:
            search.budget.done.set()
        for_last_lp = search.budget.set_aside(share_for_pool_lp(lp.network.size, search.budget))
        _improve_and_prove(search, lp, candidates)
        last = _last_lp(search, lp, for_last_lp())
        if not self.problem.is_steered:
            self.duals = last.duals
        elif search.best_lp:  # The search's own duals hold the prices that steer it.
            self.duals = search.best_lp.duals
        return Pool(at_full_cost(self.problem, last.pool), last.x, last.reduced_costs())


def _price_root(search: Search) -> tuple[RestrictedMaster, Columns]:
    """Price until the LP over the whole timetable settles. Return it, and what was priced."""
    problem = search.problem
    first = complete(problem, schedule_of(problem.rows, problem.earlier.duties))
    search.offer(first, Component.GREEDY)
    search.enter("pricing")
    links = problem.links
    if problem.earlier.duties.size:
        links = links.and_those_of(problem.earlier.duties)
    network = network_of_rows(problem, problem.rows, links)
    lp = first_master(problem, network, search.best.duties, search.random)
    lp.prices_links = True
    lp.priced = [lp.pool]
    with (
        search.budget.share(_GENERATION_SHARE) as budget,
        ThreadPoolExecutor(search.threads) as lp.threads,
    ):
        lp.warm_up(_WARM_UP_ROUNDS, budget)
        lp.buses = lp.buses.without_rows(max(0, round(lp.uncovered)))
        for _ in range(_WARM_UP_ROUNDS // _BATCH_ROUNDS):
            before = lp.value
            lp.improve(_BATCH_ROUNDS, budget)
            if budget.over or abs(before - lp.value) <= _CONVERGED * abs(lp.value):
                break
    priced = join(*lp.priced)
    lp.priced = lp.threads = None
    latest = np.arange(priced.size)[-min(_PRICED_PER_ROW * network.size, _MOST_PRICED) :]
    return lp, priced.take(latest)


def _note_root(search: Search, lp: RestrictedMaster) -> None:
    if not lp.age:
        return
    problem = search.problem
    rounded = complete(problem, schedule_of(problem.rows, lp.rounded_duties()))
    search.offer(rounded, Component.ROUNDING)
    search.lp_integral = _is_integral(lp.x)
    has_limits = problem.limits.size or problem.fleet.limits.size
    # With a row left to its penalty, the value is not that of any duties.
    if lp.uncovered < 0.5 and not (problem.is_steered or has_limits):
        search.lp_value = lp.value


def _is_integral(x: np.ndarray) -> bool:
    return bool(np.all(np.abs(x - x.round()) < _INTEGRAL))


@contextmanager
def _bounding_meanwhile(search: Search, root: RestrictedMaster) -> Iterator[None]:
    """A dive takes one core, so on a large timetable the other begins on the bound."""
    is_worth_it = root.network.size > SMALL_PROBLEM_ROWS and not search.problem.is_steered
    if not is_worth_it or search.budget.rounds < np.inf:
        yield
        return
    budget = replace(search.budget.part(1), done=threading.Event())
    with ThreadPoolExecutor(1) as thread:
        proving = thread.submit(copy_context().run, _prove, search, root.copy(), budget)
        try:
            yield
            # On a very large day, a pass is too dear to throw away.
            while search.problem.is_large and not (search.proof.passes or proving.done()):
                wait([proving], timeout=1)
        finally:
            budget.done.set()
        proving.result()


def _candidates(search: Search, root: RestrictedMaster, more: list[Columns]) -> Candidates:
    """The columns of the root's and the bound's LPs and these, with the best duals known."""
    bounds = [search.best_lp] if search.best_lp else []
    # A branch on the number of duties takes part of each duty's cost out of the rows' duals.
    lp = next((lp for lp in bounds if not lp.is_branched), root)
    return lp.candidates(*(other.pool for other in [root, *bounds] if other is not lp), *more)


def _unsteered(lp: RestrictedMaster, budget: Budget) -> RestrictedMaster:
    """The bound is on the cost alone, so that the gap shows what the steering costs."""
    lp = replace(lp.copy(), problem=lp.problem.unsteered(), pool=at_full_cost(lp.problem, lp.pool))
    with budget.share(0.5) as share:
        lp.warm_up(_WARM_UP_ROUNDS, share)
    return lp


def _prove(search: Search, lp: RestrictedMaster, budget: Budget) -> None:
    if not search.problem.order_is_fixed or budget.over:
        return
    pricer = ExactPricer(search.problem, search.proof.effort)
    if search.problem.is_steered:
        bound_root(search, _unsteered(lp, budget), pricer, budget)
        return
    is_small = lp.network.size <= SMALL_PROBLEM_ROWS
    with budget.share(_ROOT_SHARE if is_small else 1) as share:
        lp = bound_root(search, lp, pricer, share)
    search.proof.effort = pricer.effort
    if is_small and not budget.over:
        most_nodes = np.inf if search.has_deadline else _NODES_WITHOUT_DEADLINE
        BranchAndPrice(search, lp, pricer).explore(budget, most_nodes)


def _improve_and_prove(search: Search, lp: RestrictedMaster, candidates: Candidates) -> None:
    """Improve the best schedule, first by CP-SAT, while one thread raises the bound."""
    if search.budget.over:
        return
    with ThreadPoolExecutor(max(2, search.threads)) as threads:
        try:
            if search.budget.rounds < np.inf:
                # One after the other, so that the outcome owes nothing to the clock.
                partition_by_cp_sat(search, candidates)
                search.enter("bounding")
                with search.budget.share(_BOUND_SHARE) as budget:
                    _prove(search, lp, budget)
                proving: Future[None] = threads.submit(lambda: None)
            else:
                budget = search.budget.part(1)
                proving = threads.submit(copy_context().run, _prove, search, lp.copy(), budget)
                partition_by_cp_sat(search, candidates)

            def has_time() -> bool:
                if search.budget.rounds < np.inf:
                    return False
                if len(search.best.uncovered):
                    return lp.network.size <= SMALL_PROBLEM_ROWS and not proving.done()
                return not proving.done() or (search.has_deadline and search.gap > _NEGLIGIBLE_GAP)

            if not search.budget.over:
                search.enter("improving")
                improve(search, lp, threads, has_time)
        finally:
            search.budget.done.set()
        proving.result()


def _last_lp(search: Search, lp: RestrictedMaster, budget: Budget) -> RestrictedMaster:
    """The LP over the final pool. If OR-Tools does not finish it, the fast master's `x` stands."""
    if budget.over or not lp.pool.size:
        return lp
    search.stop()
    search.enter("last LP")
    lp = lp.copy()
    own_bound = search.best_lp and search.best_lp.problem is lp.problem
    bound_columns = search.best_lp.pool if search.best_lp and own_bound else columns_of([], [])
    lp.add(join(search.best.duties, bound_columns))
    lp.settle()
    if solved := solve_pool_lp(lp, budget):
        lp.x = solved.x
        search.last_lp_solver = Component(solved.solver)
        search.lp_integral = _is_integral(solved.x)
        is_a_cost = not (solved.has_slack or search.problem.is_steered)
        search.lp_value = solved.value if is_a_cost else None
        search.report(search.last_lp_solver)
    return lp

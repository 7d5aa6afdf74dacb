"""The default method: start from first availables, and let the duals say where to relax."""

import numpy as np

from runcut.solver.columns import singletons
from runcut.solver.dive import Pace, dive, hold_count
from runcut.solver.enumeration import all_moves, enumerate_duties
from runcut.solver.greedy import complete
from runcut.solver.improvement import improve
from runcut.solver.listed import SURE_UP_TO_TRIPS, Listing, solve_listing
from runcut.solver.methods.base import Method
from runcut.solver.network import build_network, expand
from runcut.solver.pool_search import best_of_pool, exact_lp
from runcut.solver.problem import Pool, schedule_of
from runcut.solver.relaxation import Relaxation, first_relaxation
from runcut.solver.search import Search
from runcut.solver.spp.solve import Tactics

_WARM_UP_ROUNDS = 250
_BATCH_ROUNDS = 25
_CONVERGED = 5e-5  # Relative change of the LP's value over a batch.
_GENERATION_SHARE = 0.45
_PACE = Pace(share=0.02, rounds=6)
# Up to these sizes, exact solves take about a second.
_EXACT_ROWS = 320
_LISTED_TRIPS, _LISTED_DUTIES = SURE_UP_TO_TRIPS, 300_000


class Priced(Method):
    def generate(self) -> None:
        lp = self._lp = _generate_columns(self.search)
        self.pool = Pool(expand(lp.network, lp.pool), lp.x.copy(), lp.reduced_costs())
        self.details["columns"] = lp.pool.size

    def partition(self) -> None:
        _partition(self.search, self._lp)


def _generate_columns(search: Search) -> Relaxation:
    """Price until the LP over the whole timetable settles."""
    problem = search.problem
    search.offer(complete(problem, search.best))
    search.enter("pricing")
    network = build_network(problem, singletons(problem.rows), problem.links)
    lp = first_relaxation(problem, network, search.best.duties, search.random)
    with search.budget.share(_GENERATION_SHARE) as budget:
        lp.warm_up(_WARM_UP_ROUNDS, budget)
        for _ in range(_WARM_UP_ROUNDS // _BATCH_ROUNDS):
            before = lp.value
            lp.improve(_BATCH_ROUNDS, budget)
            if budget.over or abs(before - lp.value) <= _CONVERGED * abs(lp.value):
                break
    if lp.age:
        search.offer(complete(problem, schedule_of(problem.rows, lp.rounded_duties())))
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


def _partition(search: Search, lp: Relaxation) -> None:
    """Find a schedule near the LP's value, and improve it while that pays."""
    _solve_outright(search)
    if search.proven or search.budget.over:
        return
    search.enter("diving")
    with search.budget.share(0.2) as budget:
        lp = hold_count(lp, _BATCH_ROUNDS, budget)
    with search.budget.share(0.9) as budget:
        search.offer(dive(lp, _PACE, budget) or search.best)
    if lp.network.size <= _EXACT_ROWS and not search.budget.over:
        search.enter("solving the pool")
        search.offer(best_of_pool(lp, search.best, 2.0, search.budget))
    search.enter("improving")
    improve(search, lp)


def _solve_outright(search: Search) -> None:
    """Where every legal duty can be listed, branch and bound proves the best schedule."""
    problem = search.problem
    if len(problem.trips) > _LISTED_TRIPS or search.budget.over:
        return
    duties = enumerate_duties(problem, problem.rows, all_moves(problem.rows), _LISTED_DUTIES)
    if duties is None:
        return
    with search.budget.share(0.5) as budget:
        solved = solve_listing(Listing(problem.rows, duties), Tactics(), budget, search.random)
    search.offer(solved.schedule)
    search.proven = solved.answer.proven and problem.order_is_fixed

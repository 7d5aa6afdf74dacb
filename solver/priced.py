"""The default method: start from first availables, and let the duals say where to relax."""

import numpy as np

from runcut.solver.columns import join, singletons
from runcut.solver.dive import Pace, dive, hold_count
from runcut.solver.enumeration import all_moves, enumerate_duties
from runcut.solver.exact import best_of_pool, solve_lp, solve_partition
from runcut.solver.greedy import complete
from runcut.solver.improvement import improve
from runcut.solver.network import build_network
from runcut.solver.problem import schedule_of
from runcut.solver.relaxation import Relaxation, first_relaxation
from runcut.solver.search import Search

_WARM_UP_ROUNDS = 250
_BATCH_ROUNDS = 25
_CONVERGED = 5e-5  # Relative change of the LP's value over a batch.
_GENERATION_SHARE = 0.45
_PACE = Pace(share=0.02, rounds=6)
# Up to these sizes, exact solves take about a second.
_EXACT_ROWS = 320
_LISTED_TRIPS, _LISTED_DUTIES = 60, 20_000


def generate_columns(search: Search) -> Relaxation:
    """Price until the LP over the whole timetable settles."""
    problem = search.problem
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
    vertex = None
    if lp.network.size <= _EXACT_ROWS:
        vertex = solve_lp(lp.pool, lp.row_penalties, search.budget.part(0.2))
    x = vertex.x if vertex else lp.x
    search.lp_integral = bool(np.all(np.abs(x - x.round()) < 1e-4))
    # With a row left to its penalty, the value is not that of any duties.
    if lp.pool.lengths @ x > lp.network.size - 0.5:
        search.lp_value = vertex.value if vertex else lp.value
    search.report()


def partition(search: Search, lp: Relaxation) -> None:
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
    """Where every legal duty can be listed, CP-SAT proves the best schedule."""
    problem = search.problem
    if len(problem.trips) > _LISTED_TRIPS or search.budget.over:
        return
    duties = enumerate_duties(problem, problem.rows, all_moves(problem.rows), _LISTED_DUTIES)
    if duties is None:
        return
    duties = join(search.best.duties, duties)
    # Dearer than any schedule, so that covering trips comes first.
    penalty = np.full(len(problem.trips), 1 + len(problem.trips) * duties.cost.max(initial=0))
    hint = np.arange(duties.size) < search.best.duties.size
    chosen, optimal = solve_partition(duties, penalty, hint, 3.0, search.budget.part(0.5))
    search.offer(schedule_of(problem.rows, duties.take(chosen)))
    search.proven = optimal and problem.order_is_fixed

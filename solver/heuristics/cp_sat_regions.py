"""The partition by CP-SAT: over all rows where that is quick, and else region by region.

A region is some of the best schedule's duties, and the rows R that they hold. CP-SAT solves

    minimise    sum_j c_j x_j + sum_i p_i u_i
    subject to  sum_{j has i} x_j + u_i = 1     for each row i of R
                the limits, less what the other duties take of them
                the rows for buses, if they count, whose price is then in the cost

over the columns j that lie wholly in R. A row is left uncovered (u_i = 1) at the penalty p_i. The
region's own duties are the hint. Garage shares are among the limits. A pinned duty is either no
part of the problem, or one row whose only columns are the ways to work it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import (
    Columns,
    Floats,
    Ints,
    coverers,
    join,
    positions_of,
    singletons,
    totals,
)
from runcut.solver.heuristics.neighbourhoods import Relations
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.model.problem import (
    SMALL_PROBLEM_ROWS,
    Candidates,
    Objective,
    Schedule,
    schedule_of,
)
from runcut.solver.pricing.network import contract, expand
from runcut.solver.search import Component, Search
from runcut.solver.spp.cp_sat import SoftLimits, solve_by_cp_sat
from runcut.solver.spp.model import with_slack

_REGION_ROWS = 200  # CP-SAT can finish about this many.
_COLUMNS_PER_ROW = 5  # Those of least reduced cost. More slow CP-SAT down and are seldom chosen.
# In CP-SAT's machine-independent seconds.
_WHOLE_EFFORT = 2.0
_REGION_EFFORT = 0.1
_NEIGHBOURHOOD_EFFORT = 0.05
_WHOLE_SHARE = 0.3  # Of the budget, as is the next.
_REGIONS_SHARE = 0.03
_ROUNDS_PER_REGION = 5  # What a region counts for, where work is limited in rounds.
# In dearest columns. A missed limit is dearer than any duty, and a lost trip is dearer still.
_EXCESS_PRICE = 4
_ROW_PENALTY = 10


def _best_partition(
    known: Columns,
    others: Columns,
    weights: Floats,
    objective: Objective,
    of_trips: Callable[[Columns], Columns],
    effort: float,
    budget: Budget,
) -> Columns:
    """CP-SAT's choice, for rows that are numbered from 0 and hold these `weights` in trips.

    `of_trips` gives columns of those rows as duties of the problem.
    """
    columns = join(known, others)
    _, limits, fleet = objective
    dearest = max(1.0, columns.cost.max(initial=0)) + fleet.prices.max(initial=0)
    limit_count = limits.size + fleet.limits.size
    spp = with_slack(columns, _ROW_PENALTY * (1 + limit_count) * dearest * weights)
    missed = np.setdiff1d(np.arange(len(weights)), known.rows)
    hint = np.append(np.arange(known.size), columns.size + missed)
    # Only to cover more may the limits be missed by more than they are.
    most_excess = np.inf if len(missed) else objective.excess(of_trips(known))
    buses = fleet, fleet.outings(of_trips(columns))
    soft = SoftLimits(limits, columns.duty_class, most_excess, _EXCESS_PRICE * dearest, *buses)
    chosen = solve_by_cp_sat(spp, hint, budget, effort, soft=soft).chosen
    return of_trips(known if chosen is None else columns.take(chosen[chosen < columns.size]))


def best_of_neighbourhood(lp: RestrictedMaster, known: Schedule, budget: Budget) -> Schedule:
    """Try to beat a neighbourhood's duties with the columns that were priced for it."""
    reduced = lp.reduced_costs()
    gap = lp.penalised_cost(known) - lp.value
    cheapest = np.argsort(reduced, kind="stable")[: _COLUMNS_PER_ROW * lp.network.size]
    others = lp.pool.take(cheapest[reduced[cheapest] <= gap])
    own, _ = contract(lp.network, known.duties)
    weights = totals(lp.network.chains, lp.problem.coverage.weights)
    of_trips = partial(expand, lp.network)
    chosen = _best_partition(
        own, others, weights, lp.objective, of_trips, _NEIGHBOURHOOD_EFFORT, budget
    )
    return schedule_of(lp.network.chains.rows, chosen)


def _solve_region(
    search: Search, ranked: Columns, rows: Ints, effort: float, budget: Budget
) -> None:
    """`ranked` has the columns in order of reduced cost, and `rows` are those of whole duties."""
    problem = search.problem
    best = search.best
    number = positions_of(rows, len(problem.trips))
    is_inside = totals(ranked, (number < 0).astype(np.float64)) == 0
    others = ranked.take(np.flatnonzero(is_inside)[: _COLUMNS_PER_ROW * len(rows)])
    is_freed = number[best.duties.heads] >= 0
    freed = best.duties.take(is_freed)
    rest = best.duties.take(~is_freed)
    known, others = (columns.renumbered(number) for columns in (freed, others))
    weights = problem.coverage.weights[rows]
    objective = problem.objective.beside(rest)
    of_trips = partial(Columns.renumbered, numbers=rows)
    chosen = _best_partition(known, others, weights, objective, of_trips, effort, budget)
    search.offer(schedule_of(problem.rows, rest, chosen), Component.CP_SAT)


def partition_by_cp_sat(search: Search, candidates: Candidates) -> None:
    """Offer the search the best that CP-SAT makes of these columns."""
    problem = search.problem
    if search.budget.over:
        return
    search.enter("solving the pool")
    order = np.argsort(candidates.reduced_costs(problem), kind="stable")
    ranked = candidates.columns.take(order)
    row_count = len(problem.trips)
    if row_count <= SMALL_PROBLEM_ROWS:
        with search.budget.share(_WHOLE_SHARE) as budget:
            _solve_region(search, ranked, problem.rows, _WHOLE_EFFORT, budget)
        return

    # Duties belong in one region if a promising column takes rows from each.
    promising = ranked.take(np.arange(min(ranked.size, _COLUMNS_PER_ROW * row_count)))
    relations = Relations(promising, coverers(promising, row_count))
    is_tried = np.zeros(row_count, np.bool_)
    with search.budget.share(_REGIONS_SHARE) as budget:
        while not (is_tried.all() or budget.over):
            parts = join(search.best.duties, singletons(search.best.uncovered))
            first_row = search.random.choice(np.flatnonzero(~is_tried))
            seed = int(parts.owners[parts.rows == first_row][0])
            region = relations.grow(parts, parts.lengths, seed, _REGION_ROWS, search.random)
            rows = parts.take(region).rows
            _solve_region(search, ranked, rows, _REGION_EFFORT, budget)
            is_tried[rows] = True
            budget.spent += _ROUNDS_PER_REGION

"""Column filters: drop the duties that the user dislikes, and those that cannot help.

**Dominance.** A column is dominated by another with the same rows that costs no more and counts
alike in every limit. Where there are no limits, it is also dominated by the duties of one row each
that together hold its rows for less. Neither holds if buses have a price or a limit.

**Reduced cost.** Take any duals y of the rows, and any of the limits. Let r_j be column j's reduced
cost, and D the sum of y and of the least that the limits' duals pay. A whole schedule S costs at
least D + sum_{j in S} r_j, and its columns have different first rows. So if m_i is the least of 0
and the r_j of the columns that begin with row i, a schedule with column j costs at least

    D + sum_i m_i + (r_j - m_{first row of j}).

Column j is dropped if that is above the cost of the best schedule (Balas and Padberg, 1976). This
holds for any duals, so those of the fast master will do.

That drops little while the gap is wide. So a method that goes on pricing, and can get any column
back, also drops those whose reduced cost is above that of 99% of the best schedule's duties. The
other hundredth may be stopgaps, which would let every column through.
"""

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, cheapest_of_same_rows, distinct, totals
from runcut.solver.model.measures import failed_filters, passes
from runcut.solver.model.problem import COST_TOLERANCE, Candidates, Problem, Schedule
from runcut.solver.rules.filters import DROPPING, PASSED, SHORT, Filters

_USUAL_DUTIES = 0.99


def count_failures(problem: Problem, duties: Columns) -> dict[str, int]:
    """For each of the user's filters that is set, the duties that fail it first."""
    filters = problem.filters
    counts = np.bincount(failed_filters(problem, duties), minlength=PASSED).tolist()
    names = list(DROPPING)
    if filters.short_penalty < np.inf:
        names[SHORT] = "short_penalty"
    return {
        name: count
        for name, count, limit, unset in zip(names, counts, filters, Filters(), strict=False)
        if limit != unset
    }


def _undominated(problem: Problem, columns: Columns) -> Flags:
    if problem.fleet.is_counted:  # A dearer duty may take a bus at a better time.
        return distinct(columns)
    _, alike = np.unique(problem.limits.weights, axis=0, return_inverse=True)
    classes = alike[columns.duty_class].astype(np.int16)
    kept = cheapest_of_same_rows(columns._replace(duty_class=classes))
    if problem.limits.size:
        return kept
    singles = columns.take(columns.lengths == 1)
    alone = np.full(len(problem.trips), np.inf)
    np.minimum.at(alone, singles.rows, singles.cost)
    return kept & (columns.cost <= totals(columns, alone) + COST_TOLERANCE)


def _may_improve(problem: Problem, candidates: Candidates, best_cost: float) -> Flags:
    reduced = candidates.reduced_costs(problem)
    heads = candidates.columns.heads
    least = np.zeros(len(problem.trips))
    np.minimum.at(least, heads, reduced)
    _, from_limits = candidates.paid_by(problem.limits)
    bound = candidates.duals.sum() + from_limits + least.sum()
    bound += candidates.for_buses(problem.fleet).value
    return bound + reduced - least[heads] <= best_cost + COST_TOLERANCE * max(1, abs(best_cost))


def _no_dearer(problem: Problem, candidates: Candidates, best: Schedule) -> Flags:
    own = candidates._replace(columns=best.duties).reduced_costs(problem)
    dearest = max(0, np.quantile(own, _USUAL_DUTIES))
    is_in_lp = candidates.x > 0
    return is_in_lp | (candidates.reduced_costs(problem) <= dearest + COST_TOLERANCE)


def filter_candidates(
    problem: Problem, candidates: Candidates, best: Schedule, prices_again: bool = False
) -> tuple[Ints, dict[str, int]]:
    """The positions of the columns that stay, and how many each filter dropped."""
    columns = candidates.columns
    counts = count_failures(problem, columns)
    is_whole = not any(problem.objective.faults(best))
    has_passed = passes(problem, columns)
    kept = np.arange(columns.size)
    # Until a whole schedule passes the user's filters, those that fail stay as a last resort.
    if is_whole and passes(problem, best.duties).all():
        kept = kept[has_passed]

    def keep(name: str, stays: Flags) -> Ints:
        counts[name] = int(np.count_nonzero(has_passed[kept] & ~stays))
        return kept[stays]

    kept = keep("dominance", _undominated(problem, columns.take(kept)))
    # No cost is too high for a column that might cover another trip or meet a limit.
    best_cost = problem.objective.cost(best.duties) if is_whole else np.inf
    stays = _may_improve(problem, candidates.take(kept), best_cost)
    if prices_again and is_whole and best.duties.size:
        stays &= _no_dearer(problem, candidates.take(kept), best)
    return keep("reduced_cost", stays), counts

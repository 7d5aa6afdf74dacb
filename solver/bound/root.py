"""The Lagrangian bound at the root: price exactly, feed the columns back, and repeat.

For any duals y, let exact pricing give each row i a value m_i, such that every legal duty has a row
whose m_i is no more than the duty's reduced cost. The duties of a schedule share no row, so

    cost of K duties >= sum_i y_i + (the least that the limits' duals pay) + the K least m_i.

If buses count, reduced costs include their tolls, and the fleet adds a term of its own.

This is the bound of Lübbecke and Desrosiers (2005), taken row by row. See docs/lower-bound.md. The
constants below only decide where the effort goes: none of them can make the bound false.
"""

from dataclasses import dataclass, replace

import numpy as np

from runcut.solver.budget import Budget, now
from runcut.solver.master.restricted import BOUND_COLUMNS_PER_ROW, RestrictedMaster
from runcut.solver.pricing.exact.labelling import least_sums
from runcut.solver.pricing.exact.pricer import ExactPricer
from runcut.solver.search import Component, Search

_ROUNDS = 12  # Of the master between exact passes, whose duals are their mean.
_CLOSE = 1e-4  # A bound this near the LP's value has little more to give.
_PROGRESS = 0.03  # A pass has stalled if it gains less than this share of the way to that value.
_PATIENCE = 8  # Stalled passes in a row.
_BRANCH_WITHIN = 0.15  # Of a duty's cost. With so little left, a fraction of a duty matters.
_AT_PENALTY = 0.99  # A dual this near the penalty is that of a trip which the LP cannot cover.
# A pass seeks only duties this far below 0, as a share of the last pass's depth. That is quicker,
_SKIPPED_SHARE = 0.2
_MOST_DEPTH = 0.05  # and loses little while that depth counts for at most this share of a duty.
# The beam is too narrow if what it dropped loses more than all that missing columns explain: this
# share of the best duty's reduced cost, or this multiple of the usual one's, and a margin.
_OF_THE_BEST = 0.8
_OF_THE_USUAL = 1.2
_MARGIN = 0.3 * _CLOSE
_HARDER_PASS = 4  # The next effort may take this many times as long.


@dataclass
class _CountBranch:
    """The LP for a range of numbers of duties."""

    lp: RestrictedMaster
    depth: float = 0.0  # How far below 0 the last pass left reduced costs, on average for a duty.
    stalled: int = 0
    passes: int = 0

    def bound(self, search: Search) -> float:
        return self.lp.constraints.least_over_counts(search.proof.bounds)

    def is_done(self, search: Search) -> bool:
        return self.stalled >= _PATIENCE or self.bound(search) >= (1 - _CLOSE) * self.lp.value

    def price(self, search: Search, pricer: ExactPricer, rounds: int, budget: Budget) -> None:
        """Take so many rounds of the master, and then one exact pass."""
        lp = self.lp
        before = self.bound(search)
        duals, constraint_duals, bus_duals = lp.mean_duals(rounds, budget)
        buses = lp.buses.fleet.bound_at(bus_duals)
        duty_dual = constraint_duals[0]
        class_duals, from_limits = lp.limits.lagrangian(constraint_duals[1:])
        self.passes += 1
        # A row that the LP cannot cover has a huge dual, which draws every path to it and spoils
        # the bound on the rest. So every other pass prices with such duals set to 0.
        if self.passes % 2:
            duals[duals >= _AT_PENALTY * lp.penalty] = 0
        duties = min(len(duals), max(1, round(lp.x.sum())))
        began = now()
        threshold = duty_dual - _SKIPPED_SHARE * min(self.depth, _MOST_DEPTH * lp.typical_cost)
        if not (priced := pricer.price(duals, class_duals, buses.duals, threshold, budget)):
            return
        bounds = duals.sum() + from_limits + buses.value + priced.least_by_count
        search.raise_bound(bounds, Component.EXACT_PRICING, duals + buses.per_row)
        lp.adopt(priced.columns)

        found = duty_dual - least_sums(priced.found)[duties] / duties
        by_count = np.maximum(least_sums(priced.dropped), priced.least_by_count)
        dropped = duty_dual - by_count[duties] / duties
        self.depth = max(found, dropped)
        has_gained = self.bound(search) - before > _PROGRESS * (lp.value - before)
        self.stalled = 0 if has_gained else self.stalled + 1
        # Paths to a few very good duties crowd many rows. More columns cure that, not a wider beam.
        best_found = found if self.stalled > 1 else _OF_THE_BEST * (duty_dual - priced.found.min())
        too_narrow = dropped > max(best_found, _OF_THE_USUAL * found) + _MARGIN * lp.typical_cost
        has_time = _HARDER_PASS * (now() - began) < budget.seconds_left
        if too_narrow and has_time and pricer.try_harder():
            self.stalled = 0


def bound_root(
    search: Search, lp: RestrictedMaster, pricer: ExactPricer, budget: Budget
) -> RestrictedMaster:
    """Go on until the bound is near the LP's value or stalls. Return the LP of least bound."""
    lp = replace(lp.copy(), columns_per_row=BOUND_COLUMNS_PER_ROW)
    branches = [_CountBranch(lp)]
    if search.problem.is_large:
        pricer.skip_to(budget.seconds_left / 2)
    branches[0].price(search, pricer, _ROUNDS * search.problem.is_large, budget)
    while not budget.over:
        branch = min(branches, key=lambda each: each.bound(search))
        is_near = branch.lp.value - branch.bound(search) < _BRANCH_WITHIN * lp.typical_cost
        if len(branches) == 1 and (is_near or branch.is_done(search)):
            branches = [_CountBranch(side, branch.depth) for side in lp.count_branches()]
            for each in branches:
                each.lp.improve(_ROUNDS if each.bound(search) < np.inf else 0, budget)
        elif branch.is_done(search):
            break
        else:
            branch.price(search, pricer, _ROUNDS, budget)
            search.best_lp = branch.lp.copy()
    return min(branches, key=lambda each: each.bound(search)).lp

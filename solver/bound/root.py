"""Raise the bound over the whole timetable: price exactly, feed the columns back, and repeat."""

import math
from dataclasses import dataclass, replace

import numpy as np

from runcut.solver.budget import Budget, now
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.pricing.exact.pricer import ExactPricer, least_sums
from runcut.solver.search import Component, Search

_ROUNDS = 12  # Of the master between exact passes, whose duals are their mean.
# Duals stay feasible only while the columns that hold them down are kept.
BOUND_COLUMNS_PER_ROW = 24
_CLOSE = 1e-4  # A bound this near the LP's value has little more to give.
_PATIENCE = 8


@dataclass
class _Side:
    """The LP for a range of numbers of duties."""

    lp: RestrictedMaster
    counts: slice
    shortfall: float = 0.0  # Of the last pass, for a duty: how far below 0 reduced costs may lie.
    idle: int = 0  # Passes in a row that gained little.
    passes: int = 0

    def bound(self, search: Search) -> float:
        return float(search.proof.bounds[self.counts].min(initial=np.inf))

    def is_done(self, search: Search) -> bool:
        return self.idle >= _PATIENCE or self.bound(search) >= (1 - _CLOSE) * self.lp.value


def _pass(search: Search, pricer: ExactPricer, side: _Side, rounds: int, budget: Budget) -> None:
    lp = side.lp
    before = side.bound(search)
    duals, constraint_duals = lp.mean_duals(rounds, budget)
    duty_dual = constraint_duals[0]
    (class_duals, promised) = lp.limits.lagrangian(constraint_duals[1:])
    side.passes += 1
    if side.passes % 2:
        # Trips that the LP cannot cover draw every path to them, and spoil the bound on the rest.
        duals[duals >= 0.99 * lp.penalty] = 0
    duties = min(len(duals), max(1, round(lp.x.sum())))
    began = now()
    # Duties that the last pass could not have vouched for are not worth the time to seek.
    threshold = duty_dual - 0.2 * min(side.shortfall, 0.05 * lp.typical_cost)
    if not (priced := pricer.price(duals, class_duals, threshold, budget)):
        return
    floor = duals.sum() + promised + least_sums(priced.least)
    search.raise_bound(floor, Component.EXACT_PRICING, duals)
    lp.adopt(priced.columns)
    found, dropped = (
        duty_dual - least_sums(values)[duties] / duties for values in (priced.found, priced.dropped)
    )
    side.shortfall = max(found, dropped)
    room = lp.value - before
    side.idle = 0 if side.bound(search) - before > 0.03 * room else side.idle + 1
    # Paths to a few very good duties crowd many rows. More columns cure that, not a wider beam.
    explained = found if side.idle > 1 else 0.8 * (duty_dual - priced.found.min())
    too_narrow = dropped > max(explained, 1.2 * found) + 0.3 * _CLOSE * lp.typical_cost
    if too_narrow and 4 * (now() - began) < budget.seconds_left and pricer.try_harder():
        side.idle = 0


def close_root(
    search: Search, lp: RestrictedMaster, pricer: ExactPricer, budget: Budget
) -> RestrictedMaster:
    """Go on until the bound is near the LP's value or stalls. Return the most hopeful LP."""
    lp = replace(lp.copy(), columns_per_row=BOUND_COLUMNS_PER_ROW)
    sides = [_Side(lp, slice(None))]
    _pass(search, pricer, sides[0], 0, budget)
    while not budget.over:
        side = min(sides, key=lambda side: side.bound(search))
        # Once little else is left, a fraction of a duty is worth branching away.
        nearly = side.lp.value - side.bound(search) < 0.15 * lp.typical_cost
        if len(sides) == 1 and (nearly or side.is_done(search)):
            fewer = math.floor(lp.x.sum())
            sides = [
                _Side(lp.with_count(0, fewer), slice(fewer + 1), side.shortfall),
                _Side(lp.with_count(fewer + 1, np.inf), slice(fewer + 1, None), side.shortfall),
            ]
            for each in sides:
                each.lp.improve(_ROUNDS * (each.bound(search) < np.inf), budget)
        elif side.is_done(search):
            break
        else:
            _pass(search, pricer, side, _ROUNDS, budget)
            search.best_lp = side.lp.copy()
    return min(sides, key=lambda side: side.bound(search)).lp

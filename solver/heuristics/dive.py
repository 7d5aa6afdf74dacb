"""Diving on constraint branches (Ryan and Foster, 1981): a branch and price that never backtracks.

Each step fixes the duties whose x is nearly 1, joins the pairs of rows with the most flow into
chains, and prices again on the smaller network, until no row is left. Meanwhile a growing penalty
on fractional pairs (`pair_penalty.py`) lets the LP settle most of them itself.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget, now
from runcut.solver.columns import Columns, columns_of, totals
from runcut.solver.heuristics.greedy import complete
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.master.row_pairs import SETTLED, SUPPORT, chains_of, strongest_pairs
from runcut.solver.model.problem import Schedule, schedule_of
from runcut.solver.pricing.network import build_network, expand, links_of

# Next availables are ranked afresh when this share of the chains is left, if many still are.
_RELINK_AT = 0.6
_RELINK_ABOVE = 30
_LEAD_STEPS = 3  # The penalty on fractional pairs has so many steps' rounds before the first.
_GROWTH = 1.03
_WHOLE_BUS = 0.02  # A size this near a whole number is one.
_COUNT_ROUNDS = 25  # Of pricing, on each side of a choice of the number of duties or buses.
_COUNT_SHARE = 0.2  # Of what is left of the budget, as is the next.
_DIVE_SHARE = 0.9
_LARGE_DIVE_SHARE = 0.42
_SPARE_ROUNDS = 3  # The dive plans for a third of the rounds that are left.


class Pace(NamedTuple):
    share: float  # Of the chains, joined in each step on top of those that the LP has settled.
    rounds: int  # Of pricing after each step.
    pair_weight: float  # At first. It grows with each step.


_FIRST_PACE = Pace(share=0.01, rounds=6, pair_weight=0.001)
_LARGE_PACE = Pace(share=0.04, rounds=4, pair_weight=0.008)


def round_duty_count(
    lp: RestrictedMaster, rounds: int, budget: Budget, noise: float = 0
) -> RestrictedMaster:
    """Branch on the number of duties, and take the better side, with some `noise`.

    An LP with a fraction of a duty promises a cost that no schedule has, and a dive that trusts
    it fails at its very end.
    """
    sides = lp.count_branches()
    for side in sides:
        side.improve(rounds, budget)
    if budget.over:
        return lp
    best = min(sides, key=lambda side: side.value + noise * lp.random.random())
    # Where the number costs little, it would drift to a fraction again unless it were held.
    least, most = best.constraints.least, best.constraints.most
    least[0] = most[0] = np.clip(round(best.x.sum()), least[0], most[0])
    return best


def round_fleet(lp: RestrictedMaster, rounds: int, budget: Budget) -> RestrictedMaster:
    """Hold each sub-fleet at the better of the two whole numbers beside its size."""
    for sub_fleet in np.argsort(-lp.buses.fleet.prices, kind="stable").tolist():
        size = lp.buses.sizes[sub_fleet]
        wholes = sorted({math.floor(size + _WHOLE_BUS), math.ceil(size - _WHOLE_BUS)})
        sides = [replace(lp.copy(), buses=lp.buses.held_at(sub_fleet, whole)) for whole in wholes]
        for side in sides if len(sides) > 1 else ():
            side.improve(rounds, budget)
        if budget.over:
            break
        lp = min(sides, key=lambda side: side.value)
    return lp


def _branch(lp: RestrictedMaster, share: float) -> tuple[Columns, Columns]:
    """One step: the duties that have settled, and the chains that are left. Both are of trips."""
    size = lp.network.size
    settled = lp.pool.take(lp.largest_columns(SETTLED))
    unsettled = np.ones(size)
    unsettled[settled.rows] = 0
    fractional = (lp.x > SUPPORT) & (totals(lp.pool, unsettled) == lp.pool.lengths)
    pairs = strongest_pairs(lp.pool.take(fractional), lp.x[fractional], size, share)
    chains = chains_of(np.flatnonzero(unsettled), pairs, size)
    return expand(lp.network, settled), expand(lp.network, chains)


def dive(
    lp: RestrictedMaster,
    pace: Pace,
    budget: Budget,
    cutoff: float = np.inf,
    supports: list[Columns] | None = None,
) -> Schedule | None:
    """A schedule of the master's rows, or None once it seems sure to cost over `cutoff`.

    The pace quickens to fit the budget, and if that ends all the same, the rest is rounded.
    The duties that each step's LP uses are added to `supports`.
    """
    problem = lp.problem
    trips = lp.network.chains.rows
    duties = [columns_of([], [])]
    fixed_cost = 0.0
    linked_size = lp.network.size
    share = pace.share
    lp = replace(lp, pair_weight=pace.pair_weight)
    lp.improve(_LEAD_STEPS * pace.rounds, budget)
    while not budget.over:
        began = now()
        if supports is not None:
            supports.append(expand(lp.network, lp.pool.take(lp.x > SUPPORT)))
        settled, chains = _branch(lp, share)
        if chains.size == lp.network.size:
            break
        duties.append(settled)
        fixed_cost += settled.cost.sum()
        if not chains.size:
            return schedule_of(trips, *duties)
        links = links_of(lp.network)
        if _RELINK_ABOVE < chains.size < _RELINK_AT * linked_size:
            links = problem.relink(chains.tails, chains.heads).and_those_of(lp.pool_of_trips)
            linked_size = chains.size
        lp = lp.moved_to(build_network(problem, chains, links))
        lp.constraints = lp.constraints.less(settled)
        lp.buses = lp.buses.beside(settled)
        lp.pair_weight *= _GROWTH
        lp.resolve()
        lp.improve(pace.rounds, budget)
        if fixed_cost + lp.value > cutoff:
            return None
        # Steps shrink with the network, so the rest takes about as long as 1 / share of this one.
        affordable = budget.seconds_left / max(now() - began, 1e-6)
        affordable = min(affordable, budget.rounds_left / pace.rounds / _SPARE_ROUNDS)
        share = max(pace.share, 1 / max(affordable, 2))
    if cutoff < np.inf and budget.over:
        return None
    return complete(problem, schedule_of(trips, *duties, lp.rounded_duties()))


def rounded_dive(
    lp: RestrictedMaster, budget: Budget, supports: list[Columns] | None = None
) -> Schedule:
    """Settle the numbers of buses and of duties, and then dive to a first good schedule."""
    # On a very large day one duty is lost in the rest, and the regions will mend a hasty dive.
    is_large = lp.problem.is_large
    if not is_large:
        with budget.share(_COUNT_SHARE) as share:
            lp = round_fleet(lp, _COUNT_ROUNDS, share)
            lp = round_duty_count(lp, _COUNT_ROUNDS, share)
    with budget.share(_LARGE_DIVE_SHARE if is_large else _DIVE_SHARE) as share:
        found = dive(lp, _LARGE_PACE if is_large else _FIRST_PACE, share, supports=supports)
    assert found  # Only a cutoff makes a dive give up.
    return found

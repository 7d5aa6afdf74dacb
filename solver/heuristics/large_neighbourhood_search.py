"""Adaptive large neighbourhood search (Ropke and Pisinger, 2006), on several threads.

Free some related duties of the best schedule, price and dive on their rows alone, and keep the
result if it is no worse. The shape of the next neighbourhood is drawn with a weight of

    (gain / effort + the mean of that over all shapes / 2) / effort,

where gain and effort are moving averages. So shapes share the time, not the draws.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import join, totals
from runcut.solver.heuristics.cp_sat_regions import best_of_neighbourhood
from runcut.solver.heuristics.dive import Pace, dive, round_duty_count, round_fleet
from runcut.solver.heuristics.neighbourhoods import LpGuide, Neighbourhood, Shape
from runcut.solver.master.restricted import COLUMNS_PER_ROW, RestrictedMaster
from runcut.solver.model.problem import Schedule, with_part
from runcut.solver.model.side_constraints import duty_count, stacked
from runcut.solver.pricing.network import build_network, contract
from runcut.solver.search import Component, Search

# Results are taken in the order asked for, so the search is the same on any number of cores.
_QUEUE = 4
_PACE = Pace(share=0.04, rounds=4, pair_weight=0)  # Quick, since most dives are given up.
_PAIR_WEIGHTS = (0.0001, 0.0003, 0.001, 0.002, 0.004)  # Which is best depends on the prices.
_SIZES = (150, 400, 1000, 2500)  # In chains.
_SMALL_POOL_ROWS = 150  # Up to this size, CP-SAT gets a try after a dive that has failed,
_CP_SAT_SHARE = 0.2  # in this share of the cases: it takes as long as the dive, and gains less.
# In typical duty costs: the least gain that is worth a dive, how far over that a dive may go on the
# way, and the noise that lets a close choice of the number of duties go either way.
_NEGLIGIBLE = 5e-4
_OVERSHOOT = 0.005
_NOISE = 0.01
_COUNT_ROUNDS = 8  # Of pricing, on each side of that choice.
# To cover rows: the size of neighbourhood after each number of failures in a row.
_COVER_SIZES = (150, 150, 400, 400, 400, 1000)
_LATE_COVER_SIZES = (150, 150, 250, 250)  # Past the time limit.
_COVER_SHARE = 0.5  # Of the rounds, where they are limited.
_MEMORY = 0.9  # Of the moving averages.


class _Attempt(NamedTuple):
    shape: int
    base: Schedule
    neighbourhood: Neighbourhood
    budget: Budget
    result: Future[tuple[Schedule, Component]]


class _ShapeWeights:
    """Shares the effort among the shapes of neighbourhood by what each has gained of late."""

    def __init__(self, trip_count: int) -> None:
        sizes = sorted({min(size, trip_count) for size in _SIZES})
        cuts = ("everywhere", "window", "disputed")
        self.shapes = [Shape(cut, size) for size in sizes for cut in cuts]
        self.gain = np.zeros(len(self.shapes))
        # At first, as if each had taken 100 rounds.
        self.effort = np.array([100.0 * shape.rows for shape in self.shapes])

    def draw(self, random: np.random.Generator) -> int:
        rate = self.gain / self.effort
        weights = (rate + 0.5 * rate.mean() + 1e-12) / self.effort
        return int(random.choice(len(weights), p=weights / weights.sum()))

    def note(self, shape: int, gain: float, effort: float) -> None:
        self.gain[shape] = _MEMORY * self.gain[shape] + (1 - _MEMORY) * gain
        self.effort[shape] = _MEMORY * self.effort[shape] + (1 - _MEMORY) * effort


def _solve_again(
    guide: LpGuide, neighbourhood: Neighbourhood, random: np.random.Generator, budget: Budget
) -> tuple[Schedule, Component]:
    """The best schedule found for the neighbourhood's trips, and what found it."""
    freed, chains, objective = neighbourhood
    if budget.over:
        return freed, Component.NEIGHBOURHOODS
    problem = guide.lp.problem
    links = problem.relink(chains.tails, chains.heads)
    links = links.and_those_of(join(freed.duties, guide.support))
    network = build_network(problem, chains, links)
    pool, _ = contract(network, join(freed.duties, guide.pool))
    lp = replace(
        guide.lp,
        network=network,
        pool=pool,
        x=(np.arange(pool.size) < freed.duties.size).astype(np.float64),
        duals=totals(network.chains, guide.duals),
        random=random,
        constraints=stacked(duty_count(len(problem.classes)), objective.limits),
        buses=guide.lp.buses.unbranched(objective.fleet),
        age=0,
        prices_links=False,
        columns_per_row=COLUMNS_PER_ROW,
    )
    target = lp.penalised_cost(freed) - _NEGLIGIBLE * lp.typical_cost
    lp.warm_up(30 + network.size // 25, budget)  # Larger LPs take more rounds to settle.
    if lp.value < target:
        lp = round_fleet(lp, _COUNT_ROUNDS, budget)
    if lp.value < target:
        lp = round_duty_count(lp, _COUNT_ROUNDS, budget, noise=_NOISE * lp.typical_cost)
    if lp.value >= target or budget.over:
        return freed, Component.NEIGHBOURHOODS
    pace = _PACE._replace(pair_weight=random.choice(_PAIR_WEIGHTS))
    found = dive(lp, pace, budget, cutoff=target + _OVERSHOOT * lp.typical_cost) or freed
    is_better = objective.prefers(found, freed)
    is_its_turn = any(objective.faults(freed)) or random.random() < _CP_SAT_SHARE
    if network.size <= _SMALL_POOL_ROWS and is_its_turn and not is_better and not budget.over:
        return best_of_neighbourhood(lp, freed, budget), Component.CP_SAT
    return found, Component.NEIGHBOURHOODS


def improve(
    search: Search, lp: RestrictedMaster, threads: Executor, has_time: Callable[[], bool]
) -> None:
    """Go on until the budget ends, or until gains have dried up and there is no time to spare."""
    guide = LpGuide(lp)
    trip_count = lp.network.size
    weights = _ShapeWeights(trip_count)
    queue = deque[_Attempt]()
    patience = 60 + trip_count // 4  # Failures in a row. A larger day has more neighbourhoods.
    failures = 0

    def finished() -> bool:
        return search.budget.over or (failures >= patience and not has_time())

    while queue or not finished():
        if (latest := search.best_lp) and latest is not guide.lp and latest.problem is lp.problem:
            guide = LpGuide(latest)
        while len(queue) < _QUEUE and not finished():
            shape = weights.draw(search.random)
            base = search.best
            area = guide.draw(base, weights.shapes[shape], search.random)
            budget = search.budget.part(1)
            (random,) = search.random.spawn(1)
            result = threads.submit(_solve_again, guide, area, random, budget)
            queue.append(_Attempt(shape, base, area, budget, result))
        if not queue:
            break
        attempt = queue.popleft()
        part, component = attempt.result.result()
        freed, chains, objective = attempt.neighbourhood
        search.budget.spent += attempt.budget.spent
        gain = max(0, lp.penalised_cost(freed, objective) - lp.penalised_cost(part, objective))
        # Rounds times rows, each with an allowance for setting up.
        weights.note(attempt.shape, gain, (attempt.budget.spent + 20) * (chains.size + 50))
        failures += 1
        # Another attempt may have changed some of the same duties meanwhile.
        whole = with_part(search.best, part) or with_part(attempt.base, part)
        if part is not freed and whole and search.offer(whole, component):
            failures = 0


def cover(search: Search, lp: RestrictedMaster) -> None:
    """Fit the uncovered rows in. A whole schedule comes first, so failures end this, not time."""
    if not len(search.best.uncovered) or search.budget.interrupt.is_set():
        return
    search.enter("covering")
    guide = LpGuide(lp, search.best.uncovered)
    failures = 0
    with search.budget.share(_COVER_SHARE) as budget:
        budget.deadline = np.inf
        while len(left := search.best.uncovered) and not budget.over:
            sizes = _LATE_COVER_SIZES if search.budget.over else _COVER_SIZES
            if failures >= len(sizes):
                break
            base = search.best
            seed = base.duties.size + int(search.random.integers(len(left)))
            area = guide.draw(base, Shape("everywhere", sizes[failures]), search.random, seed)
            part, component = _solve_again(guide, area, search.random, budget)
            if whole := with_part(base, part):
                search.offer(whole, component)
            failures = 0 if len(search.best.uncovered) < len(left) else failures + 1

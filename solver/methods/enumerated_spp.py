"""The best schedule that can be made of a list of duties."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints, positions_of
from runcut.solver.model.problem import Pool, Schedule, schedule_of
from runcut.solver.spp.model import Spp, with_slack
from runcut.solver.spp.simplex import INTEGRAL
from runcut.solver.spp.solve import SppResult, SppSettings, solve

_SURE_UP_TO_TRIPS = 60  # A larger penalty would spoil the LP's precision.


class EnumeratedSpp(NamedTuple):
    """Duties on some trips, each with a surcharge that steers the choice but is never paid."""

    trips: Ints  # Sorted.
    duties: Columns
    weights: Floats  # For every row of the problem, how many trips go with it.
    surcharge: Floats | float = 0.0
    known: int = 0  # So many of the first duties are disjoint, and are a schedule to start from.

    def as_spp(self) -> Spp:
        """The duties, then for each trip a column that leaves it uncovered."""
        costs = self.duties.cost + self.surcharge
        columns = self.duties.renumbered(positions_of(self.trips, len(self.weights)))
        # Covering one more trip may take a few more duties. On a small timetable, no more than
        # one for each trip, so there the penalty makes sure that cover comes first.
        penalty = 1 + np.ceil(costs.max(initial=0)) * min(len(self.trips), _SURE_UP_TO_TRIPS)
        return with_slack(columns._replace(cost=costs), penalty * self.weights[self.trips])

    def schedule(self, chosen: Ints) -> Schedule:
        return schedule_of(self.trips, self.duties.take(chosen[chosen < self.duties.size]))


class EnumeratedSolution(NamedTuple):
    schedule: Schedule
    pool: Pool
    result: SppResult
    lp_value: float | None  # Exact; None if GLOP did not finish, or the LP leaves trips uncovered.


def solve_enumerated(
    enumerated: EnumeratedSpp,
    settings: SppSettings,
    budget: Budget,
    random: np.random.Generator,
    on_gain: Callable[[Schedule], object] = lambda schedule: None,
) -> EnumeratedSolution:
    def report(result: SppResult) -> None:
        if result.chosen is not None:
            on_gain(enumerated.schedule(result.chosen))

    spp = enumerated.as_spp()
    size = enumerated.duties.size
    result = SppResult(spp, report)
    result.offer(spp.greedy())
    known = np.arange(enumerated.known)
    left_over = np.isin(enumerated.trips, enumerated.schedule(known).uncovered)
    result.offer(np.append(known, size + np.flatnonzero(left_over)))
    settings = settings.among(enumerated.trips)
    if not budget.over:
        solve(result, settings, budget, random)
    assert result.chosen is not None
    whole = result.lp_value is not None and result.x[size:].sum() < INTEGRAL
    lp_value = float(result.x[:size] @ enumerated.duties.cost) if whole else None
    pool = Pool(enumerated.duties, result.x[:size], result.reduced[:size])
    return EnumeratedSolution(enumerated.schedule(result.chosen), pool, result, lp_value)

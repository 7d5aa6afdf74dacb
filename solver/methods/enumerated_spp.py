"""The best schedule that can be made of a list of duties."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints, disjoint
from runcut.solver.model.problem import Pool, Schedule, schedule_of
from runcut.solver.spp.model import Spp, with_slack
from runcut.solver.spp.solve import SppResult, SppSettings, solve

_SURE_UP_TO_TRIPS = 60


class EnumeratedSpp(NamedTuple):
    """Duties on some trips, each with a surcharge that steers the choice but is never paid."""

    trips: Ints  # Sorted.
    duties: Columns
    weights: Floats  # For every row of the problem, how many trips go with it.
    surcharge: Floats | float = 0.0
    known: int = 0  # So many of the first duties are disjoint, and are a schedule to start from.

    def as_spp(self) -> Spp:
        """The duties, then for each trip a column that leaves it uncovered."""
        row_of = np.zeros(self.trips[-1] + 1, np.int32)
        row_of[self.trips] = np.arange(len(self.trips))
        costs = self.duties.cost + self.surcharge
        columns = self.duties._replace(rows=row_of[self.duties.rows], cost=costs)
        # Covering one more trip may take a few more duties. On a small timetable, no more than
        # one for each trip, so there the penalty makes sure that cover comes first.
        penalty = 1 + np.ceil(costs.max(initial=0)) * min(len(self.trips), _SURE_UP_TO_TRIPS)
        return with_slack(columns, penalty * self.weights[self.trips])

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
    by_share = np.argsort(spp.columns.cost / spp.columns.lengths, kind="stable")
    result.offer(np.flatnonzero(disjoint(spp.columns, by_share, spp.row_count)))
    left_over = np.isin(
        enumerated.trips, enumerated.schedule(np.arange(enumerated.known)).uncovered
    )
    result.offer(np.append(np.arange(enumerated.known), size + np.flatnonzero(left_over)))
    if settings.first_availables is not None:
        row_of = np.full(len(settings.first_availables) + 1, -1)
        row_of[enumerated.trips] = np.arange(len(enumerated.trips))
        settings = replace(
            settings, first_availables=row_of[settings.first_availables[enumerated.trips]]
        )
    if not budget.over:
        solve(result, settings, budget, random)
    assert result.chosen is not None
    whole = result.lp_value is not None and result.x[size:].sum() < 1e-6
    return EnumeratedSolution(
        enumerated.schedule(result.chosen),
        Pool(enumerated.duties, result.x[:size], result.reduced[:size]),
        result,
        float(result.x[:size] @ enumerated.duties.cost) if whole else None,
    )

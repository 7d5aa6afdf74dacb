"""How long a search may take, and how what is left of that passes from stage to stage."""

import math
import time

from runcut.schemas.config.options import PlanOptions, SearchOptions
from runcut.solver.budget import Budget, now
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import RemainingBudget


def time_limit(options: SearchOptions, row_count: int) -> float | None:
    """The user's, or one that suits the size. A limit on rounds alone keeps the clock out of it."""
    if options.time_limit is None and options.rounds is None:
        # A re-cut starts from a good schedule.
        return max(60, round(row_count / 25)) / (
            4 if isinstance(options, PlanOptions) and options.recut else 1
        )
    return options.time_limit


def whole_budget(
    limit: float | None, rounds: int | None, row_count: int, began: float
) -> RemainingBudget:
    """For a whole search. Starting up counts against the limit, and so does publishing."""
    to_publish = 0.3 + row_count / 6000
    seconds = limit and max(limit - to_publish, limit / 2)
    return RemainingBudget(seconds=seconds, rounds=rounds, since=began)


def left_of(budget: Budget) -> RemainingBudget:
    seconds, rounds = (
        None if math.isinf(left) else max(0, left)
        for left in (budget.seconds_left, budget.rounds_left)
    )
    return RemainingBudget(seconds=seconds, rounds=rounds, since=time.time())


def budget_of(allowance: RemainingBudget) -> Budget:
    """A slow start, a wait for a worker or a failed try never takes more than half of the time."""
    seconds = math.inf if allowance.seconds is None else allowance.seconds
    waited = min(max(0, time.time() - allowance.since), seconds / 2)
    rounds = math.inf if allowance.rounds is None else allowance.rounds
    return Budget(now() + seconds - waited, rounds, watcher().interrupt)

"""How long a search may take."""

import math

from runcut.schemas.options import PlanOptions, SearchOptions
from runcut.solver.budget import Budget, now
from runcut.tasks.run import Run


def time_limit(options: SearchOptions, row_count: int) -> float | None:
    """The user's, or one that suits the size. A limit on rounds alone keeps the clock out of it."""
    if options.time_limit is None and options.rounds is None:
        # A re-cut starts from a good schedule.
        return max(60, round(row_count / 25)) / (
            4 if isinstance(options, PlanOptions) and options.recut else 1
        )
    return options.time_limit


def budget_of(run: Run, options: SearchOptions, row_count: int) -> Budget:
    limit = time_limit(options, row_count) or math.inf
    to_publish = 0.3 + row_count / 6000
    # Starting up counts against the limit, but a slow start may not take the search's half.
    seconds = max(limit - run.seconds - to_publish, limit / 2)
    rounds = math.inf if options.rounds is None else options.rounds
    return Budget(now() + seconds, rounds, run.watcher.interrupt)

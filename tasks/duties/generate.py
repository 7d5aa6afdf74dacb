"""The fourth stage: a first schedule, and a pool of duty columns."""

import math
from typing import NamedTuple

import numpy as np

from runcut.schemas.options import PlanOptions
from runcut.schemas.schedule import DutyColumns
from runcut.schemas.timetable import NextAvailables
from runcut.solver.budget import Budget, now
from runcut.solver.priced import generate_columns
from runcut.solver.problem import Links, Problem
from runcut.solver.relaxation import Relaxation
from runcut.solver.search import Search
from runcut.tasks.day import Day
from runcut.tasks.duties.pool import pool_table
from runcut.tasks.lake.lake import Output, Stage
from runcut.tasks.next_availables.stage import ranking_of
from runcut.tasks.read.dead_running import positions
from runcut.tasks.run import Run


class Generated(NamedTuple):
    stage: Stage
    search: Search
    lp: Relaxation


def problem_of(day: Day, next_availables: Stage) -> Problem:
    ranking, ids = ranking_of(day), day.trips["trip_id"].to_list()
    table = next_availables.read(NextAvailables)
    links = Links(positions(table["trip_id"], ids), positions(table["next_trip_id"], ids))
    return Problem(ranking.trips, ranking.travel, ranking.terms, links, ranking.links)


def time_limit(options: PlanOptions, trip_count: int) -> float | None:
    """The user's, or one that suits the size. A limit on rounds alone keeps the clock out of it."""
    if options.time_limit is None and options.rounds is None:
        return max(60, round(trip_count / 25))
    return options.time_limit


def _budget(run: Run, options: PlanOptions, trip_count: int) -> Budget:
    limit = time_limit(options, trip_count) or math.inf
    to_publish = 0.3 + trip_count / 6000
    # Starting up counts against the limit, but a slow start may not take the search's half.
    seconds = max(limit - run.seconds - to_publish, limit / 2)
    rounds = math.inf if options.rounds is None else options.rounds
    return Budget(now() + seconds, rounds, run.watcher.interrupt)


def generate(run: Run, day: Day, next_availables: Stage, options: PlanOptions) -> Generated:
    search = Search(
        problem_of(day, next_availables),
        _budget(run, options, day.trips.height),
        np.random.default_rng(options.seed),
        lambda progress: run.record(progress._asdict()),
    )
    lp = generate_columns(search)
    stage = run.lake.stage(
        "columns", run.run_id, lambda: Output({DutyColumns: pool_table(day, lp)})
    )
    return Generated(stage, search, lp)

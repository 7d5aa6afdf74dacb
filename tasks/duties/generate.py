"""The fourth stage: a first schedule, and a pool of duty columns."""

from typing import NamedTuple

import numpy as np
import polars as pl

from runcut.schemas import timetable
from runcut.schemas.options import PlanOptions
from runcut.schemas.schedule import DutyColumns
from runcut.solver.methods.base import Method
from runcut.solver.methods.priced import Priced
from runcut.solver.methods.sequential import Sequential
from runcut.solver.methods.structured import FirstAvailable, Modified, Relaxing
from runcut.solver.problem import FirstAvailables, Links, Problem
from runcut.solver.search import Search
from runcut.tasks.arrays import Arrays
from runcut.tasks.day import Day
from runcut.tasks.duties.pool import pool_table
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output
from runcut.tasks.next_availables.stage import ranking_of
from runcut.tasks.run import Run
from runcut.tasks.search_budget import budget_of

_METHODS: dict[str, type[Method]] = {
    "priced": Priced,
    "first-available": FirstAvailable,
    "modified": Modified,
    "relaxed": Relaxing,
    "sequential": Sequential,
}


class Generated(NamedTuple):
    stage: Stage
    method: Method


def problem_of(day: Day, next_availables: Stage, options: PlanOptions) -> Problem:
    arrays, ids = Arrays(day), pl.Enum(day.work["trip_id"])
    ranking = ranking_of(arrays, options)

    def rows(names: pl.Series) -> np.ndarray:
        return names.cast(ids).to_physical().cast(pl.Int32).fill_null(-1).to_numpy(writable=True)

    table = next_availables.read(timetable.NextAvailables)
    firsts = next_availables.read(timetable.FirstAvailables)
    return Problem(
        ranking.trips,
        ranking.travel,
        ranking.terms,
        arrays.classes,
        links=Links(rows(table["trip_id"]), rows(table["next_trip_id"])),
        firsts=FirstAvailables._make(rows(firsts[kind]) for kind in FirstAvailables._fields),
        relink=ranking.links,
        refirst=ranking.firsts,
    )


def generate(
    run: Run, day: Day, next_availables: Stage, options: PlanOptions, threads: int
) -> Generated:
    search = Search(
        problem_of(day, next_availables, options),
        budget_of(run, options, day.work.height),
        np.random.default_rng(options.seed),
        lambda progress: run.record(progress._asdict()),
        threads,
        options.gap,
        options.time_limit is not None,
    )
    method = _METHODS[options.method](search, options)
    method.generate()
    pool = Output({DutyColumns: pool_table(day, method.pool)})
    return Generated(run.keep("columns", pool), method)

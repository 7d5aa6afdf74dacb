"""A day's work as the solver's problem, and the method that searches it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables import timetable
from runcut.solver.bound.counting import first_proof
from runcut.solver.budget import Budget
from runcut.solver.columns import columns_of
from runcut.solver.methods.base import Method
from runcut.solver.methods.first_available import Blanket, FirstAvailable, Modified, Selected
from runcut.solver.methods.priced import Priced
from runcut.solver.methods.sequential import Sequential
from runcut.solver.model.problem import Earlier, FirstAvailableRows, Links, Problem
from runcut.solver.rules.filters import Filters
from runcut.solver.search import Progress, Search
from runcut.tasks.fleet.sub_fleets import fleet_of
from runcut.tasks.generate_columns.steered import earlier_duties, limits_of, pin_columns
from runcut.tasks.lake.folders import Stage
from runcut.tasks.next_availables.stage import ranking_of
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.day import Day
from runcut.tasks.work.stored_day import load_day

_METHODS: dict[str, type[Method]] = {
    "priced": Priced,
    "first-available": FirstAvailable,
    "modified": Modified,
    "relaxed": Selected,
    "sequential": Sequential,
}


def problem_of(day: Day, next_availables: Stage, options: SolveOptions) -> Problem:
    arrays = DayArrays(day)
    ids = pl.Enum(day.work["row_id"])
    ranking = ranking_of(arrays, options)

    def rows(names: pl.Series) -> np.ndarray:
        """Row numbers, with -1 for a row that the search does not see."""
        numbers = names.cast(ids, strict=False).to_physical().cast(pl.Int32)
        return numbers.fill_null(-1).to_numpy(writable=True)

    if day.steering.pins:  # Links to pinned rows are of no use, so the rest are ranked afresh.
        everything = np.arange(day.work.height, dtype=np.int32)
        trip, successor = ranking.links(everything, everything)
        firsts = ranking.firsts(everything)
    else:
        table = next_availables.read(timetable.NextAvailables)
        trip = rows(table["trip_id"])
        successor = rows(table["next_trip_id"])
        table = next_availables.read(timetable.FirstAvailables)
        table = table.filter(rows(table["trip_id"]) >= 0)
        firsts = FirstAvailableRows._make(rows(table[kind]) for kind in FirstAvailableRows._fields)
    pairs = np.array(arrays.numbered(day.steering.together), np.int32).reshape(-1, 2).T
    links = np.concatenate([pairs, [trip, successor]], axis=1)
    problem = Problem(
        ranking.trips,
        ranking.travel,
        arrays.rules._replace(max_splits=max(rules.max_splits for _, rules in arrays.classes)),
        arrays.classes,
        links=Links(*np.ascontiguousarray(links[:, links.min(axis=0) >= 0])),
        firsts=firsts,
        relink=ranking.links,
        refirst=ranking.firsts,
        limits=limits_of(day),
        together=Links(*pairs),
        earlier=Earlier(columns_of([], []), 0),
        coverage=arrays.coverage,
        pins=pin_columns(day),
        fleet=fleet_of(arrays),
        filters=Filters(**options.model_dump(include={*Filters._fields}, exclude_none=True)),
    )
    earlier = Earlier(earlier_duties(day, problem), day.steering.change_price)
    return replace(problem, earlier=earlier)


def load_problem(work: Path, links: Path, options: SolveOptions) -> Problem:
    return _loaded(work, Stage(work).fingerprint, links, options)


# Stages that follow each other in one process need not build the arrays again.
@lru_cache(maxsize=1)
def _loaded(work: Path, _fingerprint: str, links: Path, options: SolveOptions) -> Problem:
    return problem_of(load_day(work), Stage(links), options)


def method_of(
    day: Day,
    problem: Problem,
    options: SolveOptions,
    budget: Budget,
    observe: Callable[[Progress], None] = lambda progress: None,
    threads: int = 2,
) -> Method:
    """The method that the options name, with a new search."""
    search = Search(
        problem,
        first_proof(problem),
        budget,
        np.random.default_rng(options.seed),
        observe,
        threads,
        options.gap,
        options.time_limit is not None,
        day.settled_cost,
    )
    return (Blanket if options.depth else _METHODS[options.method])(search, options)

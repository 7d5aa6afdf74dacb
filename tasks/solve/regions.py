"""Split a very large schedule into regions, and improve each as a stage of its own."""

import math
import time

import numpy as np

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables.search_state import FirstSchedule
from runcut.solver.budget import Budget, now
from runcut.solver.methods import regions
from runcut.solver.model.problem import is_large
from runcut.solver.search import Search
from runcut.tasks.generate_columns.checkpoint import candidates_in, resume
from runcut.tasks.generate_columns.column_tables import table_of
from runcut.tasks.generate_columns.problem import load_problem, method_of
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import ColumnsRef, RegionRef
from runcut.tasks.runtime.search_budget import budget_of
from runcut.tasks.work.stored_day import load_day

_REGIONS_SHARE = 0.75  # Of the time that is left. The rest is for the whole day and its bound.


def has_regions(rows: int, options: SolveOptions) -> bool:
    return options.method == "priced" and is_large(rows)


def _search(columns: ColumnsRef, options: SolveOptions, budget: Budget) -> Search:
    work = columns.work.path
    problem = load_problem(work, columns.links, options)
    search = method_of(load_day(work), problem, options, budget).search
    resume(search, columns.stage)
    return search


def split_into_regions(columns: ColumnsRef, options: SolveOptions) -> list[RegionRef]:
    """None if the search is over."""
    search = _search(columns, options, budget_of(columns.left))
    if search.budget.over or search.is_settled:
        return []
    parts = regions.regions_of(search, candidates_in(columns.stage))
    seconds = _REGIONS_SHARE * search.budget.seconds_left
    return [
        RegionRef(
            path=columns.path.with_name(f"region-{number}"),
            generated=columns,
            number=number,
            count=len(parts),
            duties=duties.tolist(),
            seconds=None if math.isinf(seconds) else seconds,
            since=time.time(),
        )
        for number, duties in enumerate(parts, 1)
    ]


def _budget(region: RegionRef, workers: int) -> Budget:
    """Its share of the workers' time, or else all the rounds that are left, so that runs repeat."""
    seconds = math.inf
    if region.seconds is not None:
        turns = -(-region.count // workers)
        turn = -(-region.number // workers)
        seconds = min(region.since + region.seconds * turn / turns - time.time(), region.seconds)
    rounds = region.generated.left.rounds
    return Budget(now() + seconds, math.inf if rounds is None else rounds, watcher().interrupt)


def improve_region(region: RegionRef, options: SolveOptions, workers: int) -> RegionRef:
    """It is safe to repeat."""
    search = _search(region.generated, options, _budget(region, workers))
    is_inside = np.isin(np.arange(search.best.duties.size), region.duties)
    duties = search.best.duties.take(is_inside)
    if not search.budget.over:
        candidates = candidates_in(region.generated.stage)
        duties = regions.improve_region(search, candidates, is_inside).duties
    write_stage(region.path, Output({FirstSchedule: table_of(duties)}))
    return region

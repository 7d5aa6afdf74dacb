"""Split a very large day into regions, and generate each one's columns as a stage of its own."""

import math
import time

from runcut.schemas.config.options import SolveOptions
from runcut.solver.budget import Budget, now
from runcut.solver.columns import columns_of
from runcut.solver.heuristics.greedy import complete
from runcut.solver.methods import regions
from runcut.solver.methods.priced import Priced
from runcut.solver.model.problem import schedule_of
from runcut.solver.search import Component
from runcut.tasks.generate_columns.checkpoint import Checkpoint, is_reusable, search_tables
from runcut.tasks.generate_columns.problem import load_problem, method_of
from runcut.tasks.generate_columns.search_log import SearchLog
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import LinksRef, RegionRef, WorkRef
from runcut.tasks.runtime.search_budget import budget_of, left_of, whole_budget
from runcut.tasks.work.stored_day import load_day

_REGIONS_SHARE = 0.55  # Of the time that is left. The rest is for the whole day and its bound.


def may_have_regions(rows: int, options: SolveOptions) -> bool:
    return options.method == "priced" and rows > regions.LARGEST_WHOLE


def split_into_regions(work: WorkRef, links: LinksRef, options: SolveOptions) -> list[RegionRef]:
    """None, if the day is better solved as one."""
    problem = load_problem(work.path, links.path, options)
    if not regions.suits_regions(problem):
        return []
    day = load_day(work.path)
    budget = budget_of(whole_budget(work.time_limit, options.rounds, work.rows, work.began, links.ready))
    # With a first schedule on show, Ctrl-C publishes the best so far instead of discarding it.
    search = method_of(day, problem, options, budget, SearchLog(day, work.began).record).search
    search.offer(complete(problem, schedule_of(problem.rows, columns_of([], []))), Component.GREEDY)
    parts = regions.regions_of(problem)
    seconds = _REGIONS_SHARE * budget.seconds_left
    return [
        RegionRef(
            path=work.path.with_name(f"region-{number}"),
            work=work,
            links=links.path,
            number=number,
            count=len(parts),
            share=len(rows) / len(problem.trips),
            seconds=None if math.isinf(seconds) else seconds,
            since=time.time(),
        )
        for number, rows in enumerate(parts)
    ]


def _budget(region: RegionRef, options: SolveOptions, workers: int) -> Budget:
    """Its share of the workers' time. Each region has all the rounds, so runs repeat."""
    seconds = math.inf
    if region.seconds is not None:
        left = region.since + region.seconds - time.time()
        seconds = min(left, region.seconds * region.share * workers)
    rounds = math.inf if options.rounds is None else options.rounds
    return Budget(now() + seconds, rounds, watcher().interrupt)


def generate_region(region: RegionRef, options: SolveOptions, workers: int) -> RegionRef:
    """It is safe to repeat, and a region that an earlier try has finished is left as it is."""
    if is_reusable(region.path):
        return region
    day = load_day(region.work.path)
    problem = load_problem(region.work.path, region.links, options)
    method = method_of(day, problem, options, _budget(region, options, workers), threads=1)
    assert isinstance(method, Priced)
    candidates = method.generate_region(regions.regions_of(problem)[region.number])
    search = method.search
    checkpoint = Checkpoint(
        columns=candidates.columns.size,
        left=left_of(search.budget),
        bus_duals=candidates.bus_duals.tolist(),
        was_interrupted=search.budget.interrupt.is_set(),
    )
    tables = search_tables(day, search, candidates)
    write_stage(region.path, Output(tables, facts=checkpoint.model_dump()))
    return region

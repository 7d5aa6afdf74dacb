"""The sixth stage: choose the duties from the filtered columns, and write them out as events."""

import math
from itertools import compress, count
from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables.schedule import DutyColumns, DutyEvents, SearchProgress, Uncovered
from runcut.schemas.tables.search_state import KeptColumns
from runcut.schemas.tables.steering import Constraints, TripPrices
from runcut.schemas.tables.table import Tables
from runcut.solver.bound.counting import bound_without
from runcut.solver.columns import Columns
from runcut.solver.heuristics.duty_classes import in_best_classes
from runcut.solver.methods.base import Method
from runcut.solver.model.measures import at_full_cost, at_steered_cost, passes
from runcut.solver.model.problem import Pool
from runcut.solver.search import Component, Search
from runcut.tasks.generate_columns.checkpoint import Checkpoint, candidates_in, resume
from runcut.tasks.generate_columns.problem import load_problem, method_of
from runcut.tasks.generate_columns.search_log import SearchLog
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.references import FilteredRef, ScheduleRef
from runcut.tasks.runtime.search_budget import budget_of
from runcut.tasks.solve.pool import pool_table
from runcut.tasks.solve.records import column_totals, method_tables
from runcut.tasks.solve.uncovered import uncovered_rows
from runcut.tasks.wording import counted
from runcut.tasks.work.day import Day
from runcut.tasks.work.events import EventBuilder, events_of
from runcut.tasks.work.steering import Duty
from runcut.tasks.work.stored_day import load_day


def solve_partition(kept: FilteredRef, options: SolveOptions) -> ScheduleRef:
    generated = kept.generated
    day = load_day(generated.work.path)
    steering = day.steering
    tables = Tables()
    found = list[Duty]()
    search = None
    # With every trip pinned or impossible, there is nothing to search.
    account: dict[str, Any] = {
        "lower_bound": steering.settled_cost,
        "stop_reason": "proven",
        "limits_are_too_tight": True,
        "details": {},
    }
    if generated.work.rows:
        log = SearchLog(day, generated.work.began, generated.stage.read(SearchProgress))
        method, pool = _partitioned(day, kept, options, log)
        search = method.search
        found, tables = _solution(day, method, pool, kept.dropped)
        tables[SearchProgress] = log.table()
        account = _account(day, method)
        account["details"] |= column_totals(method, kept)
    duties = steering.settled_pins + found
    tables[DutyEvents] = events_of(day, duties)
    tables[Uncovered] = Uncovered.from_rows(uncovered_rows(day, search))
    if (constraints := steering.table()).height:
        tables[Constraints] = constraints
    account["details"] |= _lineage(day, duties)
    return ScheduleRef(
        path=write_stage(kept.path.with_name("schedule"), Output(tables)),
        earlier=[generated.links, generated.path, kept.path],
        method=options.method,
        seed=options.seed,
        time_limit=generated.work.time_limit,
        cost=math.fsum(duty.cost for duty in duties),
        duty_types={duty.duty_id: duty.duty_type for duty in duties},
        **account,
    )


def _partitioned(
    day: Day, kept: FilteredRef, options: SolveOptions, log: SearchLog
) -> tuple[Method, Pool]:
    generated = kept.generated
    work = kept.generated.work
    problem = load_problem(work.path, generated.links, options)
    method = method_of(day, problem, options, budget_of(generated.left), log.record, work.threads)
    method.details |= Checkpoint.of(generated.stage).details
    resume(method.search, generated.stage)
    positions = kept.stage.read(KeptColumns)["position"].to_numpy()
    return method, method.partition(candidates_in(generated.stage).take(positions))


def _solution(
    day: Day, method: Method, pool: Pool, dropped: dict[str, int]
) -> tuple[list[Duty], Tables]:
    search = method.search
    problem = method.problem
    if len(day.classes) > 1:
        _choose_classes(search)
    search.enter("done")
    columns, duties = _named(day, at_full_cost(problem, search.best.duties))
    # The tables of the search leave out pinned duties, of which it has seen one row at most.
    is_free = ~np.isin(columns.heads, problem.pins.rows)
    columns = columns.take(is_free)
    duty_ids = [duty.duty_id for duty in compress(duties, is_free)]
    tables: Tables = {
        DutyColumns: pool_table(day, pool, columns, duty_ids),
        **method_tables(method, dropped, columns, duty_ids),
    }
    if method.duals is not None:
        prices = pl.DataFrame({"trip_id": day.work["row_id"], "marginal_cost": method.duals})
        tables[TripPrices] = prices[np.sort(columns.rows)]
    return duties, tables


def _choose_classes(search: Search) -> None:
    before = search.cost
    duties = in_best_classes(search.problem, search.best.duties)
    search.best = search.best._replace(duties=at_steered_cost(search.problem, duties))
    if search.cost != before:
        search.report(Component.CLASSES)


def _account(day: Day, method: Method) -> dict[str, Any]:
    search = method.search
    pinned = day.steering.settled_cost
    left = search.best.uncovered
    bound = search.lower_bound
    if len(left) and not search.problem.limits.excess(search.best.duties):
        bound = bound_without(search.problem, search.proof, left)
    bound, lp_value = (
        value if value is None else value + pinned for value in (bound, search.lp_value)
    )
    notes = list(method.notes)
    if last_resorts := int(np.count_nonzero(~passes(search.problem, search.best.duties))):
        notes.append(
            f"The filters would have left trips uncovered, so {counted(last_resorts, 'column')} "
            "that they drop had to be let back in."
        )
    details = method.details | {"last_lp_solver": search.last_lp_solver}
    return {
        "notes": notes,
        "lower_bound": bound,
        "lp_value": lp_value,
        "lp_integral": search.lp_integral,
        "stop_reason": search.stop_reason,
        "limits_are_too_tight": search.proven or math.isinf(search.proof.bound),
        "details": details | _duty_bounds(search, len(day.steering.settled_pins)),
    }


def _lineage(day: Day, duties: list[Duty]) -> dict[str, int]:
    steering = day.steering
    details = {}
    if steering.pins:
        details["pinned"] = len(steering.pins)
    if steering.earlier_ids:
        earlier = {duty.work for duty in steering.earlier}
        details["kept"] = sum(duty.work in earlier for duty in duties)
        details["earlier_duties"] = len(steering.earlier_ids)
    return details


def _duty_bounds(search: Search, pinned: int) -> dict[str, Any]:
    if search.lower_bound is None or search.lower_bound > search.cost:
        return {}
    counts = [pinned + count for count in search.proof.duties_within(search.cost)]
    return {"least_duties": pinned + search.proof.least_duties, "optimal_duties": counts}


def _named(day: Day, columns: Columns) -> tuple[Columns, list[Duty]]:
    """In order of sign-on. An earlier duty keeps its ID, and the others take the next free ones."""
    steering = day.steering
    ids = day.work["row_id"].to_list()
    rows = day.work.to_dicts()
    starts = [
        EventBuilder(day, day.classes[duty_class][0]).events([rows[head]], [False])[0].start_s
        for head, duty_class in zip(columns.heads, columns.duty_class, strict=True)
    ]
    columns = columns.take(np.lexsort((columns.heads, np.array(starts))))
    pinned = {pin.duty_id for pin in steering.pins}
    taken = steering.earlier_ids | pinned | set(steering.bans.values())
    digits = max(3, len(str(columns.size + len(taken))))
    fresh = (name for number in count(1) if (name := f"D{number:0{digits}}") not in taken)
    earlier = {duty.work: duty.duty_id for duty in steering.earlier if duty.duty_id not in pinned}
    ways_pinned = {
        (way.work[0], way.garage, way.duty_type): way
        for ways in steering.open_pins.values()
        for way in ways
    }
    duties = []
    for at in range(columns.size):
        work = tuple(ids[row] for row in columns.rows_of(at))
        splits = tuple(columns.after_split[columns.first[at] : columns.first[at + 1]].tolist())
        (garage, duty_type) = day.classes[columns.duty_class[at]]
        cost = float(columns.cost[at])
        duties.append(
            ways_pinned.get((work[0], garage, duty_type))
            or Duty(earlier.get(work) or next(fresh), work, splits, garage, duty_type, cost)
        )
    return columns, duties

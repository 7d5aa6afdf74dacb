"""Choose the duties from the filtered columns, and write them out as events."""

import math
from collections.abc import Sequence
from itertools import compress, count
from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables.schedule import (
    BusOutings,
    DutyColumns,
    DutyEvents,
    SearchProgress,
    Uncovered,
)
from runcut.schemas.tables.search_state import FirstSchedule, KeptColumns
from runcut.schemas.tables.steering import Constraints, TripPrices
from runcut.schemas.tables.table import Tables
from runcut.solver.bound.counting import bound_without
from runcut.solver.columns import Columns
from runcut.solver.heuristics.duty_classes import in_best_classes
from runcut.solver.methods.base import Method
from runcut.solver.model.measures import at_full_cost, at_steered_cost, passes, variants_of
from runcut.solver.model.problem import Problem, Schedule, with_part
from runcut.solver.model.vehicle_types import outing_ends, suitable_types
from runcut.solver.search import Component, Search
from runcut.tasks.fleet.outings import bus_outings, cost_of_buses, with_best_types
from runcut.tasks.generate_columns.checkpoint import Checkpoint, candidates_in, resume
from runcut.tasks.generate_columns.column_tables import columns_in
from runcut.tasks.generate_columns.problem import load_problem, method_of
from runcut.tasks.generate_columns.search_log import SearchLog
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.references import ColumnsRef, FilteredRef, RegionRef, ScheduleRef
from runcut.tasks.runtime.search_budget import budget_of
from runcut.tasks.solve.pool import pool_table
from runcut.tasks.solve.records import column_totals, method_tables
from runcut.tasks.solve.split_notes import night_notes, peak_notes
from runcut.tasks.solve.uncovered import uncovered_rows
from runcut.tasks.wording import counted
from runcut.tasks.work.day import Day
from runcut.tasks.work.events import EventBuilder, events_of
from runcut.tasks.work.steering import Duty
from runcut.tasks.work.stored_day import load_day


def solve_partition(
    kept: FilteredRef, options: SolveOptions, regions: Sequence[RegionRef] = ()
) -> ScheduleRef:
    generated = kept.generated
    day = load_day(generated.work.path)
    steering = day.steering
    tables = Tables()
    found = list[Duty]()
    search = None
    # With every trip pinned or impossible, there is nothing to search.
    result: dict[str, Any] = {
        "stop_reason": "proven",
        "limits_are_too_tight": True,
        "details": {},
    }
    if generated.work.rows:
        log = SearchLog(day, generated.work.began, generated.stage.read(SearchProgress))
        method = _resumed(day, generated, options, log, regions)
        _take_regions(method, regions)
        search = method.search
        found, tables = _solution(day, method, kept)
        tables[SearchProgress] = log.table()
        result = _search_result(day, method)
        result["details"] |= column_totals(method, kept)
    duties = with_best_types(day, steering.settled_pins + found)
    tables[DutyEvents] = events_of(day, duties)
    tables[BusOutings] = bus_outings(day, duties, tables[DutyEvents])
    cost = math.fsum(duty.cost for duty in duties) + cost_of_buses(day, tables[BusOutings])
    # The last choice of types can only do better, unless it comes nearer to a limit.
    if search and not search.problem.fleet.excess(search.best.duties):
        cost = min(cost, search.cost + day.settled_cost)
    result.setdefault("lower_bound", cost)
    tables[Uncovered] = Uncovered.from_rows(uncovered_rows(day, search))
    if (constraints := steering.table()).height:
        tables[Constraints] = constraints
    result["details"] |= _steering_counts(day, duties)
    split_duties = sum(any(duty.after_split) for duty in duties)
    on_splits = peak_notes(day.trips, split_duties, len(duties)) + night_notes(tables[DutyEvents])
    result["notes"] = result.get("notes", []) + on_splits
    return ScheduleRef(
        path=write_stage(kept.path.with_name("schedule"), Output(tables)),
        earlier=[generated.links, generated.path, kept.path],
        method=options.method,
        seed=options.seed,
        time_limit=generated.work.time_limit,
        cost=cost,
        duty_classes={duty.duty_id: (duty.garage, duty.duty_type) for duty in duties},
        **result,
    )


def _resumed(
    day: Day,
    columns: ColumnsRef,
    options: SolveOptions,
    log: SearchLog,
    regions: Sequence[RegionRef],
) -> Method:
    """The method, with its search where column generation left it."""
    work = columns.work
    problem = load_problem(work.path, columns.links, options)
    budget = budget_of(columns.left, is_all_spent=bool(regions))
    method = method_of(day, problem, options, budget, log.record, work.threads)
    method.details |= Checkpoint.of(columns.stage).details
    resume(method.search, columns.stage)
    return method


def _take_regions(method: Method, regions: Sequence[RegionRef]) -> None:
    """One at a time, since two that each keep to the limits may miss them together."""
    search = method.search
    for region in regions:
        search.stage = "joining regions"
        duties = columns_in(region.stage.read(FirstSchedule))
        if whole := with_part(search.best, Schedule(duties, duties.rows[:0])):
            search.offer(whole, Component.REGIONS)
    if regions:
        method.details["regions"] = len(regions)


def _solution(day: Day, method: Method, kept: FilteredRef) -> tuple[list[Duty], Tables]:
    """Solve the partition over the kept columns. Return its duties, and the search's tables."""
    positions = kept.stage.read(KeptColumns)["position"].to_numpy()
    pool = method.partition(candidates_in(kept.generated.stage).take(positions))
    search = method.search
    problem = method.problem
    if len(day.classes) > 1:
        _choose_classes(search)
    search.enter("done")
    columns, duties = _named(day, problem, at_full_cost(problem, search.best.duties))
    # The search's tables leave out the open pins, of which it has seen only the first rows.
    is_free = ~np.isin(columns.heads, problem.pins.rows)
    columns = columns.take(is_free)
    duty_ids = [duty.duty_id for duty in compress(duties, is_free)]
    tables: Tables = {DutyColumns: pool_table(day, pool, columns, duty_ids)}
    tables |= method_tables(method, kept.dropped, columns, duty_ids)
    if method.duals is not None:
        prices = pl.DataFrame({"trip_id": day.work["row_id"], "marginal_cost": method.duals})
        tables[TripPrices] = prices[np.sort(columns.rows)]
    return duties, tables


def _choose_classes(search: Search) -> None:
    """Give the chosen duties the best garages and types that the limits allow."""
    before = search.cost
    duties = in_best_classes(search.problem, search.best.duties)
    search.best = search.best._replace(duties=at_steered_cost(search.problem, duties))
    if search.cost != before:
        search.report(Component.CLASSES)


def _search_result(day: Day, method: Method) -> dict[str, Any]:
    """Fields of the `ScheduleRef`, with the cost of the settled pins added in."""
    search = method.search
    pinned = day.settled_cost
    left = search.best.uncovered
    bound = search.lower_bound
    if len(left) and not search.problem.objective.excess(search.best.duties):
        bound = bound_without(search.problem, search.proof, left)
    notes = list(method.notes)
    if last_resorts := int(np.count_nonzero(~passes(search.problem, search.best.duties))):
        notes.append(
            f"The filters would have left trips uncovered, so {counted(last_resorts, 'column')} "
            "that they would have dropped had to be used."
        )
    if day.searches_buses and not method.minds_buses:
        notes.append("This method chose the duties without regard to the buses that they need.")
    details = method.details | {"last_lp_solver": search.last_lp_solver}
    return {
        "notes": notes,
        "lower_bound": None if bound is None else bound + pinned,
        "lp_value": None if search.lp_value is None else search.lp_value + pinned,
        "lp_integral": search.lp_integral,
        "stop_reason": search.stop_reason,
        "limits_are_too_tight": search.proven or math.isinf(search.proof.bound),
        "details": details | _duty_bounds(search, len(day.steering.settled_pins)),
    }


def _steering_counts(day: Day, duties: list[Duty]) -> dict[str, int]:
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


def _named(day: Day, problem: Problem, columns: Columns) -> tuple[Columns, list[Duty]]:
    """In order of sign-on. An earlier duty keeps its ID, and the others take the next free ones."""
    steering = day.steering
    ids = day.work["row_id"].to_list()
    sign_ons = [
        EventBuilder(day, *day.classes[number]).events([day.rows[ids[head]]], [False])[0].start_s
        for head, number in zip(columns.heads, columns.duty_class, strict=True)
    ]
    columns = columns.take(np.lexsort((columns.heads, np.array(sign_ons))))
    pinned = {pin.duty_id for pin in steering.pins}
    taken = steering.earlier_ids | pinned | set(steering.bans.values())
    digits = max(3, len(str(columns.size + len(taken))))
    fresh = (name for number in count(1) if (name := f"D{number:0{digits}}") not in taken)
    earlier = {duty.work: duty.duty_id for duty in steering.earlier if duty.duty_id not in pinned}
    pins = dict(zip(variants_of(problem.pins), steering.pin_variants, strict=True))
    vehicles: list[list[str | None]] = [[] for _ in range(columns.size)]
    if problem.fleet.type_count > 1 and columns.size:
        types = suitable_types(columns, problem.fleet.suitable)
        for at, number in zip(outing_ends(columns)[0], types, strict=True):
            vehicles[at].append(day.vehicle_types.names[number])
    duties = []
    for at, variant in enumerate(variants_of(columns)):
        work = tuple(ids[row] for row in columns.rows_of(at))
        splits = tuple(columns.after_split[columns.first[at] : columns.first[at + 1]].tolist())
        garage, duty_type = day.classes[columns.duty_class[at]]
        cost = float(columns.cost[at])
        pin = pins.get(variant)
        duty_id = pin.duty_id if pin else earlier.get(work) or next(fresh)
        duties.append(
            pin or Duty(duty_id, work, splits, garage, duty_type, cost, tuple(vehicles[at]))
        )
    return columns, duties

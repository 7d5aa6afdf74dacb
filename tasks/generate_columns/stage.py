"""Generate the columns by the chosen method, and leave the search in the lake."""

import time

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables.method import Relaxations
from runcut.schemas.tables.schedule import SearchProgress
from runcut.tasks.generate_columns.checkpoint import Checkpoint, search_tables
from runcut.tasks.generate_columns.problem import load_problem, method_of
from runcut.tasks.generate_columns.search_log import SearchLog
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.references import ColumnsRef, LinksRef, WorkRef
from runcut.tasks.runtime.search_budget import budget_of, left_of, whole_budget
from runcut.tasks.work.stored_day import load_day


def generate_columns(work: WorkRef, links: LinksRef, options: SolveOptions) -> ColumnsRef:
    """If an earlier try at the same job got this far, its columns are reused."""
    folder = work.path.with_name("columns")
    notes = []
    if Stage(folder).is_sound() and not Checkpoint.of(Stage(folder)).was_interrupted:
        notes.append(
            "An earlier try at this run had already generated its columns; they were used."
        )
    else:
        write_stage(folder, _generated(work, links, options))
    checkpoint = Checkpoint.of(Stage(folder))
    return ColumnsRef(
        path=folder,
        notes=notes,
        work=work,
        links=links.path,
        columns=checkpoint.columns,
        left=checkpoint.left.model_copy(update={"since": time.time()}),
    )


def _generated(work: WorkRef, links: LinksRef, options: SolveOptions) -> Output:
    allowance = whole_budget(work.time_limit, options.rounds, work.rows, work.began, links.ready)
    if not work.rows:  # Every trip is pinned or impossible.
        return Output({}, facts=Checkpoint(left=allowance).model_dump())
    day = load_day(work.path)
    problem = load_problem(work.path, links.path, options)
    log = SearchLog(day, work.began)
    method = method_of(day, problem, options, budget_of(allowance), log.record, work.threads)
    candidates = method.generate()

    search = method.search
    tables = search_tables(day, search, candidates) | {SearchProgress: log.table()}
    if method.relaxed:
        ids = day.work["row_id"].to_list()
        tables[Relaxations] = Relaxations.from_rows(
            (ids[trip], ids[successor], *rest) for trip, successor, *rest in method.relaxed
        )
    checkpoint = Checkpoint(
        columns=candidates.columns.size,
        left=left_of(search.budget),
        limit_duals=candidates.limit_duals.tolist(),
        bus_duals=candidates.bus_duals.tolist(),
        proven=search.proven,
        lp_value=search.lp_value,
        lp_integral=search.lp_integral,
        pricing_effort=search.proof.effort,
        details=method.details,
        was_interrupted=search.budget.interrupt.is_set(),
    )
    return Output(tables, facts=checkpoint.model_dump())

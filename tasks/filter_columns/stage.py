"""Apply the user's filters, dominance and reduced cost, and count what each one drops."""

import polars as pl

from runcut.schemas.config.options import SolveOptions
from runcut.schemas.tables.method import ColumnFilters
from runcut.schemas.tables.search_state import KeptColumns
from runcut.schemas.tables.table import Tables
from runcut.solver.methods.column_filters import filter_candidates
from runcut.tasks.generate_columns.checkpoint import candidates_in, schedule_in
from runcut.tasks.generate_columns.problem import load_problem
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.runtime.references import ColumnsRef, FilteredRef


def filter_columns(columns: ColumnsRef, options: SolveOptions) -> FilteredRef:
    tables: Tables = {}
    dropped: dict[str, int] = {}
    if columns.work.rows:
        problem = load_problem(columns.work.path, columns.links, options)
        best = schedule_in(columns.stage, problem)
        candidates = candidates_in(columns.stage)
        prices_again = options.method == "priced"  # It can get a dropped column back.
        kept, dropped = filter_candidates(problem, candidates, best, prices_again)
        tables[KeptColumns] = pl.DataFrame({"position": kept})
        tables[ColumnFilters] = ColumnFilters.from_rows(dropped.items())
    return FilteredRef(
        path=write_stage(columns.path.with_name("filtered"), Output(tables)),
        generated=columns,
        columns=tables[KeptColumns].height if tables else 0,
        dropped=dropped,
    )

"""Tables that say how a method came by its duties."""

import polars as pl

from runcut.schemas.tables.method import ColumnFilters, DutyStructure, SequentialRounds
from runcut.schemas.tables.table import Tables
from runcut.solver.columns import Columns
from runcut.solver.methods.base import Method
from runcut.solver.methods.first_available_moves import step_counts
from runcut.tasks.runtime.references import FilteredRef


def column_totals(method: Method, kept: FilteredRef) -> dict[str, int]:
    """Before and after the filters, with any columns that the method's later rounds listed."""
    removed = method.removed.total() - method.removed["short_penalty"]  # That only prices up.
    return {
        "generated_columns": kept.generated.columns + method.listed_later,
        "kept_columns": kept.columns + method.listed_later - removed,
    }


def method_tables(
    method: Method, dropped: dict[str, int], duties: Columns, duty_ids: list[str]
) -> Tables:
    """`dropped` has the filter stage's counts, to which a method's later rounds may add."""
    counts = step_counts(duties, method.problem.firsts)
    structure = pl.DataFrame(
        [pl.Series(duty_ids, dtype=pl.String), *map(pl.Series, counts)],
        schema=DutyStructure.column_names(),
    )
    records: Tables = {
        ColumnFilters: ColumnFilters.from_rows(
            (name, count + method.removed[name]) for name, count in dropped.items()
        ),
        SequentialRounds: SequentialRounds.from_rows(
            (n, *row) for n, row in enumerate(method.rounds, 1)
        ),
    }
    return {DutyStructure: structure} | {
        table: rows for table, rows in records.items() if rows.height
    }

"""Tables that say how a method came by its duties."""

import polars as pl

from runcut.schemas.tables.method import ColumnFilters, DutyStructure, SequentialRounds
from runcut.schemas.tables.table import Tables
from runcut.solver.columns import Columns
from runcut.solver.methods.base import Method
from runcut.solver.methods.first_available_moves import step_counts
from runcut.solver.rules.filters import DROPPING
from runcut.tasks.runtime.references import FilteredRef


def column_totals(method: Method, kept: FilteredRef) -> dict[str, int]:
    """Before and after the filters, with any columns that the method's later rounds listed."""
    removed = sum(method.removed[name] for name in DROPPING)
    return {
        "generated_columns": kept.generated.columns + method.listed_later,
        "kept_columns": kept.columns + method.listed_later - removed,
    }


def method_tables(
    method: Method, dropped: dict[str, int], duties: Columns, duty_ids: list[str]
) -> Tables:
    """`dropped` has the filter stage's counts, to which a method's later rounds may add."""
    structure = [pl.Series(duty_ids, dtype=pl.String)]
    structure += map(pl.Series, step_counts(duties, method.problem.firsts))
    tables: Tables = {DutyStructure: pl.DataFrame(structure, schema=DutyStructure.column_names())}
    if totals := [(name, count + method.removed[name]) for name, count in dropped.items()]:
        tables[ColumnFilters] = ColumnFilters.from_rows(totals)
    if rounds := [(number, *figures) for number, figures in enumerate(method.rounds, 1)]:
        tables[SequentialRounds] = SequentialRounds.from_rows(rounds)
    return tables

"""Tables that say how a method came by its duties."""

import polars as pl

from runcut.schemas.method import ColumnFilters, DutyStructure, Relaxations, SequentialRounds
from runcut.schemas.table import Tables
from runcut.solver.columns import Columns
from runcut.solver.methods.base import Method
from runcut.solver.methods.structure import step_counts
from runcut.tasks.day import Day


def method_tables(day: Day, method: Method, duties: Columns, duty_ids: list[str]) -> Tables:
    ids = day.work["trip_id"].to_list()
    counts = step_counts(duties, method.problem.firsts)
    structure = pl.DataFrame(
        [pl.Series(duty_ids, dtype=pl.String), *map(pl.Series, counts)],
        schema=DutyStructure.column_names(),
    )
    records: Tables = {
        Relaxations: Relaxations.from_rows(
            (ids[a], ids[b], *rest) for a, b, *rest in method.relaxed
        ),
        ColumnFilters: ColumnFilters.from_rows(method.removed.items()),
        SequentialRounds: SequentialRounds.from_rows(
            (n, *row) for n, row in enumerate(method.rounds, 1)
        ),
    }
    return {DutyStructure: structure} | {
        table: rows for table, rows in records.items() if rows.height
    }

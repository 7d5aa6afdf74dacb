"""The final pool of columns, as it is published."""

import numpy as np
import polars as pl

from runcut.solver.columns import Columns, join
from runcut.solver.model.problem import Pool
from runcut.tasks.generate_columns.column_tables import column_lists, table_of
from runcut.tasks.work.day import Day

# This bounds the table's size. Of a larger pool, the LP's columns and those of least reduced cost
# are kept.
_MOST_COLUMNS = 200_000


def pool_table(day: Day, pool: Pool, chosen: Columns, duty_ids: list[str]) -> pl.DataFrame:
    """The pool, led by the chosen duties, some of which may have been found after it."""
    kept = np.arange(pool.columns.size)
    if len(kept) > _MOST_COLUMNS:
        best = np.argpartition(pool.reduced, _MOST_COLUMNS)[:_MOST_COLUMNS]
        kept = np.union1d(best, np.flatnonzero(pool.x))
    is_pinned = day.work["row_id"].is_in(list(day.steering.pinned)).to_numpy()
    kept = kept[~is_pinned[pool.columns.heads[kept]]]
    columns = join(chosen, pool.columns.take(kept))
    garages, types = (pl.Series(names, dtype=pl.String) for names in zip(*day.classes, strict=True))
    table = table_of(columns).with_columns(
        trip_ids=column_lists(columns, day.work["row_id"].gather(columns.rows).to_arrow()),
        garage=garages.gather(columns.duty_class),
        duty_type=types.gather(columns.duty_class),
        lp_x=np.append(np.zeros(chosen.size), pool.x[kept]),
        reduced_cost=np.append(np.full(chosen.size, np.inf), pool.reduced[kept]),
        duty_id=pl.Series(duty_ids + [None] * len(kept), dtype=pl.String),
    )
    # A chosen duty that is in the pool too becomes one row, with the pool's figures.
    merged = table.group_by("rows", "after_split", "garage", "duty_type", maintain_order=True).agg(
        pl.sum("lp_x"), pl.min("reduced_cost"), pl.first("trip_ids", "cost", "duty_id")
    )
    unknown = pl.col("reduced_cost").replace(np.inf, None)
    return merged.with_columns(unknown).with_row_index("column_id")

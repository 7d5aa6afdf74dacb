"""The final pool of columns, as it is published."""

import numpy as np
import polars as pl
import pyarrow as pa

from runcut.solver.columns import Columns, join
from runcut.solver.model.problem import Pool
from runcut.tasks.generate_columns.column_tables import column_lists
from runcut.tasks.work.day import Day

# Of a longer list, those of least reduced cost are kept.
_MOST_COLUMNS = 200_000


def pool_table(day: Day, pool: Pool, chosen: Columns, duty_ids: list[str]) -> pl.DataFrame:
    """The pool, led by the chosen duties, some of which may have been found after it."""
    kept = np.arange(pool.columns.size)
    if len(kept) > _MOST_COLUMNS:
        best = np.argpartition(pool.reduced, _MOST_COLUMNS)[:_MOST_COLUMNS]
        kept = np.union1d(best, np.flatnonzero(pool.x))
    kept = kept[
        ~day.work["row_id"].is_in(list(day.steering.pinned)).to_numpy()[pool.columns.heads[kept]]
    ]
    columns = join(chosen, pool.columns.take(kept))
    garages, types = (pl.Series(names, dtype=pl.String) for names in zip(*day.classes, strict=True))
    table = pl.DataFrame(
        {
            "rows": column_lists(columns, pa.array(columns.rows)),
            "after_split": column_lists(columns, pa.array(columns.after_split)),
            "trip_ids": column_lists(columns, day.work["row_id"].gather(columns.rows).to_arrow()),
            "garage": garages.gather(columns.duty_class),
            "duty_type": types.gather(columns.duty_class),
            "cost": columns.cost,
            "lp_x": np.append(np.zeros(chosen.size), pool.x[kept]),
            "reduced_cost": np.append(np.full(chosen.size, np.inf), pool.reduced[kept]),
            "duty_id": pl.Series(duty_ids + [None] * len(kept), dtype=pl.String),
        }
    )
    merged = table.group_by("rows", "after_split", "garage", "duty_type", maintain_order=True).agg(
        pl.sum("lp_x"), pl.min("reduced_cost"), pl.first("trip_ids", "cost", "duty_id")
    )
    unknown = pl.col("reduced_cost").replace(np.inf, None)
    return merged.with_columns(unknown).with_row_index("column_id")

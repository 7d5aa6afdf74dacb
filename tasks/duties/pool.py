"""The solver's columns as a table."""

import numpy as np
import polars as pl
import pyarrow as pa

from runcut.solver.columns import Columns, columns_of, join, totals
from runcut.solver.network import expand
from runcut.solver.relaxation import Relaxation
from runcut.tasks.day import Day


def pool_table(
    day: Day, lp: Relaxation, chosen: Columns | None = None, duty_ids: list[str] | None = None
) -> pl.DataFrame:
    """The LP's pool, led by the chosen duties, some of which were found after it."""
    chosen, duty_ids = chosen or columns_of([], []), duty_ids or []
    columns = join(chosen, expand(lp.network, lp.pool))

    def lists(values: pa.Array) -> pl.Series:
        return pl.Series(pa.LargeListArray.from_arrays(columns.first, values))

    table = pl.DataFrame(
        {
            "rows": lists(pa.array(columns.rows)),
            "after_split": lists(pa.array(columns.after_split)),
            "trip_ids": lists(day.trips["trip_id"].gather(columns.rows).to_arrow()),
            "cost": columns.cost,
            "lp_x": np.concatenate([np.zeros(chosen.size), lp.x]),
            "reduced_cost": columns.cost - totals(columns, lp.trip_duals()) - lp.count.dual,
            "duty_id": pl.Series(duty_ids + [None] * lp.pool.size, dtype=pl.String),
        }
    )
    merged = table.group_by("rows", "after_split", maintain_order=True).agg(
        pl.sum("lp_x"), pl.exclude("lp_x").first()
    )
    return merged.with_row_index("column_id")

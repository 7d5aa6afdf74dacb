"""The solver's columns as a table, and back."""

import numpy as np
import polars as pl
import pyarrow as pa

from runcut.solver.columns import Columns, offsets


def column_lists(columns: Columns, values: pa.Array) -> pl.Series:
    """Values for each entry of the columns, as a list for each column."""
    return pl.Series(pa.LargeListArray.from_arrays(columns.first, values))


def table_of(columns: Columns) -> pl.DataFrame:
    table = pl.DataFrame({"duty_class": columns.duty_class, "cost": columns.cost})
    return table.with_columns(
        vehicles=columns.vehicles,
        rows=column_lists(columns, pa.array(columns.rows)),
        after_split=column_lists(columns, pa.array(columns.after_split)),
    )


def columns_in(table: pl.DataFrame) -> Columns:
    """The arrays are writable, since Numba would compile each kernel again for read-only ones."""

    def entries(name: str, kind: type) -> np.ndarray:
        flat = table[name].to_arrow().flatten()
        return np.array(flat.to_numpy(zero_copy_only=False), kind)

    return Columns(
        offsets(table["rows"].list.len().to_numpy()),
        entries("rows", np.int32),
        entries("after_split", np.bool_),
        table["cost"].to_numpy(writable=True),
        table["duty_class"].to_numpy(writable=True),
        table["vehicles"].to_numpy(writable=True),
    )

"""The base of every table in the lake."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import dataframely as dy
import polars as pl


class Table(dy.Schema):
    """A table's columns, each with its type, checks and meaning. Units end column names."""

    @classmethod
    def table_name(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def file_name(cls) -> str:
        return f"{cls.table_name()}.parquet"

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
        """A frame from rows that have every column, in order."""
        return pl.DataFrame(list(rows), schema=cls.create_empty().schema, orient="row")

    @classmethod
    def conform(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with exactly these columns, checked. Optional ones that it lacks are null."""
        absent = [name for name in cls.column_names() if name not in frame.columns]
        filled = frame.with_columns(pl.lit(None).alias(name) for name in absent)
        return pl.DataFrame(cls.validate(filled, cast=True))


Tables = dict[type[Table], pl.DataFrame]

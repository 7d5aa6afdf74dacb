"""Queries over the lake's views that cannot change anything."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb
import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.tables.catalogue import TABLES
from runcut.tasks.lake.lake import Lake
from runcut.tasks.lake.views import LATEST_PLAN, LATEST_PLAN_SQL, LATEST_PLAN_TABLES, view_sql

_ONLY_SELECT = "Give one SELECT statement. A query cannot change the lake."
# A SELECT can still write through a table function, such as the one that turns on logging.
_HARMLESS = (
    *("read_", "parquet_", "json_", "duckdb_", "pragma_table_info"),
    *("range", "generate_series", "unnest", "glob", "repeat"),
)


def _table_functions(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if node.get("type") == "TABLE_FUNCTION":
            yield node["function"]["function_name"].lower()
        yield from _table_functions(list(node.values()))
    elif isinstance(node, list):
        for child in node:
            yield from _table_functions(child)


def _refuse_writes(database: duckdb.DuckDBPyConnection, sql: str) -> None:
    kinds = [statement.type for statement in database.extract_statements(sql)]
    if kinds != [duckdb.StatementType.SELECT]:
        raise InputError(_ONLY_SELECT)
    ((serialised,),) = database.execute("SELECT json_serialize_sql(?::VARCHAR)", [sql]).fetchall()
    tree = json.loads(serialised)
    if tree["error"]:
        raise InputError(_ONLY_SELECT)
    for name in _table_functions(tree):
        if not name.startswith(_HARMLESS) or "execute" in name:
            raise InputError(f"The table function {name} is not allowed, as it might write.")


def query(lake: Lake, sql: str, parameters: list[Any] | None = None) -> pl.DataFrame:
    settings: dict[str, Any] = {"temp_directory": "", "autoinstall_known_extensions": False}
    # Making a view reads a footer from every version, so only those that are named are made.
    named = [table for table in TABLES if table.table_name() in sql.lower()]
    if LATEST_PLAN in sql.lower():
        named += LATEST_PLAN_TABLES
    named = list(dict.fromkeys(named or TABLES))
    with duckdb.connect(config=settings) as database:
        try:
            _refuse_writes(database, sql)
            database.execute("SET VARIABLE lake = ?", [str(lake.root)])
            for table in named:
                if (empty := lake.empty_file(table.file_name())).exists():
                    written = pl.read_parquet_schema(empty.read_bytes())
                    database.execute(view_sql(table, set(table.column_names()) - set(written)))
                else:  # The lake was last written before there was such a table.
                    blank = table.create_empty().select(pl.lit("").alias("run_id"), pl.all())
                    database.register(table.table_name(), blank.to_arrow())
            if set(LATEST_PLAN_TABLES) <= set(named):
                database.execute(LATEST_PLAN_SQL)
            database.execute("SET lock_configuration = true")
            return pl.DataFrame(database.sql(sql, params=parameters).to_arrow_table())
        except duckdb.Error as error:
            raise InputError(f"The query failed: {error}") from None

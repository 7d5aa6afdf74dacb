"""The SQL views that span all versions. They need nothing but DuckDB."""

from collections.abc import Collection

from runcut.schemas.tables.catalogue import TABLES, Arrivals, Runs, ServiceDates
from runcut.schemas.tables.steering import Scenarios
from runcut.schemas.tables.table import Table

_PREAMBLE = """\
-- The views of a runcut lake, for any DuckDB client. Run this from the lake's folder, or first:
--     SET VARIABLE lake = '/path/to/the/lake';
-- Each query sees every version that is published by then, and never part of one.
"""
# Nothing in the lake's own path may be read as a pattern, or as a column such as `kind=bus`.
_LAKE = r"regexp_replace(coalesce(getvariable('lake'), '.'), '[\[*?]', '[\0]', 'g')"
_RUN_ID = r"regexp_extract(filename, 'run_id=(\w+).[\w-]+\.parquet$', 1) AS run_id"

LATEST_PLAN = "latest_plan"
LATEST_PLAN_TABLES: list[type[Table]] = [Runs, Arrivals, ServiceDates, Scenarios]
# Versions from the first release have no `is_scenario`.
LATEST_PLAN_SQL = f"""\
CREATE OR REPLACE VIEW {LATEST_PLAN} AS
SELECT runs.* FROM runs LEFT JOIN (
    SELECT coalesce(plan_run_id, run_id) AS run_id, max(arrived_at) AS arrived_at
    FROM arrivals LEFT JOIN service_dates USING (run_id) GROUP BY ALL
) USING (run_id)
WHERE kind = 'plan' AND is_part IS NOT true AND NOT coalesce(
    is_scenario, run_id IN (SELECT plan_run_id FROM scenarios WHERE verdict <> 'base')
)
ORDER BY coalesce(arrived_at, created_at) DESC, created_at DESC LIMIT 1;
"""


def view_sql(table: type[Table], unwritten: Collection[str] = ()) -> str:
    """`unwritten` columns are those that no file in the lake has yet."""
    columns = ", ".join(
        f'NULL AS "{name}"' if name in unwritten else f'"{name}"' for name in table.column_names()
    )
    # The patterns take in `empty`, and `versions` or `arrivals`.
    name = table.table_name()
    files = "[ae]*/run_id=*/arrivals*" if table is Arrivals else f"[ev]*/run_id=*/{name}"
    return (
        f"CREATE OR REPLACE VIEW {name} AS\nSELECT {_RUN_ID},\n    {columns}\n"
        f"FROM read_parquet(\n    {_LAKE}\n        || '/{files}.parquet',\n"
        "    filename = true, hive_partitioning = false, union_by_name = true\n);\n"
    )


def views_script() -> str:
    return "\n".join([_PREAMBLE, *map(view_sql, TABLES), LATEST_PLAN_SQL])

"""How the search went, as tables: what each filter dropped, and what each component gained."""

import polars as pl

from runcut.schemas.config.options import flag_of
from runcut.schemas.tables.method import ColumnFilters
from runcut.schemas.tables.schedule import SearchProgress
from runcut.tasks.lake.folders import Version

_FILTERS = {
    "dominance": "Dropped by dominance",
    "reduced_cost": "Dropped by reduced cost",
    "short_penalty": "Priced up by --short-penalty",
}


def column_counts(version: Version) -> pl.DataFrame:
    details = version.manifest.details
    rows = [("Generated", details.get("generated_columns"))]
    for option, count in version.read_or_empty(ColumnFilters).rows():
        rows.append((_FILTERS.get(option, f"Dropped by {flag_of(option)}"), count))
    rows.append(("Handed to the solve", details.get("kept_columns")))
    return pl.DataFrame(rows, {"step": pl.String, "columns": pl.Int64}, orient="row").drop_nulls()


def gains(version: Version) -> pl.DataFrame:
    """A cost may rise, where a component covers more trips or meets a limit."""
    return (
        version.read_or_empty(SearchProgress)
        .drop_nulls("component")
        .group_by("component", maintain_order=True)
        .agg(cost_saved=pl.sum("cost_gain"), bound_raised=pl.sum("bound_gain"))
        .filter(pl.any_horizontal(pl.exclude("component") != 0))
    )

"""The figures by which scenarios are compared, whatever prices each was planned under."""

from typing import NamedTuple

import polars as pl

from runcut.schemas.tables.schedule import Duties
from runcut.schemas.tables.steering import Scenarios
from runcut.tasks.lake.folders import Version
from runcut.tasks.lake.lake import Lake

# These overheads steer the search and are paid to nobody. Scenarios often vary their prices.
_CHARGES = ("buses", "splits", "route_changes")


class ScenarioFigures(NamedTuple):
    """The last columns of the table `scenarios`."""

    buses: int
    split_duties: int
    route_changes: int | None
    paid_hours: float
    comparable_cost: float


def scenario_figures(plan: Version) -> ScenarioFigures:
    figures = plan.manifest.figures
    cost = plan.manifest.outcome.cost
    assert figures and cost is not None
    splits = figures.split_duties
    if splits is None:
        splits = plan.read_or_empty(Duties).filter(pl.col("splits") > 0).height
    charges = sum(figures.overheads.get(name, 0) for name in _CHARGES)
    return ScenarioFigures(
        figures.buses, splits, figures.route_changes, figures.paid_hours, cost - charges
    )


def plan_of(scenarios: Version, run_id: str) -> Version | None:
    """A scenario's own version, unless it has been taken out of the lake."""
    plan = Lake(scenarios.path.parents[1]).version(run_id)
    return plan if plan.path.exists() else None


def scenario_table(version: Version) -> pl.DataFrame:
    """Versions from before the table had these figures get them from their plans."""
    rows = version.read(Scenarios).select(Scenarios.column_names()).to_dicts()
    for row in rows:
        if row["buses"] is None and (plan := plan_of(version, row["plan_run_id"])):
            row |= scenario_figures(plan)._asdict()
    return Scenarios.from_rows(tuple(row.values()) for row in rows)

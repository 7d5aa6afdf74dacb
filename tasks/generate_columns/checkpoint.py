"""A search at the end of column generation: all that the later stages need to go on with it."""

from typing import Any

import numpy as np
import polars as pl
from pydantic import Field

from runcut.schemas.tables.search_state import (
    FirstSchedule,
    GeneratedColumns,
    ProvenBounds,
    RowDuals,
)
from runcut.schemas.tables.table import Tables
from runcut.solver.model.problem import Candidates, Problem, Schedule, schedule_of
from runcut.solver.search import Search
from runcut.tasks.generate_columns.column_tables import columns_in, table_of
from runcut.tasks.lake.facts import Facts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.runtime.references import RemainingBudget
from runcut.tasks.work.day import Day

# Passes of exact pricing alternate between two kinds, with and without the duals of uncovered
# trips. The last of each kind is kept.
_PASSES_KEPT = 2


class Checkpoint(Facts):
    """The state of the search that is not in the stage's tables."""

    columns: int = 0
    left: RemainingBudget
    limit_duals: list[float] = Field(default_factory=list)
    bus_duals: list[float] = Field(default_factory=list)
    proven: bool = False
    lp_value: float | None = None
    lp_integral: bool = False
    pricing_effort: int = 0
    details: dict[str, Any] = Field(default_factory=dict)
    was_interrupted: bool = False


def search_tables(day: Day, search: Search, candidates: Candidates) -> Tables:
    proof = search.proof
    proven = [(proof.bounds, np.empty(0)), *list(proof.passes)[-_PASSES_KEPT:]]
    return {
        GeneratedColumns: table_of(candidates.columns).with_columns(lp_x=candidates.x),
        FirstSchedule: table_of(search.best.duties),
        RowDuals: pl.DataFrame({"trip_id": day.work["row_id"], "dual": candidates.duals}),
        ProvenBounds: ProvenBounds.from_rows([each.tolist() for each in pair] for pair in proven),
    }


def candidates_in(stage: Stage) -> Candidates:
    table = stage.read(GeneratedColumns)
    return Candidates(
        columns_in(table),
        table["lp_x"].to_numpy(writable=True),
        stage.read(RowDuals)["dual"].to_numpy(writable=True),
        np.array(Checkpoint.of(stage).limit_duals, np.float64),
        np.array(Checkpoint.of(stage).bus_duals, np.float64),
    )


def schedule_in(stage: Stage, problem: Problem) -> Schedule:
    return schedule_of(problem.rows, columns_in(stage.read(FirstSchedule)))


def resume(search: Search, stage: Stage) -> None:
    """Put a new search where the stored one stood."""
    checkpoint = Checkpoint.of(stage)
    search.best = schedule_in(stage, search.problem)
    search.proven = checkpoint.proven
    search.lp_value = checkpoint.lp_value
    search.lp_integral = checkpoint.lp_integral
    search.proof.effort = checkpoint.pricing_effort
    for bounds, duals in stage.read(ProvenBounds).iter_rows():
        search.proof.raise_to(np.array(bounds), np.array(duals) if duals else None)

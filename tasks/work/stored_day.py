"""A day's work in the lake, from which each later stage makes its own `Day`."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel

from runcut.schemas.config.rules import Rules
from runcut.schemas.manifest import StageRecord
from runcut.schemas.tables.timetable import Blocks
from runcut.tasks.lake.folders import PublishedStage, Stage
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.work.block_day import BlockDay, in_segments
from runcut.tasks.work.day import BusFacts, Day
from runcut.tasks.work.steering import Steering, Work


class _StageLocation(BaseModel):
    """Where a stage's tables are. Inside a version, its record says which they are."""

    path: Path
    record: StageRecord | None

    @classmethod
    def of(cls, stage: Stage) -> Self:
        record = stage.record if isinstance(stage, PublishedStage) else None
        return cls(path=stage.path, record=record)

    def opened(self) -> Stage:
        return PublishedStage(self.path, self.record) if self.record else Stage(self.path)


class _StoredDay(BaseModel):
    timetable: _StageLocation
    dead_running: _StageLocation
    blocks: _StageLocation | None
    rules: Rules
    steering: Steering
    bans: list[tuple[Work, str]]  # Apart from the steering, since a key in JSON must be text.
    impossible: dict[str, str]
    own_steps: list[tuple[Any, ...]] | None  # The rows of `Day.derived_steps`.
    buses: BusFacts


def store_day(folder: Path, day: Day, parent: str | None) -> Path:
    """`parent` is the version that the day's schedule will be made from."""
    stored = _StoredDay(
        timetable=_StageLocation.of(day.timetable),
        dead_running=_StageLocation.of(day.dead_running),
        blocks=_StageLocation.of(day.blocks) if isinstance(day, BlockDay) else None,
        rules=day.rules,
        steering=replace(day.steering, bans={}),
        bans=list(day.steering.bans.items()),
        impossible=day.impossible,
        own_steps=None if day.derived_steps is None else day.derived_steps.rows(),
        buses=day.buses,
    )
    return write_stage(folder, Output({}, facts={"day": stored, "parent": parent}))


def parent_in(folder: Path) -> str | None:
    return Stage(folder).facts["parent"]


def load_day(folder: Path) -> Day:
    return _loaded(folder, Stage(folder).fingerprint)


# Stages that follow each other in one process need not work the day's tables out again.
@lru_cache(maxsize=1)
def _loaded(folder: Path, _fingerprint: str) -> Day:
    stored = _StoredDay.model_validate(Stage(folder).facts["day"])
    day = Day(
        stored.timetable.opened(),
        stored.dead_running.opened(),
        stored.rules,
        replace(stored.steering, bans=dict(stored.bans)),
        stored.impossible,
        None if stored.own_steps is None else Blocks.from_rows(stored.own_steps),
        stored.buses,
    )
    return in_segments(day, stored.blocks.opened(), day.derived_steps) if stored.blocks else day

"""The Python API: the same pipeline, with Polars frames in and out."""

import datetime as dt
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from runcut.flows.pipeline import plan_steps
from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Figures, Status
from runcut.schemas.options import PlanOptions, ReadOptions
from runcut.schemas.rules import Rules
from runcut.schemas.schedule import Duties, DutyEvents, Uncovered
from runcut.schemas.timetable import Places, Trips
from runcut.tasks.lake.lake import Lake
from runcut.tasks.read.ingest import ingest
from runcut.tasks.read.rules_file import rules_from
from runcut.tasks.run import Run

Source = pl.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Plan:
    """An audited schedule."""

    run_id: str
    path: Path | None  # The version's folder, if a lake was given.
    status: Status
    cost: float
    lower_bound: float | None
    gap: float | None
    figures: Figures
    notes: list[str]
    duties: pl.DataFrame = field(repr=False)
    duty_events: pl.DataFrame = field(repr=False)
    uncovered: pl.DataFrame = field(repr=False)


@contextmanager
def _workspace() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="runcut-") as folder:
        try:
            yield Path(folder)
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None


def _as_file(source: Source, workspace: Path, name: str) -> Path:
    """A frame goes through the same reader as a file."""
    if not isinstance(source, pl.DataFrame):
        return Path(source)
    source.write_parquet(workspace / f"{name} frame")
    return workspace / f"{name} frame"


def plan(
    timetable: Source,
    *,
    rules: Rules | dict[str, Any] | str | os.PathLike[str] | None = None,
    deadheads: Source | None = None,
    travel: Source | None = None,
    lake: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Plan:
    """Cut a timetable into driver duties.

    `timetable`, `deadheads` and `travel` are frames or files. `options` are the flags of
    `runcut plan`: `date`, `garage`, `time_limit` and so on. With a `lake`, the result is also
    published there. Raises InputError for bad input.
    """
    with _workspace() as workspace:
        chosen = PlanOptions.checked(
            rules=rules_from(rules) if isinstance(rules, dict) else rules,
            deadheads=None if deadheads is None else _as_file(deadheads, workspace, "deadheads"),
            travel=None if travel is None else _as_file(travel, workspace, "travel"),
            **options,
        )
        run = Run(Lake(Path(lake) if lake else workspace / "lake"))
        version = plan_steps(run, _as_file(timetable, workspace, "timetable"), chosen)
        manifest = version.manifest
        assert manifest.figures
        return Plan(
            run_id=manifest.run_id,
            path=version.path if lake else None,
            **manifest.outcome.model_dump(include={"status", "cost", "lower_bound", "gap"}),
            figures=manifest.figures,
            notes=manifest.notes,
            duties=version.read(Duties),
            duty_events=version.read(DutyEvents),
            uncovered=version.read(Uncovered),
        )


def read_timetable(
    timetable: Source, *, date: dt.date | str | None = None, **options: Any
) -> pl.DataFrame:
    """One day's trips, with their ends' coordinates. `plan` takes the frame back, edited or not."""
    with _workspace() as workspace:
        chosen = ReadOptions.checked(date=date, **options)
        stage = ingest(
            Lake(workspace / "lake"), _as_file(timetable, workspace, "timetable"), chosen
        )
        trips, places = stage.read(Trips), stage.read(Places)
    for end in ("start", "end"):
        named = {"place_id": f"{end}_place", "lat": f"{end}_lat", "lon": f"{end}_lon"}
        trips = trips.join(
            places.select(*named).rename(named), f"{end}_place", maintain_order="left"
        )
    return trips

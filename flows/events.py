"""What runcut tells Prefect: events to trigger and alert on, and artifacts to look at."""

from typing import Any

import polars as pl
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.events import emit_event

from runcut.schemas.schedule import Duties
from runcut.tasks.lake.folders import Version
from runcut.tasks.lake.lake import Lake, key_of
from runcut.tasks.read.clock import clock_text
from runcut.tasks.report.summary import summary_text

ARRIVED = "runcut.timetable.arrived"
INGESTED = "runcut.timetable.ingested"
REJECTED = "runcut.timetable.rejected"
PUBLISHED = "runcut.solution.published"
INCOMPLETE = "runcut.solution.incomplete"
REPORT_MISSING = "runcut.report.missing"
REPORT_WRITTEN = "runcut.report.written"
FAILED = "runcut.run.failed"


def resource_id(lake: Lake) -> str:
    return f"runcut.lake.{key_of(str(lake.root.resolve()))[:8]}"


def emit(lake: Lake, event: str, **payload: Any) -> None:
    resource = {"prefect.resource.id": resource_id(lake), "prefect.resource.name": str(lake.root)}
    emit_event(event=event, resource=resource, payload=payload)


def announce(lake: Lake, version: Version, is_new: bool) -> None:
    manifest = version.manifest
    # Indented, it is code to Markdown, so nothing in a user's names can be markup.
    text = "".join(f"    {line}\n" for line in summary_text(version, with_notes=True).splitlines())
    create_markdown_artifact(text, key=f"summary-{version.run_id}")
    if version.has(Duties) and (duties := version.read(Duties)).height:
        times = (
            pl.col(f"{name}_s").map_elements(clock_text, pl.String).alias(name)
            for name in ("start", "end", "work")
        )
        table = duties.select("duty_id", *times, "trips", "splits", pl.col("cost").round(1))
        create_table_artifact(table.to_dicts(), key=f"duties-{version.run_id}")
    if is_new:
        facts = {"run_id": version.run_id, "kind": manifest.kind, "status": manifest.outcome.status}
        emit(lake, PUBLISHED, cost=manifest.outcome.cost, **facts)
        if manifest.figures and manifest.outcome.status == "incomplete" and not manifest.is_part:
            emit(lake, INCOMPLETE, uncovered=manifest.figures.uncovered, **facts)

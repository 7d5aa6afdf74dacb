"""Versions that are made of others: a day of several garages, and a range of dates."""

import datetime as dt
from typing import Any

import polars as pl

from runcut.schemas.catalogue import ServiceDates
from runcut.schemas.errors import AuditError
from runcut.schemas.manifest import Figures, Outcome
from runcut.schemas.schedule import Duties, DutyEvents, Uncovered
from runcut.schemas.table import Table, Tables
from runcut.schemas.timetable import (
    Blocks,
    Deadheads,
    DriverTravel,
    FirstAvailables,
    LeftOut,
    NextAvailables,
    Places,
    StopTimes,
    Trips,
)
from runcut.tasks.lake.folders import Stage, Version
from runcut.tasks.lake.lake import Output, run_id_for
from runcut.tasks.publish.stages import outcome_of, publish
from runcut.tasks.read.garage import garage_names
from runcut.tasks.run import Run

_SHARED = {"inputs", "service_date", "rules", "mode", "method", "seed", "time_limit", "parent"}
# What belongs to one search stays with its part.
_JOINED: list[type[Table]] = [
    *(Duties, DutyEvents, Uncovered, Trips, Places, StopTimes, LeftOut),
    *(Deadheads, DriverTravel, Blocks, NextAvailables, FirstAvailables),
]


def _total(values: list[float | None]) -> float | None:
    return None if None in values else sum(filter(None, values))


def _by_name(parts: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: sum(part.get(name, 0) for part in parts) for each in parts for name in each}


def _outcome(run: Run, parts: list[Version]) -> Outcome:
    outcomes = [part.manifest.outcome for part in parts]
    reasons = sorted({outcome.stop_reason for outcome in outcomes})
    solved = {
        "lower_bound": _total([outcome.lower_bound for outcome in outcomes]),
        "lp_value": _total([outcome.lp_value for outcome in outcomes]),
        "lp_integral": all(outcome.lp_integral for outcome in outcomes),
        "stop_reason": ", ".join(reasons),
    }
    whole = all(outcome.status != "incomplete" for outcome in outcomes)
    return outcome_of(run, solved, _total([outcome.cost for outcome in outcomes]), whole)


def _figures(parts: list[Figures]) -> Figures:
    """Garages share no buses, so all but the ratio add up."""
    summed: dict[str, Any] = {
        name: sum(getattr(part, name) for part in parts)
        for name in Figures.model_fields.keys()
        - {"pay_to_platform", "overheads", "left_out", "wages", "duty_types"}
    }
    return Figures(
        **summed,
        left_out=parts[0].left_out,
        pay_to_platform=summed["paid_hours"] / summed["platform_hours"]
        if summed["platform_hours"]
        else None,
        overheads=_by_name([part.overheads for part in parts]),
        duty_types=_by_name([part.duty_types for part in parts]),
        wages=_total([part.wages for part in parts]),
    )


def _joined_tables(parts: list[Version]) -> Tables:
    pieces: dict[Any, list[pl.DataFrame]] = {}
    for part in parts:
        garages = garage_names(part.read(Trips))
        for table in filter(part.has, _JOINED):
            frame = part.read(table)
            ids = (
                []
                if table is Trips
                else [c for c in frame.columns if c in ("duty_id", "block_id", "piece_id")]
            )
            frame = frame.with_columns(
                (pl.lit(f"{'+'.join(garages)}-") + pl.col(c)).alias(c) for c in ids
            )
            if table is Duties and len(garages) == 1:
                frame = frame.with_columns(garage=pl.lit(garages[0]))
            pieces.setdefault(table, []).append(frame)
    tables = {
        table: pl.concat(frames).unique(table.primary_key(), keep="first", maintain_order=True)
        for table, frames in pieces.items()
    }
    return tables | {Trips: tables[Trips].sort("start_s", "end_s", "trip_id")}


def publish_once(
    run: Run, run_id: str, output: Output, parts: list[Version], **record: Any
) -> Version:
    if (version := run.lake.version(run_id)).path.exists():
        run.results.append(run_id)
        return version
    shared = {name: getattr(parts[0].manifest, name) for name in _SHARED}
    ids = list(dict.fromkeys(part.run_id for part in parts))
    notes = list(dict.fromkeys(note for part in parts for note in part.manifest.notes))
    record = (
        shared
        | {"run_id": run_id, "parts": ids, "notes": notes, "outcome": _outcome(run, parts)}
        | record
    )
    return publish(run, [run.keep(run_id, output)], **record)


def whole_day_id(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else run_id_for("garages", parts)


def join_garages(run: Run, timetable: Stage, parts: list[Version]) -> Version:
    """The whole day. Its parts were audited one by one; here, that no trip fell between them."""
    tables = _joined_tables(parts)
    accounted = [
        trip_id
        for part in parts
        for trip_id in {
            *part.read(DutyEvents)["trip_id"].drop_nulls(),
            *part.read(Uncovered)["trip_id"],
        }
    ]
    if sorted(accounted) != sorted(timetable.read(Trips)["trip_id"]):
        raise AuditError(
            "The garages' trips do not add up to the timetable. This is a fault in runcut."
        )
    figures = _figures([part.manifest.figures for part in parts if part.manifest.figures])
    run_id = whole_day_id([part.run_id for part in parts])
    return publish_once(run, run_id, Output(tables), parts, kind="plan", figures=figures)


def join_dates(run: Run, plans: dict[dt.date, Version | None]) -> Version:
    """Map each date to its plan. The cost is that of the whole range."""
    rows = [(date, plan and plan.run_id) for date, plan in plans.items()]
    output = Output({ServiceDates: ServiceDates.from_rows(rows)})
    details = {"dates": {str(date): run_id for date, run_id in rows}}
    parts = [plan for plan in plans.values() if plan]
    return publish_once(
        run, run_id_for("dates", rows), output, parts, kind="dates", details=details
    )

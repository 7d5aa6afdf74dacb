"""Why a trip is dear, and which rules hold a schedule back. It reads only the lake."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.tables.schedule import DutyEvents, Uncovered
from runcut.schemas.tables.steering import TripPrices
from runcut.schemas.tables.timetable import NextAvailables
from runcut.tasks.blocks.through_runs import parted_as
from runcut.tasks.lake.folders import Version
from runcut.tasks.steer.imported_duties import DutyMatcher, listed_in
from runcut.tasks.steer.published_day import day_of_version
from runcut.tasks.work.day import Day

_DEAREST = 10
_NEXT = 5
NEAR = 5  # Minutes. A duty presses against a rule if it would break one that much tighter.
_UNUSUAL = 0.85  # A trip stands out in a measure if this share of the trips are below it.
_SYMPTOMS = {
    "minutes": "it is long: {:g} minutes",
    "under_way": "it runs at the peak, among {:g} trips at once",
    "gap_before": "the nearest trip before it leaves a gap of {:g} minutes",
    "gap_after": "the nearest trip after it leaves a gap of {:g} minutes",
    "from_garage": "it is far from the garage: {:g} minutes out and back",
}
_CEILINGS = ("max_", "latest", "limit", "work_above", "driving_above")
_FLOORS = ("min_", "earliest", "total")


def _measures(version: Version, day: Day) -> pl.DataFrame:
    """For each row of the day, its price and the things that can make it dear."""
    work = day.work
    links = version.read_any(NextAvailables)
    gap = ((pl.col("idle_s") + pl.col("deadhead_s")) / 60).min()
    middles = ((work["start_s"] + work["end_s"]) // 2).to_numpy()
    begun, ended = (
        np.searchsorted(work[end].sort(), middles, "right") for end in ("start_s", "end_s")
    )

    def round_trip(origin: str, destination: str) -> float | None:
        ways = [(day.move(garage, origin), day.move(destination, garage)) for garage in day.garages]
        return min((sum(filter(None, way)) / 60 for way in ways if None not in way), default=None)

    row = pl.coalesce("piece_id", "trip_id")
    drivers = (
        version.read(DutyEvents).select("duty_id", trip_id=row).unique("trip_id", keep="first")
    )
    rows = work.select(
        *("start_s", "end_s", "start_place", "end_place"),
        trip_id="row_id",
        minutes=(pl.col("end_s") - pl.col("start_s")) / 60,
        under_way=pl.Series(begun - ended),
        from_garage=pl.Series(
            [round_trip(*ends) for ends in work["start_place", "end_place"].rows()],
            dtype=pl.Float64,
        ),
    )
    for more in (
        drivers,
        version.read_any(TripPrices),
        links.group_by("trip_id").agg(gap_after=gap),
        links.group_by(trip_id="next_trip_id").agg(gap_before=gap),
    ):
        rows = rows.join(more, "trip_id", "left", maintain_order="left")
    rate = (
        pl.sum("marginal_cost")
        / pl.col("minutes").filter(pl.col("marginal_cost").is_not_null()).sum()
    )
    return rows.with_columns(
        (pl.col(name) > pl.col(name).quantile(_UNUSUAL, "lower")).alias(f"odd_{name}")
        for name in _SYMPTOMS
    ).with_columns(usual_cost=(rate * pl.col("minutes")).fill_nan(None))


def _account(row: dict[str, Any], has_links: bool) -> dict[str, Any]:
    reasons = [
        text.format(round(row[name], 1)) for name, text in _SYMPTOMS.items() if row[f"odd_{name}"]
    ]
    if has_links and row["gap_before"] is None:
        reasons.append("it is no trip's next available, so it tends to begin a duty or a part")
    if has_links and row["gap_after"] is None:
        reasons.append("no trip can follow it")
    keys = (
        "trip_id",
        "duty_id",
        "start_s",
        "end_s",
        "start_place",
        "end_place",
        "marginal_cost",
        "usual_cost",
    )
    return {key: row[key] for key in keys} | {"reasons": reasons}


def explain_trip(version: Version, trip_id: str) -> dict[str, Any]:
    """With blocks there is an account for each piece that holds some of the trip."""
    day, _ = parted_as(day_of_version(version), version.read(DutyEvents))
    parts = day.parts
    links = version.read_any(NextAvailables)
    if trip_id not in parts:
        raise InputError(f"{version.run_id} has no trip {trip_id!r}.{suggestion(trip_id, parts)}")
    rows = _measures(version, day).filter(
        pl.col("trip_id").is_in([part.row for part in parts[trip_id]])
    )
    best = links.filter(pl.col("rank") <= _NEXT, pl.col("least_idle_s").rank("dense") <= 2)
    accounts = [
        _account(row, bool(links.height))
        | {
            "next_availables": best.filter(trip_id=row["trip_id"])
            .drop("trip_id", "least_idle_s")
            .to_dicts()
        }
        for row in rows.iter_rows(named=True)
    ]
    uncovered = version.read(Uncovered).filter(trip_id=trip_id)["reason"].first()
    return {"run_id": version.run_id, "trip_id": trip_id, "uncovered": uncovered, "work": accounts}


def _tightened(rules: Rules) -> Iterator[tuple[str, float, Rules]]:
    """Each limit on a duty, and the rules with that one a little tighter."""
    for where, key, value in rules.settings():
        name, _, title = where.partition(".")
        sign = key.startswith(_FLOORS) - key.startswith(_CEILINGS)
        if (
            name not in ("duty", "types", "breaks", "rests", "blocks")
            or not sign
            or not value
            or key == "max_layover"
        ):
            continue
        change = {key: max(0, value + sign * (1 if key.endswith(("splits", "changes")) else NEAR))}
        section = getattr(rules, name)
        section = (
            section | {title: section[title].model_copy(update=change)}
            if title
            else section.model_copy(update=change)
        )
        yield f"{where}.{key}", value, rules.model_copy(update={name: section})


def explain_run(version: Version) -> dict[str, Any]:
    day = day_of_version(version)
    matcher = DutyMatcher(day)
    duties = [given.duty for given in matcher.duties(listed_in(version, day)) if not given.faults]
    pressing: list[dict[str, Any]] = []
    for rule, limit, rules in _tightened(day.rules):
        tighter = DutyMatcher(replace(day, rules=rules))
        if count := sum(bool(tighter.judge(duty)[1]) for duty in duties):
            pressing.append({"rule": rule, "limit": limit, "duties": count})
    dearest = (
        _measures(version, day).drop_nulls("marginal_cost").sort("marginal_cost", descending=True)
    )
    return {
        "run_id": version.run_id,
        "duties": len(duties),
        "dearest_trips": [
            _account(row, True) for row in dearest.head(_DEAREST).iter_rows(named=True)
        ],
        "pressing_rules": sorted(pressing, key=lambda each: -each["duties"]),
    }

"""Duties that come from outside: find their work in the day, and the best way to do it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, pairwise
from typing import NamedTuple

import polars as pl

from runcut.schemas.schedule import Duties, DutyEvents
from runcut.schemas.timetable import Trips
from runcut.schemas.units import seconds
from runcut.tasks.audit.common import Violation
from runcut.tasks.audit.duty import audit_duty, garage_faults
from runcut.tasks.day import Day, Row
from runcut.tasks.lake.folders import Version
from runcut.tasks.solve.events import Speller
from runcut.tasks.steering import Duty, Work

_MOST_WAYS_TO_SPLIT = 500


class Given(NamedTuple):
    duty: Duty
    faults: list[Violation]
    unknown: list[str]  # Its trips that the timetable lacks.
    where: str


def listed_in(version: Version, day: Day) -> pl.DataFrame:
    """A version's duties as `read_duties` gives a file's. A trip's times move as the trip has."""
    was, now = (trips.select("trip_id", "start_s") for trips in (version.read(Trips), day.trips))
    shifts = now.join(was, "trip_id").select(
        "trip_id", shift=pl.col("start_s") - pl.col("start_s_right")
    )
    events = version.read(DutyEvents).join(shifts, "trip_id", "left", maintain_order="left")
    types = version.read(Duties).select("duty_id", "duty_type")
    return events.join(types, "duty_id", maintain_order="left").with_columns(
        pl.col("start_s", "end_s") + pl.col("shift").fill_null(0), where=pl.lit(version.run_id)
    )


@dataclass(frozen=True)
class Fitter:
    """Fits listed duties to a day that has not been steered yet."""

    day: Day

    @cached_property
    def rows(self) -> dict[str, Row]:
        return {row["trip_id"]: row | {"at": at} for at, row in enumerate(self.day.work.to_dicts())}

    @cached_property
    def parts(self) -> dict[str, list[tuple[str, int, int]]]:
        """For each trip, the rows that hold it, with the times of each part."""
        if self.day.blocks:
            parts = self.day.steps.filter(kind="trip").select(
                "trip_id", "piece_id", "start_s", "end_s"
            )
        else:
            parts = self.day.trips.select(
                "trip_id", pl.col("trip_id").alias("row"), "start_s", "end_s"
            )
        return parts.rows_by_key("trip_id")

    def in_order(self, work: set[str]) -> Work:
        return tuple(sorted(work, key=lambda row: self.rows[row]["at"]))

    def _work_of(self, event: Row) -> list[str]:
        """Where a relief cuts a trip in parts, times say which are meant; else all are."""
        parts, start, end = self.parts[event["trip_id"]], event["start_s"], event["end_s"]
        timed = (
            [] if None in (start, end) else [p for p in parts if start <= (p[1] + p[2]) / 2 <= end]
        )
        return [row for row, _, _ in timed or parts]

    def duties(self, listed: pl.DataFrame) -> list[Given]:
        found = (self._given(*each) for each in listed.rows_by_key("duty_id", named=True).items())
        return [given for given in found if given.duty.work or given.unknown]

    def _given(self, duty_id: str, events: list[Row]) -> Given:
        trips, where = [e for e in events if e["trip_id"] is not None], events[0]["where"]
        unknown = [e for e in trips if e["trip_id"] not in self.parts]
        work = self.in_order(
            {r for e in trips if e["trip_id"] in self.parts for r in self._work_of(e)}
        )
        lacking = list(dict.fromkeys(event["trip_id"] for event in unknown))
        where = unknown[0]["where"] if unknown else where
        if not work:
            return Given(Duty(duty_id, (), (), "", None, 0), [], lacking, where)
        ways = map(self.judge, self._as_listed(duty_id, work, events))
        legal = next((way for way in ways if not way[1]), None)
        duty, faults = legal or min(
            map(self.judge, self._ways(duty_id, work)), key=lambda way: (len(way[1]), way[0].cost)
        )
        return Given(duty, faults, lacking, where)

    def judge(self, duty: Duty) -> tuple[Duty, list[Violation]]:
        rows = [self.rows[row] for row in duty.work]
        events = Speller(self.day, duty.garage).events(rows, duty.after_split)
        measured, faults = audit_duty(self.day, events, duty.duty_type)
        faults += garage_faults(self.day, events)
        return duty._replace(duty_type=measured["duty_type"], cost=measured["cost"]), faults

    def _as_listed(self, duty_id: str, work: Work, events: list[Row]) -> Iterator[Duty]:
        """With the garage and the splits of its sign-ons, if it has those of our own events."""
        sign_ons = [event for event in events if event["kind"] == "sign_on"]
        times = [event["start_s"] for event in sign_ons if event["start_s"] is not None]
        rows, duty_type = [self.rows[row] for row in work], events[0].get("duty_type")
        splits = (any(a["end_s"] <= at <= b["start_s"] for at in times) for a, b in pairwise(rows))
        place, after_split = sign_ons[0]["start_place"] or "" if sign_ons else "", (False, *splits)
        for garage in self.day.garages:
            # TODS has the version's ID before the garage's.
            if garage in (place, place.partition("-")[2]):
                own_type = duty_type if duty_type in self.day.types else None
                yield Duty(duty_id, work, after_split, garage, own_type, 0)

    def _ways(self, duty_id: str, work: Work) -> Iterator[Duty]:
        """From each garage, with each choice of splits: the fewest first, then the longest."""
        day, rules, rows = self.day, self.day.rules.duty, [self.rows[row] for row in work]
        most = (
            0 if rules.splits_in_field else max(own.duty.max_splits for own in day.types.values())
        )
        needed = seconds(rules.sign_off) + seconds(rules.min_split) + seconds(rules.sign_on)
        for garage in day.garages:
            spare = {}
            for at, (last, row) in enumerate(pairwise(rows), 1):
                moves = day.move(last["end_place"], garage), day.move(garage, row["start_place"])
                if None not in moves:
                    spare[at] = row["start_s"] - last["end_s"] - sum(filter(None, moves)) - needed
            gaps = sorted((at for at in spare if spare[at] >= 0), key=lambda at: -spare[at])
            choices = (each for count in range(most + 1) for each in combinations(gaps, count))
            for chosen in islice(choices, _MOST_WAYS_TO_SPLIT):
                yield Duty(
                    duty_id, work, tuple(at in chosen for at in range(len(work))), garage, None, 0
                )

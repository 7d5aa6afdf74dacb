"""Duties that come from outside: find their work in the day, and the best way to do it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, groupby, islice, pairwise, permutations, product
from typing import NamedTuple

import polars as pl

from runcut.schemas.config.units import seconds
from runcut.schemas.tables.schedule import Duties, DutyEvents
from runcut.schemas.tables.timetable import Trips
from runcut.tasks.audit.common import Violation
from runcut.tasks.audit.duty import audit_duty, garage_faults
from runcut.tasks.lake.folders import Version
from runcut.tasks.steer.claims import Claim, claims_of
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.events import EventBuilder
from runcut.tasks.work.steering import Duty, Work

_MOST_WAYS_TO_SPLIT = 500
_MOST_ORDERS = 24  # Of rows of no length that fall at one moment.


class ImportedDuty(NamedTuple):
    duty: Duty
    faults: list[Violation]
    unknown: list[str]  # Its trips that the timetable lacks.
    where: str
    # The cheapest legal way to work it with each garage and type that its listing leaves open.
    ways: list[Duty]
    has_listed_type: bool = False  # Limits count types, and `duty` has the one that it came with.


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
class DutyMatcher:
    """Fits listed duties to a day that has not been steered yet."""

    day: Day

    @cached_property
    def rows(self) -> dict[str, Row]:
        return {row["row_id"]: row | {"at": at} for at, row in enumerate(self.day.work.to_dicts())}

    def in_order(self, work: Iterable[str]) -> Work:
        return tuple(sorted(work, key=lambda row: self.rows[row]["at"]))

    def duties(self, listed: pl.DataFrame) -> list[ImportedDuty]:
        by_duty = listed.rows_by_key("duty_id", named=True)
        claims = {
            duty_id: claims_of(
                self.day, self.rows, [e for e in own if e["trip_id"] in self.day.parts]
            )
            for duty_id, own in by_duty.items()
        }
        # A row that duties share out between them goes, whole, to the one with most of it.
        sharers = sorted(
            (claim.seconds, duty_id, row)
            for duty_id, own in claims.items()
            for row, claim in own.items()
            if claim.fault
        )
        owners = {row: duty_id for _, duty_id, row in sharers}
        found = (self._given(name, by_duty[name], own, owners) for name, own in claims.items())
        return [given for given in found if given.duty.work or given.unknown or given.faults]

    def _given(
        self, duty_id: str, events: list[Row], claims: dict[str, Claim], owners: dict[str, str]
    ) -> ImportedDuty:
        unknown = [e for e in events if e["trip_id"] and e["trip_id"] not in self.day.parts]
        lacking = list(dict.fromkeys(event["trip_id"] for event in unknown))
        where = (unknown or events)[0]["where"]
        faults = [claim.fault for claim in claims.values() if claim.fault]
        work = [row for row, claim in claims.items() if not claim.fault or owners[row] == duty_id]
        if not work:
            return ImportedDuty(Duty(duty_id, (), (), "", None, 0), faults, lacking, where, [])
        orders = list(self._orders(work))
        ways = self._legal(self._as_listed(duty_id, own, events) for own in orders[:1])
        ways = ways or self._legal(self._ways(duty_id, own) for own in orders)
        if not ways:
            duty, broken = min(
                map(self.judge, self._ways(duty_id, orders[0])),
                key=lambda way: (len(way[1]), way[0].cost),
            )
            return ImportedDuty(duty, faults + broken, lacking, where, [duty])
        listed_type = next(filter(None, (event["duty_type"] for event in events)), None)
        counts_types = any(limit.type for limit in self.day.rules.limits.values())
        typed = [way for way in ways if counts_types and way.duty_type == listed_type]
        duty = min(typed or ways, key=lambda way: way.cost)
        return ImportedDuty(duty, faults, lacking, where, ways, bool(typed))

    def _orders(self, work: list[str]) -> Iterator[Work]:
        """By time. Rows of no length at one moment go as listed first, and then in other orders."""

        def moment(row: str) -> tuple[int, int, int]:
            start, end, at = (self.rows[row][key] for key in ("start_s", "end_s", "at"))
            return start, end, 0 if start == end else at

        groups = [list(rows) for _, rows in groupby(sorted(work, key=moment), moment)]
        orders = (islice(permutations(rows), _MOST_ORDERS) for rows in groups)
        for order in islice(product(*orders), _MOST_ORDERS):
            yield tuple(chain.from_iterable(order))

    def _legal(self, ways: Iterable[Iterable[Duty]]) -> list[Duty]:
        """The cheapest of those that are legal with each garage and type."""
        cheapest: dict[tuple[str, str | None], Duty] = {}
        for way, duty_type in product(chain.from_iterable(ways), self.day.types):
            duty, faults = self.judge(way._replace(duty_type=duty_type))
            known = cheapest.get((duty.garage, duty_type))
            if not faults and (known is None or duty.cost < known.cost):
                cheapest[duty.garage, duty_type] = duty
        return list(cheapest.values())

    def judge(self, duty: Duty) -> tuple[Duty, list[Violation]]:
        rows = [self.rows[row] for row in duty.work]
        events = EventBuilder(self.day, duty.garage).events(rows, duty.after_split)
        measured, faults = audit_duty(self.day, events, duty.duty_type)
        faults += garage_faults(self.day, events)
        return duty._replace(duty_type=measured["duty_type"], cost=measured["cost"]), faults

    def _as_listed(self, duty_id: str, work: Work, events: list[Row]) -> Iterator[Duty]:
        """With the garage and the splits of its sign-ons, if it has those of our own events."""
        day = self.day
        rows = [self.rows[row] for row in work]
        sign_ons = [event for event in events if event["kind"] == "sign_on"]
        place = (sign_ons[0]["start_place"] if sign_ons else None) or ""
        times = sorted(event["start_s"] for event in sign_ons if event["start_s"] is not None)
        if len(times) == len(sign_ons) and times and times[0] <= rows[0]["start_s"]:
            del times[0]  # It opens the duty.
        gaps = [
            [
                at
                for at in range(1, len(rows))
                if rows[at - 1]["end_s"] <= time <= rows[at]["start_s"]
            ]
            for time in times
        ]
        # TODS has the version's ID before the garage's.
        garages = [garage for garage in day.garages if garage == place]
        garages = (
            garages or day.garages_called(place) or day.garages_called(place.partition("-")[2])
        )
        for garage, chosen in product(
            garages, islice(product(*filter(None, gaps)), _MOST_WAYS_TO_SPLIT)
        ):
            yield Duty(
                duty_id, work, tuple(at in chosen for at in range(len(work))), garage, None, 0
            )

    def _ways(self, duty_id: str, work: Work) -> Iterator[Duty]:
        """From each garage, with each choice of splits: the fewest first, then the longest."""
        day = self.day
        rules = self.day.rules.duty
        rows = [self.rows[row] for row in work]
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

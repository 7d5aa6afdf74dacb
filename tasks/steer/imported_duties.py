"""Duties from a file or an earlier version: find their rows in the day, and how best to work them.

A listing may give little more than a duty's trips. A *variant* of the duty fills in the rest: its
garage, its type and where it splits.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations, groupby, islice, pairwise, permutations, product
from typing import NamedTuple

import polars as pl

from runcut.schemas.config.units import seconds
from runcut.schemas.tables.schedule import Duties, DutyEvents
from runcut.schemas.tables.timetable import Trips
from runcut.tasks.audit.duty import audit_duty, garage_faults
from runcut.tasks.audit.violations import Violation, overshoot
from runcut.tasks.lake.folders import Version
from runcut.tasks.steer.row_matching import matched_rows
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.events import EventBuilder
from runcut.tasks.work.steering import Duty, Work

# Each variant is audited, so these keep the matching quick.
_MOST_SPLIT_CHOICES = 500
_MOST_ORDERS = 24  # Of rows of no length that fall at one moment.


class ImportedDuty(NamedTuple):
    duty: Duty
    faults: list[Violation]
    unknown: list[str]  # Its trips that the timetable lacks.
    where: str  # Its file and row, or its version, for messages.
    variants: list[Duty]  # The cheapest legal one with each garage and type that it may have.
    has_listed_type: bool = False  # Limits count types, and `duty` has the one that it came with.


def duties_of(version: Version, day: Day) -> list[ImportedDuty]:
    """A version's duties, fitted to this day. If a trip has been retimed, its events move too."""
    was = version.read(Trips).select("trip_id", was_s="start_s")
    shift = pl.col("start_s") - pl.col("was_s")
    shifts = day.trips.join(was, "trip_id").select("trip_id", shift=shift)
    events = version.read(DutyEvents).join(shifts, "trip_id", "left", maintain_order="left")
    # An empty leg that this day lacks does not change which trips the duty has.
    is_kept = (pl.col("kind") == "trip") | pl.col("trip_id").is_in(list(day.parts))
    events = events.with_columns(pl.when(is_kept).then("trip_id"))
    types = version.read(Duties).select("duty_id", "duty_type")
    events = events.join(types, "duty_id", maintain_order="left")
    times = pl.col("start_s", "end_s") + pl.col("shift").fill_null(0)
    return imported_duties(day, events.with_columns(times, where=pl.lit(version.run_id)))


def imported_duties(day: Day, listed: pl.DataFrame) -> list[ImportedDuty]:
    """Fit listed duties to a day that has not been steered yet."""
    if not day.has_whole_blocks:  # The day has its own dead running, in place of any listed legs.
        trip = pl.col("trip_id")
        listed = listed.with_columns(pl.when(~trip.is_in(list(day.empty_legs))).then(trip))
    events = listed.rows_by_key("duty_id", named=True)
    matches = {duty_id: matched_rows(day, events[duty_id]) for duty_id in events}
    # A row that several duties share goes, whole, to the one that names the most of it.
    # Naming only its empty legs counts for nothing against a duty that names its trips.
    in_service = {row for rows in matches.values() for row in rows if rows[row].has_trip}
    shares = [
        (match.seconds, duty_id, row)
        for duty_id, rows in matches.items()
        for row, match in rows.items()
        if match.fault and (match.has_trip or row not in in_service)
    ]
    owners = {row: duty_id for _, duty_id, row in sorted(shares)}
    found = []
    for duty_id, rows in matches.items():
        work = [row for row, match in rows.items() if not match.fault or owners.get(row) == duty_id]
        faults = [match.fault for match in rows.values() if match.fault]
        found.append(_imported(day, duty_id, events[duty_id], work, faults))
    return [each for each in found if each.duty.work or each.unknown or each.faults]


def _imported(
    day: Day, duty_id: str, events: list[Row], work: list[str], faults: list[Violation]
) -> ImportedDuty:
    strays = [event for event in events if event["trip_id"] and event["trip_id"] not in day.parts]
    unknown = list(dict.fromkeys(event["trip_id"] for event in strays))
    where = (strays or events)[0]["where"]
    if not work:
        return ImportedDuty(Duty(duty_id, (), (), ""), faults, unknown, where, [])
    orders = [Duty(duty_id, order, (), "") for order in _orders(day, work)]
    variants = _cheapest_legal(day, _as_listed(day, orders[0], events))
    if not variants:
        variants = _cheapest_legal(day, (v for duty in orders for v in _all_variants(day, duty)))
    if not variants:
        typed_variants = product(_all_variants(day, orders[0]), day.types)
        judged = (judge(day, each._replace(duty_type=name)) for each, name in typed_variants)
        duty, broken = min(
            judged, key=lambda each: (len(each[1]), each[0].cost, overshoot(each[1]))
        )
        return ImportedDuty(duty, faults + broken, unknown, where, [duty])
    listed_type = next(filter(None, (event["duty_type"] for event in events)), None)
    counts_types = any(limit.type for limit in day.rules.limits.values())
    typed = [variant for variant in variants if counts_types and variant.duty_type == listed_type]
    duty = min(typed or variants, key=lambda variant: variant.cost)
    return ImportedDuty(duty, faults, unknown, where, variants, bool(typed))


def _orders(day: Day, work: list[str]) -> Iterator[Work]:
    """By time. Rows of no length at one moment go as listed first, and then in other orders."""

    def moment(row_id: str) -> tuple[int, int, int]:
        row = day.rows[row_id]
        is_instant = row["start_s"] == row["end_s"]
        return row["start_s"], row["end_s"], 0 if is_instant else day.row_numbers[row_id]

    groups = [list(rows) for _, rows in groupby(sorted(work, key=moment), moment)]
    orders = (islice(permutations(rows), _MOST_ORDERS) for rows in groups)
    for order in islice(product(*orders), _MOST_ORDERS):
        yield tuple(chain.from_iterable(order))


def judge(day: Day, duty: Duty) -> tuple[Duty, list[Violation]]:
    """The duty with the audit's type and cost, and the rules that it breaks."""
    rows = [day.rows[row] for row in duty.work]
    events = EventBuilder(day, duty.garage, duty.duty_type).events(rows, duty.after_split)
    measured, faults = audit_duty(day, events, duty.duty_type, duty.garage)
    faults += garage_faults(day, events, duty.garage)
    return duty._replace(duty_type=measured["duty_type"], cost=measured["cost"]), faults


def _cheapest_legal(day: Day, variants: Iterable[Duty]) -> list[Duty]:
    """One for each garage and type. A split frees a bus, so if buses count, each choice stays."""
    cheapest: dict[tuple[object, ...], Duty] = {}
    for variant, duty_type in product(variants, day.types):
        duty, faults = judge(day, variant._replace(duty_type=duty_type))
        key = duty.garage, duty_type, day.searches_buses and duty.after_split
        known = cheapest.get(key)
        if not faults and (known is None or duty.cost < known.cost):
            cheapest[key] = duty
    return list(cheapest.values())


def _variants(duty: Duty, garage: str, choices: Iterable[tuple[int, ...]]) -> Iterator[Duty]:
    """A choice has the positions of the rows that come after a split."""
    for choice in islice(choices, _MOST_SPLIT_CHOICES):
        after_split = tuple(at in choice for at in range(len(duty.work)))
        yield duty._replace(garage=garage, after_split=after_split)


def _gaps(day: Day, duty: Duty) -> list[tuple[int, tuple[Row, Row]]]:
    """The rows on both sides of each gap, with the position of the second."""
    return list(enumerate(pairwise(day.rows[row] for row in duty.work), 1))


def _as_listed(day: Day, duty: Duty, events: list[Row]) -> Iterator[Duty]:
    """The variants with the garage and the splits that the listing's sign-ons show, if any."""
    sign_ons = [event for event in events if event["kind"] == "sign_on"]
    place = (sign_ons[0]["start_place"] if sign_ons else None) or ""
    times = sorted(event["start_s"] for event in sign_ons if event["start_s"] is not None)
    if len(times) == len(sign_ons) and times and times[0] <= day.rows[duty.work[0]]["start_s"]:
        del times[0]  # It opens the duty, and so ends no split.
    gaps = {at: (last["end_s"], row["start_s"]) for at, (last, row) in _gaps(day, duty)}
    choices = [[at for at, (start, end) in gaps.items() if start <= time <= end] for time in times]
    garages = [place] if place in day.garages else day.garages_called(place)
    # A TODS export has the version's ID and a hyphen before the garage's name.
    for garage in garages or day.garages_called(place.partition("-")[2]):
        yield from _variants(duty, garage, product(*filter(None, choices)))


def _all_variants(day: Day, duty: Duty) -> Iterator[Duty]:
    """From each garage, with each choice of splits: the fewest first, then the longest."""
    rules = day.rules.duty
    most = 0 if rules.splits_in_field else max(each.duty.max_splits for each in day.types.values())
    signing = sum(seconds(rules.least_signing(kind)) for kind in ("sign_off", "sign_on"))
    needed = signing + seconds(rules.min_split)
    for garage in day.garages:
        spare = {}
        for at, (last, row) in _gaps(day, duty):
            moves = day.move(last["end_place"], garage), day.move(garage, row["start_place"])
            if None not in moves:
                spare[at] = row["start_s"] - last["end_s"] - sum(filter(None, moves)) - needed
        gaps = sorted((at for at in spare if spare[at] >= 0), key=lambda at: -spare[at])
        choices = (each for count in range(most + 1) for each in combinations(gaps, count))
        yield from _variants(duty, garage, choices)

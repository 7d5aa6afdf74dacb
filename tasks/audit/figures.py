"""A schedule's headline figures."""

import math
from collections import Counter
from typing import Any

import polars as pl

from runcut.schemas.manifest import Figures
from runcut.schemas.tables.timetable import LeftOut
from runcut.tasks.audit.buses import fleet_cost
from runcut.tasks.audit.trip_totals import check_trip_totals
from runcut.tasks.lake.facts import TimetableFacts
from runcut.tasks.work.day import Day

# These overheads are listed even if they come to nothing.
_USUAL = ("idle", "dead_running", "sign_on_and_off", "make_up", "overtime", "per_duty")


def figures_of(
    day: Day,
    duties: list[dict[str, Any]],
    events: pl.DataFrame,
    outings: pl.DataFrame,
    uncovered: list[str],
) -> Figures:
    def total(column: str) -> float:
        return math.fsum(duty[column] for duty in duties)

    overheads = dict.fromkeys(_USUAL, 0.0)
    for duty in duties:
        for name, cost in duty["overheads"].items():
            if cost:
                overheads[name] = overheads.get(name, 0) + cost
    if cost := fleet_cost(day, outings):
        overheads["buses"] = cost
    # A gap that is not paid in full makes a split shift, though it is no split in the rules.
    is_split = [
        duty["splits"] or (duty["unpaid_break_s"] and day.rules.has_gap_pay) for duty in duties
    ]
    paid = total("paid_min")
    platform = total("platform_s") / 60
    has_wages = duties and all(duty["wages"] is not None for duty in duties)
    facts = TimetableFacts.of(day.timetable)
    other_legs = sum(leg in day.empty_legs for leg in uncovered)
    figures = Figures(
        trips=day.trips.height,
        duties=len(duties),
        uncovered=len(uncovered) - other_legs,
        uncovered_legs=other_legs,
        left_out=day.timetable.read(LeftOut).height,
        buses=outings["bus_id"].n_unique(),
        least_buses=day.buses.least,
        split_duties=sum(map(bool, is_split)),
        route_changes=int(total("route_changes")),
        routes_per_duty=total("route_count") / len(duties) if total("route_count") else None,
        revenue_hours=total("trip_s") / 3600,
        platform_hours=platform / 60,
        paid_hours=paid / 60,
        pay_to_platform=paid / platform if platform else None,
        overheads=overheads,
        wages=total("wages") if has_wages else None,
        duty_types=Counter(duty["duty_type"] for duty in duties if duty["duty_type"]),
        changes=int(total("changes")),
        other_days=facts.other_days,
        trips_in_file=facts.trips_in_file,
    )
    check_trip_totals(figures, events, uncovered)
    return figures

"""The least time that a bus stands after each trip."""

import math
from collections import defaultdict
from fractions import Fraction

import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.schemas.config.units import seconds
from runcut.tasks.ingest.places.stops import StopNames
from runcut.tasks.ingest.selection import routes_by_name


def recovery_times(trips: pl.DataFrame, rules: Rules, stops: StopNames) -> dict[str, int]:
    """In seconds, for the trips that need more than min_layover."""
    recovery = rules.recovery
    longest: dict[tuple[str, str], float] = defaultdict(float)
    named = (
        ("route", recovery.routes, routes_by_name(trips)),
        ("place", recovery.places, stops.meant_by),
    )
    for kind, times, meant_by in named:
        for name, minutes in times.items():
            for each in meant_by(name):
                longest[kind, each] = max(longest[kind, each], minutes)
    share = Fraction(str(recovery.percent)) / 100  # Exact, so that 10% of 30 minutes is 3.
    if not (longest or share or trips["min_recovery"].is_not_null().any()):
        return {}
    found = {}
    columns = "trip_id", "route", "end_place", "min_recovery", pl.col("end_s") - pl.col("start_s")
    for trip_id, route, place, own, length in trips.select(columns).rows():
        minutes = max(own or 0, longest["route", route], longest["place", place])
        due = max(seconds(minutes), math.ceil(share * length))
        if due > seconds(rules.duty.min_layover):
            found[trip_id] = due
    return found

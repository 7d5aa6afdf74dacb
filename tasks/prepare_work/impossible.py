"""Find the rows that no legal duty can hold, and say why."""

import math
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import polars as pl

from runcut.schemas.config.units import seconds
from runcut.solver.rules.compiled import NEVER
from runcut.solver.vehicles.round_trips import least_round_trip
from runcut.tasks.audit.routes import interline_faults, route_counts
from runcut.tasks.solve.uncovered import GARAGE_ADVICE
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.steering import Steering


def set_aside(day: Day) -> Day:
    """The day without the rows that no duty can hold, so that the rest can be bounded."""
    # The way to a row may lead along one that is pinned.
    arrays = DayArrays(replace(day, steering=Steering()))
    rows = day.all_work.to_dicts()
    driving = np.array([sum(_driving_times(day, row)) for row in rows])
    moving = least_round_trip(arrays.trips, arrays.travel, driving).tolist()
    reasons = {row["row_id"]: _reason(day, row, moving[at]) for at, row in enumerate(rows)}
    reasons |= _too_short_for_a_piece(day)
    return replace(day, impossible={row_id: why for row_id, why in reasons.items() if why})


def _too_short_for_a_piece(day: Day) -> dict[str, str]:
    """The segments of each bus that is out of the garage for less than any type's min_piece."""
    least = min(rules.duty.min_piece for rules in day.types.values())
    if not (least and day.changes_buses):
        return {}
    steps = day.steps.sort("block_id", "sequence")
    is_back_out = (pl.col("start_s") > pl.col("end_s").shift()).fill_null(False)
    length = (pl.max("end_s") - pl.min("start_s")).over("block_id", is_back_out.cum_sum())
    short = steps.select("piece_id", length=length).filter(pl.col("length") < seconds(least))
    return {
        row_id: f"Its bus is out for only {length / 60:g} minutes, and min_piece is {least:g}."
        for row_id, length in short.rows()
    }


def _driving_times(day: Day, row: Row) -> list[int]:
    """The length of each of the row's trips and deadheads."""
    return [step["end_s"] - step["start_s"] for step in day.steps_of(row) if step["kind"] != "wait"]


def _broken(day: Day, **needs: int) -> Iterator[str]:
    """The limits, by name, that these seconds break whatever the type of duty."""
    for name, value in needs.items():
        limits = [getattr(rules.duty, name) for rules in day.types.values()]
        if None not in limits and value > seconds(max(limits)):
            yield f"{value / 60:g} minutes and {name} is {max(limits):g}"


def _too_many_routes(day: Day, row: Row) -> str | None:
    if row["row_id"] not in day.steps_by_row or not day.rules.minds_routes:
        return None
    events = [SimpleNamespace(**step) for step in day.steps_of(row)]
    limits = [rules.duty.max_routes or math.inf for rules in day.types.values()]
    if (count := route_counts(day, events)["route_count"]) > max(limits):
        return day.wording.too_long.format(f"{count} routes and max_routes is {max(limits)}")
    if fault := next(interline_faults(day, events), None):
        return f"No driver may work it: {fault.text}."
    return None


def _reason(day: Day, row: Row, moving_s: int) -> str | None:
    """A reason why no legal duty can hold the row, if there is a simple one.

    `moving_s` is the least that a duty with it drives and rides, from the garage and back.
    """
    rules = day.rules
    times = _driving_times(day, row)
    signing = sum(seconds(rules.duty.least_signing(kind)) for kind in ("sign_on", "sign_off"))
    length = row["end_s"] - row["start_s"]
    layovers = length - sum(times)

    def whole_duty(driving: int, moving: int) -> Iterator[str]:
        paid_moving = driving if rules.has_gap_pay else moving  # Travel in a gap may be unpaid.
        work = paid_moving + signing + (0 if rules.unpaid_breaks else layovers)
        spread = moving + signing + layovers
        return _broken(day, max_driving=driving, max_work=work, max_spread=spread)

    causes = [*_broken(day, max_continuous_driving=max(times)), *whole_duty(sum(times), sum(times))]
    if day.changes_buses:
        causes += _broken(day, max_piece=length, max_platform=length)
    for name, rule in rules.breaks.items():
        if max(times) > seconds(rule.limit) and not rule.or_total:
            limit = f"the limit of breaks.{name} is {rule.limit:g}"
            causes.append(f"{max(times) / 60:g} minutes and {limit}")
    if routes := _too_many_routes(day, row):
        return routes
    if causes:
        return day.wording.too_long.format(causes[0])
    if moving_s >= NEVER:
        return (
            f"No {day.wording.moves} or trips lead from {' or '.join(day.garages)} to "
            f"{row['start_place']} and back from {row['end_place']}. "
            f"Add the missing times with {day.wording.moves_flag}."
        )
    # A driver who changes buses can ride to the row and back, which is not driving.
    if cause := next(whole_duty(sum(times) if day.changes_buses else moving_s, moving_s), None):
        return f"With the quickest way from the garage and back it needs {cause}. {GARAGE_ADVICE}"
    return None

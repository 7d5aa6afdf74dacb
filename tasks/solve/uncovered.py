"""Why a trip has no duty."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from runcut.schemas.units import seconds
from runcut.solver.engine.terms import NEVER
from runcut.solver.reach import least_round_trip
from runcut.solver.search import Search
from runcut.tasks.arrays import Arrays
from runcut.tasks.audit.duty import audit_duty
from runcut.tasks.day import Day, Row
from runcut.tasks.read.clock import clock_text
from runcut.tasks.solve.events import Speller

_ADVICE = (
    "It needs a garage nearer to it (--garage, again for each; or --garages), real dead-running "
    "times (--deadheads), or other rules."
)


def set_aside(day: Day) -> Day:
    """The day without the rows that no duty can hold, so that the rest can be bounded."""
    arrays = Arrays(day)
    round_trips = least_round_trip(arrays.trips, arrays.travel).tolist()
    rows = zip(day.work.iter_rows(named=True), round_trips, strict=True)
    proofs = {row["trip_id"]: proof for row, least in rows if (proof := _proof(day, row, least))}
    return replace(day, impossible=proofs)


def uncovered_rows(day: Day, search: Search | None) -> list[tuple[str, bool, str]]:
    left = day.work["trip_id"].gather(search.best.uncovered).to_list() if search else []
    found = {}
    for row in day.all_work.filter(pl.col("trip_id").is_in([*left, *day.impossible])).iter_rows(
        named=True
    ):
        proof = day.impossible.get(row["trip_id"])
        reason = proof or _symptoms(day, row, search.stop_reason if search else "")
        if day.blocks:
            span = f"{clock_text(row['start_s'])} to {clock_text(row['end_s'])}"
            reason = f"It is in piece {row['trip_id']}, from {span}. {reason}"
        for step in _steps(day, row):
            if step["trip_id"] is not None:
                found[step["trip_id"]] = (step["trip_id"], bool(proof), reason)
    return list(found.values())


def _steps(day: Day, row: Row) -> list[Row]:
    return day.pieces[row["trip_id"]] if day.blocks else [row | {"kind": "trip"}]


def _broken(day: Day, **needs: int) -> Iterator[str]:
    """The limits that these seconds break, whatever the type of duty."""
    for name, value in needs.items():
        limits = [getattr(rules.duty, name) for rules in day.types.values()]
        if None not in limits and value > seconds(max(limits)):
            yield f"{value / 60:g} minutes and {name} is {max(limits):g}"


def _proof(day: Day, row: Row, round_trip_s: int) -> str | None:
    """A reason why no legal duty can hold the row, if there is a simple one."""
    rules, length = day.rules, row["end_s"] - row["start_s"]
    signing = seconds(rules.duty.sign_on) + seconds(rules.duty.sign_off)
    runs = [step["end_s"] - step["start_s"] for step in _steps(day, row) if step["kind"] != "wait"]
    may_be_unpaid = length - sum(runs) if rules.unpaid_breaks else 0

    def whole_day(driving: int, moving: int) -> Iterator[str]:
        spread = moving + signing
        return _broken(day, max_driving=driving, max_work=spread - may_be_unpaid, max_spread=spread)

    causes = [*_broken(day, max_continuous_driving=max(runs)), *whole_day(sum(runs), length)]
    causes += [
        f"{max(runs) / 60:g} minutes and the limit of breaks.{name} is {rule.limit:g}"
        for name, rule in rules.breaks.items()
        if max(runs) > seconds(rule.limit) and not rule.or_total
    ]
    if causes and day.blocks:
        return f"The piece alone needs {causes[0]}. Add a relief point on it (--relief)."
    if causes:
        return f"The trip alone needs {causes[0]}."
    if round_trip_s >= NEVER:
        moves, flag = ("travel", "--travel") if day.blocks else ("dead running", "--deadheads")
        return (
            f"No {moves} or trips lead from {' or '.join(day.garages)} to {row['start_place']} and "
            f"back from {row['end_place']}. Add the missing times with {flag}."
        )
    # The way to a piece may lead along others, whose layovers could be unpaid.
    if not (day.blocks and rules.unpaid_breaks):
        for cause in whole_day(sum(runs) if day.blocks else round_trip_s, round_trip_s):
            return f"With the quickest way from the garage and back it needs {cause}. {_ADVICE}"
    return None


def _symptoms(day: Day, row: Row, stop_reason: str) -> str:
    audits = (
        audit_duty(day, Speller(day, garage).events([row], [False]))
        for garage in day.garages_for(row["garage"])
    )
    measured, faults = min(audits, key=lambda audit: (len(audit[1]), audit[0]["spread_s"]))
    alone = "; ".join(fault.text for fault in faults)
    alone = alone or "it is banned, or is to be together with another trip"
    if stop_reason == "proven":
        others = "No legal schedule covers more trips than this one."
    elif stop_reason in ("best of its columns", "all duties kept"):
        others = "This method's duties do not fit it in; the default method may."
    else:
        others = f"No way to work it with other trips was found (search ended: {stop_reason})."
    reason = f"As a duty of its own: {alone}. {others}"
    way = (measured["spread_s"] - measured["sign_s"] - (row["end_s"] - row["start_s"])) / 60
    if faults and all(0 < (fault.value or 0) - (fault.limit or 0) <= way for fault in faults):
        return f"It is far from the garage: {way:g} minutes out and back. {reason} {_ADVICE}"
    return reason

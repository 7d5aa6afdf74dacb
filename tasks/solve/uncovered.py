"""Why a trip has no duty."""

from collections.abc import Iterator

from runcut.schemas.rules import seconds
from runcut.solver.duty_rules import NEVER
from runcut.solver.reach import least_driving
from runcut.solver.search import Search
from runcut.tasks.day import Day
from runcut.tasks.publish.audit import audit_duty
from runcut.tasks.solve.events import TripRow, duty_events

_ADVICE = "It needs a garage nearer to it (--garage), or other rules."


def uncovered_rows(day: Day, search: Search) -> Iterator[tuple[str, bool, str]]:
    rows = search.best.uncovered
    driving = least_driving(search.problem)[rows] if len(rows) else rows
    for row, least in zip(rows.tolist(), driving.tolist(), strict=True):
        trip = day.trips.row(row, named=True)
        proof = _proof(day, trip, least)
        yield trip["trip_id"], bool(proof), proof or _symptoms(day, trip, search.stop_reason)


def _proof(day: Day, trip: TripRow, least_driving_s: int) -> str | None:
    """A reason why no legal duty can hold the trip, if there is a simple one."""
    rules, length = day.rules.duty, trip["end_s"] - trip["start_s"]
    signing = seconds(rules.sign_on) + seconds(rules.sign_off)

    def broken(driving: int, *names: str) -> str | None:
        for name in names:
            limit, value = getattr(rules, name), driving + (0 if "driving" in name else signing)
            if limit is not None and value > seconds(limit):
                return f"{value / 60:g} minutes and {name} is {limit:g}"
        return None

    whole_day = ("max_driving", "max_work", "max_spread")
    if cause := broken(length, "max_continuous_driving", *whole_day):
        return f"The trip alone needs {cause}."
    if least_driving_s >= NEVER:
        return (
            f"No dead running or trips lead from {day.garage} to {trip['start_place']} and back "
            f"from {trip['end_place']}. Add the missing times with --deadheads."
        )
    if cause := broken(least_driving_s, *whole_day):
        return f"With the quickest way from the garage and back it needs {cause}. {_ADVICE}"
    return None


def _symptoms(day: Day, trip: TripRow, stop_reason: str) -> str:
    _, broken = audit_duty(day, duty_events(day, [trip], [False]))
    alone = "; ".join(violation.text for violation in broken)
    if stop_reason == "proven":
        others = "No legal schedule covers more trips than this one."
    elif stop_reason in ("best of its columns", "all duties kept"):
        others = "This method's duties do not fit it in; the default method may."
    else:
        others = f"No way to work it with other trips was found (search ended: {stop_reason})."
    return f"As a duty of its own: {alone}. {others}"

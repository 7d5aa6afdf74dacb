"""Why a trip has no duty."""

from runcut.schemas.rules import seconds
from runcut.tasks.day import Day
from runcut.tasks.publish.audit import audit_duty
from runcut.tasks.solve.events import TripRow, duty_events


def explain(day: Day, trip: TripRow, stop_reason: str) -> tuple[bool, str]:
    """Whether no legal duty can hold the trip, and the reason in words."""
    rules, length = day.rules.duty, trip["end_s"] - trip["start_s"]
    signed = length + seconds(rules.sign_on) + seconds(rules.sign_off)
    least = {
        "max_continuous_driving": length,
        "max_driving": length,
        "max_work": signed,
        "max_spread": signed,
    }
    for rule, value in least.items():
        limit = getattr(rules, rule)
        if limit is not None and value > seconds(limit):
            return True, f"The trip alone needs {value / 60:g} minutes and {rule} is {limit:g}."

    _, broken = audit_duty(day, duty_events(day, [trip], [False]))
    alone = "; ".join(violation.text for violation in broken)
    if stop_reason == "proven":
        others = "No legal schedule covers more trips than this one."
    elif stop_reason == "no more gain":
        others = "No way was found to work it with other trips."
    else:
        others = (
            f"The search was stopped ({stop_reason}) before it found other trips to go with it."
        )
    return False, f"As a duty of its own: {alone}. {others}"

"""What the parts of the audit share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from runcut.schemas.config.units import seconds

Event = Any  # Anything with the fields of a row of duty_events.

EMPTY_RUNS = ("pull_out", "deadhead", "pull_in")
DRIVING = ("trip", *EMPTY_RUNS)
WAITS = ("wait", "meal_break")


class Violation(NamedTuple):
    rule: str
    text: str
    value: float | None = None
    limit: float | None = None
    duty_id: str | None = None
    trip_id: str | None = None


def length(event: Event) -> int:
    return event.end_s - event.start_s


def beyond(rule: str, value_s: float, limit: float | None, is_most: bool) -> Iterator[Violation]:
    """Hold a time against a limit in minutes."""
    if limit is not None and (value_s > seconds(limit) if is_most else value_s < seconds(limit)):
        text = f"{value_s / 60:g} minutes against a {rule} of {limit:g}"
        yield Violation(rule, text, value_s / 60, limit)

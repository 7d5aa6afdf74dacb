"""The kinds of event, and their lengths."""

from collections.abc import Iterable
from typing import Any

Event = Any  # Anything with the fields of a row of duty_events.

EMPTY_RUNS = ("pull_out", "deadhead", "pull_in")
DRIVING = ("trip", *EMPTY_RUNS)
WAITS = ("wait", "meal_break")


def length(event: Event) -> int:
    return event.end_s - event.start_s


def time_in(events: Iterable[Event], *kinds: str) -> int:
    return sum(length(event) for event in events if event.kind in kinds)

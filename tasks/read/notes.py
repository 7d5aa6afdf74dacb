"""Wording for the notes that tell a user what was assumed or put right."""

from collections.abc import Sequence


def some(items: Sequence[object], shown: int = 3) -> str:
    """The first few of a list, and how many more there are."""
    listed = ", ".join(map(str, items[:shown]))
    return f"{listed} and {len(items) - shown:,} more" if len(items) > shown else listed


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def wrap_note(trip_ids: Sequence[str]) -> str:
    return f"Taken to end the next day, as their times wrap at midnight: {some(trip_ids)}."

"""A search's progress in words."""

from typing import Any


def progress_text(progress: dict[str, Any]) -> str:
    text = f"{progress['stage']}: best cost {progress['cost']:,.1f}, {progress['duties']:,} duties"
    return f"{text}, {progress['uncovered']:,} trips uncovered" if progress["uncovered"] else text

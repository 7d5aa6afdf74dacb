"""A search's progress in words."""

from typing import Any


def progress_text(progress: dict[str, Any]) -> str:
    parts = [f"{progress['stage']}: best cost {progress['cost']:,.1f}"]
    if "duties" in progress:
        parts.append(f"{progress['duties']:,} duties")
    if (bound := progress.get("lower_bound")) is not None and progress["cost"] > 0:
        parts.append(f"bound {bound:,.1f}, gap {1 - bound / progress['cost']:.2%}")
    if progress.get("uncovered"):
        parts.append(f"{progress['uncovered']:,} trips uncovered")
    return ", ".join(parts)

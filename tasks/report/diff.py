"""What changed from one version to another."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from runcut.tasks.lake.folders import Version
from runcut.tasks.report.schedule_tables import ScheduleTables
from runcut.tasks.report.summary import cost_parts
from runcut.tasks.wording import some

Changes = dict[str, list[Any]]  # Name: the value before, and after.

_SHOWN = 15


def _changes(before: dict[str, Any], after: dict[str, Any]) -> Changes:
    pairs = {name: [before.get(name), after.get(name)] for name in before | after}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def _inputs(version: Version) -> dict[str, Any]:
    manifest = version.manifest
    files = {role: f"{file.name} ({file.sha256[:8]})" for role, file in manifest.inputs.items()}
    settings = {"service_date", "garage", "mode", "method", "seed", "time_limit"}
    return files | manifest.model_dump(mode="json", include=settings)


def _rules(version: Version) -> dict[str, Any]:
    rules = version.manifest.rules
    return {
        f"{section}.{key}": value for section, key, value in (rules.settings() if rules else ())
    }


def _figures(schedule: ScheduleTables) -> dict[str, Any]:
    outcome = schedule.version.manifest.outcome.model_dump(include={"cost", "status", "gap"})
    parts = {f"cost of {name}": cost for name, cost in cost_parts(schedule.figures).items()}
    parts |= {f"{name} duties": count for name, count in schedule.figures.duty_types.items()}
    return outcome | schedule.figures.model_dump(exclude={"overheads", "duty_types"}) | parts


def _trips(before: ScheduleTables, after: ScheduleTables) -> dict[str, list[str]]:
    columns = ("trip_id", "start_s", "end_s", "start_place", "end_place")
    old, new = (
        {row[0]: row for row in side.trips.select(columns).rows()} for side in (before, after)
    )
    return {
        "added": [trip for trip in new if trip not in old],
        "dropped": [trip for trip in old if trip not in new],
        "changed": [trip for trip in new if old.get(trip, new[trip]) != new[trip]],
    }


def _steps(schedule: ScheduleTables) -> dict[str, tuple[tuple[Any, ...], ...]]:
    steps = schedule.events.select("duty_id", "trip_id", "kind", "start_s", "end_s", "end_place")
    return {duty: tuple(rows) for duty, rows in steps.rows_by_key("duty_id").items()}


def _duties(before: ScheduleTables, after: ScheduleTables) -> dict[str, list[Any]]:
    """Kept is the same to the minute. Changed shares at least half of each side's trips."""
    old = _steps(before)
    new = _steps(after)
    old_trips, new_trips = (
        {duty: [s[0] for s in steps if s[0]] for duty, steps in side.items()} for side in (old, new)
    )
    driver = {trip: duty for duty, trips in old_trips.items() for trip in trips}
    shared = Counter(
        (driver[t], duty) for duty, trips in new_trips.items() for t in trips if t in driver
    )
    kept = []
    changed = []
    for (was, now), count in shared.most_common():
        if was in old and now in new and 2 * count >= max(len(old_trips[was]), len(new_trips[now])):
            pair = {"before": was, "after": now}
            if old.pop(was) == new.pop(now):
                kept.append(pair)
            else:
                lost = [trip for trip in old_trips[was] if trip not in new_trips[now]]
                gained = [trip for trip in new_trips[now] if trip not in old_trips[was]]
                changed.append({**pair, "trips_lost": lost, "trips_gained": gained})
    return {
        "kept": sorted(kept, key=lambda pair: pair["before"]),
        "changed": sorted(changed, key=lambda pair: str(pair["before"])),
        "added": list(new),
        "dropped": list(old),
    }


def compare(before: Version, after: Version) -> dict[str, Any]:
    old = ScheduleTables(before)
    new = ScheduleTables(after)
    return {
        "before": before.run_id,
        "after": after.run_id,
        "inputs": _changes(_inputs(before), _inputs(after)),
        "rules": _changes(_rules(before), _rules(after)),
        "figures": _changes(_figures(old), _figures(new)),
        "trips": _trips(old, new),
        "duties": _duties(old, new),
    }


def _value(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{round(value, 1 if abs(value) >= 10 else 3):,.10g}"
    return "none" if value is None else str(value)


def _lines(diff: dict[str, Any]) -> Iterator[str]:
    yield f"From {diff['before']} to {diff['after']}"
    for part in ("inputs", "rules", "figures"):
        yield f"\n{part.capitalize()}{'' if diff[part] else ': the same'}"
        for name, (was, now) in diff[part].items():
            numbers = part == "figures" and all(isinstance(v, int | float) for v in (was, now))
            change = f"  ({'+' * (now > was)}{_value(now - was)})" if numbers else ""
            yield f"  {name:<30}{_value(was)} -> {_value(now)}{change}"
    trips = diff["trips"]
    duties = diff["duties"]
    yield f"\nTrips{'' if any(trips.values()) else ': the same'}"
    yield from (f"  {len(ids):,} {fate}: {some(ids, 5)}" for fate, ids in trips.items() if ids)
    yield "\nDuties: " + ", ".join(f"{len(found):,} {fate}" for fate, found in duties.items())
    if kept := [" -> ".join(dict.fromkeys(pair.values())) for pair in duties["kept"]]:
        yield f"  kept: {some(kept, _SHOWN)}"
    for pair in duties["changed"][:_SHOWN]:
        moves = [
            f"{word} {some(pair[key])}"
            for key, word in (("trips_lost", "loses"), ("trips_gained", "gains"))
            if pair[key]
        ]
        yield f"  changed: {pair['before']} -> {pair['after']} {'; '.join(moves) or 'in its times'}"
    if len(duties["changed"]) > _SHOWN:
        yield f"  changed: {len(duties['changed']) - _SHOWN:,} more; --json lists all"
    yield from (
        f"  {fate}: {some(duties[fate], _SHOWN)}" for fate in ("added", "dropped") if duties[fate]
    )


def diff_text(diff: dict[str, Any]) -> str:
    return "\n".join(_lines(diff))

"""What changed from one version to another."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from runcut.tasks.lake.folders import Version
from runcut.tasks.report.comparison import side_by_side, worded
from runcut.tasks.report.schedule_tables import ScheduleTables
from runcut.tasks.report.summary import cost_parts
from runcut.tasks.wording import some

Changes = dict[str, list[Any]]  # Name: the value before, and after.

_TRIPS_SHOWN = 5
_DUTIES_SHOWN = 15
# Besides the trips and the rules, these decide what a duty costs and whether it is legal.
_PRICED_BY = ("garage", "garages", "mode", "deadheads", "travel", "relief_points", "vehicle_types")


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
    return {f"{section}.{key}": value for section, key, value in rules.settings()} if rules else {}


def _figures(schedule: ScheduleTables) -> dict[str, Any]:
    outcome = schedule.version.manifest.outcome.model_dump(include={"cost", "status", "gap"})
    parts = {f"cost of {name}": cost for name, cost in cost_parts(schedule.figures).items()}
    parts |= {f"{name} duties": count for name, count in schedule.figures.duty_types.items()}
    return outcome | schedule.figures.model_dump(exclude={"overheads", "duty_types"}) | parts


def _steps(schedule: ScheduleTables) -> dict[str, list[Any]]:
    steps = schedule.events.select("duty_id", "trip_id", "kind", "start_s", "end_s", "end_place")
    return dict(steps.rows_by_key("duty_id"))


def _duties(before: ScheduleTables, after: ScheduleTables) -> dict[str, list[Any]]:
    """A kept duty has the same events. A changed one shares at least half of each side's trips."""
    old = _steps(before)
    new = _steps(after)
    old_trips = {duty: [trip for trip, *_ in steps if trip] for duty, steps in old.items()}
    new_trips = {duty: [trip for trip, *_ in steps if trip] for duty, steps in new.items()}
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
        "trips": new.trips_changed_from(old),
        "duties": _duties(old, new),
        "side_by_side": side_by_side(old, new),
    }


def caveats(diff: dict[str, Any]) -> list[str]:
    """Why the two versions' figures may not be like for like."""
    found = []
    if any(diff["trips"].values()):
        found.append("The two have different trips.")
    if rules := [key for key in diff["rules"] if not key.startswith("about.")]:
        found.append(f"The two are under different rules: {some(rules)}.")
    if inputs := [name for name in diff["inputs"] if name in _PRICED_BY]:
        found.append(f"The two differ in {some(inputs).replace('_', ' ')}.")
    totals = diff["side_by_side"]["totals"]
    if any(totals["uncovered"] + totals["uncovered_legs"]):
        found.append("Uncovered work is in no duty, and so adds nothing to the figures.")
    return found


def _value(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{round(value, 1 if abs(value) >= 10 else 3):,.10g}"
    return "none" if value is None else str(value)


def _figure_line(name: str, was: Any, now: Any) -> str:
    if name == "gap":
        name = "gap, in percent"
        was, now = (gap and round(100 * gap, 2) for gap in (was, now))
    label = name.replace("_", " ").replace("cost of ", "cost: ")
    line = f"  {label:<30}{_value(was)} -> {_value(now)}"
    if isinstance(was, int | float) and isinstance(now, int | float):
        line += f"  ({'+' if now > was else ''}{_value(now - was)})"
    return line


def _duty_lines(duties: dict[str, list[Any]]) -> Iterator[str]:
    yield "\nDuties: " + ", ".join(f"{len(found):,} {fate}" for fate, found in duties.items())
    if duties["kept"]:
        yield f"  kept: {some(list(map(_duty_name, duties['kept'])), _DUTIES_SHOWN)}"
    for pair in duties["changed"][:_DUTIES_SHOWN]:
        trips = {"loses": pair["trips_lost"], "gains": pair["trips_gained"]}
        moves = "; ".join(f"{verb} {some(ids)}" for verb, ids in trips.items() if ids)
        yield f"  changed: {_duty_name(pair)} {moves or 'only in its times or places'}"
    if len(duties["changed"]) > _DUTIES_SHOWN:
        yield f"  changed: {len(duties['changed']) - _DUTIES_SHOWN:,} more; --json lists all"
    for fate, side in (("added", "later"), ("dropped", "earlier")):
        if duties[fate]:
            yield f"  {fate} (IDs of the {side} version): {some(duties[fate], _DUTIES_SHOWN)}"


def _duty_name(pair: dict[str, Any]) -> str:
    return (
        pair["after"]
        if pair["before"] == pair["after"]
        else "{before} (now {after})".format(**pair)
    )


def side_by_side_lines(diff: dict[str, Any]) -> Iterator[str]:
    yield f"\n{'Side by side':<34}{'Before':>12}{'After':>12}  Change"
    for number, (title, lines) in enumerate(worded(diff["side_by_side"]).items()):
        if number:
            yield f"  {title}"
        for label, was, now, change in lines:
            yield f"  {'  ' * bool(number) + label:<32}{was:>12}{now:>12}  {change}".rstrip()
    yield from (f"  Note: {caveat}" for caveat in caveats(diff))


def diff_lines(diff: dict[str, Any]) -> Iterator[str]:
    yield f"From {diff['before']} to {diff['after']}"
    for part in ("inputs", "rules"):
        yield f"\n{part.capitalize()}{'' if diff[part] else ': the same'}"
        for name, (was, now) in diff[part].items():
            yield f"  {name:<30}{_value(was)} -> {_value(now)}"
    yield f"\nFigures{'' if diff['figures'] else ': the same'}"
    yield from (_figure_line(name, *pair) for name, pair in diff["figures"].items())
    trips = {fate: ids for fate, ids in diff["trips"].items() if ids}
    yield f"\nTrips{'' if trips else ': the same'}"
    yield from (f"  {len(ids):,} {fate}: {some(ids, _TRIPS_SHOWN)}" for fate, ids in trips.items())
    yield from _duty_lines(diff["duties"])
    yield from side_by_side_lines(diff)

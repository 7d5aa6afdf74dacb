"""Two schedules side by side, in the figures by which a depot judges a cut."""

import math
from collections import Counter
from typing import Any, NamedTuple

import polars as pl

from runcut.tasks.lake.folders import Version
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.schedule_tables import ScheduleTables
from runcut.tasks.wording import clock_text, cost_text, counted

_HOUR = 3600
_TOTALS = {
    "duties": "Duties",
    "split_duties": "Split shifts",
    "route_changes": "Changes of route",
    "buses": "Buses",
    "cost": "Cost, in paid minutes",
    "wages": "Wages",
    "paid_hours": "Paid hours",
    "platform_hours": "Platform hours",
    "pay_to_platform": "Pay-to-platform",
    "overtime_hours": "Overtime hours",
    "duties_with_overtime": "Duties with overtime",
    "make_up_hours": "Guarantee paid, in hours",
    "duties_with_make_up": "Duties below the guarantee",
    "average_spread_s": "Average spread",
    "longest_spread_s": "Longest spread",
    "duties_breaking_rules": "Duties that break a rule",
    "other_violations": "Other violations",
    "uncovered": "Uncovered trips",
    "uncovered_legs": "Uncovered non-revenue legs",
}
_FORMS = {"wages": ",.2f", "pay_to_platform": ".3f"}

Pairs = dict[str, list[Any]]  # Name: the value in the first schedule, and in the second.


class Line(NamedTuple):
    label: str
    before: str
    after: str
    change: str


def present_cut(version: Version) -> Version | None:
    """The last check of the same trips before this version, or for a plan else the first after it.

    Parents cannot say, since a plan that is not steered has none.
    """
    manifest = version.manifest
    if not manifest.figures:
        return None
    checks = [
        other
        for other in Lake(version.path.parents[1]).versions()
        if other.manifest.kind == "check"
        and other.manifest.figures
        and other.manifest.figures.trips == manifest.figures.trips
    ]
    checks.sort(key=lambda check: check.manifest.created_at)
    earlier = [check for check in checks if check.manifest.created_at < manifest.created_at]
    later = checks[len(earlier) :] if manifest.kind == "plan" else []
    schedule = ScheduleTables(version)
    for check in (*reversed(earlier), *later):
        if not any(schedule.trips_changed_from(ScheduleTables(check)).values()):
            return check
    return None


def _totals(schedule: ScheduleTables) -> dict[str, Any]:
    duties = schedule.duties
    spreads = duties["spread_s"].to_list()
    at_fault = schedule.violations["duty_id"]
    totals = schedule.figures.model_dump() | {
        "cost": schedule.version.manifest.outcome.cost,
        "overtime_hours": duties["overtime_s"].sum() / _HOUR,
        "duties_with_overtime": (duties["overtime_s"] > 0).sum(),
        "make_up_hours": duties["make_up_s"].sum() / _HOUR,
        "duties_with_make_up": (duties["make_up_s"] > 0).sum(),
        "average_spread_s": 60 * round(sum(spreads) / len(spreads) / 60) if spreads else None,
        "longest_spread_s": max(spreads, default=None),
        "duties_breaking_rules": at_fault.drop_nulls().n_unique(),
        "other_violations": at_fault.null_count(),
    }
    return {name: totals[name] for name in _TOTALS}


def _counts(before: pl.Series, after: pl.Series) -> Pairs:
    old, new = Counter(before), Counter(after)
    return {str(value): [old[value], new[value]] for value in sorted(old | new)}


def _by_spread(before: ScheduleTables, after: ScheduleTables) -> Pairs:
    """By the hour that a spread does not exceed, so a duty right at a limit is inside it."""
    old, new = (
        Counter(math.ceil(spread / _HOUR) for spread in side.duties["spread_s"])
        for side in (before, after)
    )
    hours = range(min(old | new, default=1), max(old | new, default=0) + 1)
    return {str(hour): [old[hour], new[hour]] for hour in hours}


def side_by_side(before: ScheduleTables, after: ScheduleTables) -> dict[str, Pairs]:
    old, new = _totals(before), _totals(after)
    guides = before.run_guide, after.run_guide
    has_pieces = before.has_blocks and after.has_blocks
    return {
        "totals": {name: [old[name], new[name]] for name in _TOTALS},
        "duties_by_type": _counts(*(guide["type"] for guide in guides)),
        "duties_by_pieces": _counts(*(guide["pieces"] for guide in guides)) if has_pieces else {},
        "duties_by_spread": _by_spread(before, after),
    }


def _line(label: str, pair: list[Any], name: str = "") -> Line:
    def text(value: Any) -> str:
        if value is None:
            return "none"
        if name.endswith("_s"):
            return clock_text(value)
        if name == "cost":
            return cost_text(value)
        return format(value, _FORMS.get(name, ",.1f" if isinstance(value, float) else ","))

    was, now = pair
    if was is None or now is None or text(was) == text(now):
        return Line(label, text(was), text(now), "")
    change = f"{'+' if now > was else '-'}{text(abs(now - was))}"
    if was and name in ("cost", "wages", "paid_hours"):
        change += f" ({now / was - 1:+.1%})"
    return Line(label, text(was), text(now), change)


def worded(figures: dict[str, Pairs]) -> dict[str, list[Line]]:
    """The tables of `side_by_side` by their titles, for the terminal and the report alike."""
    totals = {name: pair for name, pair in figures["totals"].items() if pair != [None, None]}
    for name in ("other_violations", "uncovered_legs"):  # These are rare, and need explaining.
        if not any(totals[name]):
            del totals[name]
    tables = {
        "Totals": [_line(_TOTALS[name], pair, name) for name, pair in totals.items()],
        "Duties by type": [_line(*each) for each in figures["duties_by_type"].items()],
        "Duties by pieces": [
            _line(counted(int(count), "piece"), pair)
            for count, pair in figures["duties_by_pieces"].items()
        ],
        "Duties by spread": [
            _line(f"Over {int(hour) - 1}, up to {counted(int(hour), 'hour')}", pair)
            for hour, pair in figures["duties_by_spread"].items()
        ],
    }
    return {title: lines for title, lines in tables.items() if lines}

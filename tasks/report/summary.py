"""A published version in a few lines."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from runcut.schemas.manifest import Figures, Manifest
from runcut.schemas.tables.routes import Unserved
from runcut.schemas.tables.schedule import Uncovered
from runcut.schemas.tables.steering import Scenarios, Violations
from runcut.tasks.lake.folders import Version

_UNCOVERED_SHOWN = 5
_VIOLATIONS_SHOWN = 40


def result_json(version: Version) -> dict[str, Any]:
    manifest = version.manifest
    return {
        "run_id": manifest.run_id,
        "path": str(version.path),
        **manifest.details,
        **manifest.outcome.model_dump(),
        **(manifest.figures.model_dump() if manifest.figures else {}),
        **manifest.model_dump(mode="json", include={"service_date", "notes", "parts", "parent"}),
        **({"violations": version.read_any(Violations).to_dicts()} if manifest.figures else {}),
        **({"scenarios": version.read(Scenarios).to_dicts()} if version.has(Scenarios) else {}),
    }


def _verdict(manifest: Manifest) -> str:
    outcome = manifest.outcome
    if manifest.kind == "check":
        return "as it was given"
    if (gap := manifest.details.get("covered_gap")) is not None:
        return f"proven within {gap:.2%} of the best for the trips that it covers"
    if outcome.status == "optimal":
        return "proven optimal"
    if outcome.gap is not None:
        return f"proven within {outcome.gap:.2%} of the optimum"
    return "not proven optimal"


def headline(version: Version) -> dict[str, str]:
    figures = version.manifest.figures
    outcome = version.manifest.outcome
    assert figures
    gap = version.manifest.details.get("covered_gap", outcome.gap)
    wages = {} if figures.wages is None else {"Wages": f"{figures.wages:,.2f}"}
    changes = (
        {"Changes of bus": f"{figures.changes:,}"} if version.manifest.mode == "blocks" else {}
    )
    return {
        "Trips covered": f"{figures.trips - figures.uncovered:,} of {figures.trips:,}",
        "Duties": f"{figures.duties:,}",
        "Buses needed": f"{figures.buses:,}",
        **changes,
        "Paid hours": f"{figures.paid_hours:,.1f}",
        **wages,
        "Pay-to-platform": "none"
        if figures.pay_to_platform is None
        else f"{figures.pay_to_platform:.3f}",
        "Cost": f"{outcome.cost:,.1f}",
        "Proven gap": "not proven" if gap is None else f"{gap:.2%}",
    }


def cost_parts(figures: Figures) -> dict[str, float]:
    """The paper's view of the cost: that of the trips, which is fixed, and the overheads."""
    overheads = {name.replace("_", " "): cost for name, cost in figures.overheads.items()}
    return {"trips": 60 * figures.revenue_hours} | overheads


def _method_lines(manifest: Manifest) -> Iterator[tuple[str, str]]:
    outcome = manifest.outcome
    details = manifest.details
    yield "Columns", f"{details['columns']:,}"
    if allowance := details.get("allowance"):
        yield (
            "  limits per duty",
            "chosen breaks {breaks}, higher availables {departures}".format(**allowance),
        )
    if outcome.lp_value is not None and manifest.method == "sequential":
        yield "Aggregated LP", f"{outcome.lp_value:,.1f}"
    elif outcome.lp_value is not None:
        yield (
            "LP of the columns",
            f"{outcome.lp_value:,.1f}, {'integer' if outcome.lp_integral else 'fractional'}",
        )
    if "nodes" in details:
        yield "Nodes", f"{details['nodes']:,}"


def _duty_bounds(manifest: Manifest) -> str:
    if "optimal_duties" not in manifest.details:
        return ""
    counts = " to ".join(
        f"{count:,}" for count in dict.fromkeys(manifest.details["optimal_duties"])
    )
    return f"; the optimum has {counts} duties"


def _lineage_lines(manifest: Manifest) -> Iterator[tuple[str, str]]:
    details = manifest.details
    if manifest.parent:
        yield "Made from", manifest.parent
    if "pinned" in details:
        yield "Duties pinned", f"{details['pinned']:,}"
    if "kept" in details:
        yield "Duties kept", f"{details['kept']:,} of {details['earlier_duties']:,}"


def _scenario_text(version: Version) -> str:
    rows = version.read(Scenarios)
    width = max(8, *map(len, rows["scenario"]))
    lines = [f"{'Scenario':<{width}}  Duties        Cost  Difference  Version        Proven"]
    for name, run_id, duties, cost, _, difference, verdict in rows.iter_rows():
        claim = {
            "base": "",
            "within the gaps": "no: smaller than the gaps",
            "incomplete": "no: incomplete",
        }
        lines.append(
            f"{name:<{width}}  {duties:>6,}  {cost:>10,.1f}  {difference:>+10,.1f}  {run_id}  "
            f"{claim.get(verdict, verdict)}".rstrip()
        )
    return "\n".join(lines)


def _fault_lines(version: Version) -> Iterator[str]:
    violations = version.read_any(Violations).filter(pl.col("rule") != "missed")
    lists = {
        Violations: (
            "Violations",
            violations.select(pl.col("duty_id").fill_null("schedule"), "text"),
            _VIOLATIONS_SHOWN,
        ),
        Uncovered: (
            "Uncovered trips",
            version.read_any(Uncovered)["trip_id", "reason"],
            _UNCOVERED_SHOWN,
        ),
        Unserved: ("Unserved customers", version.read_any(Unserved), _VIOLATIONS_SHOWN),
    }
    for table, (title, rows, shown) in lists.items():
        if rows.height:
            yield f"\n{title} ({rows.height:,}), all in the report and in {table.file_name()}:"
            yield from (f"  {name}: {text}" for name, text in rows.head(shown).rows())


def summary_lines(version: Version) -> Iterator[tuple[str, str]]:
    outcome = version.manifest.outcome
    figures = version.manifest.figures
    for date, run_id in version.manifest.details.get("dates", {}).items():
        yield date, run_id or "no trips"
    yield from _lineage_lines(version.manifest)
    if version.manifest.kind == "routes":
        details = version.manifest.details
        yield (
            "Customers served",
            f"{details['customers'] - details['unserved']:,} of {details['customers']:,}",
        )
        yield "Routes", f"{details['routes']:,}"
    if version.manifest.parts and figures:
        yield "Garages' versions", ", ".join(version.manifest.parts)
    if figures:
        if figures.left_out:
            yield "Trips left out", f"{figures.left_out:,}"
        if figures.other_days:
            yield "On other days", f"{figures.other_days:,} trips"
        yield from (
            (label, text)
            for label, text in headline(version).items()
            if label not in ("Cost", "Proven gap")
        )
        if figures.duty_types:
            yield (
                "Duty types",
                ", ".join(f"{count:,} {name}" for name, count in figures.duty_types.items()),
            )
    if outcome.cost is None:
        yield "Solution", "there is none" if outcome.status == "infeasible" else "none was found"
    else:
        unit, digits = (" paid minutes", 1) if version.manifest.rules else ("", 2)
        yield (
            "Cost",
            f"{outcome.cost:,.{digits}f}{unit}, {_verdict(version.manifest)}",
        )
    if figures and outcome.cost:
        for part, cost in cost_parts(figures).items():
            yield f"  {part}", f"{cost:>10,.1f} {cost / outcome.cost:6.1%}"
    if outcome.status == "feasible" and outcome.lower_bound is not None:
        yield "Lower bound", f"{outcome.lower_bound:,.1f}{_duty_bounds(version.manifest)}"
    if version.manifest.method != "priced" and "columns" in version.manifest.details:
        yield from _method_lines(version.manifest)
    yield "Stopped", f"{outcome.stop_reason}, after {outcome.seconds:,.1f} s"
    yield "Results", str(version.path)


def summary_text(version: Version, with_notes: bool = False) -> str:
    manifest = version.manifest
    lines = [f"Version {version.run_id}"]
    if version.has(Scenarios):
        return f"{lines[0]}\n{_scenario_text(version)}"
    lines += [f"  {label:<19}{value}" for label, value in summary_lines(version)]
    lines += _fault_lines(version)
    if with_notes:
        inputs = ", ".join(source.name for source in manifest.inputs.values())
        lines += ["", f"Made from {inputs} at {manifest.created_at:%Y-%m-%d %H:%M} UTC."]
        lines += [f"Note: {note}" for note in manifest.notes]
    return "\n".join(lines)

"""A published version in a few lines."""

from collections.abc import Iterator
from typing import Any

from runcut.schemas.manifest import Figures, Manifest, Outcome
from runcut.schemas.schedule import Uncovered
from runcut.tasks.lake.folders import Version

_UNCOVERED_SHOWN = 5


def result_json(version: Version) -> dict[str, Any]:
    manifest = version.manifest
    return {
        "run_id": manifest.run_id,
        "path": str(version.path),
        **manifest.details,
        **manifest.outcome.model_dump(),
        **(manifest.figures.model_dump() if manifest.figures else {}),
        **manifest.model_dump(mode="json", include={"service_date", "notes", "parts"}),
    }


def _verdict(outcome: Outcome) -> str:
    if outcome.status == "optimal":
        return "proven optimal"
    if outcome.gap is not None:
        return f"proven within {outcome.gap:.2%} of the optimum"
    return "not proven optimal"


def headline(version: Version) -> dict[str, str]:
    figures, outcome = version.manifest.figures, version.manifest.outcome
    assert figures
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
        "Proven gap": "not proven" if outcome.gap is None else f"{outcome.gap:.2%}",
    }


def cost_parts(figures: Figures) -> dict[str, float]:
    """The paper's view of the cost: that of the trips, which is fixed, and the overheads."""
    overheads = {name.replace("_", " "): cost for name, cost in figures.overheads.items()}
    return {"trips": 60 * figures.revenue_hours} | overheads


def _method_lines(manifest: Manifest) -> Iterator[tuple[str, str]]:
    outcome, details = manifest.outcome, manifest.details
    yield "Columns", f"{details['columns']:,}"
    if allowance := details.get("allowance"):
        yield (
            "  limits per duty",
            "chosen breaks {breaks}, higher availables {departures}".format(**allowance),
        )
    if outcome.lp_value is not None and manifest.method == "sequential":
        yield "Aggregated LP", f"{outcome.lp_value:,.1f}"
    elif outcome.lp_value is not None:
        yield "LP", f"{outcome.lp_value:,.1f}, {'integer' if outcome.lp_integral else 'fractional'}"
    if "nodes" in details:
        yield "Nodes", f"{details['nodes']:,}"


def _duty_bounds(manifest: Manifest) -> str:
    if "optimal_duties" not in manifest.details:
        return ""
    counts = " to ".join(
        f"{count:,}" for count in dict.fromkeys(manifest.details["optimal_duties"])
    )
    return f"; the optimum has {counts} duties"


def summary_lines(version: Version) -> Iterator[tuple[str, str]]:
    outcome, figures = version.manifest.outcome, version.manifest.figures
    for date, run_id in version.manifest.details.get("dates", {}).items():
        yield date, run_id or "no trips"
    if version.manifest.parts and figures:
        yield "Garages' versions", ", ".join(version.manifest.parts)
    if figures:
        if figures.left_out:
            yield "Trips left out", f"{figures.left_out:,}"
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
        unit = " paid minutes" if version.manifest.rules else ""
        yield "Cost", f"{outcome.cost:,.1f}{unit}, {_verdict(outcome)}"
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
    lines += [f"  {label:<19}{value}" for label, value in summary_lines(version)]
    if version.has(Uncovered) and (uncovered := version.read(Uncovered)).height:
        lines += ["", f"Uncovered trips ({uncovered.height:,}), all in {Uncovered.file_name()}:"]
        shown = uncovered.head(_UNCOVERED_SHOWN)["trip_id", "reason"].rows()
        lines += [f"  {trip_id}: {reason}" for trip_id, reason in shown]
    if with_notes:
        inputs = ", ".join(source.name for source in manifest.inputs.values())
        lines += ["", f"Made from {inputs} at {manifest.created_at:%Y-%m-%d %H:%M} UTC."]
        lines += [f"Note: {note}" for note in manifest.notes]
    return "\n".join(lines)

"""What a command prints about a published version."""

import json
from collections.abc import Iterator
from typing import Any

import typer

from runcut.flows.cli.flags import INCOMPLETE
from runcut.schemas.manifest import Figures, Manifest, Outcome
from runcut.schemas.schedule import Uncovered
from runcut.tasks.lake.lake import Version

_UNCOVERED_SHOWN = 5


def result_json(version: Version) -> dict[str, Any]:
    manifest = version.manifest
    return {
        "run_id": manifest.run_id,
        "path": str(version.path),
        **manifest.details,
        **manifest.outcome.model_dump(),
        **(manifest.figures.model_dump() if manifest.figures else {}),
        **manifest.model_dump(mode="json", include={"service_date", "notes"}),
    }


def _verdict(outcome: Outcome) -> str:
    if outcome.status == "optimal":
        return "proven optimal"
    if outcome.gap is not None:
        return f"proven within {outcome.gap:.2%} of the optimum"
    return "not proven optimal"


def _figure_lines(figures: Figures) -> Iterator[tuple[str, str]]:
    left_out = f", {figures.left_out:,} left out" if figures.left_out else ""
    yield "Trips", f"{figures.trips - figures.uncovered:,} of {figures.trips:,} covered{left_out}"
    yield "Duties", f"{figures.duties:,}"
    yield "Buses needed", f"{figures.buses:,}"
    yield "Paid hours", f"{figures.paid_hours:,.1f}"
    if figures.pay_to_platform is not None:
        yield "Pay-to-platform", f"{figures.pay_to_platform:.3f}"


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


def summary_lines(version: Version) -> Iterator[tuple[str, str]]:
    outcome, figures = version.manifest.outcome, version.manifest.figures
    if figures:
        yield from _figure_lines(figures)
    if outcome.cost is None:
        yield "Solution", "there is none" if outcome.status == "infeasible" else "none was found"
    else:
        yield (
            "Cost",
            f"{outcome.cost:,.1f}{' paid minutes' if figures else ''}, {_verdict(outcome)}",
        )
    if figures and outcome.cost:
        for part, cost in ({"trips": 60 * figures.revenue_hours} | figures.overheads).items():
            yield f"  {part.replace('_', ' ')}", f"{cost:>10,.1f} {cost / outcome.cost:6.1%}"
    if version.manifest.method != "priced":
        yield from _method_lines(version.manifest)
    yield "Stopped", f"{outcome.stop_reason}, after {outcome.seconds:,.1f} s"
    yield "Results", str(version.path)


def show_result(version: Version, as_json: bool) -> None:
    """Print a solve's result, and end with its exit status."""
    if as_json:
        print(json.dumps(result_json(version)))
    else:
        print(f"\nPublished {version.manifest.run_id}")
        for label, value in summary_lines(version):
            print(f"  {label:<19}{value}")
        if version.has(Uncovered) and (uncovered := version.read(Uncovered)).height:
            print(
                f"\nUncovered trips ({uncovered.height:,}), all listed in {Uncovered.file_name()}:"
            )
            for trip_id, reason in uncovered.head(_UNCOVERED_SHOWN)["trip_id", "reason"].rows():
                print(f"  {trip_id}: {reason}")
    if version.manifest.outcome.status in ("incomplete", "infeasible"):
        raise typer.Exit(INCOMPLETE)

"""What a command prints about a published version."""

import json
from collections.abc import Iterator
from typing import Any

import typer

from runcut.flows.cli.flags import INCOMPLETE
from runcut.schemas.manifest import Figures, Outcome
from runcut.schemas.schedule import Uncovered
from runcut.tasks.lake.lake import Version

_UNCOVERED_SHOWN = 5


def result_json(version: Version) -> dict[str, Any]:
    manifest = version.manifest
    return {
        "run_id": manifest.run_id,
        "path": str(version.path),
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


def summary_lines(version: Version) -> Iterator[tuple[str, str]]:
    outcome, figures = version.manifest.outcome, version.manifest.figures
    if figures:
        yield from _figure_lines(figures)
    yield "Cost", f"{outcome.cost:,.1f}{' paid minutes' if figures else ''}, {_verdict(outcome)}"
    if figures and outcome.cost:
        for part, cost in ({"trips": 60 * figures.revenue_hours} | figures.overheads).items():
            yield f"  {part.replace('_', ' ')}", f"{cost:>10,.1f} {cost / outcome.cost:6.1%}"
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
        if (uncovered := version.read(Uncovered)).height:
            print(
                f"\nUncovered trips ({uncovered.height:,}), all listed in {Uncovered.file_name()}:"
            )
            for trip_id, reason in uncovered.head(_UNCOVERED_SHOWN)["trip_id", "reason"].rows():
                print(f"  {trip_id}: {reason}")
    if version.manifest.outcome.status == "incomplete":
        raise typer.Exit(INCOMPLETE)

"""Changes of the rules to try, and the table of what each costs."""

import tomllib
from itertools import product
from pathlib import Path
from typing import Any

from runcut.schemas.config.rules import Rules
from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Outcome
from runcut.schemas.tables.steering import Scenarios
from runcut.tasks.ingest.files.toml_file import parsed
from runcut.tasks.ingest.input_files import identify
from runcut.tasks.ingest.jobs import Intake
from runcut.tasks.ingest.rules.rules_file import changed_rules, load_rules, with_duty_limits
from runcut.tasks.lake.keys import run_id_for
from runcut.tasks.lake.lake import Output
from runcut.tasks.publish.joined import notes_of, publish_once, whole_day_id
from runcut.tasks.publish.scenario_figures import scenario_figures
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Job, VersionRef

Changes = dict[str, dict[str, Any]]  # Each scenario's name, and its keys as a rules file has them.

BASE = "as it is"
MOST_SCENARIOS = 200  # Each is a whole solve, and a grid of values grows fast.
_TOLERANCE = 1e-6  # Costs that differ by less are the same but for rounding.


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _split(values: str) -> list[str]:
    """At the commas that are not inside a list, such as the points of a gap_pay."""
    parts: list[str] = []
    for text in values.split(","):
        if parts and parts[-1].count("[") > parts[-1].count("]"):
            parts[-1] += f",{text}"
        else:
            parts.append(text)
    return parts


def grid_of(vary: dict[str, list[Any]]) -> Changes:
    """Every combination of the values. It stops once there are too many to be accepted."""
    if not vary:
        return {}
    grid: Changes = {}
    for values in product(*vary.values()):
        changes = dict(zip(vary, values, strict=True))
        grid[", ".join(f"{key}={value}" for key, value in changes.items())] = changes
        if len(grid) > MOST_SCENARIOS:
            break
    return grid


def listed_changes(vary: list[str], file: Path | None) -> Changes:
    """From flags such as `max_spread=720,780`, and a file with a table for each scenario."""
    axes = {}
    for text in vary:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values or key in axes:
            raise InputError(f"--vary {text}: give each rule once, as in max_spread=720,780")
        axes[key] = [_value(value.strip()) for value in _split(values)]
    return (parsed(file).content if file else {}) | grid_of(axes)


def _rules_to_try(base: Rules, scenarios: Changes) -> dict[str, Rules]:
    if not 0 < len(scenarios) <= MOST_SCENARIOS or BASE in scenarios:
        raise InputError(f"Give from 1 to {MOST_SCENARIOS} scenarios, with --vary or --file.")
    if loose := [key for key, changes in scenarios.items() if not isinstance(changes, dict)]:
        advice = "Put a line such as [shorter-days] above it."
        raise InputError(f"{loose[0]} is in no scenario. {advice}")
    changed = {name: changed_rules(base, scenarios[name], f"Scenario {name}") for name in scenarios}
    return {BASE: base} | changed


def scenario_jobs(intake: Intake, changes: Changes) -> list[Job]:
    """Those under the rules as they are, and under each change. A job's label is its scenario."""
    base, notes = load_rules(intake.options.rules)
    watcher().tell(notes)
    base = with_duty_limits(base, intake.options)
    intake = intake.with_options(min_duties=None, max_duties=None, max_buses=None)
    jobs: list[Job] = []
    for name, rules in _rules_to_try(base, changes).items():
        scenario = {"label": name, "base_rules": base, "is_scenario": name != BASE}
        for job in intake.with_options(rules=rules).jobs():
            jobs.append(job.model_copy(update=scenario | {"title": f"{job.title}, {name}"}))
        if name == BASE:
            intake = intake.with_options(parent=whole_day_id([job.run_id for job in jobs]))
    return jobs


def _verdict(base: Outcome, other: Outcome) -> str:
    """Each optimum lies between its bound and its cost. Ranges that overlap prove nothing."""
    if "incomplete" in (base.status, other.status):
        return "incomplete"
    if (other.lower_bound or 0) > (base.cost or 0) + _TOLERANCE:
        return "dearer"
    if (other.cost or 0) < (base.lower_bound or 0) - _TOLERANCE:
        return "cheaper"
    return "same" if base.status == other.status == "optimal" else "within the gaps"


def join_scenarios(job: Job, solved: dict[str, VersionRef], file: Path | None) -> VersionRef:
    """Publish the table that compares the scenarios. `file` is where their changes came from."""
    plans = {name: plan.version for name, plan in solved.items()}
    inputs = job.inputs | ({"scenarios": identify(file)} if file else {})
    base = plans[BASE].manifest.outcome
    rows = []
    for name, plan in plans.items():
        outcome = plan.manifest.outcome
        figures = plan.manifest.figures
        assert figures and outcome.cost is not None and base.cost is not None
        verdict = "base" if name == BASE else _verdict(base, outcome)
        costs = outcome.cost, outcome.lower_bound, outcome.cost - base.cost
        rows.append((name, plan.run_id, figures.duties, *costs, verdict, *scenario_figures(plan)))
    return publish_once(
        job,
        run_id_for("scenarios", rows, inputs),
        Output({Scenarios: Scenarios.from_rows(rows)}),
        list(plans.values()),
        base,
        kind="scenarios",
        inputs=inputs,
        notes=[*(parsed(file).notes if file else []), *notes_of(plans.values())],
        parent=plans[BASE].run_id,
    )

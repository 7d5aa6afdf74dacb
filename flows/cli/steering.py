"""The commands with which a scheduler checks, steers and questions a schedule."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from runcut.flows.cli import flags


def _duties(text: str) -> Any:
    return Option(metavar="DUTY", help=f"{text}; again for each.")


@flags.taking(flags.READING, flags.DAY, flags.LIMITS, flags.PARENT, flags.RUNNING)
def check(
    timetable: flags.Timetable,
    duties: Annotated[Path, Option(help="A table of duty_id and trip_id, an export, or TODS.")],
    **chosen: Any,
) -> None:
    """Price a schedule from anywhere, and name each broken rule and each trip missed or repeated.

    The result is a version, for diff and report. Exit status 3 means that it has faults.
    """
    from runcut.flows.check import check
    from runcut.flows.cli.running import Command
    from runcut.schemas.config.options import PlanOptions
    from runcut.tasks.ingest.input_files import check_inputs

    command = Command.taken_from(chosen)
    options = PlanOptions.checked(**chosen)
    check_inputs(options, timetable, duties)
    command.show(command.run(check, timetable, duties, options, flags.STARTED))


@flags.taking(flags.PAIRS, flags.LIMITS, flags.SEARCH, flags.GAP, flags.RUNNING)
def revise(
    run: flags.RunName = "latest",
    accept: Annotated[list[str] | None, _duties("Pin this duty as it is")] = None,
    ban: Annotated[list[str] | None, _duties("Never have a duty of just these trips")] = None,
    release: Annotated[list[str] | None, _duties("Take the pin off this duty")] = None,
    **chosen: Any,
) -> None:
    """Accept or ban some of a version's duties, and solve the rest again.

    The new version keeps the pins, bans, pairs and limits of the one that it is made from.
    """
    from runcut.flows.cli.running import Command
    from runcut.flows.revise import revise
    from runcut.schemas.config.options import ReviseOptions
    from runcut.tasks.lake.lake import Lake

    command = Command.taken_from(chosen)
    options = ReviseOptions.checked(accept=accept, ban=ban, release=release, **chosen)
    version = Lake.existing(command.lake).find(run)
    command.show(command.run(revise, version.run_id, options, flags.STARTED))


@flags.taking(
    flags.READING, flags.DAY, flags.STEERING, flags.WORKERS, flags.SEARCH, flags.GAP, flags.RUNNING
)
def scenarios(
    timetable: flags.Timetable,
    vary: Annotated[
        list[str] | None,
        Option(metavar="RULE=A,B", help="Values to try, as max_spread=720,780. Again for a grid."),
    ] = None,
    file: Annotated[
        Path | None, Option(help="TOML with a table of changes for each scenario.")
    ] = None,
    **chosen: Any,
) -> None:
    """Plan under each change of the rules, and say what it costs. The time limit is for each."""
    from runcut.flows.cli.running import Command
    from runcut.flows.scenarios import scenarios
    from runcut.schemas.config.options import PlanOptions
    from runcut.tasks.ingest.input_files import check_inputs
    from runcut.tasks.steer.scenarios import listed_changes

    command = Command.taken_from(chosen)
    changes = listed_changes(vary or [], file)
    options = PlanOptions.checked(**chosen)
    check_inputs(options, timetable)
    version = command.run(scenarios, timetable, options, changes, flags.STARTED, file, as_page=True)
    command.show(version, has_page=True)


def explain(
    run: flags.RunName = "latest",
    trip: Annotated[str | None, Option(help="One trip's ID; else the whole schedule.")] = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.UnusedNoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Say what a trip costs and why, or which trips and rules make a schedule dear."""
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.steer.explain import explain_run, explain_trip

    version = Lake.existing(lake).find(run)
    found = explain_run(version) if trip is None else explain_trip(version, trip)
    print(
        json.dumps(found)
        if as_json
        else "\n".join((_run_lines if trip is None else _trip_lines)(found))
    )


def _work_lines(work: dict[str, Any]) -> Iterator[str]:
    from runcut.tasks.wording import clock_text

    ends = (f"{clock_text(work[f'{end}_s'])} {work[f'{end}_place']}" for end in ("start", "end"))
    yield f"{work['trip_id']}: {' to '.join(ends)}, in {work['duty_id'] or 'no duty'}"
    if work["marginal_cost"] is None:
        yield "  It has no marginal cost: it is pinned or uncovered, or the method gives no duals."
    else:
        usual = (
            f"; for its length, {work['usual_cost']:,.1f} is usual" if work["usual_cost"] else ""
        )
        yield f"  Marginal cost {work['marginal_cost']:,.1f}{usual}"
    yield from (f"  - {reason}" for reason in work["reasons"] or ["nothing about it stands out"])


def _trip_lines(found: dict[str, Any]) -> Iterator[str]:
    if found["uncovered"]:
        yield f"It is uncovered. {found['uncovered']}"
    for work in found["work"]:
        yield from _work_lines(work)
        yield "  Next availables:" + " none" * (not work["next_availables"])
        for link in work["next_availables"]:
            pause = "break" if link["after_break"] else "wait"
            move = link["deadhead_s"] / 60
            wait = link["idle_s"] / 60
            yield f"    {link['next_trip_id']}: move {move:g}, {pause} {wait:g} minutes"


def _run_lines(found: dict[str, Any]) -> Iterator[str]:
    from runcut.tasks.ingest.rules.rules_text import value_text
    from runcut.tasks.steer.explain import NEAR

    yield f"Of {found['duties']:,} legal duties, these many come within {NEAR} minutes of a rule:"
    for rule in found["pressing_rules"]:
        yield f"  {rule['duties']:>5,}  {rule['rule']} = {value_text(rule['limit'])}"
    yield "\nThe dearest trips:" + " this version has no duals" * (not found["dearest_trips"])
    for work in found["dearest_trips"]:
        yield from _work_lines(work)

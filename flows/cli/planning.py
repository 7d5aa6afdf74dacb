"""The commands that take a timetable to a schedule."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from runcut.flows.cli import flags
from runcut.schemas.errors import InputError


def plan(
    timetable: flags.Timetable,
    date: flags.Date = None,
    rules: flags.RulesFile = None,
    deadheads: flags.Deadheads = None,
    garage: flags.Garage = None,
    route_types: flags.RouteTypes = None,
    method: flags.Method = "priced",
    depth: flags.Depth = None,
    keep_by: flags.KeepBy = None,
    keep_share: flags.KeepShare = None,
    branching: flags.Branching = "auto",
    max_columns: flags.MaxColumns = None,
    max_cost_per_cover: flags.MaxCostPerCover = None,
    max_idle: flags.MaxIdle = None,
    max_dead_running: flags.MaxDeadRunning = None,
    short_duty: flags.ShortDuty = None,
    short_penalty: flags.ShortPenalty = None,
    time_limit: flags.TimeLimit = None,
    rounds: flags.Rounds = None,
    seed: flags.Seed = 0,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Cut a timetable into driver duties, audit them and publish them in the lake.

    Ctrl-C publishes the best schedule so far. Exit status 3 means that some trips are uncovered.
    """
    _plan(**locals())


def demo(
    time_limit: flags.TimeLimit = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Plan a weekday in Alderwick, a made-up town with six routes."""
    from runcut.tasks.read.ingest import DEMO_GARAGE, DEMO_TOWN

    _plan(DEMO_TOWN, lake, no_prefect, as_json, garage=DEMO_GARAGE, time_limit=time_limit)


def _plan(timetable: Path, lake: Path, no_prefect: bool, as_json: bool, **chosen: Any) -> None:
    from runcut.flows.cli.running import carry_out
    from runcut.flows.cli.summary import show_result
    from runcut.schemas.options import PlanOptions
    from runcut.tasks.read.ingest import identify
    from runcut.tasks.read.rules_file import load_rules

    options = PlanOptions.checked(**chosen)
    # Slips that are quick to find should not wait for a server to start.
    load_rules(options.rules)
    for path in filter(None, (timetable, options.deadheads)):
        identify(path)

    def steps(run: Any) -> Any:
        from runcut.flows.pipeline import plan_steps

        return plan_steps(run, timetable, options)

    show_result(carry_out("plan", steps, lake, no_prefect), as_json)


def ingest(
    timetable: flags.Timetable,
    date: flags.Date = None,
    route_types: flags.RouteTypes = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Read a timetable into the lake without planning it."""
    from runcut.flows.cli.running import carry_out
    from runcut.schemas.options import ReadOptions
    from runcut.tasks.read.ingest import identify, ingest_step

    options = ReadOptions.checked(date=date, route_types=route_types)
    identify(timetable)
    stage = carry_out("ingest", lambda run: ingest_step(run, timetable, options), lake, no_prefect)
    facts = {
        key: stage.facts[key] for key in ("trips", "revenue_hours", "left_out", "service_date")
    }
    if as_json:
        print(json.dumps(facts | {"path": str(stage.path), "notes": stage.notes}))
    else:
        print(f"{facts['trips']:,} trips, {facts['revenue_hours']:,.1f} hours, in {stage.path}")


def init(
    path: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("rules.toml"),
    lake: flags.UnusedLake = flags.DEFAULT_LAKE,
) -> None:
    """Write the default rules as a commented file to edit."""
    from runcut.tasks.read.rules_file import rules_text

    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(rules_text())
    except FileExistsError:
        raise InputError(f"{path} exists already and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: runcut plan TIMETABLE --rules {path}")

"""The commands that take a timetable to a schedule."""

import json
import shlex
from pathlib import Path
from typing import Any

from runcut.flows.cli import flags


def plan(
    timetable: flags.Timetable,
    date: flags.Date = None,
    rules: flags.RulesFile = None,
    deadheads: flags.Deadheads = None,
    garage: flags.Garage = None,
    route_types: flags.RouteTypes = None,
    mode: flags.Mode = "keep-bus",
    relief: flags.Relief = None,
    travel: flags.Travel = None,
    rebuild_blocks: flags.RebuildBlocks = False,
    last_date: flags.LastDate = None,
    garages: flags.Garages = None,
    workers: flags.Workers = None,
    dask: flags.Dask = None,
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
    gap: flags.Gap = None,
    rounds: flags.Rounds = None,
    seed: flags.Seed = 0,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Cut a timetable into driver duties, audit them and publish them in the lake.

    Ctrl-C publishes the best schedule so far. Exit status 3 means that some trips are uncovered.
    """
    chosen = {name: value for name, value in locals().items() if name != "as_json"}
    from runcut.flows.cli.running import show_result

    version = _plan(**chosen)
    hint = f"\n\nFor charts and duty cards: runcut report {version.run_id}"
    hint += "" if lake == flags.DEFAULT_LAKE else f" --lake {shlex.quote(str(lake))}"
    show_result(version, as_json, hint if version.manifest.figures else "")


def demo(
    time_limit: flags.TimeLimit = None,
    lake: flags.LakeDir = flags.DEFAULT_LAKE,
    no_prefect: flags.NoPrefect = False,
    as_json: flags.Json = False,
) -> None:
    """Plan a weekday in Alderwick, a made-up town with six routes."""
    from runcut.flows.cli.running import show_result
    from runcut.tasks.lake.lake import Lake
    from runcut.tasks.read.ingest import DEMO_GARAGE, DEMO_TOWN
    from runcut.tasks.report.page import write_report

    version = _plan(DEMO_TOWN, lake, no_prefect, garage=DEMO_GARAGE, time_limit=time_limit)
    report = write_report(Lake(lake), version)
    show_result(version, as_json, f"\n\nOpen the report in a browser: {report}")


def _plan(timetable: Path, lake: Path, no_prefect: bool, **chosen: Any) -> Any:
    from runcut.flows.cli.running import carry_out
    from runcut.schemas.options import PlanOptions
    from runcut.tasks.read.ingest import check_inputs

    options = PlanOptions.checked(**chosen)
    check_inputs(options, timetable)

    def steps(run: Any) -> Any:
        from runcut.flows.pipeline import plan_steps

        if no_prefect:
            return plan_steps(run, timetable, options)
        from runcut.flows.orchestration import as_tasks

        return plan_steps(run, timetable, options, as_tasks)

    return carry_out("plan", steps, lake, no_prefect)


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

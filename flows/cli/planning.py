"""The commands that take a timetable to a schedule."""

import json
from pathlib import Path
from typing import Any

from runcut.flows.cli import flags


def _plan(timetable: Path, chosen: dict[str, Any], as_page: bool = False) -> None:
    from runcut.flows.cli.running import Command
    from runcut.flows.plan import plan
    from runcut.schemas.config.options import PlanOptions
    from runcut.tasks.ingest.input_files import check_inputs

    command = Command.taken_from(chosen)
    options = PlanOptions.checked(**chosen)
    check_inputs(options, timetable)
    version = command.run(plan, timetable, options, flags.STARTED, as_page=as_page)
    command.show(version, as_page)


@flags.taking(
    *(flags.READING, flags.DAY, flags.STEERING, flags.LAST_DATE, flags.WORKERS, flags.METHODS),
    *(flags.FILTERS, flags.SEARCH, flags.GAP, flags.RUNNING),
)
def plan(timetable: flags.Timetable, **chosen: Any) -> None:
    """Cut a timetable into driver duties, audit them and publish them in the lake.

    Ctrl-C publishes the best so far. Exit status 3 means an uncovered trip or a missed limit.
    """
    _plan(timetable, chosen)


@flags.taking(flags.RUNNING)
def demo(time_limit: flags.TimeLimit = None, **chosen: Any) -> None:
    """Plan a weekday in Alderwick, a made-up town with six routes."""
    from runcut.tasks.ingest.timetable import DEMO_GARAGE, DEMO_TOWN

    _plan(DEMO_TOWN, chosen | {"garage": DEMO_GARAGE, "time_limit": time_limit}, as_page=True)


@flags.taking(flags.READING, flags.RUNNING)
def ingest(timetable: flags.Timetable, **chosen: Any) -> None:
    """Read a timetable into the lake without planning it."""
    from runcut.flows.cli.running import Command
    from runcut.flows.ingest import ingest
    from runcut.schemas.config.options import ReadOptions
    from runcut.tasks.ingest.input_files import check_sheets, identify
    from runcut.tasks.lake.facts import TimetableFacts

    command = Command.taken_from(chosen)
    options = ReadOptions.checked(**chosen)
    identify(timetable)
    check_sheets(options, timetable)
    stage = command.run(ingest, timetable, options).stage
    facts = TimetableFacts.of(stage)
    if command.as_json:
        shown = facts.model_dump(mode="json", exclude={"garages_of_the_day"})
        print(json.dumps(shown | {"path": str(stage.path), "notes": stage.notes}))
    else:
        left_out = f", {facts.left_out:,} left out" * bool(facts.left_out)
        others = f", {facts.other_days:,} on other days" * bool(facts.other_days)
        print(
            f"{facts.trips:,} trips, {facts.revenue_hours:,.1f} hours{left_out}{others}, "
            f"in {stage.path}"
        )

"""The stages that take one garage's trips on one day to a published version."""

from dataclasses import replace

from runcut.schemas.options import PlanOptions
from runcut.schemas.timetable import Blocks
from runcut.tasks.blocks.stage import cut_blocks
from runcut.tasks.day import Day
from runcut.tasks.duties.generate import generate
from runcut.tasks.lake.folders import Stage, Version
from runcut.tasks.lake.lake import run_id_for
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.partitions import Job
from runcut.tasks.publish.stages import audit_schedule, outcome_of, publish
from runcut.tasks.read.dead_running import dead_running
from runcut.tasks.read.rules_file import load_rules
from runcut.tasks.run import Run
from runcut.tasks.search_budget import time_limit
from runcut.tasks.solve.partition import partition


def day_steps(run: Run, timetable: Stage, options: PlanOptions) -> Day:
    """From a timetable to the work that duties must cover."""
    rules, notes = load_rules(options.rules)
    run.tell(timetable.notes + notes)
    travel = run.step("dead running", dead_running, run.lake, timetable, options, rules)
    run.tell(travel.notes)
    day = Day(timetable, travel, rules, timetable if timetable.has(Blocks) else None)
    if options.mode == "blocks" and not day.blocks:
        blocks = run.step("blocks", cut_blocks, run.lake, day, options)
        run.tell(blocks.notes)
        day = replace(day, blocks=blocks)
    return day


def solve_steps(run: Run, job: Job) -> Version:
    options = job.options
    with run.working():
        day = day_steps(run, Stage(job.timetable), options)
        links = run.step("next availables", next_availables, run.lake, day, options)
        generated = run.step("generate columns", generate, run, day, links, options, job.threads)
        schedule = run.step("solve", partition, run, day, generated)
        audited = run.step("audit", audit_schedule, run, day, schedule)

        figures = audited.facts["figures"]
        # A search that was cut short must not stand in for the whole one in later runs.
        cut_short = run.watcher.interrupt.is_set() and job.run_id != run.run_id
        return run.step(
            "publish",
            publish,
            run,
            [*day.stages, links, generated.stage, schedule, audited],
            run_id=run_id_for() if cut_short else job.run_id,
            kind="plan",
            is_part=job.is_part,
            inputs=day.inputs,
            service_date=day.timetable.facts["service_date"],
            garage=", ".join(day.garages),
            rules=day.rules,
            mode="blocks" if day.blocks else "keep-bus",
            method=options.method,
            seed=options.seed,
            time_limit=time_limit(options, day.work.height),
            outcome=outcome_of(
                run, schedule.facts, audited.facts["cost"], not figures["uncovered"]
            ),
            figures=figures,
            details=schedule.facts["details"],
        )

"""The stages that take one garage's trips on one day to a published version."""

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


def solve_steps(run: Run, job: Job) -> Version:
    timetable, options = Stage(job.timetable), job.options
    rules, notes = load_rules(options.rules)
    run.tell(timetable.notes + notes)
    with run.working():
        sources = (options.deadheads, options.garage, rules.dead_running)
        travel = run.step("dead running", dead_running, run.lake, timetable, *sources)
        run.tell(travel.notes)
        day = Day(timetable, travel, rules)
        links = run.step("next availables", next_availables, run.lake, day, options)
        generated = run.step("generate columns", generate, run, day, links, options, job.threads)
        schedule = run.step("solve", partition, run, day, generated)
        audited = run.step("audit", audit_schedule, run, day, schedule)

        figures = audited.facts["figures"]
        inputs = {"timetable": timetable.facts["source"], "deadheads": travel.facts["source"]}
        # A search that was cut short must not stand in for the whole one in later runs.
        cut_short = run.watcher.interrupt.is_set() and job.run_id != run.run_id
        return run.step(
            "publish",
            publish,
            run,
            [timetable, travel, links, generated.stage, schedule, audited],
            run_id=run_id_for() if cut_short else job.run_id,
            kind="plan",
            is_part=job.is_part,
            inputs={role: source for role, source in inputs.items() if source},
            service_date=timetable.facts["service_date"],
            garage=day.garage,
            rules=rules,
            method=options.method,
            seed=options.seed,
            time_limit=time_limit(options, day.trips.height),
            outcome=outcome_of(
                run, schedule.facts, audited.facts["cost"], not figures["uncovered"]
            ),
            figures=figures,
            details=schedule.facts["details"],
        )

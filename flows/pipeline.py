"""The order of the stages. With or without Prefect, these are the steps that run."""

from pathlib import Path

from runcut.schemas.options import PlanOptions, SppOptions
from runcut.tasks.day import Day
from runcut.tasks.duties.generate import generate
from runcut.tasks.lake.lake import Stage, Version
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.publish.stages import audit_schedule, outcome_of, publish
from runcut.tasks.read.dead_running import dead_running
from runcut.tasks.read.ingest import identify, ingest_step
from runcut.tasks.read.rules_file import load_rules
from runcut.tasks.run import Run
from runcut.tasks.search_budget import time_limit
from runcut.tasks.solve.partition import partition
from runcut.tasks.spp.read import read_matrix
from runcut.tasks.spp.stages import audit_matrix, solve_matrix


def solve_steps(run: Run, timetable: Stage, options: PlanOptions) -> Version:
    rules, notes = load_rules(options.rules)
    sources = (options.deadheads, options.garage, rules.dead_running)
    travel = run.step("dead running", dead_running, run.lake, timetable, *sources)
    run.tell(timetable.notes + notes + travel.notes)
    day = Day(timetable, travel, rules)
    links = run.step("next availables", next_availables, run.lake, day, options)
    generated = run.step("generate columns", generate, run, day, links, options)
    schedule = run.step("solve", partition, run, day, generated)
    audited = run.step("audit", audit_schedule, run, day, schedule)

    figures = audited.facts["figures"]
    inputs = {"timetable": timetable.facts["source"], "deadheads": travel.facts["source"]}
    return run.step(
        "publish",
        publish,
        run,
        shared=[timetable, travel, links],
        own=[generated.stage, schedule, audited],
        kind="plan",
        details=schedule.facts["details"],
        inputs={role: source for role, source in inputs.items() if source},
        service_date=timetable.facts["service_date"],
        garage=day.garage,
        rules=rules,
        method=options.method,
        seed=options.seed,
        time_limit=time_limit(options, day.trips.height),
        outcome=outcome_of(run, schedule.facts, audited.facts["cost"], not figures["uncovered"]),
        figures=figures,
    )


def plan_steps(run: Run, timetable: Path, options: PlanOptions) -> Version:
    return solve_steps(run, ingest_step(run, timetable, options), options)


def spp_steps(run: Run, file: Path, options: SppOptions) -> Version:
    matrix = run.step("ingest", read_matrix, file, options.cover)
    solution = run.step("solve", solve_matrix, run, matrix, options)
    cost = run.step("audit", audit_matrix, matrix, solution)
    return run.step(
        "publish",
        publish,
        run,
        shared=[],
        own=[solution],
        kind="spp",
        inputs={"problem": identify(file)},
        method=options.branching,
        seed=options.seed,
        time_limit=options.time_limit,
        outcome=outcome_of(run, solution.facts, cost, cost is not None),
        details=solution.facts["details"],
    )

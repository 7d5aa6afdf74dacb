"""The time to come within 1% of the best known cost: runcut, and two plain methods beside it."""

import argparse
import math
import tempfile
from pathlib import Path

from baseline_models import direct_cp_sat, glop_master
from harness import (
    SHARED,
    case_inputs,
    compile_kernels,
    print_header,
    print_row,
    references,
    run,
    seconds_to,
)

from runcut.schemas.config.options import PlanOptions
from runcut.solver.model.problem import Problem
from runcut.tasks.generate_columns.problem import problem_of
from runcut.tasks.ingest.input_files import input_file
from runcut.tasks.ingest.timetable import ingest
from runcut.tasks.lake.lake import Lake
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.prepare_work.stage import Preparation


def problem_for(name: str, lake: Lake) -> Problem:
    case = SHARED / "data" / "cases" / name
    table = case / "deadheads.csv"
    options = PlanOptions(rules=case / "rules.toml", deadheads=table if table.exists() else None)
    day = Preparation(lake).day(ingest(lake, input_file(case / "trips.csv"), options), options)
    return problem_of(day, next_availables(lake, day, options), options)


def outcome(over: float, seconds: float) -> str:
    if over <= 0.01:
        return f"{seconds:.0f}"
    return f"{f'{over:+.1%}' if over < math.inf else 'no schedule'} after {seconds:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all from 200 trips up by default")
    parser.add_argument(
        "--times", type=float, default=11, help="a baseline's limit, over runcut's time"
    )
    arguments = parser.parse_args()
    cases = [case for case in references("cases", arguments.cases) if int(case["trips"]) >= 200]
    with tempfile.TemporaryDirectory() as lake:
        compile_kernels(lake)
        print_header(
            "Case", "Trips", "runcut s", "Direct CP-SAT s", "GLOP master s", "Times as fast"
        )
        for case in cases:
            name, best = case["name"], float(case["best_known"])
            target = 1.01 * best
            result = run("plan", *case_inputs(name), "--gap", 0.02, "--lake", lake)
            ours = seconds_to(result, target)
            if ours == math.inf:
                ours = seconds_to(run("plan", *case_inputs(name), "--lake", lake), target)
            problem, limit = problem_for(name, Lake(Path(lake))), arguments.times * ours
            theirs = [baseline(problem, target, limit) for baseline in (direct_cp_sat, glop_master)]
            fastest = min((seconds for cost, seconds in theirs if cost <= target), default=None)
            print_row(
                [
                    *(name, f"{int(case['trips']):,}", f"{ours:.1f}"),
                    *(outcome(cost / best - 1, seconds) for cost, seconds in theirs),
                    f"{fastest / ours:.1f}" if fastest else f"over {arguments.times:g}",
                ]
            )


if __name__ == "__main__":
    main()

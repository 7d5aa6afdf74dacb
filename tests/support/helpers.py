"""Small timetables, and ways to run the product on them."""

import contextlib
import csv
import inspect
import io
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import polars as pl
import pytest

import runcut
from runcut.flows.cli import flags
from runcut.flows.cli.main import main
from runcut.schemas.config.options import PlanOptions, ReadOptions
from runcut.solver.pricing.enumeration import FIRST, Moves, enumerate_duties
from runcut.tasks.generate_columns.problem import problem_of
from runcut.tasks.ingest.input_files import input_file
from runcut.tasks.ingest.rules.rules_file import rules_from
from runcut.tasks.ingest.timetable import ingest
from runcut.tasks.lake.lake import Lake
from runcut.tasks.next_availables.stage import next_availables
from runcut.tasks.prepare_work.stage import Preparation

RUNCUT = str(Path(sys.executable).with_name("runcut"))
# Rounds for a search so small that it ends by proof. With no limit on them, the bound has a thread
# of its own; with one, it takes turns with the search.
TO_THE_END = (60_000, None)


def soak(*values):
    """A case that runs only in `make soak`."""
    return pytest.param(*values, marks=pytest.mark.soak)


def seeds(quick, total, first=0):
    """Seeds for a property test. The first few run in `make test`, and the rest in `make soak`."""
    return [*range(first, first + quick), *map(soak, range(first + quick, first + total))]


def clock(minutes):
    return f"{'-' * (minutes < 0)}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def trips_of(*trips):
    """Trips t0, t1, ... from (start, end) or (start, end, from, to), in minutes.

    After those may come the block, the route, the vehicle type and the least recovery.
    """
    rows = [(f"t{n}", clock(trip[0]), clock(trip[1]), *trip[2:]) for n, trip in enumerate(trips)]
    names = ["trip_id", "start_time", "end_time", "start_place", "end_place", "block_id"]
    names += ["route", "vehicle_type", "min_recovery"]
    return pl.DataFrame(rows, schema=names[: len(rows[0])], orient="row")


def trips_with(trips, **columns):
    """The same, with a list of values for each further column."""
    return trips_of(*trips).with_columns(pl.Series(*column) for column in columns.items())


def deadheads_of(travel):
    rows = [(*pair, minutes) for pair, minutes in travel.items()]
    return pl.DataFrame(rows, schema=["from_place", "to_place", "minutes"], orient="row")


def duty_list(**duties):
    rows = [(duty, trip) for duty, trips in duties.items() for trip in trips]
    return pl.DataFrame(rows, schema=["duty_id", "trip_id"], orient="row")


def plan(trips, rules, travel=None, **options):
    deadheads = deadheads_of(travel) if travel else None
    options.setdefault("rounds", 600)
    return runcut.plan(trips_of(*trips), rules=rules, deadheads=deadheads, **options)


def day_of(folder, trips, rules, travel=None, **options):
    folder.mkdir(exist_ok=True)
    lake, table = Lake(folder / "lake"), folder / "deadheads.csv" if travel else None
    trips_of(*trips).write_csv(folder / "trips.csv")
    if table:
        deadheads_of(travel).write_csv(table)
    timetable = ingest(lake, input_file(folder / "trips.csv"), ReadOptions())
    return Preparation(lake).day(
        timetable, PlanOptions(rules=rules_from(rules), deadheads=table, **options)
    )


def problem_for(day):
    lake = Lake(day.timetable.path.parents[2])
    return problem_of(day, next_availables(lake, day, PlanOptions()), PlanOptions())


def every_duty(problem):
    """By the rule engine: both ways between every pair of rows."""
    earlier, later = (np.tile(side, 2) for side in np.triu_indices(len(problem.trips), 1))
    moves = Moves(
        earlier, later, np.arange(len(later)) >= len(later) // 2, np.full(len(later), FIRST)
    )
    return enumerate_duties(problem, problem.rows, moves, 1_000_000)


def bus_outings(result):
    """Of a result that was given a lake."""
    return pl.read_parquet(result.path / "bus_outings.parquet").sort("start_s", "end_s")


def faults_of(result):
    return set(result.violations["rule", "duty_id", "trip_id", "value", "limit"].rows())


def duties_of(events):
    """The set of duties, each a tuple of trip IDs."""
    trips = events.filter(kind="trip").sort("sequence").group_by("duty_id").agg("trip_id")
    return {tuple(ids) for ids in trips["trip_id"].to_list()}


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(*arguments):
    """Run a command in this process. Commands that start Prefect need `cli_process`."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    argv = mock.patch.object(sys, "argv", ["runcut", *map(str, arguments)])
    # A time limit counts from the start of the process, which here may be long past.
    started = mock.patch.object(flags, "STARTED", time.time())
    with argv, started, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as end:
            status = end.code
    return Result(status, out.getvalue(), err.getvalue())


def cli_process(*arguments, **options):
    done = subprocess.run([RUNCUT, *map(str, arguments)], capture_output=True, text=True, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    """Every file under a folder, and its bytes."""
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def eventually(condition):
    """Wait for another process. The limit only keeps a broken run from hanging the suite."""
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.1)
    raise TimeoutError(inspect.getsource(condition))


def children_of(pid):
    listed = subprocess.run(["ps", "-o", "pid=", "--ppid", str(pid)], capture_output=True)
    return list(map(int, listed.stdout.split()))


def descendants_of(pid):
    return [each for child in children_of(pid) for each in (child, *descendants_of(child))]


def query(lake, sql):
    result = cli("query", sql, "--lake", lake, "--json")
    assert result.status == 0, result.err
    return [tuple(row.values()) for row in result.json["rows"]]

"""Whatever goes wrong while writing, readers see the old state or the new, and a rerun succeeds."""

import contextlib
import errno
import itertools
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest
from helpers import RUNCUT, cli, cli_process, plan, snapshot, trips_of

from runcut.tasks.lake.lake import Lake

TRIPS = [(360, 420), (430, 490)]
STEPS = [(os, "fsync"), (Path, "rename"), (Path, "replace")]


def seen_by_a_reader(lake):
    """How many versions plain DuckDB sees, each of which must be whole."""
    if not (lake / "lake.json").exists():
        return 0
    with duckdb.connect() as database:
        database.execute("SET VARIABLE lake = ?", [str(lake)])
        database.execute((lake / "views.sql").read_text())
        sql = "SELECT run_id, (SELECT count(trip_id) FROM duty_events e "
        sql += "WHERE e.run_id = r.run_id) FROM runs r"
        found = database.sql(sql).fetchall()
    assert all(trips == 2 and not Lake(lake).version(run_id).faults() for run_id, trips in found)
    return len(found)


def failing_at(number, patch):
    """Make the write step of this number fail as a full disk does, with half a file written."""
    steps = itertools.count()

    def wrap(real):
        def step(target, *rest):
            if next(steps) != number:
                return real(target, *rest)
            if isinstance(target, int) and os.path.isfile(target):  # noqa: PTH113
                os.ftruncate(target, os.fstat(target).st_size // 2)
            raise OSError(errno.ENOSPC, "No space left on device")

        return step

    for owner, name in STEPS:
        patch.setattr(owner, name, wrap(getattr(owner, name)))


@pytest.mark.soak
def test_a_failure_at_each_step_of_making_a_lake(lake, tmp_path):
    Lake(lake).prepare()
    for number in itertools.count():
        new = tmp_path / f"lake{number}"
        with pytest.MonkeyPatch.context() as patch, contextlib.suppress(OSError):
            failing_at(number, patch)
            Lake(new).prepare()
            break
        assert seen_by_a_reader(new) == 0
        Lake(new).prepare()
        assert snapshot(new) == snapshot(lake)
    assert number > 50


@pytest.mark.soak
def test_a_failure_at_each_write_step_of_a_plan(lake, tmp_path):
    trips_of(*TRIPS).write_csv(tmp_path / "trips.csv")
    Lake(blank := lake).prepare()
    seen = set()
    for number in itertools.count():
        lake = shutil.copytree(blank, tmp_path / f"lake{number}")
        command = ["plan", tmp_path / "trips.csv", "--rounds", 0, "--lake", lake, "--no-prefect"]
        with pytest.MonkeyPatch.context() as patch:
            failing_at(number, patch)
            result = cli(*command)
        if result.status == 0:
            break
        assert (result.status, "No space left on device" in result.err) == (1, True)
        seen.add(before := seen_by_a_reader(lake))
        assert cli(*command).status == 0
        assert seen_by_a_reader(lake) == before + 1
        assert not list(Lake(lake).scratch.glob("*"))
    assert (number > 30, seen) == (True, {0, 1})


KILLED_AT = """
import itertools, os, signal, sys
from pathlib import Path
from runcut.tasks.lake.lake import Lake
lake, steps, real = Lake(Path(sys.argv[1])), itertools.count(), os.fsync
os.fsync = lambda file: os.kill(os.getpid(), 9) if next(steps) == int(sys.argv[2]) else real(file)
first = lake.versions()[0]
(source := Path(sys.argv[3])).mkdir(exist_ok=True)
for name in ("duties.parquet", "duty_events.parquet"):
    (source / name).write_bytes((first.path / name).read_bytes())
lake.publish(first.manifest.model_copy(update={"run_id": "rz"}), [type(first)(source)])
"""


@pytest.mark.soak
def test_kill_9_at_each_step_of_publishing(lake, tmp_path):
    plan(TRIPS, {}, lake=lake)
    seen = []
    for number in itertools.count():
        command = [sys.executable, "-c", KILLED_AT, lake, str(number), tmp_path / "source"]
        if (status := subprocess.call(command)) == 0:
            break
        assert status == -signal.SIGKILL
        seen.append(seen_by_a_reader(lake))
        shutil.rmtree(Lake(lake).version("rz").path, ignore_errors=True)
    assert (seen, seen_by_a_reader(lake)) == ([1] * 6 + [2], 2)
    assert list(Lake(lake).scratch.glob("*"))
    cli("gc", "--lake", lake)
    assert not list(Lake(lake).scratch.glob("*"))


@pytest.mark.soak
def test_kill_9_in_mid_search(lake):
    plan(TRIPS, {}, lake=lake)
    command = [RUNCUT, "demo", "--no-prefect", "--lake", lake]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "diving" in line)
        process.kill()
    assert seen_by_a_reader(lake) == 1
    assert cli("demo", "--time-limit", 0.01, "--no-prefect", "--lake", lake).status == 0


@pytest.mark.soak
def test_a_real_refusal_by_the_file_system(lake, tmp_path):
    plan(TRIPS, {}, lake=lake)
    trips_of((300, 400), (430, 490)).write_csv(tmp_path / "trips.csv")
    command = ["plan", tmp_path / "trips.csv", "--rounds", 0, "--lake", lake, "--no-prefect"]
    result = cli_process(
        *command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900))
    )
    assert (result.status, "File too large" in result.err, seen_by_a_reader(lake)) == (1, True, 1)
    assert (cli(*command).status, seen_by_a_reader(lake)) == (0, 2)


@pytest.mark.soak
def test_eight_writers_at_once_lose_nothing(lake, tmp_path):
    trips_of(*TRIPS).write_csv(tmp_path / "trips.csv")
    code = "import runcut, sys; print(flush=True); sys.stdin.read(); "
    code += "[print(runcut.plan(sys.argv[1], lake=sys.argv[2], rounds=0).run_id) for _ in range(2)]"
    command = [
        sys.executable,
        "-c",
        f"from runcut import plan; {code}",
        tmp_path / "trips.csv",
        lake,
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    writers = [subprocess.Popen(command, **pipes) for _ in range(8)]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    while any(writer.poll() is None for writer in writers):
        seen_by_a_reader(lake)
        cli("gc", "--lake", lake)
        time.sleep(0.2)  # The writers need the cores.
    published = {run_id for writer in writers for run_id in writer.stdout.read().split()}
    assert {version.run_id for version in Lake(lake).versions()} == published
    assert seen_by_a_reader(lake) == 16

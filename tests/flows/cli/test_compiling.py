"""The first run on a machine."""

import os

import pytest
from helpers import cli_process

from runcut.tasks.ingest.timetable import DEMO_TOWN

pytestmark = pytest.mark.soak


def planned(cache, lake, *flags):
    given = DEMO_TOWN, "--rounds", 900, "--no-prefect", "--lake", lake, *flags
    result = cli_process("plan", *given, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
    assert result.status == 0, result.err
    return result.err


def test_a_first_run_says_that_it_compiles_and_a_second_does_not(tmp_path, lake):
    first, second = (planned(tmp_path / "cache", lake) for _ in range(2))
    assert first.count("The solver is being compiled") == 1
    assert "compiling the solver, part 1" in first
    assert "compil" not in second


def test_after_the_command_no_plan_compiles(tmp_path, lake):
    cache = tmp_path / "cache"
    compiled = cli_process("compile", env=os.environ | {"NUMBA_CACHE_DIR": str(cache)})
    assert (compiled.status, str(cache) in compiled.out) == (0, True)
    assert "compiling the solver, part" in compiled.err
    kinds = [[], ["--rules", "classic"], ["--rules", "eu-561"], ["--mode", "blocks"]]
    kinds += [["--method", method] for method in ("first-available", "relaxed", "sequential")]
    kinds += [["--rules", "us-pieces", "--mode", "blocks"], ["--max-idle", 200]]
    kinds += [["--rules", "eu-561", "--method", "sequential"]]
    for flags in kinds:
        assert "compil" not in planned(cache, lake, *flags), flags

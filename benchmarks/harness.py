"""What the benchmarks share: running the command as a user does, and printing a table."""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import polars as pl

SHARED = Path(os.environ.get("RUNCUT_SHARED", Path(__file__).parents[2] / "shared"))
RUNCUT = Path(sys.executable).with_name("runcut")


def references(folder: str, names: list[str]) -> list[dict[str, str]]:
    """The rows of a folder's reference.csv: all, or those named."""
    path = SHARED / "data" / folder / "reference.csv"
    if not path.exists():
        sys.exit(f"{path} is missing. Set RUNCUT_SHARED to the folder with the benchmark data.")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    if unknown := set(names) - {row["name"] for row in rows}:
        sys.exit(f"Not in {path}: {', '.join(sorted(unknown))}")
    return [row for row in rows if not names or row["name"] in names]


def run(*arguments: object, program: Iterable[object] = (RUNCUT,)) -> dict[str, Any]:
    """A command's JSON, with the whole process's `wall_s` and `peak_mb`."""
    command = [str(part) for part in (*program, *arguments, "--no-prefect", "--json")]
    began = time.monotonic()
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = subprocess.Popen(command, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode not in (0, 3):
            raise RuntimeError(err.read().splitlines()[-1])
        per_mb = 2**20 if sys.platform == "darwin" else 2**10
        return json.load(out) | {
            "wall_s": time.monotonic() - began,
            "peak_mb": usage.ru_maxrss / per_mb,
        }


def add_beside(parser: argparse.ArgumentParser) -> None:
    about = "another version's runcut command, to take turns with this one"
    parser.add_argument("--beside", type=Path, help=about)


def beside(program: Path | None, *inputs: object) -> list[str]:
    """The cells under `titles_beside`: what the other version makes of these inputs."""
    if not program:
        return []
    with tempfile.TemporaryDirectory() as lake:
        result = run("plan", *inputs, "--lake", lake, program=[program])
    return [f"{result['cost']:,.1f}", proven(result)]


def titles_beside(program: Path | None) -> list[str]:
    return ["Its cost", "Its gap"] if program else []


def case_inputs(name: str) -> list[object]:
    case = SHARED / "data" / "cases" / name
    table = case / "deadheads.csv"
    deadheads = ["--deadheads", table] if table.exists() else []
    return [case / "trips.csv", "--rules", case / "rules.toml", *deadheads]


def compile_kernels(lake: str) -> None:
    run("plan", *case_inputs("auckland"), "--rounds", 3000, "--lake", lake)


def seconds_to(result: dict[str, Any], cost: float) -> float:
    """When a run first had a whole schedule at this cost or less, from the command's start."""
    progress = pl.read_parquet(Path(result["path"], "search_progress.parquet"))
    return min(progress.filter(pl.col("cost") <= cost, uncovered=0)["seconds"], default=math.inf)


def proven(result: dict[str, Any]) -> str:
    if result["status"] == "optimal":
        return "optimal"
    gap = result.get("covered_gap", result["gap"])
    return "none" if gap is None else f"{gap:.2%}"


def audited(name: str, result: dict[str, Any]) -> bool:
    return passes("check_duties.py", SHARED / "data/cases" / name, result)


def passes(auditor: str, case: Path, result: dict[str, Any]) -> bool:
    """Whether the outside auditor finds no fault, and the same cost."""
    events = Path(result["path"], "duty_events.parquet")
    command = [sys.executable, SHARED / "tools" / auditor, case, events]
    verdict = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    return verdict["fault_count"] == 0 and abs(verdict["cost"] - result["cost"]) < 1e-3


def print_header(*titles: str) -> None:
    print_row(titles)
    print_row("---" for _ in titles)


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)

"""Prove each reference set-partitioning optimum, beside other solvers or other ways to branch."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from harness import SHARED, print_header, print_row, references

LIMIT = 120


def timed(solver: str, case: dict[str, str], limit: float) -> dict[str, Any]:
    path = SHARED / "data" / "spp" / f"{case['name']}.txt"
    command = [sys.executable, Path(__file__).with_name("spp_peer.py"), solver, path, str(limit)]
    result = json.loads(subprocess.check_output(command))
    if result["proven"] and abs(result["cost"] - float(case["optimum"])) > 1e-4:
        sys.exit(f"{solver} calls {result['cost']} optimal on {case['name']}, which is wrong")
    return result if result["proven"] else result | {"seconds": limit}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all by default")
    parser.add_argument(
        "--peer-limit", type=float, default=LIMIT, help="seconds; a miss counts as this"
    )
    parser.add_argument(
        "--against", nargs="*", default=["highs", "plain-cp-sat"], help="or variable, cp-sat"
    )
    arguments = parser.parse_args()
    solvers, rows = ["auto", *arguments.against], []
    print_header("Problem", "Rows x columns", "runcut s", "Nodes", *(f"{s} s" for s in solvers[1:]))
    for case in references("spp", arguments.cases):
        results = [timed(s, case, LIMIT if s == "auto" else arguments.peer_limit) for s in solvers]
        rows.append(results)
        times = [f"{r['seconds']:.3g}" if r["proven"] else "unproven" for r in results]
        size = f"{case['rows']} x {int(case['columns']):,}"
        print_row([case["name"], size, times[0], results[0]["nodes"], *times[1:]])
    ours, *others = (
        geometric_mean(r["seconds"] for r in column) for column in zip(*rows, strict=True)
    )
    print_row(["Geometric mean", "", f"{ours:.3g}", "", *(f"{mean:.3g}" for mean in others)])
    if others:
        best = geometric_mean(min(r["seconds"] for r in results[1:]) for results in rows)
        print(
            f"\n{best / ours:.1f} times as fast as the better peer on each problem ({best:.3g} s)."
        )
    sys.exit(0 if all(results[0]["proven"] for results in rows) else "An optimum was not proven.")


if __name__ == "__main__":
    main()

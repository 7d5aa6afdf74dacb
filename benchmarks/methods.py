"""Test the claims of the paper: each method on real cases, and two ways to branch."""

import argparse
import sys
import tempfile
from typing import Any

from harness import audited, case_inputs, print_header, print_row, references, run

CASES = ["ortools-medium", "auckland", "cairns", "nyc-ec", "sherbrooke"]
METHODS = ["first-available", "modified", "relaxed", "sequential", "priced"]


def nodes(result: dict[str, Any]) -> str:
    if not result.get("nodes"):
        return ""
    return f"{result['nodes']:,}" + ("" if result["stop_reason"] == "best of its columns" else "+")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as lake:
        run("plan", *case_inputs("auckland"), "--method", "relaxed", "--lake", lake)  # Compiles.
        print_header(
            *("Case", "Method", "Columns", "LP", "Over best known", "Time s"),
            *("Nodes, constraint", "Nodes, variable"),
        )
        for case in references("cases", arguments.cases):
            inputs = [
                *case_inputs(case["name"]),
                "--time-limit",
                arguments.time_limit,
                "--lake",
                lake,
            ]
            for method in METHODS:
                result, other = run("plan", *inputs, "--method", method), {}
                if result.get("nodes", 0) > 1:
                    other = run("plan", *inputs, "--method", method, "--branching", "variable")
                if not result["uncovered"] and not audited(case["name"], result):
                    sys.exit(f"{method} failed the audit on {case['name']}")
                over = f"{result['cost'] / float(case['best_known']) - 1:+.1%}"
                lp = "integer" if result["lp_integral"] else "fractional"
                print_row(
                    [
                        *(case["name"], method, f"{result['columns']:,}"),
                        "not finished" if result.get("nodes") == 0 else lp,
                        f"{result['uncovered']} trips uncovered" if result["uncovered"] else over,
                        *(f"{result['wall_s']:.0f}", nodes(result), nodes(other)),
                    ]
                )


if __name__ == "__main__":
    main()

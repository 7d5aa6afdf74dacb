"""Test the claims of the paper: each method on real cases, and two ways to branch."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness import audited, case_inputs, print_header, print_row, references, run

CASES = ["ortools-medium", "auckland", "cairns", "nyc-ec", "nyc-of", "ortools-large", "sherbrooke"]
METHODS = ["first-available", "modified", "relaxed", "sequential"]
WIDENINGS = (1, 2, 4, 8)  # The rounds of the relaxed method to show, beside its last.


def nodes(result: dict[str, Any]) -> str:
    if not result.get("nodes"):
        return ""
    return f"{result['nodes']:,}" + ("" if result["stop_reason"] == "best of its columns" else "+")


def print_widening(results: dict[str, tuple[dict[str, Any], float]]) -> None:
    """How the LP of the relaxed method changes as it allows more links."""
    print()
    print_header(
        "Case", "Round", "Links a trip", "Columns in the LP", "LP over best known", "Whole"
    )
    for name, (result, best) in results.items():
        manifest = json.loads(Path(result["path"], "manifest.json").read_text())
        rounds = manifest["details"]["relaxation_rounds"]
        for number, each in enumerate(rounds, 1):
            if number in (*WIDENINGS, len(rounds)):
                links = f"{each['links'] / result['trips']:.1f}"
                over = f"{each['lp_value'] / best - 1:+.1%}"
                print_row(
                    [
                        name,
                        number,
                        links,
                        f"{each['columns']:,}",
                        over,
                        f"{each['whole_share']:.0%}",
                    ]
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as lake:
        for method in METHODS[1:3]:  # Compiles the kernels.
            run(
                "plan",
                *case_inputs("auckland"),
                "--method",
                method,
                "--rounds",
                300,
                "--lake",
                lake,
            )
        print_header(
            *("Case", "Method", "Columns", "LP", "Over best known", "Time s"),
            *("Nodes, constraint", "Nodes, variable"),
        )
        relaxed = {}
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
                if method == "modified" and result.get("nodes", 0) > 1:
                    other = run("plan", *inputs, "--method", method, "--branching", "variable")
                if not result["uncovered"] and not audited(case["name"], result):
                    sys.exit(f"{method} failed the audit on {case['name']}")
                if method == "relaxed":
                    relaxed[case["name"]] = result, float(case["best_known"])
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
        print_widening(relaxed)


if __name__ == "__main__":
    main()

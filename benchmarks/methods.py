"""Test the claims of the paper: each method on real cases, and two ways to branch."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness import audited, case_inputs, print_header, print_row, references, run

CASES = ["ortools-medium", "auckland", "cairns", "nyc-ec", "nyc-of", "ortools-large", "sherbrooke"]
# From the narrowest relaxation to the widest. These list their duties, and the others price them.
LISTING = ["first-available", "modified", "relaxed --depth 2"]
PRICING = ["relaxed", "sequential"]


def nodes(result: dict[str, Any]) -> str:
    if not result.get("nodes"):
        return ""
    return f"{result['nodes']:,}" + ("" if result["stop_reason"] == "best of its columns" else "+")


def kind_of_lp(result: dict[str, Any]) -> str:
    """For a selected relaxation, that of its last round, before the dive."""
    details = json.loads(Path(result["path"], "manifest.json").read_text())["details"]
    if rounds := details.get("relaxation_rounds"):
        links = rounds[-1]["links"] / result["trips"]
        return f"{rounds[-1]['whole_share']:.0%} whole, with {links:.1f} links a trip"
    if result.get("nodes") == 0:
        return "not finished"
    return "integer" if result["lp_integral"] else "fractional"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--listing-limit", type=float, default=15, help="for the narrower methods")
    parser.add_argument("--methods", nargs="+", default=LISTING + PRICING)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as lake:

        def plan(name: str, method: str, *flags: object) -> dict[str, Any]:
            given = [*case_inputs(name), "--method", *method.split(), "--lake", lake]
            return run("plan", *given, *flags)

        for method in ("modified", "relaxed"):  # Compiles the kernels.
            plan("auckland", method, "--rounds", 300)
        print_header(
            *("Case", "Method", "Columns", "LP", "Over best known", "Time s"),
            *("Nodes, constraint", "Nodes, variable"),
        )
        for case in references("cases", arguments.cases):
            name = case["name"]
            for method in arguments.methods:
                limit = arguments.listing_limit if method in LISTING else arguments.time_limit
                result, other = plan(name, method, "--time-limit", limit), {}
                if method == "modified" and result.get("nodes", 0) > 1:
                    other = plan(name, method, "--time-limit", limit, "--branching", "variable")
                if not result["uncovered"] and not audited(name, result):
                    sys.exit(f"{method} failed the audit on {name}")
                over = f"{result['cost'] / float(case['best_known']) - 1:+.1%}"
                print_row(
                    [
                        *(name, method, f"{result['columns']:,}", kind_of_lp(result)),
                        f"{result['uncovered']} trips uncovered" if result["uncovered"] else over,
                        *(f"{result['wall_s']:.0f}", nodes(result), nodes(other)),
                    ]
                )


if __name__ == "__main__":
    main()

"""Plan reference cases with a price on each bus, and audit their duties from outside."""

import argparse
import tempfile
from pathlib import Path

from harness import SHARED, audited, case_inputs, print_header, print_row, proven, references, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["auckland", "cairns", "nyc-ec", "sherbrooke"])
    parser.add_argument("--per-bus", type=float, default=2000)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as lake:
        print_header(
            *("Case", "Trips", "Buses", "Least", "Duties", "Their cost", "Over best known"),
            *("Proven gap", "Time s", "Audit"),
        )
        for case in references("cases", arguments.cases):
            name = case["name"]
            inputs = case_inputs(name)
            own = SHARED / "data" / "cases" / name / "rules.toml"
            rules = inputs[inputs.index(own)] = Path(lake, "rules.toml")
            rules.write_text(
                f"extends = '{own.resolve()}'\n[cost]\nper_bus = {arguments.per_bus}\n"
            )
            result = run("plan", *inputs, "--time-limit", arguments.time_limit, "--lake", lake)
            cost = result["cost"] - arguments.per_bus * result["buses"]
            print_row(
                [
                    *(name, f"{result['trips']:,}", result["buses"], result["least_buses"]),
                    *(
                        result["duties"],
                        f"{cost:,.1f}",
                        f"{cost / float(case['best_known']) - 1:+.2%}",
                    ),
                    *(proven(result), f"{result['wall_s']:.0f}"),
                    "passed" if audited(name, result | {"cost": cost}) else "FAILED",
                ]
            )


if __name__ == "__main__":
    main()

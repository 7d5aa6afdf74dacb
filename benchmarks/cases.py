"""Plan each reference case, audit it from outside, and compare it with the best known cost."""

import argparse
import sys
import tempfile

from harness import audited, case_inputs, print_header, print_row, references, run


def time_limit(trips: int) -> int:
    return 60 if trips <= 1600 else 120 if trips <= 3000 else 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, help="instead of 60, 120 or 300 s by size")
    arguments = parser.parse_args()
    cases, passed = references("cases", arguments.cases), True
    with tempfile.TemporaryDirectory() as lake:
        run("plan", *case_inputs("ortools-small"), "--lake", lake)  # Compiles the kernels.
        print_header(
            *("Case", "Trips", "Limit s", "Cost", "Over best known", "Duties"),
            *("Time s", "Peak MB", "Audit"),
        )
        for case in cases:
            name, trips = case["name"], int(case["trips"])
            limit = arguments.time_limit or time_limit(trips)
            flags = ["--time-limit", limit, "--seed", arguments.seed, "--lake", lake]
            result = run("plan", *case_inputs(name), *flags)
            legal, over = audited(name, result), result["cost"] / float(case["best_known"]) - 1
            passed &= legal and over <= 0.01
            print_row(
                [
                    *(name, f"{trips:,}", f"{limit:g}", f"{result['cost']:,.1f}", f"{over:+.3%}"),
                    *(result["duties"], f"{result['wall_s']:.1f}", f"{result['peak_mb']:.0f}"),
                    "passed" if legal else "FAILED",
                ]
            )
    sys.exit(0 if passed else "A case failed its audit, or is over 1% above the best known.")


if __name__ == "__main__":
    main()

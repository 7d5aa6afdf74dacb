"""Plan each reference case, audit it from outside, and compare it with the best known cost."""

import argparse
import sys
import tempfile
from statistics import median_high

from harness import (
    add_beside,
    audited,
    beside,
    case_inputs,
    compile_kernels,
    print_header,
    print_row,
    proven,
    references,
    run,
    seconds_to,
    titles_beside,
)


def time_limit(trips: int) -> int:
    return 10 if trips <= 50 else 60 if trips <= 1600 else 120 if trips <= 3000 else 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all by default")
    parser.add_argument("--seeds", type=int, default=3, help="each figure is the median")
    parser.add_argument("--time-limit", type=float, help="instead of 10 to 300 s by size")
    add_beside(parser)
    arguments = parser.parse_args()
    cases, passed = references("cases", arguments.cases), True
    with tempfile.TemporaryDirectory() as lake:
        compile_kernels(lake)
        beside(arguments.beside, *case_inputs("auckland"), "--rounds", 3000)  # Its kernels too.
        print_header(
            *("Case", "Trips", "Limit s", "Cost", "Over best known", "Proven gap", "Duties"),
            *("Within 1% at s", "Time s", "Peak MB", "Audit"),
            *titles_beside(arguments.beside),
        )
        for case in cases:
            name, trips, best = case["name"], int(case["trips"]), float(case["best_known"])
            limit = arguments.time_limit or time_limit(trips)
            inputs = [*case_inputs(name), "--time-limit", limit, "--lake", lake]
            results = [run("plan", *inputs, "--seed", seed) for seed in range(arguments.seeds)]
            legal = all(
                audited(name, result) and result["lower_bound"] <= best for result in results
            )
            cost, duties, seconds, peak = (
                median_high(result[key] for result in results)
                for key in ("cost", "duties", "wall_s", "peak_mb")
            )
            passed &= legal and cost <= 1.01 * best
            print_row(
                [
                    *(name, f"{trips:,}", f"{limit:g}", f"{cost:,.1f}", f"{cost / best - 1:+.3%}"),
                    proven(sorted(results, key=lambda result: result["gap"])[len(results) // 2]),
                    *(
                        duties,
                        f"{median_high(seconds_to(result, 1.01 * best) for result in results):.1f}",
                    ),
                    *(f"{seconds:.1f}", f"{peak:.0f}", "passed" if legal else "FAILED"),
                    *beside(arguments.beside, *case_inputs(name), "--time-limit", limit),
                ]
            )
    sys.exit(0 if passed else "A case failed its audit, or is over 1% above the best known.")


if __name__ == "__main__":
    main()

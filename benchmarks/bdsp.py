"""Plan each BDSP instance, audit it from outside, and compare it with the published best."""

import argparse
import sys
import tempfile

from harness import (
    SHARED,
    add_beside,
    beside,
    passes,
    print_header,
    print_row,
    proven,
    references,
    run,
    titles_beside,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, help="instead of 120 or 300 s by size")
    add_beside(parser)
    arguments = parser.parse_args()
    folder, passed = SHARED / "data" / "bdsp", True
    with tempfile.TemporaryDirectory() as lake:
        flags = ["--rules", "at-bdsp", "--seed", arguments.seed, "--lake", lake]
        run("plan", folder / "realistic_10_1.json", *flags)  # Compiles the kernels.
        beside(arguments.beside, folder / "realistic_10_1.json", *flags[:2])
        print_header(
            "Instance",
            "Legs",
            "Cost",
            "Over published best",
            "Proven gap",
            "Duties",
            "Time s",
            "Peak MB",
            "Audit",
            *titles_beside(arguments.beside),
        )
        for case in references("bdsp", arguments.cases):
            instance = folder / f"{case['name']}.json"
            limit = (
                "--time-limit",
                arguments.time_limit or (120 if int(case["legs"]) < 1000 else 300),
            )
            result = run("plan", instance, *flags, *limit)
            legal, over = (
                passes("check_bdsp.py", instance, result),
                result["cost"] / float(case["best_known"]) - 1,
            )
            passed &= legal and over <= 0.01
            print_row(
                [
                    *(
                        case["name"],
                        f"{int(case['legs']):,}",
                        f"{result['cost']:,.0f}",
                        f"{over:+.2%}",
                        proven(result),
                    ),
                    *(result["duties"], f"{result['wall_s']:.0f}", f"{result['peak_mb']:.0f}"),
                    "passed" if legal else "FAILED",
                    *beside(arguments.beside, instance, *flags[:4], *limit),
                ]
            )
    sys.exit(0 if passed else "An instance failed its audit, or is over 1% above the best.")


if __name__ == "__main__":
    main()

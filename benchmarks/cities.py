"""Plan whole cities from their feeds under the classic rules, and time a cold start."""

import argparse
import os
import tempfile

from harness import SHARED, case_inputs, print_header, print_row, proven, references, run

FEEDS = ["nyc-manhattan", "transjakarta"]


def cold_start(lake: str) -> None:
    inputs = [*case_inputs("auckland"), "--gap", 0.005, "--lake", lake]
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        cold, warm = (run("plan", *inputs)["wall_s"] for _ in range(2))
    del os.environ["NUMBA_CACHE_DIR"]
    print(f"auckland to a gap of 0.5%: {cold:.0f} s with compiling, {warm:.0f} s after.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", default=FEEDS)
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--rules", default="classic")
    parser.add_argument("--cold-start", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as lake:
        if arguments.cold_start:
            cold_start(lake)
        print_header(
            "Feed",
            "Trips",
            "Limit s",
            "Uncovered",
            "Duties",
            "Cost",
            "Proven gap",
            "Time s",
            "Peak MB",
        )
        for feed in references("gtfs", arguments.feeds):
            limit = arguments.time_limit
            path = SHARED / "data" / "gtfs" / f"{feed['name']}.zip"
            inputs = [path, "--date", feed["date"], "--rules", arguments.rules]
            result = run("plan", *inputs, "--time-limit", limit, "--lake", lake)
            print_row(
                [
                    *(feed["name"], f"{result['trips']:,}", f"{limit:,g}", result["uncovered"]),
                    *(f"{result['duties']:,}", f"{result['cost']:,.1f}", proven(result)),
                    *(f"{result['wall_s']:.0f}", f"{result['peak_mb']:,.0f}"),
                ]
            )


if __name__ == "__main__":
    main()

"""Prove how many hours a schedule must pay to have few splits and few changes of route.

Let a schedule pay P minutes for D duties, with S <= s D splits and C <= c D changes. Price only
its pay, and each split and change at p. With L a proven bound on that cost, and g the guarantee,

    L <= P + p (S + C) <= P + p (s + c) D <= P (1 + p (s + c) / g).
"""

import argparse
import tempfile
from pathlib import Path

from harness import SHARED, print_header, print_row, references, run

ALL_DAY_FEEDS = ["lynchburg", "cairns", "detroit", "sherbrooke"]
SPLITS, CHANGES = 0.2, 1.0  # For each duty.
PRICE, GUARANTEE = 50, 420
RULES = f"""extends = "classic"
[cost]
guarantee = {GUARANTEE}
per_duty = 0
per_deadhead_minute = 0
per_split = {PRICE}
per_route_change = {PRICE}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", default=ALL_DAY_FEEDS)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (rules := Path(folder, "rules.toml")).write_text(RULES)
        print_header("Feed", "Least paid hours that meet both aims")
        for feed in references("gtfs", arguments.feeds):
            inputs = [SHARED / "data" / "gtfs" / f"{feed['name']}.zip", "--date", feed["date"]]
            inputs += ["--time-limit", arguments.time_limit, "--lake", Path(folder, "lake")]
            bound = run("plan", *inputs, "--rules", rules)["lower_bound"]
            hours = bound / (1 + PRICE * (SPLITS + CHANGES) / GUARANTEE) / 60
            print_row([feed["name"], f"{hours:,.1f}"])


if __name__ == "__main__":
    main()

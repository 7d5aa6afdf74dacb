"""Move 2% of cairns's trips by five minutes, and set a re-cut beside a fresh plan."""

import argparse
import csv
import random
import sys
import tempfile
from pathlib import Path

from harness import case_inputs, print_header, print_row, proven, run


def moved(trips: Path, out: Path, seed: int) -> Path:
    rows, draw = list(csv.DictReader(trips.read_text().splitlines())), random.Random(seed)
    for row in draw.sample(rows, round(0.02 * len(rows))):
        shift = draw.choice([-5, 5])
        for column in ("start_time", "end_time"):
            hours, minutes, *seconds = row[column].split(":")
            hours, minutes = divmod(60 * int(hours) + int(minutes) + shift, 60)
            row[column] = ":".join([f"{hours:02}:{minutes:02}", *seconds])
    with out.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changes", type=int, default=3, help="how many changed timetables")
    arguments, passed = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as lake:
        trips, *flags = *case_inputs("cairns"), "--lake", lake
        before = run("plan", trips, *flags, "--gap", 0.002)
        print_header(
            "Change", "Duties kept", "Over a fresh plan", "Proven gap", "Time s", "Fresh plan's gap"
        )
        for seed in range(arguments.changes):
            changed = moved(trips, Path(lake, "changed.csv"), seed)
            fresh = run("plan", changed, *flags, "--gap", 0.002)
            recut = run("plan", changed, *flags, "--recut", before["run_id"])
            share, over = recut["kept"] / before["duties"], recut["cost"] / fresh["cost"] - 1
            passed &= share >= 0.85 and over <= 0.01 and recut["wall_s"] < 20
            kept = f"{recut['kept']} of {before['duties']}, {share:.0%}"
            print_row(
                [
                    seed + 1,
                    kept,
                    f"{over:+.2%}",
                    proven(recut),
                    f"{recut['wall_s']:.1f}",
                    proven(fresh),
                ]
            )
    sys.exit(0 if passed else "A target was missed.")


if __name__ == "__main__":
    main()

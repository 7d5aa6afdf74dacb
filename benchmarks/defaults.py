"""Plan each feed under the classic prices and with no flags, and compare what an agency sees."""

import argparse
import tempfile

from harness import SHARED, print_header, print_row, proven, references, run

MOST_TRIPS = 3000  # More do not fit in a minute.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", help="by default, all that fit in a minute")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    feeds = references("gtfs", arguments.feeds)
    with tempfile.TemporaryDirectory() as lake:
        print_header(
            *("Feed", "Trips", "Prices", "Duties", "Split", "Changes a duty"),
            *("Buses", "Least", "Paid hours", "More", "Proven gap", "Peak named"),
        )
        for feed in feeds:
            if int(feed["bus_trips"]) > MOST_TRIPS and not arguments.feeds:
                continue
            inputs = [SHARED / "data" / "gtfs" / f"{feed['name']}.zip", "--date", feed["date"]]
            inputs += ["--time-limit", arguments.time_limit, "--lake", lake]
            classic = run("plan", *inputs, "--rules", "classic")
            for name, result in (("classic", classic), ("standard", run("plan", *inputs))):
                duties = result["duties"]
                more = result["paid_hours"] / classic["paid_hours"] - 1
                is_peaked = any(note.startswith("Sharp peaks") for note in result["notes"])
                print_row(
                    [
                        *(feed["name"], f"{result['trips']:,}", name, duties),
                        f"{result['split_duties'] / duties:.0%}",
                        f"{result['route_changes'] / duties:.2f}",
                        *(result["buses"], result["least_buses"], f"{result['paid_hours']:,.1f}"),
                        "" if result is classic else f"{more:+.1%}",
                        *(proven(result), "yes" if is_peaked else ""),
                    ]
                )


if __name__ == "__main__":
    main()

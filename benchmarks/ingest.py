"""Ingest the vilnius feed, and the same feed with every trip three and ten times over."""

import tempfile
import zipfile
from pathlib import Path
from statistics import median

from harness import SHARED, print_header, print_row, references, run


def multiplied(feed: Path, out: Path, times: int) -> Path:
    with (
        zipfile.ZipFile(feed) as source,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            header, *rows = source.read(name).splitlines()
            with target.open(name, "w") as file:
                file.write(header + b"\n")
                has_trips = name in ("trips.txt", "stop_times.txt")
                for copy in range(times if has_trips else 1):
                    for row in rows:
                        if copy:
                            cells = row.split(b",")
                            cells[header.lstrip(b"\xef\xbb\xbf").split(b",").index(b"trip_id")] += (
                                b"-%d" % copy
                            )
                            row = b",".join(cells)
                        file.write(row + b"\n")
    return out


def main() -> None:
    (vilnius,) = references("gtfs", ["vilnius"])
    print_header("Feed", "Trips on the day", "Seconds, median of 3", "Peak MB")
    for times in (1, 3, 10):
        with tempfile.TemporaryDirectory() as folder:
            feed = multiplied(SHARED / "data/gtfs/vilnius.zip", Path(folder, "feed.zip"), times)
            results = [
                run("ingest", feed, "--date", vilnius["date"], "--lake", Path(folder, f"{n}"))
                for n in range(3)
            ]
        seconds, peak = (median(result[key] for result in results) for key in ("wall_s", "peak_mb"))
        print_row(
            [f"vilnius x {times}", f"{results[0]['trips']:,}", f"{seconds:.1f}", f"{peak:,.0f}"]
        )


if __name__ == "__main__":
    main()

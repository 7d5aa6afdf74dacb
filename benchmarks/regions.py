"""Improve the regions of one very large schedule on a Dask cluster of one worker, and then of two.

Both start from the same first schedule and do the same number of rounds, so only the time differs.
"""

import argparse
import sys
import tempfile
import time
from contextlib import redirect_stdout
from importlib import import_module
from io import StringIO
from typing import Any

from distributed import LocalCluster
from harness import SHARED, print_header, print_row, references

from runcut.flows.cli.main import app
from runcut.flows.regions import improve_regions
from runcut.schemas.tables.search_state import FirstSchedule


def on_cluster(workers: int, job: Any, columns: Any, rounds: int) -> tuple[Any, list[object]]:
    """The improved regions, and the row of the table."""
    left = columns.left.model_copy(update={"seconds": None, "rounds": rounds})
    own = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **own) as cluster:
        options = job.options.model_copy(update={"dask": cluster.scheduler_address})
        began = time.monotonic()
        regions = improve_regions(
            job.model_copy(update={"options": options}), columns.model_copy(update={"left": left})
        )
        seconds = time.monotonic() - began
    before = columns.stage.read(FirstSchedule)["cost"].sum()
    saved = before - sum(region.stage.read(FirstSchedule)["cost"].sum() for region in regions)
    return regions, [workers, len(regions), f"{saved:,.1f}", f"{seconds:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", nargs="?", default="transjakarta")
    parser.add_argument("--time-limit", type=float, default=150, help="for the first schedule")
    parser.add_argument("--rounds", type=int, default=200, help="for each region")
    arguments = parser.parse_args()
    (feed,) = references("gtfs", [arguments.feed])
    rows = []

    def on_each_cluster(job: Any, columns: Any) -> Any:
        for workers in (1, 2):
            regions, row = on_cluster(workers, job, columns, arguments.rounds)
            rows.append(row)
        return regions

    import_module("runcut.flows.plan").improve_regions = on_each_cluster
    with tempfile.TemporaryDirectory() as lake, redirect_stdout(StringIO()):
        path = SHARED / "data" / "gtfs" / f"{feed['name']}.zip"
        given = [path, "--date", feed["date"], "--rules", "classic", "--lake", lake]
        given += ["--time-limit", arguments.time_limit]
        app(["plan", *map(str, given)], standalone_mode=False)
    print_header("Workers", "Regions", "Cost saved", "Time s")
    for row in rows:
        print_row(row)
    sys.exit(0 if rows[0][2] == rows[1][2] else "The two clusters gave different schedules.")


if __name__ == "__main__":
    main()

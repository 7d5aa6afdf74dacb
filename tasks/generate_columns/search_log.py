"""A search's progress, for the watcher as it happens and for the table search_progress."""

import time
from typing import Any

import polars as pl

from runcut.solver.search import Progress
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.work.day import Day


class SearchLog:
    def __init__(self, day: Day, began: float, earlier: pl.DataFrame | None = None) -> None:
        """`earlier` has the rows of the stage before."""
        self._began = began
        self._watcher = watcher()
        self._steering = day.steering
        self._settled_cost = day.settled_cost
        self._impossible = len(day.trips_in(day.impossible))
        self._rows: list[dict[str, Any]] = []
        if earlier is not None:  # They may be from a try that took longer to get here.
            self._rows = earlier.with_columns(pl.col("seconds").clip(0, self._seconds)).to_dicts()

    @property
    def _seconds(self) -> float:
        return max(0, round(time.time() - self._began, 3))

    def record(self, progress: Progress) -> None:
        """Add the settled pins and the impossible trips, of which the search knows nothing."""
        row: dict[str, Any] = progress._asdict() | {
            "seconds": self._seconds,
            "duties": progress.duties + len(self._steering.settled_pins),
            "uncovered": progress.uncovered + self._impossible,
            "component": progress.component and progress.component.value,
        }
        for name in ("cost", "lp_value", "lower_bound"):
            if row[name] is not None:
                row[name] += self._settled_cost
        self._rows.append(row)
        self._watcher.on_progress(row)

    def table(self) -> pl.DataFrame:
        schema = {
            **dict.fromkeys(("seconds", "cost", "lp_value", "lower_bound"), pl.Float64),
            **dict.fromkeys(("stage", "component", "garage"), pl.String),
            **dict.fromkeys(("duties", "uncovered"), pl.Int32),
        }
        return pl.DataFrame(self._rows, schema).with_columns(
            cost_gain=pl.col("cost").shift() - pl.col("cost"),
            bound_gain=pl.col("lower_bound").diff(),
        )

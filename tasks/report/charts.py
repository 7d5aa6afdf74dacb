"""The geometry of the charts. The templates draw it, for the report and the dashboard alike."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from runcut.schemas.tables.schedule import SearchProgress
from runcut.tasks.lake.folders import Version
from runcut.tasks.publish.scenario_figures import scenario_table
from runcut.tasks.report.schedule_tables import ScheduleTables
from runcut.tasks.wording import clock_text

HOUR = 3600
# A plot's size in SVG units, and the edges of the area inside its axes.
WIDTH = 540
HEIGHT = 220
LEFT = 58
RIGHT = 520
TOP = 22
BOTTOM = 192

Numbers = Sequence[float]


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def _axis(low: float, high: float, step: float, label: Callable[[float], str]) -> Axis:
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    ticks = [(n * step, label(n * step)) for n in range(first, last + 1)]
    return Axis(first * step, last * step, ticks)


def number_axis(low: float, high: float) -> Axis:
    """About five steps, each 1, 2 or 5 times a power of ten."""
    rough = max((high - low) / 5, 1)
    size = 10 ** math.floor(math.log10(rough))
    step = next(size * times for times in (1, 2, 5, 10) if size * times >= rough)
    return _axis(low, high, step, lambda value: f"{value:,.0f}")


def clock_axis(low: float, high: float, most_ticks: int = 8) -> Axis:
    step = HOUR * max(1, math.ceil((high - low) / HOUR / most_ticks))
    return _axis(low, high, step, lambda value: clock_text(round(value)))


@dataclass
class Plot:
    """Lines, bars and marks in the units of a picture of WIDTH by HEIGHT."""

    title: str
    x: Axis
    y: Axis
    lines: list[tuple[str, str, str]] = field(default_factory=list)  # Name, style, SVG path.
    bars: list[tuple[float, float, float, str]] = field(default_factory=list)  # x, width, y, tip.
    dots: list[tuple[float, float, str]] = field(default_factory=list)
    limits: list[tuple[float, str]] = field(default_factory=list)

    def across(self, value: float) -> float:
        return round(LEFT + self.x.share(value) * (RIGHT - LEFT), 1)

    def up(self, value: float) -> float:
        return round(BOTTOM - self.y.share(value) * (BOTTOM - TOP), 1)

    def add_steps(self, name: str, style: str, xs: Numbers, ys: Numbers) -> None:
        moves = "".join(f"H{self.across(x)}V{self.up(y)}" for x, y in zip(xs, ys, strict=True))
        self.lines.append((name, style, f"M{self.across(xs[0])} {self.up(ys[0])}{moves}"))


def _under_way(spans: pl.DataFrame, moments: np.ndarray) -> list[float]:
    begun = np.searchsorted(spans["start_s"].sort(), moments, side="right")
    ended = np.searchsorted(spans["end_s"].sort(), moments, side="right")
    return (begun - ended).tolist()


def day_span(schedule: ScheduleTables) -> tuple[int, int]:
    tables = [
        schedule.trips,
        schedule.duties,
        *([schedule.block_stretches] if schedule.has_blocks else []),
    ]
    times = pl.concat([table["start_s", "end_s"] for table in tables])
    return min(times["start_s"]), max(times["end_s"])


def through_the_day(schedule: ScheduleTables) -> Plot:
    x = clock_axis(*day_span(schedule))
    moments = np.arange(x.low, x.high + 1, 60)
    drivers = _under_way(schedule.events.filter(pl.col("kind") != "split"), moments)
    trips = _under_way(schedule.trips, moments)
    plot = Plot("Drivers and trips through the day", x, number_axis(0, max(drivers + trips)))
    plot.add_steps("Drivers on duty", "second", moments.tolist(), drivers)
    plot.add_steps("Trips under way", "first", moments.tolist(), trips)
    return plot


def _distribution(title: str, seconds: pl.Series, limits: dict[str, float | None]) -> Plot:
    """Each bar takes in its upper edge, so a duty right at a limit is drawn inside it."""
    width = HOUR // 4
    marks = {name: 60 * at for name, at in limits.items() if at}
    bin_of_duty = np.ceil(seconds.to_numpy() / width).astype(int).clip(1)
    bins, counts = np.unique(bin_of_duty, return_counts=True)
    edges = [(bins[0] - 1) * width, bins[-1] * width, *marks.values()]
    plot = Plot(title, clock_axis(min(edges) - 1, max(edges) + 1), number_axis(0, counts.max()))
    for edge, count in zip((bins * width).tolist(), counts.tolist(), strict=True):
        left = plot.across(edge - width)
        tip = f"{count:,} over {clock_text(edge - width)} and up to {clock_text(edge)}"
        plot.bars.append((left, plot.across(edge) - left, plot.up(count), tip))
    for name, at in marks.items():
        plot.limits.append((plot.across(at), f"{name} {clock_text(round(at))}"))
    return plot


def distributions(schedule: ScheduleTables) -> list[Plot]:
    rules = schedule.version.manifest.rules
    if rules is None or schedule.duties.is_empty():
        return []
    work = {"guarantee": rules.cost.guarantee, "limit": rules.duty.max_work}
    spread = {"least": rules.duty.min_spread, "limit": rules.duty.max_spread}
    return [
        _distribution("Duties by work", schedule.duties["work_s"], work),
        _distribution("Duties by spread", schedule.duties["spread_s"], spread),
    ]


def search_progress(schedule: ScheduleTables) -> Plot | None:
    # A day of several garages has several searches.
    if schedule.version.manifest.parts or not schedule.version.has(SearchProgress):
        return None
    # A schedule that leaves more trips uncovered is cheaper for the wrong reason.
    rows = schedule.version.read(SearchProgress).filter(pl.col("uncovered") == pl.last("uncovered"))
    seconds = rows["seconds"].to_list()
    costs = rows["cost"].to_list()
    bounds = rows.drop_nulls("lower_bound")
    # The first bounds are far below, and would flatten the rest.
    low = min(costs[-1] - (costs[0] - costs[-1]) / 2, *bounds["lower_bound"].tail(1), costs[-1])
    y = number_axis(max(0, low), max(costs))
    plot = Plot("The search: cost by seconds", number_axis(0, seconds[-1]), y)
    if bounds.height:
        shown = bounds["lower_bound"].clip(y.low).to_list()
        plot.add_steps("Lower bound", "second", bounds["seconds"].to_list(), shown)
    plot.add_steps("Best schedule", "first", seconds, costs)
    return plot


def history(runs: pl.DataFrame, column: str) -> Plot:
    """One figure of the versions, in order of publication."""
    moments = [at.replace(tzinfo=dt.UTC).timestamp() for at in runs["created_at"]]
    low = moments[0]
    high = max(moments[-1], moments[0] + 60)
    form = "%d %b %Y" if high - low > 72 * HOUR else "%d %b %H:%M"
    marked = (low, (low + high) / 2, high)
    ticks = [(at, dt.datetime.fromtimestamp(at, dt.UTC).strftime(form)) for at in marked]
    margin = (high - low) / 20
    x = Axis(low - margin, high + margin, ticks)
    values = runs[column].to_list()
    y = number_axis(min(values), max(values))
    plot = Plot(f"{column.capitalize()} of each version (UTC)", x, y)
    plot.add_steps(column.capitalize(), "first", moments, values)
    for at, value, run_id in zip(moments, values, runs["run_id"], strict=True):
        plot.dots.append((plot.across(at), plot.up(value), f"{run_id}: {value:,.10g}"))
    return plot


def scenario_ranges(version: Version) -> tuple[pl.DataFrame, Axis]:
    """The scenarios, and an axis that holds each one's range from bound to cost."""
    rows = scenario_table(version)
    costs = [*rows["cost"], *rows["lower_bound"].drop_nulls()]
    margin = (max(costs) - min(costs)) / 30
    return rows, number_axis(min(costs) - margin, max(costs) + margin)

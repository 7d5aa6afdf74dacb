"""The scenarios' cost against their buses and their split shifts, and what one fewer costs."""

import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from runcut.tasks.lake.folders import Version
from runcut.tasks.publish.scenario_figures import plan_of
from runcut.tasks.report.charts import Axis, number_axis
from runcut.tasks.wording import counted, some

# Taller than other plots, to have room for labels.
WIDTH = 540
HEIGHT = 340
LEFT = 58
RIGHT = 530
TOP = 10
BOTTOM = 300

_LETTER = 6.6  # The labels are in a fixed-width font, so their widths are known here.
_LINE = 14
_CLEAR = 8  # From the centre of a point to any label.
_LONGEST_NAME = 40
_MOST_STEPS = 6  # More sentences than this are not read.


class Point(NamedTuple):
    """The scenarios that came to the same result."""

    amount: int
    cost: float
    is_complete: bool
    names: list[str]
    numbers: list[int]  # Their rows in the table, from 1.

    @property
    def is_base(self) -> bool:
        return 1 in self.numbers


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    text: str = ""

    def meets(self, other: "Box") -> bool:
        is_beside = self.right <= other.left or other.right <= self.left
        return not (is_beside or self.bottom <= other.top or other.bottom <= self.top)


def _places(x: float, y: float, text: str) -> Iterator[Box]:
    """Where a label may go, best first. Each touches its point, so that none needs a leader."""
    width = _LETTER * sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
    right, left, middle = x + _CLEAR + 1, x - _CLEAR - 1 - width, x - width / 2
    level, above, below = y - _LINE / 2, y - _CLEAR - _LINE, y + _CLEAR
    corners = [
        *((right, y - _LINE), (right, level), (left, y), (left, level), (middle, above)),
        *((middle, below), (right, y), (left, y - _LINE), (x, above), (x - width, below)),
    ]
    for across, down in corners:
        if across >= LEFT and across + width <= WIDTH and 0 <= down <= BOTTOM - _LINE:
            yield Box(round(across, 1), down, round(across + width, 1), down + _LINE, text)


def _with_margins(values: list[float], least: float) -> Axis:
    """So that no point lies on an edge."""
    margin = max((max(values) - min(values)) / 12, least)
    axis = number_axis(min(values), max(values))
    low, high = min(values) - margin, max(values) + margin
    low, high = min(low, axis.low), max(high, axis.high)
    return Axis(low, high, axis.ticks)


@dataclass
class TradeOff:
    noun: str
    plural: str
    points: list[Point]

    @property
    def title(self) -> str:
        return f"Comparable cost against {self.plural}"

    @cached_property
    def x(self) -> Axis:
        return _with_margins([point.amount for point in self.points], 0.5)

    @cached_property
    def y(self) -> Axis:
        return _with_margins([point.cost for point in self.points], 0.5)

    def across(self, value: float) -> float:
        return round(LEFT + self.x.share(value) * (RIGHT - LEFT), 1)

    def up(self, value: float) -> float:
        return round(BOTTOM - self.y.share(value) * (BOTTOM - TOP), 1)

    @cached_property
    def frontier(self) -> list[Point]:
        """From the cheapest to the fewest. An incomplete schedule is cheap for the wrong reason."""
        efficient: list[Point] = []
        for point in sorted(point for point in self.points if point.is_complete):
            if not efficient or point.cost < efficient[-1].cost:
                efficient.append(point)
        return efficient[::-1]

    def tip(self, point: Point) -> str:
        figures = f"{self._amount(point)}, {point.cost:,.1f} paid minutes"
        return f"{some(point.names, 8)}\n{figures}{'' if point.is_complete else ', incomplete'}"

    def _centre(self, point: Point) -> tuple[float, float]:
        return self.across(point.amount), self.up(point.cost)

    @cached_property
    def _clusters(self) -> list[Point]:
        """Points that cover each other share a label. The base and the efficient come first."""
        clusters: list[Point] = []
        for point in sorted(self.points, key=lambda p: (not p.is_base, p not in self.frontier)):
            near = (c for c in clusters if math.dist(self._centre(c), self._centre(point)) < _CLEAR)
            if not (cluster := next(near, None)):
                clusters.append(cluster := point._replace(names=[], numbers=[]))
            cluster.names.extend(point.names)
            cluster.numbers.extend(point.numbers)
        return clusters

    def _placed(self, by_number: bool) -> list[Box]:
        """The labels that fit."""
        taken = [Box(x - 6, y - 6, x + 6, y + 6) for x, y in map(self._centre, self.points)]
        labels: list[Box] = []
        for cluster in self._clusters:
            text = some(cluster.numbers, 4) if by_number else some(cluster.names, 1)
            places = _places(*self._centre(cluster), text)
            if label := next((box for box in places if not any(map(box.meets, taken))), None):
                labels.append(label)
                # Two numbers side by side would read as one.
                taken.append(label._replace(left=label.left - _CLEAR, right=label.right + _CLEAR))
        return labels

    @cached_property
    def is_numbered(self) -> bool:
        """Whether the names are too long or too many for every point to have its own."""
        is_long = any(len(point.names[0]) > _LONGEST_NAME for point in self.points)
        return is_long or len(self._placed(by_number=False)) < len(self._clusters)

    @property
    def labels(self) -> list[Box]:
        return self._placed(self.is_numbered)

    def _amount(self, point: Point) -> str:
        return counted(point.amount, self.noun, self.plural)

    def _step(self, more: Point, fewer: Point) -> str:
        saved = more.amount - fewer.amount
        extra = fewer.cost - more.cost
        share = f" ({extra / more.cost:.1%})" if more.cost > 0 else ""
        ends = f"From {self._amount(more)} ({more.names[0]}) to {fewer.amount:,} ({fewer.names[0]})"
        if saved == 1:
            return f"{ends}, one {self.noun} fewer costs {extra:,.1f} paid minutes{share}."
        each = f"each {self.noun} fewer costs {extra / saved:,.1f} paid minutes"
        return f"{ends}, {each}, or {extra:,.1f} in all{share}."

    def sentences(self) -> list[str]:
        if not self.frontier:
            return ["No scenario is complete, so none can be compared."]
        if len(self.frontier) == 1:
            best = self.frontier[0]
            return [
                f"The cheapest complete scenario ({best.names[0]}) has {self._amount(best)}, and "
                f"none has fewer, so these scenarios do not show what one {self.noun} fewer costs."
            ]
        steps = len(self.frontier) - 1
        shown = min(steps, _MOST_STEPS)
        stops = [self.frontier[round(at * steps / shown)] for at in range(shown + 1)]
        return [self._step(*step) for step in pairwise(stops)]


def _is_complete(version: Version, row: dict[str, str]) -> bool:
    """The verdict cannot say, since it is `incomplete` for all if the first scenario is."""
    if plan := plan_of(version, row["plan_run_id"]):
        return plan.manifest.outcome.status != "incomplete"
    return row["verdict"] != "incomplete"


def plots(version: Version, rows: pl.DataFrame) -> list[TradeOff]:
    known = [row for row in numbered(rows).to_dicts() if row.get("buses") is not None]
    is_complete = [_is_complete(version, row) for row in known]

    def points(column: str) -> list[Point]:
        found: dict[tuple[int, float, bool], Point] = {}
        for row, is_whole in zip(known, is_complete, strict=True):
            key = row[column], round(row["comparable_cost"], 1), is_whole
            point = found.setdefault(key, Point(*key, [], []))
            point.names.append(row["scenario"])
            point.numbers.append(row["number"])
        return list(found.values())

    axes = [("bus", "buses", "buses"), ("split shift", "split shifts", "split_duties")]
    return [TradeOff(noun, plural, points(column)) for noun, plural, column in axes if known]


def numbered(rows: pl.DataFrame) -> pl.DataFrame:
    """The table with the numbers that the plots use, and without columns that have no values."""
    filled = [name for name in rows.columns if rows[name].is_not_null().any()]
    return rows.select(filled).with_row_index("number", 1)

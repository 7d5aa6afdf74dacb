"""Price over every legal duty of every class, with as much effort as it turns out to take.

Each class of duty has its own graph. A pass fills its completion bounds, then labels forward. The
results are merged row by row, so they hold for the duties of all classes.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Flags, Floats, Ints, join
from runcut.solver.model.problem import Problem
from runcut.solver.model.vehicle_types import packed
from runcut.solver.pricing.exact.backward_pass import completion_bounds
from runcut.solver.pricing.exact.completion_bounds import shape_of
from runcut.solver.pricing.exact.graph import PricingGraph, pricing_graph
from runcut.solver.pricing.exact.labelling import PricingResult, price_exactly
from runcut.solver.pricing.exact.piece_bounds import piece_shape
from runcut.solver.pricing.exact.unpaid_bounds import unpaid_shape
from runcut.solver.pricing.paths import path_type

ROUNDS_PER_PASS = 10  # What a pass counts for, where work is limited in rounds.
_TABLE_BYTES = 600e6  # The most memory for `by_row`, and as much again for the piece tables.
_LARGE_TABLE_BYTES = 4.5e9  # For a very large day, whose bound comes from the tables alone.
_LABEL_BYTES = 900e6  # The most memory for the labels.
_LISTED_PER_ROW = 6000  # Room for partial duties, when all are to be listed.
_CELLS_PER_SECOND = 8e6  # About, on a very large day.
_FINEST_FOR_LARGE = 2  # Of the efforts below.
_QUICK_WIDTH = 24
_CELLS_PER_DUTY = 600  # The step grows so that the longest duty has under twice so many.


class Effort(NamedTuple):
    """The steps of the tables' times and break clock, in minutes, and the width of the beam."""

    step: int
    clock_step: int
    width: int


# Finer tables prune more labels, and pay off first. After those, the beam doubles.
_EFFORTS = [
    *(Effort(8, 30, 4), Effort(4, 15, 8), Effort(2, 8, 16), Effort(2, 4, 48), Effort(1, 4, 64)),
    *(Effort(1, 3, 2**power) for power in range(8, 17)),
]


class Bans(NamedTuple):
    """What a node of branch and price rules out."""

    arcs: Ints  # By row and successor, with the garage last: the bits LINK and SPLIT.
    buses: Flags  # By row and sub-fleet; for a pinned duty's row, by variant.


def _cell_count(graph: PricingGraph, step: int, clock_step: int) -> int:
    return max(math.prod(shape(graph, step, clock_step)) for shape in (shape_of, unpaid_shape))


@dataclass
class ExactPricer:
    problem: Problem
    effort: int = 0
    most_width: float = math.inf

    @cached_property
    def graphs(self) -> list[PricingGraph]:
        return [pricing_graph(self.problem, number) for number in range(len(self.problem.classes))]

    def _within_memory(self, graph: PricingGraph, effort: int) -> Effort:
        step, clock_step, width = _EFFORTS[effort]
        step = max(step, graph.longest // 60 // _CELLS_PER_DUTY)
        room = _LARGE_TABLE_BYTES if self.problem.is_large else _TABLE_BYTES
        # A cell has four bytes. The break clock is made coarser first.
        while 4 * _cell_count(graph, 60 * step, 60 * clock_step) > room:
            clock_step += 1 + clock_step // 8
            step = max(step, clock_step // 4)
        while 16 * math.prod(piece_shape(graph, 60 * step)) > _TABLE_BYTES:  # Two, of eight bytes.
            step += 1
        if self.problem.is_large:  # Labelling would take minutes, and gain nothing on the tables.
            return Effort(step, clock_step, 0)
        label_bytes = path_type(graph.rules).itemsize + 16  # With its bound and its value.
        widest = int(_LABEL_BYTES / label_bytes / len(graph.trips))
        return Effort(step, clock_step, max(1, int(min(width, widest, self.most_width))))

    def skip_to(self, seconds: float) -> None:
        """A very large day has time for a pass or two, so it takes the finest tables that fit."""
        cells = [
            sum(
                _cell_count(graph, *(60 * np.array(self._within_memory(graph, effort)[:2])))
                for graph in self.graphs
            )
            for effort in range(_FINEST_FOR_LARGE + 1)
        ]
        fitting = np.flatnonzero(np.array(cells) <= _CELLS_PER_SECOND * seconds)
        self.effort = max(self.effort, int(fitting.max(initial=0)))

    def narrowed(self) -> "ExactPricer | None":
        """One that finds most columns far sooner and proves less. None if this is as quick."""
        if _EFFORTS[self.effort].width <= 2 * _QUICK_WIDTH:
            return None
        quick = copy.copy(self)  # With the graphs.
        quick.most_width = _QUICK_WIDTH
        return quick

    def try_harder(self) -> bool:
        """Say whether there was more effort to be had."""
        harder = min(self.effort + 1, len(_EFFORTS) - 1)
        for graph in self.graphs:
            if self._within_memory(graph, harder) != self._within_memory(graph, self.effort):
                self.effort = harder
                return True
        return False

    def price(
        self,
        duals: Floats,
        class_duals: Floats,
        bus_duals: Floats,
        threshold: float,
        budget: Budget,
        bans: Bans | None = None,
        lists_all: bool = False,
    ) -> PricingResult | None:
        """Seek the duties whose cost less duals is below the threshold. None if the budget ends.

        With `lists_all`, the result has every one of them, or is None if there are too many.
        """
        found, dropped, starting = np.full((3, len(duals)), np.inf)
        columns = []
        for number, class_dual in enumerate(class_duals):
            graph = self._graph_for(number, bus_duals, bans)
            rows = graph.trips["row"]
            own = duals[rows]
            step, clock_step, width = self._within_memory(graph, self.effort)
            width = _LISTED_PER_ROW if lists_all else width
            tables = completion_bounds(graph, own, 60 * step, 60 * clock_step, budget)
            priced = tables and price_exactly(
                graph, tables, own, threshold + class_dual, width, number, budget, lists_all
            )
            if not priced:
                return None
            np.minimum.at(found, rows, priced.found - class_dual)
            np.minimum.at(dropped, rows, priced.dropped - class_dual)
            np.minimum.at(starting, rows, priced.starting - class_dual)
            columns.append(_of_rows(graph, priced.columns))
        budget.spent += ROUNDS_PER_PASS
        pins = self.problem.pins
        if bans and self.problem.fleet.is_counted:
            pins = pins.take(~bans.buses[pins.rows, pins.vehicles])
        tolls = self.problem.fleet.tolls_of(pins, bus_duals)
        for by_row in (found, starting):
            np.minimum.at(by_row, pins.rows, pins.reduced_costs(duals, class_duals) + tolls)
        return PricingResult(found, dropped, starting, join(*columns, pins))

    def _graph_for(self, duty_class: int, bus_duals: Floats, bans: Bans | None) -> PricingGraph:
        """With the tolls and the bans of one pass."""
        graph = self.graphs[duty_class]
        fleet = self.problem.fleet
        rows = graph.trips["row"]
        leaving, returning = (
            each[duty_class, graph.vehicles, rows] for each in fleet.tolls(bus_duals)
        )
        graph = graph._replace(leaving=leaving, returning=returning)
        if bans is None:
            return graph
        ends = np.append(rows, -1)
        trips = graph.trips.copy()
        if fleet.is_counted:
            trips["allowed"] &= ~bans.buses[rows, fleet.sub_fleet(duty_class, graph.vehicles)]
        return graph._replace(trips=trips, banned=bans.arcs[np.ix_(ends, ends)])


def _of_rows(graph: PricingGraph, found: Columns) -> Columns:
    """Columns of the graph's copies, as columns of rows with their types of bus."""
    vehicles = packed(found, graph.vehicles[found.rows])
    return found.renumbered(graph.trips["row"])._replace(vehicles=vehicles)

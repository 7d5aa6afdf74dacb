"""A node of branch and price: the decisions that lead to it, and the columns that obey them."""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints
from runcut.solver.model.fleet import Fleet
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.model.vehicle_types import types_by_entry
from runcut.solver.pricing.exact.graph import GARAGE, LINK, SPLIT
from runcut.solver.pricing.exact.pricer import Bans


class BranchNode(NamedTuple):
    constraints: SideConstraints
    # For each branch: a trip, another, and whether the second comes straight after the first.
    # Either may be the garage, for a duty's start or end.
    pairs: tuple[tuple[int, int, bool], ...]
    duals: Floats  # Of the parent: the rows', the side constraints', and then the moments'.
    trip_branches: tuple[tuple[int, bool], ...] = ()  # Cut trips, and whether each is given up.
    joins: tuple[tuple[int, int, int], ...] = ()  # Two trips, and the way that may not join them.
    buses: tuple[tuple[int, int, bool], ...] = ()  # A trip, a sub-fleet, and whether it has that.
    listed: Columns | None = None  # If known, every duty that a better schedule here can have.

    def bans(self, fleet: Fleet) -> Bans:
        size = len(fleet.is_pin)
        arcs = np.zeros((size + 1, size + 1), np.int8)
        for before, after, together in self.pairs:
            if together:
                arcs[before, :] |= (LINK | SPLIT) * (before != GARAGE)
                arcs[:, after] |= (LINK | SPLIT) * (after != GARAGE)
            arcs[before, after] = 0 if together else LINK | SPLIT
        for before, after, way in self.joins:
            arcs[before, after] |= way
        kinds = np.arange(max(len(fleet.prices), fleet.pinned.duty.max(initial=0) + 1))
        buses = np.zeros((size, len(kinds)), np.bool_)
        for row, kind, has_it in self.buses:
            buses[row] |= (kinds != kind) if has_it else (kinds == kind)
        return Bans(arcs, buses)

    def within(self, row: int, least: float, most: float) -> "BranchNode":
        lows = self.constraints.least.copy()
        highs = self.constraints.most.copy()
        lows[row] = max(lows[row], least)
        highs[row] = min(highs[row], most)
        return self._replace(constraints=self.constraints._replace(least=lows, most=highs))


def sub_fleets_of(columns: Columns, fleet: Fleet) -> Ints:
    """For each entry of `rows`. A pinned duty has the number of its variant instead."""
    types = types_by_entry(columns, fleet.suitable)
    own = fleet.sub_fleet(columns.duty_class[columns.owners], types)
    return np.where(fleet.is_pin[columns.rows], columns.vehicles[columns.owners], own)


def obeying(columns: Columns, bans: Bans, fleet: Fleet) -> Flags:
    ways = np.where(columns.after_split, SPLIT, LINK)
    breaks = bans.arcs[columns.previous, columns.rows] & ways != 0
    if columns.size and bans.buses.any():
        breaks |= bans.buses[columns.rows, sub_fleets_of(columns, fleet)]
    broken = np.bincount(columns.owners, breaks, columns.size)
    return (broken == 0) & (bans.arcs[columns.tails, -1] == 0)

"""Columns of a set-partitioning problem: lists of rows, each with a cost.

They are the matrix A in compressed sparse column form, and `totals` is the product y.A.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from runcut.solver.kernel import kernel, wide

Ints = NDArray[Any]  # Of any whole numbers, or of records.
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Columns(NamedTuple):
    """Column j covers `rows[first[j]:first[j + 1]]`. A duty's rows are in the order driven."""

    first: Ints  # int64
    rows: Ints  # int32
    after_split: Flags  # For each entry of `rows`: does a split come before it?
    cost: Floats
    duty_class: Ints  # int16; which of the problem's garages and types of duty it has.
    vehicles: Ints  # int64; the type of bus on each outing, as `model/vehicle_types.py` packs it.

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def lengths(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    @property
    def owners(self) -> Ints:
        """For each entry of `rows`, its column."""
        return np.repeat(np.arange(self.size), self.lengths)

    @property
    def heads(self) -> Ints:
        return self.rows[self.first[:-1]]

    @property
    def tails(self) -> Ints:
        return self.rows[self.first[1:] - 1]

    @property
    def previous(self) -> Ints:
        """For each entry of `rows`, the row before it in its column, or -1."""
        before = np.roll(self.rows, 1)
        before[self.first[:-1]] = -1
        return before

    def reduced_costs(self, duals: Floats, class_duals: Floats) -> Floats:
        return self.cost - totals(self, duals) - class_duals[self.duty_class]

    def renumbered(self, numbers: Ints) -> "Columns":
        return self._replace(rows=numbers[self.rows])

    def rows_of(self, column: int) -> Ints:
        return self.rows[self.first[column] : self.first[column + 1]]

    def take(self, chosen: Ints | Flags) -> "Columns":
        """The columns picked by a mask or by positions."""
        positions = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        return _take(self, positions.astype(np.int64))


def plain(first: Ints, rows: Ints, cost: Floats) -> Columns:
    """Columns with no splits, all of one class."""
    kinds = np.zeros(len(cost), np.int16), np.zeros(len(cost), np.int64)
    return Columns(first, rows, np.zeros(len(rows), np.bool_), cost, *kinds)


def offsets(lengths: Ints) -> Ints:
    first = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=first[1:])
    return first


def members(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The numbers in each range in turn, and for each of them the position of its range."""
    owner = np.repeat(np.arange(len(first)), stop - first)
    return np.arange(len(owner)) + (first - offsets(stop - first)[:-1])[owner], owner


def grouped(values: Ints, groups: Ints, group_count: int) -> tuple[Ints, Ints]:
    """The values in order of their groups, and where each group begins."""
    first = offsets(np.bincount(groups, minlength=group_count))
    return values[_places_in_groups(groups.astype(np.int32, copy=False), first.copy())], first


@kernel
def _places_in_groups(groups: Ints, next_place: Ints) -> Ints:
    """A counting sort: `argsort`, but in linear time."""
    order = np.empty(len(groups), np.int64)
    for position, group in enumerate(groups):
        order[next_place[group]] = position
        next_place[group] += 1
    return order


def coverers(columns: Columns, row_count: int) -> list[Ints]:
    """For each row, the columns that cover it."""
    owners, first = grouped(columns.owners, columns.rows, row_count)
    return np.split(owners, first[1:-1])


def columns_of(rows: Sequence[Sequence[int]], costs: Sequence[float]) -> Columns:
    """Columns without splits, from plain lists."""
    flat = np.array([row for column in rows for row in column], np.int32)
    first = offsets(np.array([len(column) for column in rows], np.int64))
    return plain(first, flat, np.array(costs, np.float64))


def singletons(rows: Ints) -> Columns:
    """One column of no cost for each row."""
    return plain(np.arange(len(rows) + 1), rows.astype(np.int32), np.zeros(len(rows)))


def join(*parts: Columns) -> Columns:
    return Columns(
        offsets(np.concatenate([part.lengths for part in parts])),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.after_split for part in parts]),
        np.concatenate([part.cost for part in parts]),
        np.concatenate([part.duty_class for part in parts]),
        np.concatenate([part.vehicles for part in parts]),
    )


@kernel
def _take(columns: Columns, positions: Ints) -> Columns:
    first = np.zeros(len(positions) + 1, np.int64)
    cost = np.empty(len(positions))
    duty_class = np.empty(len(positions), np.int16)
    vehicles = np.empty(len(positions), np.int64)
    for new, old in enumerate(positions):
        first[new + 1] = first[new] + columns.first[old + 1] - columns.first[old]
        cost[new] = columns.cost[old]
        duty_class[new] = columns.duty_class[old]
        vehicles[new] = columns.vehicles[old]
    rows = np.empty(first[-1], np.int32)
    after_split = np.empty(first[-1], np.bool_)
    for new, old in enumerate(positions):
        shift = columns.first[old] - first[new]
        for entry in range(first[new], first[new + 1]):
            rows[entry] = columns.rows[entry + shift]
            after_split[entry] = columns.after_split[entry + shift]
    return Columns(first, rows, after_split, cost, duty_class, vehicles)


@kernel
def totals(columns: Columns, values: Floats) -> Floats:
    """For each column, the sum of its rows' values."""
    sums = np.zeros(len(columns.cost))
    for column in range(len(sums)):
        for entry in range(columns.first[column], columns.first[column + 1]):
            sums[column] += values[columns.rows[entry]]
    return sums


@kernel
def distinct(columns: Columns) -> Flags:
    """Mark the first of the columns that have the same rows, splits, cost, class and vehicles.

    It compares only 64-bit hashes (xorshift and multiply), in a table with linear probing.
    """
    slots = 2
    while slots < 2 * len(columns.cost):
        slots *= 2
    seen = np.zeros(slots, np.int64)
    is_first = np.zeros(len(columns.cost), np.bool_)
    for column in range(len(is_first)):
        key = int(columns.cost[column] * 1e4 + 0.5) * 1024 + columns.duty_class[column]
        key += columns.vehicles[column] * 0x632BE59BD9B4E019
        for entry in range(columns.first[column], columns.first[column + 1]):
            key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D + columns.rows[entry] + 1
            key += wide(columns.after_split[entry]) << 32
        slot = (key ^ (key >> 32)) & (slots - 1)
        while seen[slot] != 0 and seen[slot] != key:
            slot = (slot + 1) & (slots - 1)
        is_first[column] = seen[slot] == 0
        seen[slot] = key
    return is_first


def cheapest_of_same_rows(columns: Columns) -> Flags:
    """Of the columns with the same rows and class, mark the first of the cheapest."""
    order = np.argsort(columns.cost, kind="stable")
    marked = np.zeros(columns.size, np.bool_)
    alike = columns.take(order)._replace(cost=np.zeros(columns.size))
    marked[order] = distinct(alike._replace(after_split=np.zeros_like(alike.after_split)))
    return marked


@kernel
def disjoint(columns: Columns, order: Ints, row_count: int) -> Flags:
    """Go through the columns in order, and mark each that overlaps none marked before it."""
    covered = np.zeros(row_count, np.bool_)
    chosen = np.zeros(len(columns.cost), np.bool_)
    for column in order:
        rows = columns.rows[columns.first[column] : columns.first[column + 1]]
        for row in rows:
            if covered[row]:
                break
        else:
            chosen[column] = True
            for row in rows:
                covered[row] = True
    return chosen


def positions_of(members: Ints, count: int) -> Ints:
    """For each number below `count`, its position among the members, or -1."""
    positions = np.full(count, -1, np.int32)
    positions[members] = np.arange(len(members))
    return positions

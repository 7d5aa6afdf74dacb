"""How to split a node: on a pair of rows (Ryan and Foster's constraint branch), or on a column.

If an LP solution is fractional, some pair of rows has 0 < (the sum of x over the columns with both)
< 1. Of the candidates, strong branching takes that with the greatest product of the two sides'
rises in bound (Achterberg, 2007).
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.master.multipliers import Step, descend
from runcut.solver.model.side_constraints import duty_count
from runcut.solver.spp.model import Spp
from runcut.solver.spp.simplex import INTEGRAL, Vertex

_NOTHING = np.empty(0, np.int64)
_PROBE_COLUMNS_PER_ROW = 4  # A probe sees only those of least reduced cost,
_PROBE_PASSES = 20
_PROBE_RHO = 1.5  # and takes one long step, of so many typical costs.
# The side that joins rows or takes a column leads to solutions, so it goes first unless it
# raises the bound this many times as much as the other.
_EAGERNESS = 3


class Side(NamedTuple):
    banned: Ints
    forced: Ints = _NOTHING


def shared_flows(columns: Columns, x: Floats, spp: Spp) -> tuple[Ints, Ints, Floats]:
    """Each pair of rows that share a column, and the sum of x over the columns with both."""
    owners = columns.owners
    row_count = spp.row_count - spp.cut_count
    entry = np.repeat(np.arange(len(owners)), columns.lengths[owners])
    first = columns.rows[entry]
    second = columns.take(owners).rows
    ordered = (first < second) & (second < row_count)
    keys = first[ordered].astype(np.int64) * row_count + second[ordered]
    keys, pair = np.unique(keys, return_inverse=True)
    flow = np.bincount(pair, x[owners[entry[ordered]]], len(keys)).astype(np.float64)
    return keys // row_count, keys % row_count, flow


def _most_fractional(flow: Floats, row_count: int) -> Ints:
    """The candidates to probe: more where a node's LP, and so a poor choice, costs more."""
    # Equal flows are mostly the same columns seen through other rows, so they count once.
    _, distinct = np.unique(flow.round(9), return_index=True)
    order = np.argsort(np.abs(flow - 0.5), kind="stable")
    first = np.isin(order, distinct)
    return np.concatenate([order[first], order[~first]])[: min(50, 2 + row_count**2 // 3000)]


def pair_branches(spp: Spp, vertex: Vertex, firsts: Ints | None) -> list[tuple[Side, Side]]:
    """Together bans the columns with just one of the rows; apart bans those with both.

    `firsts` gives each row its first available, and such pairs are preferred.
    """
    fractional = vertex.x < 1 - INTEGRAL
    columns = spp.columns.take(vertex.support[fractional])
    first, second, flow = shared_flows(columns, vertex.x[fractional], spp)
    usable = np.abs(flow - 0.5) < 0.5 - 10 * INTEGRAL
    if firsts is not None and np.any(preferred := usable & (firsts[first] == second)):
        usable = preferred
    branches = []
    for pair in np.flatnonzero(usable)[_most_fractional(flow[usable], spp.row_count)]:
        one = spp.coverers(first[pair])
        other = spp.coverers(second[pair])
        together = Side(np.setxor1d(one, other, True))
        branches.append((together, Side(np.intersect1d(one, other, True))))
    return branches


def column_branches(spp: Spp, vertex: Vertex) -> list[tuple[Side, Side]]:
    fractional = vertex.x < 1 - INTEGRAL
    branches = []
    for column in vertex.support[fractional][_most_fractional(vertex.x[fractional], spp.row_count)]:
        itself = np.array([column])
        if spp.covering:
            branches.append((Side(_NOTHING, itself), Side(itself)))
        else:
            rivals = np.concatenate([spp.coverers(row) for row in spp.columns.rows_of(column)])
            branches.append((Side(rivals[rivals != column]), Side(itself)))
    return branches


def best_branch(spp: Spp, vertex: Vertex, branches: list[tuple[Side, Side]]) -> tuple[Side, Side]:
    """The branch that seems to raise both sides most, its more promising side first.

    Each side is probed by one step of the fast master, a small part of a simplex solve's time.
    """
    if len(branches) == 1 or spp.covering:
        return branches[0]
    size = min(_PROBE_COLUMNS_PER_ROW * spp.row_count, spp.columns.size - 1)
    near = np.argpartition(vertex.reduced, size)[:size]
    pool = np.union1d(near[vertex.reduced[near] < np.inf], vertex.support)
    x = np.zeros(spp.columns.size)
    x[vertex.support] = vertex.x
    columns = spp.columns.take(pool)
    x = x[pool]
    step = Step(_PROBE_RHO * spp.typical_cost, _PROBE_PASSES)
    uncapped = np.full(spp.row_count, np.inf)

    def rise(side: Side) -> float:
        stay = ~np.isin(pool, side.banned, kind="table")
        duals = vertex.duals.copy()
        value, _ = descend(columns.take(stay), x[stay], duals, uncapped, duty_count(), step, None)
        return max(value - vertex.bound, 1e-9 * step.rho)

    rises = np.array([[rise(side) for side in branch] for branch in branches])
    best = int(np.argmax(rises.prod(axis=1)))
    one, zero = branches[best]
    return (one, zero) if rises[best, 0] <= _EAGERNESS * rises[best, 1] else (zero, one)

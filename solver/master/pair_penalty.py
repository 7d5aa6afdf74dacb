"""A concave penalty that draws the LP towards a schedule (Raghavachari, 1969).

With f the flow of a pair of rows, as in `row_pairs.py`, the sum of f (1 - f) over the pairs is 0
just at the schedules. Each step of the master takes its tangent at the last solution, and so

    column j costs  weight * (the sum of 1 - f over its pairs)  more.

Of the many solutions that are nearly optimal, the LP then moves to those that are nearly whole,
and a dive has fewer choices to force. This is the idea of Borndörfer, Löbel and Weider's (2008)
rapid branching, with pairs in place of columns. It steers the search and is no part of any bound.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline, kernel

_SLOTS = 8  # Predecessors noted for each row. A row with more has little flow from any.
_LEAST_X = 0.01


class PairFlows(NamedTuple):
    """By row and slot."""

    before: Ints
    flow: Floats


@inline
def _slot(flows: PairFlows, before: int, row: int) -> int:
    """The pair's own, or else a free one, or else the last."""
    slot = 0
    while slot < _SLOTS - 1 and 0 <= flows.before[row, slot] != before:
        slot += 1
    return slot


@inline
def _doubt(flows: PairFlows, before: int, row: int) -> float:
    slot = _slot(flows, before, row)
    return max(0.0, 1 - flows.flow[row, slot]) if flows.before[row, slot] == before else 1.0


@kernel
def _add_flows(pool: Columns, x: Floats, flows: PairFlows) -> None:
    for column in range(len(x)):
        if x[column] > _LEAST_X:
            for entry in range(pool.first[column] + 1, pool.first[column + 1]):
                row = pool.rows[entry]
                slot = _slot(flows, pool.rows[entry - 1], row)
                flows.before[row, slot] = pool.rows[entry - 1]
                flows.flow[row, slot] += x[column]


def flows_of(pool: Columns, x: Floats, row_count: int) -> PairFlows:
    flows = PairFlows(np.full((row_count, _SLOTS), -1, np.int32), np.zeros((row_count, _SLOTS)))
    _add_flows(pool, x, flows)
    return flows


@kernel
def column_doubts(flows: PairFlows, pool: Columns, sums: Floats) -> Floats:
    """Add to `sums` each column's sum of 1 - f."""
    for column in range(len(sums)):
        for entry in range(pool.first[column] + 1, pool.first[column + 1]):
            sums[column] += _doubt(flows, pool.rows[entry - 1], pool.rows[entry])
    return sums


@kernel
def link_doubts(flows: PairFlows, first_link: Ints, sources: Ints, doubts: Floats) -> Floats:
    """Fill `doubts` with each link's 1 - f."""
    for row in range(len(flows.before)):
        for link in range(first_link[row], first_link[row + 1]):
            doubts[link] = _doubt(flows, sources[link], row)
    return doubts

"""Ryan and Foster's (1981) row pairs, for rows that follow each other in a duty.

    flow(i, k) = the sum of x_j over the columns j in which row k comes straight after row i

If every flow is 0 or 1 the solution is a schedule. Else a branch joins i and k, or parts them.
"""

import math
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, columns_of, grouped

SETTLED = 0.97  # A flow this high counts as 1, since the master is solved only roughly.
SUPPORT = 1e-3  # Likewise, an x below this counts as 0.
_SURVIVING = 0.8  # The least share of its flow that a pair must have left.


class Pairs(NamedTuple):
    """Pairs of rows, whether a split parts them, and the sum of x over the columns with both."""

    before: Ints
    after: Ints
    split: Flags
    flow: Floats


def pair_flows(columns: Columns, x: Floats, row_count: int) -> tuple[Pairs, Ints, Ints]:
    """The pairs in order, and for each time that a column holds one, the pair and the column."""
    later = np.flatnonzero(columns.previous >= 0)
    keys = columns.rows[later - 1].astype(np.int64) * row_count + columns.rows[later]
    keys = 2 * keys + columns.after_split[later]
    _, example, pair = np.unique(keys, return_index=True, return_inverse=True)
    holder = columns.owners[later]
    entry = later[example]
    flow = np.bincount(pair, x[holder], len(entry)).astype(np.float64)
    pairs = Pairs(columns.rows[entry - 1], columns.rows[entry], columns.after_split[entry], flow)
    return pairs, pair, holder


def end_flows(columns: Columns, x: Floats, row_count: int) -> Pairs:
    """The pairs of the garage, as -1, with each row as a duty's first and then as its last."""
    rows = np.arange(row_count)
    garage = np.full(row_count, -1)
    flows = np.concatenate(
        [np.bincount(end, x, row_count) for end in (columns.heads, columns.tails)]
    ).astype(np.float64)
    return Pairs(
        np.append(garage, rows), np.append(rows, garage), np.zeros(len(flows), np.bool_), flows
    )


def strongest_pairs(support: Columns, x: Floats, row_count: int, share: float) -> Pairs:
    """The settled pairs, and the next best for a share of the rows.

    A pair is passed over if those before it have banned much of its flow, since the chain that
    they would make together may be in no legal duty.
    """
    pairs, pair, holder = pair_flows(support, x, row_count)
    holders, first_holder = grouped(holder, pair, len(pairs.flow))
    coverers, first_coverer = grouped(support.owners, support.rows, row_count)
    wanted = np.count_nonzero(pairs.flow >= SETTLED) + math.ceil(share * row_count)
    x = x.copy()
    chosen = []
    for candidate in np.argsort(-pairs.flow, kind="stable")[:wanted]:
        both = holders[first_holder[candidate] : first_holder[candidate + 1]]
        surviving = x[both]
        if surviving.sum() < _SURVIVING * pairs.flow[candidate]:
            continue
        for row in (pairs.before[candidate], pairs.after[candidate]):
            x[coverers[first_coverer[row] : first_coverer[row + 1]]] = 0
        x[both] = surviving
        chosen.append(candidate)
    return Pairs._make(values[np.array(chosen, np.int64)] for values in pairs)


def chains_of(rows: Ints, pairs: Pairs, row_count: int) -> Columns:
    """The rows, joined into chains by the pairs."""
    successor = np.full(row_count, -1)
    after_split = np.zeros(row_count, np.bool_)
    successor[pairs.before] = pairs.after
    after_split[pairs.after] = pairs.split
    following = successor.tolist()
    runs = []
    for row in np.setdiff1d(rows, pairs.after).tolist():
        runs.append([row])
        while (row := following[row]) >= 0:
            runs[-1].append(row)
    joined = columns_of(runs, [0.0] * len(runs))
    return joined._replace(after_split=after_split[joined.rows])

"""Shrink a partitioning problem without losing its optimum (Garfinkel and Nemhauser, 1969).

If every column that has row r has row s too, then the columns with s but not r can never be
chosen, and row s says nothing more than r. Both are dropped, until no such pair is left.
"""

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, cheapest_of_same_rows, offsets, plain
from runcut.solver.kernel import kernel
from runcut.solver.spp.model import Spp

# Beyond this many entries, presolve costs more than the sifted LP would gain from it.
_MOST_ENTRIES = 400_000


@kernel
def _dominate(columns: Columns, owners: Ints, first: Ints, allowed: Flags, needed: Flags) -> bool:
    """One pass over the rows. Say whether it dropped any."""
    together = np.zeros(len(needed), np.int64)
    has_row = np.full(len(allowed), -1)
    changed = False
    for row in range(len(needed)):
        degree = 0
        example = -1
        for column in owners[first[row] : first[row + 1]]:
            if allowed[column] and needed[row]:
                degree += 1
                example = column
                has_row[column] = row
                for other in columns.rows[columns.first[column] : columns.first[column + 1]]:
                    together[other] += 1
        if not degree:
            continue
        for other in columns.rows[columns.first[example] : columns.first[example + 1]]:
            if other != row and needed[other] and together[other] == degree:
                needed[other] = False
                changed = True
                for column in owners[first[other] : first[other + 1]]:
                    allowed[column] &= has_row[column] == row
        for column in owners[first[row] : first[row + 1]]:
            for other in columns.rows[columns.first[column] : columns.first[column + 1]]:
                together[other] = 0
    return changed


def presolve(spp: Spp) -> tuple[Spp, Ints, Ints]:
    """A smaller problem with the same LP, and where its columns and rows are in the given one."""
    columns = spp.columns
    if spp.covering or len(columns.rows) > _MOST_ENTRIES:
        return spp, np.arange(columns.size), np.arange(spp.row_count)
    alive = np.ones(columns.size, np.bool_)
    needed = np.ones(spp.row_count, np.bool_)
    owners, first = spp.by_row
    while _dominate(columns, owners, first, alive, needed):
        pass
    columns = columns.take(alive)
    kept = np.flatnonzero(alive)
    stays = needed[columns.rows]
    numbers = np.cumsum(needed, dtype=np.int32) - 1
    columns = plain(offsets(stays)[columns.first], numbers[columns.rows[stays]], columns.cost)
    # Of columns with the same rows, only the cheapest can be of use.
    of_use = cheapest_of_same_rows(columns)
    return Spp(columns.take(of_use), int(needed.sum())), kept[of_use], np.flatnonzero(needed)

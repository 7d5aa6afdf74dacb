"""How much a schedule leaves undone. It is counted in trips, whatever the rows are.

A row may hold several trips, and a relief may cut a trip into parts that lie in different rows. A
trip is lost if any row with a part of it is left over. The shortfall of the rows left over is

    per_trip * (trips lost) + (parts lost beyond one of each of those trips)

and `per_trip` is above the number of parts, so parts only decide between equal numbers of trips.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, columns_of, totals


@dataclass(frozen=True)
class Coverage:
    whole: Ints  # By row: the trips that lie wholly in it.
    parts: Ints  # By row: its parts of other trips, those that are lost already too.
    cut: Columns  # The rows of each trip that is in parts and not yet lost.

    @cached_property
    def per_trip(self) -> int:
        return 1 + int(self.parts.sum())

    @cached_property
    def own_shortfall(self) -> Ints:
        """By row. A cut trip adds `per_trip - 1` once, however many of its rows are left over."""
        return self.per_trip * self.whole + self.parts

    def shares(self, of_each: Floats) -> Floats:
        """By row, if each cut trip gives this much to every one of its rows."""
        return np.bincount(self.cut.rows, of_each[self.cut.owners], len(self.whole)).astype(float)

    @cached_property
    def weights(self) -> Floats:
        """By row, about how many trips go with it: for searches that can only add rows up."""
        return np.maximum(1, self.whole + self.shares(1 / self.cut.lengths))

    def parts_lost(self, rows: Ints) -> Floats:
        """For each cut trip."""
        return totals(self.cut, np.bincount(rows, minlength=len(self.whole)).astype(np.float64))

    def _cut_trips_lost(self, rows: Ints) -> int:
        return int(np.count_nonzero(self.parts_lost(rows))) if len(rows) else 0

    def trips_lost(self, rows: Ints) -> int:
        return int(self.whole[rows].sum()) + self._cut_trips_lost(rows)

    def shortfall(self, rows: Ints) -> int:
        cut = (self.per_trip - 1) * self._cut_trips_lost(rows)
        return int(self.own_shortfall[rows].sum()) + cut


def coverage_of(row_count: int, trips: Sequence[Sequence[int]], is_lost: Flags) -> Coverage:
    """From the rows of each trip, and whether a part of it is in no row at all."""
    holders = columns_of(trips, [0] * len(trips))
    is_whole = (holders.lengths == 1) & ~is_lost

    def by_row(chosen: Flags) -> Ints:
        return np.bincount(holders.take(chosen).rows, minlength=row_count)

    return Coverage(
        by_row(is_whole), by_row(~is_whole), holders.take((holders.lengths > 1) & ~is_lost)
    )

"""The time-space network of Kliewer, Mellouli and Suhl (2006), on which buses flow.

Each place has a time line of arrivals and one of departures, along which buses wait for nothing.
An arrival counts from the end of its trip's recovery. Of the arrivals at one place that first reach
the same departure at another, only the latest needs an arc, so the network stays far below trips
squared.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.rules.compiled import NEVER


class Ranks(NamedTuple):
    """By trip. At one moment, an arrival reaches only the departures of a higher rank."""

    arriving: Ints
    departing: Ints

    @classmethod
    def in_turn(cls, count: int) -> "Ranks":
        """So that trips of no length make no cycle."""
        return cls(np.arange(count), np.arange(count))


def _lines(place: Ints, moment: Ints) -> dict[int, Ints]:
    """For each place, its trips in order."""
    order = np.lexsort((moment, place))
    lines = np.split(order, np.flatnonzero(np.diff(place[order])) + 1)
    return {int(place[line[0]]): line for line in lines}


class TimeLines:
    """The trips must be in order of start. The deadheads run from `tails` to `heads`."""

    def __init__(self, trips: Ints, travel: Ints, ranks: Ranks | None = None) -> None:
        self.count = len(trips)
        self.arrivals = _lines(trips["destination"], trips["end"] + trips["recovery"])
        self.departures = _lines(trips["origin"], trips["start"])
        arcs = self._deadheads(trips, travel, ranks or Ranks.in_turn(self.count))
        self.tails, self.heads, self.seconds = map(np.concatenate, zip(*arcs, strict=True))

    def _deadheads(
        self, trips: Ints, travel: Ints, ranks: Ranks
    ) -> Iterator[tuple[Ints, Ints, Ints]]:
        arrived = np.concatenate(list(self.arrivals.values()))
        origin = trips["destination"][arrived]
        free = trips["end"][arrived] + trips["recovery"][arrived]
        for place, line in self.departures.items():
            seconds = travel[origin, place].astype(np.int64)
            ready = (free + seconds) * self.count + ranks.arriving[arrived]
            leaving = trips["start"][line].astype(np.int64) * self.count + ranks.departing[line]
            turn = np.searchsorted(leaving, ready, "right")
            latest = np.append((turn[1:] != turn[:-1]) | (origin[1:] != origin[:-1]), True)
            kept = latest & (turn < len(line)) & (seconds < NEVER)
            yield arrived[kept], line[turn[kept]], seconds[kept]

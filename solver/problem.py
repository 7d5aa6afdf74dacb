"""A crew scheduling problem, and a schedule for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, join
from runcut.solver.engine.terms import Terms

# Costs closer than this, in minutes, are equal.
COST_TOLERANCE = 1e-6


class Links(NamedTuple):
    """Pairs of trips that one driver may work in turn. Each trip's come best first."""

    trip: Ints
    successor: Ints


class FirstAvailables(NamedTuple):
    """For each trip the earliest that can follow it, or -1: at all, and once a break is over."""

    straight: Ints
    after_break: Ints
    after_split: Ints


class DutyClass(NamedTuple):
    """One garage and one type of duty."""

    trips: Ints  # With the times to and from that garage, and whether it may work each.
    terms: Terms


@dataclass(frozen=True)
class Problem:
    trips: Ints  # TRIP records in order of start, then end. A trip's position is its row.
    travel: Ints  # Seconds of a driver's move from place to place, or NEVER.
    terms: Terms  # Before any type of duty changes them.
    classes: list[DutyClass]
    links: Links  # The next availables of the whole timetable.
    firsts: FirstAvailables
    relink: Callable[[Ints, Ints], Links]  # Next availables afresh: from these trips, to those.
    refirst: Callable[[Ints], FirstAvailables]  # First availables afresh, among these trips.

    @cached_property
    def _day_length(self) -> int:
        return int(self.trips["end"].max() - self.trips["start"].min()) + 3600

    def longest_under(self, terms: Terms) -> int:
        """About the most seconds that one duty can work."""
        return max(60, min(terms.max_work, terms.max_spread, self._day_length))

    @cached_property
    def longest_work(self) -> int:
        return max(self.longest_under(terms) for _, terms in self.classes)

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.trips), dtype=np.int32)

    @property
    def order_is_fixed(self) -> bool:
        """Trips of no length at one moment could go in any order, and the search tries just one."""
        moments = self.trips["start"][self.trips["start"] == self.trips["end"]]
        return len(np.unique(moments)) == len(moments)


class Pool(NamedTuple):
    """Candidate duties, and what their LP makes of them."""

    columns: Columns
    x: Floats
    reduced: Floats


class Schedule(NamedTuple):
    """Disjoint legal duties, and the trips that they leave over."""

    duties: Columns
    uncovered: Ints

    @property
    def cost(self) -> float:
        return float(self.duties.cost.sum())

    def beats(self, other: "Schedule") -> bool:
        """No saving makes up for an uncovered trip."""
        if len(self.uncovered) != len(other.uncovered):
            return len(self.uncovered) < len(other.uncovered)
        return self.cost < other.cost - COST_TOLERANCE


def schedule_of(trips: Ints, *duties: Columns) -> Schedule:
    """The schedule in which these duties work what they can of these trips."""
    together = join(*duties)
    return Schedule(together, np.setdiff1d(trips, together.rows))

"""What every method does: generate columns, and then partition the rows with those that are left.

The two steps may run in different processes, so the second has only what the first returns and
what it has left in the search.
"""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, NamedTuple

from runcut.schemas.config.options import MethodOptions
from runcut.solver.columns import Floats
from runcut.solver.model.problem import Candidates, Pool
from runcut.solver.search import Search


class RelaxedLink(NamedTuple):
    """A trip that was allowed a higher available."""

    trip: int
    successor: int
    rank: int
    round: int
    reason: str


class RelaxationRound(NamedTuple):
    """The LP after one round of the selected relaxation. In the first dozen it is only rough."""

    links: int
    columns: int
    lp_value: float
    whole_share: float  # Of its flow from trip to trip: that in pairs which it has settled.


class SequentialRound(NamedTuple):
    """One round of the sequential heuristic."""

    trips: int
    columns: int
    duties_kept: int
    cost_kept: float


class Method(ABC):
    duals: Floats | None = None  # Of the trips, if the method has an LP over all duties.
    minds_buses = True  # Whether it chooses duties with regard to the buses that they need.

    def __init__(self, search: Search, options: MethodOptions) -> None:
        self.search = search
        self.problem = search.problem
        self.options = options
        self.details: dict[str, Any] = {}
        self.notes: list[str] = []
        self.listed_later = 0  # Columns listed while partitioning, after the filter stage.
        self.removed: Counter[str] = Counter()  # Of those, by filter.
        self.relaxed: list[RelaxedLink] = []
        self.rounds: list[SequentialRound] = []

    @abstractmethod
    def generate(self) -> Candidates:
        """Find columns and their duals, and give the search a first good schedule."""

    @abstractmethod
    def partition(self, candidates: Candidates) -> Pool:
        """Give the search the best schedule to be had within its budget. Return the last LP."""

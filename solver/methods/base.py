"""What every method does."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, NamedTuple

from runcut.schemas.options import PlanOptions
from runcut.solver.columns import Floats
from runcut.solver.problem import Pool
from runcut.solver.search import Search


class Relaxed(NamedTuple):
    """A trip that was allowed a higher available."""

    trip: int
    successor: int
    rank: int
    round: int
    reason: str


class Round(NamedTuple):
    """One round of the sequential heuristic."""

    trips: int
    columns: int
    duties_kept: int
    cost_kept: float


class Method(ABC):
    pool: Pool
    duals: Floats | None = None  # Of the trips, if the method has an LP over all duties.

    def __init__(self, search: Search, options: PlanOptions) -> None:
        self.search, self.problem, self.options = search, search.problem, options
        self.details: dict[str, Any] = {}
        self.notes: list[str] = []
        self.removed: Counter[str] = Counter()  # Columns, by the filter that removed them.
        self.relaxed: list[Relaxed] = []
        self.rounds: list[Round] = []

    @abstractmethod
    def generate(self) -> None:
        """Fill the pool, and give the search a first schedule."""

    @abstractmethod
    def partition(self) -> None:
        """Give the search the best schedule to be had within its budget."""

"""Price over every legal duty of every class, with as much effort as it turns out to take."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runcut.solver.bound.beam import Priced, price_exactly
from runcut.solver.bound.completion import completion_of, layers_of
from runcut.solver.bound.ground import Ground, ground_of
from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Floats, join
from runcut.solver.paths import path_type
from runcut.solver.problem import Problem

ROUNDS_PER_PASS = 10  # What a pass counts for, where work is limited in rounds.
_TABLE_BYTES, _BEAM_BYTES = 600e6, 900e6


class Effort(NamedTuple):
    cells: int
    levels: int
    width: int


_EFFORTS = [
    *(Effort(64, 8, 4), Effort(128, 16, 32), Effort(256, 32, 128), Effort(256, 48, 256)),
    *(Effort(384, 64, 2**power) for power in range(9, 17)),
]


def least_sums(values: Floats) -> Floats:
    """For each number of duties, the least that as many different rows' values add up to."""
    return np.append(0, np.cumsum(np.sort(values)))


@dataclass
class ExactPricer:
    problem: Problem
    effort: int = 0
    grounds: list[Ground] = field(init=False)
    driving_prices: list[float] = field(init=False)

    def __post_init__(self) -> None:
        classes = range(len(self.problem.classes))
        self.grounds = [ground_of(self.problem, number) for number in classes]
        self.driving_prices = [0.0 for _ in classes]

    def _within_memory(self, ground: Ground, effort: int) -> Effort:
        cells, levels, width = _EFFORTS[effort]
        rows, path_bytes = len(ground.trips), path_type(ground.terms).itemsize + 16
        while 4 * rows * layers_of(ground) * cells * (levels + 2) > _TABLE_BYTES and levels > 1:
            cells, levels = max(64, cells * 7 // 8), levels * 7 // 8
        return Effort(cells, levels, max(1, min(width, int(_BEAM_BYTES / path_bytes / rows))))

    def try_harder(self) -> bool:
        """Say whether there was more effort to be had."""
        harder = min(self.effort + 1, len(_EFFORTS) - 1)
        gains = any(
            self._within_memory(g, harder) != self._within_memory(g, self.effort)
            for g in self.grounds
        )
        self.effort += gains
        return gains

    def _price_class(
        self,
        number: int,
        ground: Ground,
        effort: Effort,
        duals: Floats,
        threshold: float,
        budget: Budget,
    ) -> Priced | None:
        table = completion_of(
            ground, duals, self.driving_prices[number], effort.cells, effort.levels, budget
        )
        return table and price_exactly(
            ground, table, duals, threshold, effort.width, number, budget
        )

    def price(
        self, duals: Floats, threshold: float, budget: Budget, banned: Flags | None = None
    ) -> Priced | None:
        """Seek the duties whose cost less duals is below the threshold. None if the budget ends."""
        results = []
        for number, ground in enumerate(self.grounds):
            ground = ground if banned is None else ground._replace(banned=banned)
            effort = self._within_memory(ground, self.effort)
            if not (priced := self._price_class(number, ground, effort, duals, threshold, budget)):
                return None
            results.append(priced)
        budget.spent += ROUNDS_PER_PASS
        found, dropped, columns = zip(*results, strict=True)
        return Priced(np.min(found, axis=0), np.min(dropped, axis=0), join(*columns))

    def tune(self, duals: Floats, threshold: float, duties: int, budget: Budget) -> None:
        """Where the limit on driving can bind, find the price for it that bounds best."""
        for number, ground in enumerate(self.grounds):
            if ground.terms.max_driving > 0.9 * ground.longest:
                continue
            stride, best = 0.25 * max(0, duals.sum()) / max(1, ground.loads["driving"].sum()), 0.0
            tried: dict[float, float] = {}
            for candidates in ([0, 1, 2, 3, 4], [-0.5, 0.5], [-0.25, 0.25], [-0.1, 0.1]):
                for price in {max(0.0, best + stride * steps) for steps in candidates} - {*tried}:
                    self.driving_prices[number] = price
                    priced = self._price_class(
                        number, ground, Effort(64, 8, 4), duals, threshold, budget
                    )
                    tried[price] = least_sums(priced.least)[duties] if priced else -np.inf
                best = max(sorted(tried), key=tried.__getitem__)
            self.driving_prices[number] = best

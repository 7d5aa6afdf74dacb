"""Side constraints: rows of the master that count duties, for limits and for branching.

least_k <= sum_j weights[class of j, k] x_j <= most_k
"""

import math
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints


class SideConstraints(NamedTuple):
    """Each row holds a weighted count of the duties in a range. Missing it costs `max_price`."""

    weights: Floats  # By class of duty, and row.
    least: Floats
    most: Floats
    dual: Floats
    max_price: Floats

    @property
    def size(self) -> int:
        return len(self.least)

    def sums(self, duties: Columns) -> Floats:
        return self.weights[duties.duty_class].sum(axis=0)

    def less(self, duties: Columns) -> "SideConstraints":
        """What these duties leave for the others."""
        sums = self.sums(duties)
        return self._replace(least=self.least - sums, most=self.most - sums)

    def excess(self, duties: Columns) -> float:
        """By how many duties the rows are missed, in all."""
        return self.excess_of(duties.duty_class)

    def excess_of(self, classes: Ints) -> float:
        return round(float(self.excesses_of(classes).sum()), 6)

    def excesses_of(self, classes: Ints) -> Floats:
        """For each row, if the duties have these classes."""
        sums = self.weights[classes].sum(axis=0)
        return np.maximum(0, np.maximum(self.least - sums, sums - self.most))

    def lagrangian(self, duals: Floats) -> tuple[Floats, float]:
        """What the duals pay a duty of each class, and the least that they pay a whole schedule."""
        ends = np.where(duals > 0, self.least, self.most)
        duals = np.where(np.isinf(ends), 0, duals.clip(-self.max_price, self.max_price))
        return self.weights @ duals, float(duals @ np.nan_to_num(ends, posinf=0, neginf=0))

    def least_over_counts(self, by_count: Floats) -> float:
        """Over the numbers of duties that the first row allows."""
        most = int(min(self.most[0], len(by_count)))
        return float(by_count[int(self.least[0]) : most + 1].min(initial=np.inf))

    def take(self, rows: slice) -> "SideConstraints":
        return SideConstraints._make(np.ascontiguousarray(field[..., rows]) for field in self)


def side_constraints_of(
    weights: Floats, least: Floats | float, most: Floats | float
) -> SideConstraints:
    zeros = np.zeros(weights.shape[1])
    return SideConstraints(
        np.ascontiguousarray(weights), zeros + least, zeros + most, zeros, zeros.copy()
    )


def duty_count(classes: int = 1, least: float = 0, most: float = np.inf) -> SideConstraints:
    return side_constraints_of(np.ones((classes, 1)), least, most)


def stacked(*parts: SideConstraints) -> SideConstraints:
    return SideConstraints._make(
        np.concatenate(fields, axis=-1) for fields in zip(*parts, strict=True)
    )


def count_ranges(count: float) -> list[tuple[int, float]]:
    """The two sides of a branch on a number of duties."""
    return [(0, math.floor(count)), (math.floor(count) + 1, np.inf)]

"""Which partial duties count as alike, so that pricing keeps only the most promising of them.

The edges and weights are drawn afresh for each round: what one round loses, another finds.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.duty_rules import Label, Terms, running_cost
from runcut.solver.kernel import inline
from runcut.solver.problem import Problem

WORK_BUCKETS = 16
STRETCH_BUCKETS = 3
# No split; then split duties by how much of their working day the limit on spread takes away.
SPLIT_BUCKETS = 4
BUCKETS = SPLIT_BUCKETS * WORK_BUCKETS * STRETCH_BUCKETS
# Drivers on a split are told apart by their work so far and by when they first signed on.
SIGN_ON_BUCKETS = 32
GARAGE_BUCKETS = WORK_BUCKETS * SIGN_ON_BUCKETS


class Grid(NamedTuple):
    """Buckets per second of each resource, where the first edge lies, and the price of work."""

    per_work: float
    per_stretch: float
    per_spread: float
    work_shift: float
    stretch_shift: float
    spread_shift: float
    work_weight: float


def draw_grid(problem: Problem, typical_cost: float, random: np.random.Generator) -> Grid:
    terms, longest = problem.terms, problem.longest_work
    work_shift, stretch_shift, spread_shift, work_weight = random.random(4)
    cost_per_second = typical_cost / longest
    return Grid(
        per_work=(WORK_BUCKETS - 2) / longest,
        per_stretch=(STRETCH_BUCKETS - 0.5) / max(1, terms.max_stretch),
        per_spread=8 / longest,
        work_shift=work_shift,
        stretch_shift=0.6 * stretch_shift,
        spread_shift=spread_shift,
        work_weight=cost_per_second * (0.3 + 0.8 * work_weight),
    )


@inline
def _work_bucket(grid: Grid, label: Label) -> int:
    return min(int(label.work * grid.per_work + grid.work_shift), WORK_BUCKETS - 1)


@inline
def bucket_of(terms: Terms, grid: Grid, label: Label) -> int:
    """Stretch varies fastest, so that neighbouring buckets differ in it alone."""
    stretch = min(int(label.stretch * grid.per_stretch + grid.stretch_shift), STRETCH_BUCKETS - 1)
    split = 0
    if label.splits > 0:
        lost = max(0, (terms.max_work - label.work) - (terms.max_spread - label.spread))
        lost = min(lost, label.spread - label.work)
        split = min(1 + int(lost * grid.per_spread + grid.spread_shift), SPLIT_BUCKETS - 1)
    return (split * WORK_BUCKETS + _work_bucket(grid, label)) * STRETCH_BUCKETS + stretch


@inline
def garage_bucket_of(grid: Grid, signed_off: Label) -> int:
    signed_on = int((signed_off.clock - signed_off.spread) * grid.per_work + grid.spread_shift)
    return (signed_on % SIGN_ON_BUCKETS) * WORK_BUCKETS + _work_bucket(grid, signed_off)


@inline
def score_of(terms: Terms, grid: Grid, label: Label, earned: float) -> float:
    """Lower is more promising. `earned` is the sum of the duals of the rows covered so far."""
    return running_cost(terms, label) + grid.work_weight * label.work - earned

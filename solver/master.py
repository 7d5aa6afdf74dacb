"""The master LP, solved roughly but fast by the method of multipliers.

One step minimises `c.x + y.(1 - Ax) + (rho/2)|1 - Ax|^2` over `x >= 0` by coordinate descent and
then sets `y += rho (1 - Ax)`. The duals move smoothly, which is what pricing needs, and a step
costs a few passes over the pool, where a simplex solve would take minutes.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats
from runcut.solver.kernel import inline, kernel

# Most passes skip the columns that are out of the solution and far from entering it.
_FULL_PASS_EVERY = 10
_PASSES = 60
_COLD_RHO, _WARM_RHO = 0.009, 0.3  # In typical column costs.


class DutyCount(NamedTuple):
    """A row that holds the number of duties in a range. It gives way at `max_price` a duty."""

    least: float = 0.0
    most: float = np.inf
    dual: float = 0.0
    max_price: float = 0.0


class Step(NamedTuple):
    rho: float
    passes: int

    @classmethod
    def at(cls, typical_cost: float, warmth: float) -> "Step":
        """From cold (0) to warm (1).

        Small steps suit a poor pool, whose duals are not worth following. Large ones make `x`
        cover each row exactly, as branching needs.
        """
        return cls(typical_cost * _COLD_RHO * (_WARM_RHO / _COLD_RHO) ** warmth, _PASSES)


@inline
def _count_price(count: DutyCount, rho: float, duties: float) -> float:
    too_few = max(0.0, count.dual + rho * (count.least - duties))
    too_many = min(0.0, count.dual + rho * (count.most - duties))
    return min(max(too_few + too_many, -count.max_price), count.max_price)


@kernel
def descend(
    pool: Columns, x: Floats, duals: Floats, penalty: Floats, count: DutyCount, step: Step
) -> tuple[float, float]:
    """Take one step, updating `x` and `duals`. Return the LP's value and the count row's dual.

    A row may be left uncovered at its `penalty`, which is the same as capping its dual there.
    """
    rho, duties = step.rho, 0.0
    prices, shortfall = np.empty(len(duals)), np.zeros(len(duals))
    for row in range(len(duals)):
        prices[row] = duals[row] + rho
    for column in range(len(x)):
        duties += x[column]
        for entry in range(pool.first[column], pool.first[column + 1]):
            prices[pool.rows[entry]] -= rho * x[column]

    active, active_count = np.empty(len(x), np.int64), 0
    for number in range(step.passes):
        full = number % _FULL_PASS_EVERY == 0
        visits, active_count = len(x) if full else active_count, 0
        for row in range(len(duals)):
            change = max(-shortfall[row], (prices[row] - penalty[row]) / rho)
            shortfall[row] += change
            prices[row] -= rho * change
        for visit in range(visits):
            column = visit if full else active[visit]
            start, stop = np.uint64(pool.first[column]), np.uint64(pool.first[column + 1])
            reduced_cost = pool.cost[column] - _count_price(count, rho, duties)
            for entry in range(start, stop):
                reduced_cost -= prices[np.uint32(pool.rows[entry])]
            change = max(-x[column], -reduced_cost / (rho * (stop - start + 1)))
            if change != 0:
                x[column] += change
                duties += change
                for entry in range(start, stop):
                    prices[np.uint32(pool.rows[entry])] -= rho * change
            if x[column] > 0 or reduced_cost < 0.005 * rho:
                active[active_count] = column
                active_count += 1

    count_dual = _count_price(count, rho, duties)
    value = 0.0
    if count_dual != 0:
        value = count_dual * ((count.least if count_dual > 0 else count.most) - duties)
    for column in range(len(x)):
        value += pool.cost[column] * x[column]
    for row in range(len(duals)):
        uncovered = (prices[row] - duals[row]) / rho + shortfall[row]
        duals[row] = min(prices[row], penalty[row])
        value += duals[row] * uncovered
    return value, count_dual

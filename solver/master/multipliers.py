"""The master LP, solved roughly but fast by the method of multipliers.

One step minimises `c.x + y.(1 - Ax) + (rho/2)|1 - Ax|^2` over `x >= 0` by coordinate descent and
then sets `y += rho (1 - Ax)`. The duals move smoothly, which is what pricing needs, and a step
costs a few passes over the pool, where a simplex solve would take minutes.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats
from runcut.solver.kernel import inline, kernel, wide
from runcut.solver.model.side_constraints import SideConstraints

# Most passes skip the columns that are out of the solution and far from entering it.
_FULL_PASS_EVERY = 10
_PASSES = 60
_COLD_RHO = 0.009  # In typical column costs.
_WARM_RHO = 0.3


class Step(NamedTuple):
    rho: float
    passes: int

    @classmethod
    def at(cls, typical_cost: float, ramp: float) -> "Step":
        """From cold (0) to warm (1).

        Small steps suit a poor pool, whose duals are not worth following. Large ones make `x`
        cover each row exactly, as branching needs.
        """
        return cls(typical_cost * _COLD_RHO * (_WARM_RHO / _COLD_RHO) ** ramp, _PASSES)


class _Counts(NamedTuple):
    """The quotas under the present `x`."""

    sums: Floats
    duals: Floats
    class_prices: Floats


@inline
def _recount(
    constraints: SideConstraints, rho: float, counts: _Counts, duty_class: int, change: float
) -> None:
    for row in range(len(counts.sums)):
        counts.sums[row] += constraints.weights[duty_class, row] * change
        too_few = max(
            0.0, constraints.dual[row] + rho * (constraints.least[row] - counts.sums[row])
        )
        too_many = min(
            0.0, constraints.dual[row] + rho * (constraints.most[row] - counts.sums[row])
        )
        dual = min(max(too_few + too_many, -constraints.max_price[row]), constraints.max_price[row])
        if dual != counts.duals[row]:
            for other in range(len(counts.class_prices)):
                counts.class_prices[other] += constraints.weights[other, row] * (
                    dual - counts.duals[row]
                )
            counts.duals[row] = dual


@kernel
def descend(
    pool: Columns,
    x: Floats,
    duals: Floats,
    penalty: Floats,
    constraints: SideConstraints,
    step: Step,
) -> tuple[float, Floats]:
    """Take one step, updating `x` and `duals`. Return the LP's value and the quotas' duals.

    A row may be left uncovered at its `penalty`, which is the same as capping its dual there.
    """
    rho = step.rho
    (classes, constraint_count) = constraints.weights.shape
    prices = np.empty(len(duals))
    shortfall = np.zeros(len(duals))
    counts = _Counts(np.zeros(constraint_count), np.zeros(constraint_count), np.zeros(classes))
    duties = np.zeros(classes)
    curvature = np.zeros(classes)
    for row in range(len(duals)):
        prices[row] = duals[row] + rho
    for column in range(len(x)):
        duties[pool.duty_class[column]] += x[column]
        for entry in range(pool.first[column], pool.first[column + 1]):
            prices[pool.rows[entry]] -= rho * x[column]
    for duty_class in range(classes):
        _recount(constraints, rho, counts, duty_class, duties[duty_class])
        for row in range(constraint_count):
            curvature[duty_class] += constraints.weights[duty_class, row] ** 2

    active = np.empty(len(x), np.int64)
    active_count = 0
    for number in range(step.passes):
        full = number % _FULL_PASS_EVERY == 0
        visits = len(x) if full else active_count
        active_count = 0
        for row in range(len(duals)):
            change = max(-shortfall[row], (prices[row] - penalty[row]) / rho)
            shortfall[row] += change
            prices[row] -= rho * change
        for visit in range(visits):
            column = visit if full else active[visit]
            start = np.uint64(pool.first[column])
            stop = np.uint64(pool.first[column + 1])
            own = np.uint16(pool.duty_class[column])
            reduced_cost = pool.cost[column] - counts.class_prices[own]
            for entry in range(start, stop):
                reduced_cost -= prices[np.uint32(pool.rows[entry])]
            change = max(-x[column], -reduced_cost / (rho * (stop - start + curvature[own])))
            if change != 0:
                x[column] += change
                _recount(constraints, rho, counts, wide(own), change)
                for entry in range(start, stop):
                    prices[np.uint32(pool.rows[entry])] -= rho * change
            if x[column] > 0 or reduced_cost < 0.005 * rho:
                active[active_count] = column
                active_count += 1

    value = 0.0
    for row, dual in enumerate(counts.duals):
        if dual != 0:
            value += dual * (
                (constraints.least if dual > 0 else constraints.most)[row] - counts.sums[row]
            )
    for column in range(len(x)):
        value += pool.cost[column] * x[column]
    for row in range(len(duals)):
        uncovered = (prices[row] - duals[row]) / rho + shortfall[row]
        duals[row] = min(prices[row], penalty[row])
        value += duals[row] * uncovered
    return value, counts.duals

"""The master LP, solved roughly but fast by the method of multipliers (Hestenes, 1969).

One step minimises `c.x + y.(1 - Ax) + (rho/2)|1 - Ax|^2` over `x >= 0` by coordinate descent and
then sets `y += rho (1 - Ax)`. With the prices `p = y + rho (1 - Ax)`, column j's best move is

    x_j += max(-x_j, -(c_j - p.A_j) / (rho |A_j|^2)).

The duals move smoothly, which is what pricing needs, and a step costs a few passes over the pool,
where a simplex solve would take minutes. The side constraints have terms of the same form, and so
have the rows for buses: see `side_terms.py` and `bus_rows.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats
from runcut.solver.kernel import kernel, wide
from runcut.solver.master.bus_rows import finish_buses, move_sizes, start_buses, take_buses, toll_of
from runcut.solver.master.side_terms import SideState, side_value, update_sides
from runcut.solver.model.side_constraints import SideConstraints

# Most passes skip the columns that are out of the solution and far from entering it.
_FULL_PASS_EVERY = 10
_FAR = 0.005  # A reduced cost, in units of rho.
_PASSES = 60  # In one step.
_FIRST_RHO = 0.009  # In typical column costs, as is the next.
_LAST_RHO = 0.3


class Step(NamedTuple):
    rho: float
    passes: int

    @classmethod
    def at(cls, typical_cost: float, ramp: float) -> "Step":
        """As `ramp` goes from 0 to 1, rho grows from the first to the last.

        Small steps suit a poor pool, whose duals are not worth following. Large ones make `x`
        cover each row exactly, as branching needs.
        """
        return cls(typical_cost * _FIRST_RHO * (_LAST_RHO / _FIRST_RHO) ** ramp, _PASSES)


@kernel
def descend(
    pool: Columns,
    x: Floats,
    duals: Floats,
    penalty: Floats,
    sides: SideConstraints,
    step: Step,
    buses: Any,
) -> tuple[float, Floats]:
    """Take one step, updating `x` and `duals`. Return the LP's value and the duals of `sides`.

    A row may be left uncovered at its `penalty`, which is the same as capping its dual there.
    `buses` is the `BusTerms`, which are updated too, or None.
    """
    rho = step.rho
    classes, side_count = sides.weights.shape
    prices = duals + rho
    shortfall = np.zeros(len(duals))
    state = SideState(np.zeros(side_count), np.zeros(side_count), np.zeros(classes))
    duties, curvature = np.zeros((2, classes))
    for column in range(len(x)):
        duties[pool.duty_class[column]] += x[column]
        for entry in range(pool.first[column], pool.first[column + 1]):
            prices[pool.rows[entry]] -= rho * x[column]
    for duty_class in range(classes):
        update_sides(sides, rho, state, duty_class, duties[duty_class])
        for row in range(side_count):
            curvature[duty_class] += sides.weights[duty_class, row] ** 2
    start_buses(buses, rho, x)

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
        move_sizes(buses, rho)
        for visit in range(visits):
            column = visit if full else active[visit]
            # Unsigned indices spare Numba its test for negative ones.
            start = np.uint64(pool.first[column])
            stop = np.uint64(pool.first[column + 1])
            its_class = np.uint16(pool.duty_class[column])
            reduced_cost = pool.cost[column] - state.class_prices[its_class]
            for entry in range(start, stop):
                reduced_cost -= prices[np.uint32(pool.rows[entry])]
            steepness = stop - start + curvature[its_class]
            # A toll can only add to the cost, so it need not be known for most columns.
            if buses is not None and (x[column] > 0 or reduced_cost < 0):
                toll, more_steepness = toll_of(buses, column)
                reduced_cost += toll
                steepness += more_steepness
            change = max(-x[column], -reduced_cost / (rho * steepness))
            if change != 0:
                x[column] += change
                update_sides(sides, rho, state, wide(its_class), change)
                take_buses(buses, rho, column, change)
                for entry in range(start, stop):
                    prices[np.uint32(pool.rows[entry])] -= rho * change
            if x[column] > 0 or reduced_cost < _FAR * rho:
                active[active_count] = column
                active_count += 1

    value = side_value(sides, state) + finish_buses(buses, rho)
    for column in range(len(x)):
        value += pool.cost[column] * x[column]
    for row in range(len(duals)):
        uncovered = (prices[row] - duals[row]) / rho + shortfall[row]
        duals[row] = min(prices[row], penalty[row])
        value += duals[row] * uncovered
    return value, state.duals

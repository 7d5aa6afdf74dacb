"""Side constraints in the method of multipliers.

With s a row's sum and y its last dual, its price is

    max(0, y + rho (least - s)) + min(0, y + rho (most - s)),   cut off at its max_price.
"""

from typing import NamedTuple

from runcut.solver.columns import Floats
from runcut.solver.kernel import inline
from runcut.solver.model.side_constraints import SideConstraints


class SideState(NamedTuple):
    """The side constraints under the present solution."""

    sums: Floats
    duals: Floats
    class_prices: Floats


@inline
def update_sides(
    sides: SideConstraints, rho: float, state: SideState, duty_class: int, change: float
) -> None:
    for row in range(len(state.sums)):
        state.sums[row] += sides.weights[duty_class, row] * change
        too_few = max(0.0, sides.dual[row] + rho * (sides.least[row] - state.sums[row]))
        too_many = min(0.0, sides.dual[row] + rho * (sides.most[row] - state.sums[row]))
        dual = min(max(too_few + too_many, -sides.max_price[row]), sides.max_price[row])
        if dual != state.duals[row]:
            for other in range(len(state.class_prices)):
                state.class_prices[other] += sides.weights[other, row] * (dual - state.duals[row])
            state.duals[row] = dual


@inline
def side_value(sides: SideConstraints, state: SideState) -> float:
    """Their part of the Lagrangian."""
    value = 0.0
    for row, dual in enumerate(state.duals):
        if dual != 0:
            value += dual * ((sides.least if dual > 0 else sides.most)[row] - state.sums[row])
    return value

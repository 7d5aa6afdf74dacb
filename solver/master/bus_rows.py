"""The master's rows for the fleet: at each moment t, no more buses are out than sub-fleet f has.

    minimise  ... + sum_f price_f size_f
    subject to  others_t + sum_{j out at t} x_j <= size_f,   least_f <= size_f,   the fleet's limits

The rows are dense, and few of them bind. So each step of the master holds only those that have a
dual, and the worst of those that the last solution breaks. In the method of multipliers, a row's
price is max(0, pressure), where pressure = dual + rho (buses out - size).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, offsets
from runcut.solver.kernel import inline
from runcut.solver.master.side_terms import SideState, side_value, update_sides
from runcut.solver.model.fleet import Fleet, Outings
from runcut.solver.model.problem import Candidates
from runcut.solver.model.side_constraints import SideConstraints, duty_count, stacked

_NEW_ROWS = 12  # In one step.
_NEAR = 0.05  # In buses. A peak this near the size may be broken during the step.
# A row's rho is a trip's times this, over the root of the number of rows. Neighbouring rows are
# nearly the same, so at full weight they would hold each column back many times over.
_WEIGHT = 2.0


class BusTerms(NamedTuple):
    """The rows that are held for one step, as the kernel takes them."""

    first_outing: Ints  # By column.
    first: Ints  # By outing: its range of rows.
    stop: Ints
    first_row: Ints  # By sub-fleet.
    weight: float  # Of each row's rho.
    others: Floats
    duals: Floats
    pressures: Floats
    prices: Floats
    sizes: Floats
    least: Floats
    most: Floats
    over_price: float
    sides: SideConstraints
    side_state: SideState


class BusRows(NamedTuple):
    fleet: Fleet
    duals: Floats  # By moment.
    sizes: Floats  # By sub-fleet, as are the next two, which a branch narrows.
    least: Floats
    most: Floats
    over_price: float  # For each bus beyond `most`, or beyond a limit.
    sides: SideConstraints  # The least fleet in all, and then the limits.

    @classmethod
    def of(cls, fleet: Fleet, over_price: float) -> "BusRows":
        count = len(fleet.prices)
        sides = stacked(duty_count(count, fleet.least if count > 1 else 0), fleet.limits)
        sides.max_price[:] = over_price
        least = fleet.peaks(fleet.others).clip(fleet.least if count == 1 else 0)
        most = np.full(count, np.inf)
        return cls(fleet, np.zeros_like(fleet.others), least, least, most, over_price, sides)

    def unbranched(self, fleet: Fleet) -> "BusRows":
        """With these duals, for a fleet beside other settled duties."""
        fresh = BusRows.of(fleet, self.over_price)
        sizes = np.maximum(self.sizes, fresh.least)
        return fresh._replace(duals=self.duals, sizes=sizes, sides=self.sides)

    def without_rows(self, count: int) -> "BusRows":
        """For a day that leaves so many rows uncovered, which may then need fewer buses."""
        if not count:
            return self
        fewer = BusRows.of(
            self.fleet._replace(least=max(0, self.fleet.least - count)), self.over_price
        )
        return fewer._replace(
            duals=self.duals, sizes=self.sizes, sides=fewer.sides._replace(dual=self.sides.dual)
        )

    def beside(self, duties: Columns) -> "BusRows":
        fleet = self.fleet.beside(duties)
        least = np.maximum(self.least, fleet.peaks(fleet.others))
        return self._replace(fleet=fleet, least=least, most=np.maximum(self.most, least))

    def held_at(self, sub_fleet: int | Ints, size: float | Floats) -> "BusRows":
        least = self.least.copy()
        most = self.most.copy()
        least[sub_fleet] = most[sub_fleet] = size
        return self._replace(least=least, most=most)

    @property
    def all_duals(self) -> Floats:
        """Of the moments, and then of the limits."""
        return np.append(self.duals, self.sides.dual[1:])

    def resumed(self, candidates: Candidates) -> "BusRows":
        fleet = self.fleet
        of_moments, of_limits = np.split(candidates.bus_duals, [len(self.duals)])
        of_least = candidates.for_buses(fleet).per_row if len(self.sizes) > 1 else 0
        sides = self.sides._replace(dual=np.append(of_least, of_limits))
        sizes = fleet.peaks(fleet.load(fleet.outings(candidates.columns), candidates.x))
        return self._replace(duals=of_moments, sides=sides, sizes=np.maximum(sizes, self.least))

    def worth_holding(self, outings: Outings, x: Floats) -> Ints:
        """The moments with a dual, and the highest others at which the load peaks."""
        fleet = self.fleet
        over = fleet.load(outings, x) - self.sizes[fleet.sub_fleets]
        around = np.concatenate([[-np.inf], over, [-np.inf]])
        is_peak = (over > around[:-2]) & (over >= around[2:]) & (over > -_NEAR)
        fresh = np.flatnonzero(is_peak & (self.duals == 0))
        worst = fresh[np.argsort(-over[fresh], kind="stable")[:_NEW_ROWS]]
        return np.union1d(np.flatnonzero(self.duals), worst)

    def terms(self, duties: Columns, x: Floats) -> tuple[BusTerms, Ints]:
        """For one step over these columns, and the moments that its rows stand for."""
        fleet = self.fleet
        outings = fleet.outings(duties)
        held = self.worth_holding(outings, x)
        row_from = np.searchsorted(held, np.arange(len(self.duals) + 1))
        first_row = row_from[fleet.first_moment]
        terms = BusTerms(
            first_outing=offsets(np.bincount(outings.duty, minlength=duties.size)),
            first=row_from[outings.first],
            stop=row_from[outings.stop],
            first_row=first_row,
            weight=min(1.0, _WEIGHT / math.sqrt(max(1, np.diff(first_row).max()))),
            others=fleet.others[held],
            duals=self.duals[held],
            pressures=np.empty(len(held)),
            prices=fleet.prices,
            sizes=self.sizes.copy(),
            least=self.least,
            most=self.most,
            over_price=self.over_price,
            sides=self.sides,
            side_state=SideState._make(
                map(np.zeros, (self.sides.size, self.sides.size, len(fleet.prices)))
            ),
        )
        return terms, held

    def after(self, terms: BusTerms, held: Ints) -> "BusRows":
        duals = np.zeros_like(self.duals)
        duals[held] = terms.duals
        sides = self.sides._replace(dual=terms.side_state.duals)
        return self._replace(duals=duals, sizes=terms.sizes, sides=sides)


@inline
def take_buses(terms: Any, rho: float, column: int, change: float) -> None:
    if terms is None:
        return
    for outing in range(terms.first_outing[column], terms.first_outing[column + 1]):
        for row in range(np.uint64(terms.first[outing]), np.uint64(terms.stop[outing])):
            terms.pressures[row] += rho * terms.weight * change


@inline
def start_buses(terms: Any, rho: float, x: Floats) -> None:
    if terms is None:
        return
    for sub_fleet in range(len(terms.sizes)):
        size = terms.sizes[sub_fleet]
        update_sides(terms.sides, rho, terms.side_state, sub_fleet, size)
        for row in range(terms.first_row[sub_fleet], terms.first_row[sub_fleet + 1]):
            over = terms.others[row] - size
            terms.pressures[row] = terms.duals[row] + rho * terms.weight * over
    for column in range(len(x)):
        if x[column]:
            take_buses(terms, rho, column, x[column])


@inline
def toll_of(terms: Any, column: int) -> tuple[float, float]:
    """What the column pays at the rows' prices, and how fast that can rise with its x, over rho."""
    if terms is None:
        return 0.0, 0.0
    toll = 0.0
    rows = 0
    for outing in range(terms.first_outing[column], terms.first_outing[column + 1]):
        rows += terms.stop[outing] - terms.first[outing]
        for row in range(np.uint64(terms.first[outing]), np.uint64(terms.stop[outing])):
            toll += max(0.0, terms.pressures[row])
    return toll, rows * terms.weight


@inline
def move_sizes(terms: Any, rho: float) -> None:
    """Each size's best move: a gradient step, and then the pull of `least` and `most`."""
    if terms is None:
        return
    for sub_fleet in range(len(terms.sizes)):
        rows = range(terms.first_row[sub_fleet], terms.first_row[sub_fleet + 1])
        gradient = terms.prices[sub_fleet] - terms.side_state.class_prices[sub_fleet]
        for row in rows:
            gradient -= max(0.0, terms.pressures[row])
        curvature = rho * (terms.weight * len(rows) + len(terms.side_state.sums))
        size = terms.sizes[sub_fleet] - gradient / curvature
        if size > terms.most[sub_fleet]:
            size = max(terms.most[sub_fleet], size - terms.over_price / curvature)
        change = max(size, terms.least[sub_fleet]) - terms.sizes[sub_fleet]
        terms.sizes[sub_fleet] += change
        update_sides(terms.sides, rho, terms.side_state, sub_fleet, change)
        for row in rows:
            terms.pressures[row] -= rho * terms.weight * change


@inline
def finish_buses(terms: Any, rho: float) -> float:
    """Take the prices as the new duals, and return the fleet's part of the LP's value."""
    if terms is None:
        return 0.0
    value = side_value(terms.sides, terms.side_state)
    for sub_fleet, size in enumerate(terms.sizes):
        value += terms.prices[sub_fleet] * size
        value += terms.over_price * max(0.0, size - terms.most[sub_fleet])
    for row, pressure in enumerate(terms.pressures):
        over = (pressure - terms.duals[row]) / (rho * terms.weight)
        terms.duals[row] = max(0.0, pressure)
        value += terms.duals[row] * over
    return value

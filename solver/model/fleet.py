"""The fleet: how many buses some duties need, and what that costs.

A *sub-fleet* is the buses of one garage and type, and an *outing* lasts from a pull-out to the next
pull-in. Outings are intervals, so they can share as few buses as are ever out at once:

    size_f = the most, over the moments t of sub-fleet f, of the outings under way at t
    cost   = sum_f price_f size_f,      with limits on sums of the sizes

Only a pull-out with a pull-in before the next pull-out can begin a peak, so those are the moments.
They are numbered through all the sub-fleets, and an outing covers one range of them. Given a dual
for each moment, an outing therefore pays a *toll* that is the difference of two running sums.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, members, offsets
from runcut.solver.model.side_constraints import SideConstraints, side_constraints_of
from runcut.solver.model.vehicle_types import outing_ends, suitable_types


class Outings(NamedTuple):
    """In order of their duties. Each is out at the moments from `first` up to `stop`."""

    duty: Ints
    first: Ints
    stop: Ints

    def of_duties(self, numbers: Ints) -> "Outings":
        """Those of these duties, which are numbered anew."""
        chosen, duty = members(*np.searchsorted(self.duty, [numbers, numbers + 1]))
        return Outings(duty, self.first[chosen], self.stop[chosen])


NO_OUTINGS = Outings._make(np.zeros((3, 0), np.int64))


class Moments(NamedTuple):
    """Sub-fleet f has those from first[f] up to first[f + 1], and at least one."""

    times: Ints
    first: Ints

    @classmethod
    def of(cls, leaves: Sequence[Ints], returns: Sequence[Ints]) -> "Moments":
        """From the times at which each sub-fleet's buses may leave, and may be back."""
        peaks = []
        for out, back in zip(map(np.unique, leaves), map(np.sort, returns), strict=True):
            are_back = np.append(np.searchsorted(back, out, "right"), len(back))
            times = out[np.diff(are_back) > 0]
            peaks.append(times if len(times) else np.zeros(1, np.int64))
        return cls(np.concatenate(peaks), offsets(np.array(list(map(len, peaks)))))

    def numbers(self, sub_fleet: int, times: Ints) -> Ints:
        """Of the first moment at or after each time."""
        first, stop = self.first[sub_fleet : sub_fleet + 2]
        return first + np.searchsorted(self.times[first:stop], times)


class Tolls(NamedTuple):
    """By class, vehicle type and row. An outing pays `returning` less `leaving`."""

    leaving: Floats
    returning: Floats


class Fleet(NamedTuple):
    """It has no sub-fleets if buses have neither a price nor a limit."""

    prices: Floats  # By sub-fleet.
    limits: SideConstraints  # On the sub-fleets' sizes.
    first_moment: Ints  # By sub-fleet, and one more.
    others: Floats  # By moment: the buses of duties that are settled.
    least: int  # In all, for every row. With k rows left over, it is at most k fewer.
    suitable: Ints  # By row: a bit for each vehicle type that may run it.
    garages: Ints  # By class.
    # By class, vehicle type and row: the moments of an outing that begins, and that ends, with it.
    leaves: Ints
    returns: Ints
    is_pin: Flags  # By row. The `vehicles` of a pinned duty's column is the number of its variant.
    pinned: Outings  # Of those variants.

    @property
    def is_counted(self) -> bool:
        return len(self.prices) > 0

    @property
    def type_count(self) -> int:
        return self.leaves.shape[1]

    @property
    def most_buses(self) -> float:
        """No schedule needs more."""
        return float(self.peaks(self.others).sum() + len(self.is_pin) + len(self.pinned.duty))

    @property
    def dual_count(self) -> int:
        return len(self.others) + self.limits.size

    @property
    def sub_fleets(self) -> Ints:
        """By moment."""
        return np.repeat(np.arange(len(self.prices)), np.diff(self.first_moment))

    def sub_fleet(self, duty_class: int | Ints, vehicle: int | Ints) -> Ints:
        return self.garages[duty_class] * self.type_count + vehicle

    def outings(self, duties: Columns) -> Outings:
        if not (self.is_counted and duties.size):
            return NO_OUTINGS
        duty, first, last = outing_ends(duties)
        vehicle = suitable_types(duties, self.suitable) if self.type_count > 1 else 0
        classes = duties.duty_class[duty]
        leaves = self.leaves[classes, vehicle, duties.rows[first]]
        outings = Outings(duty, leaves, self.returns[classes, vehicle, duties.rows[last]])
        return self._with_pins(duties, outings) if len(self.pinned.duty) else outings

    def _with_pins(self, duties: Columns, outings: Outings) -> Outings:
        is_pin = self.is_pin[duties.heads]
        pinned = self.pinned.of_duties(duties.vehicles[is_pin])
        pinned = pinned._replace(duty=np.flatnonzero(is_pin)[pinned.duty])
        every = np.hstack([np.array(outings)[:, ~is_pin[outings.duty]], pinned])
        return Outings._make(every[:, np.argsort(every[0], kind="stable")])

    def load(self, outings: Outings, x: Floats | None = None) -> Floats:
        """By moment, the buses that are out. `x` weighs each duty."""
        weights = None if x is None else x[outings.duty]
        count = len(self.others) + 1
        changes = np.bincount(outings.first, weights, count)
        return self.others + (changes - np.bincount(outings.stop, weights, count)).cumsum()[:-1]

    def peaks(self, load: Floats) -> Floats:
        return np.maximum.reduceat(load, self.first_moment[:-1]) if self.is_counted else load

    def sizes(self, duties: Columns) -> Floats:
        return self.peaks(self.load(self.outings(duties))) if self.is_counted else self.prices

    def cost(self, duties: Columns) -> float:
        return float(self.prices @ self.sizes(duties))

    def excess_at(self, sizes: Floats) -> float:
        """By how many buses the limits are missed, in all."""
        return float(np.maximum(0, sizes @ self.limits.weights - self.limits.most).sum())

    def excess(self, duties: Columns) -> float:
        return self.excess_at(self.sizes(duties)) if self.limits.size else 0.0

    def beside(self, duties: Columns) -> "Fleet":
        """For the other duties, once these are settled."""
        return self._replace(others=self.load(self.outings(duties))) if self.is_counted else self

    def least_cost(self, rows_left_over: int = 0) -> float:
        return self._least_at(self.prices, max(0, self.least - rows_left_over))

    def _least_at(self, prices: Floats, least: int) -> float:
        if not self.is_counted:
            return 0.0
        settled = self.peaks(self.others)
        return float(prices @ settled + prices.min() * max(0, least - settled.sum()))

    def tolls(self, duals: Floats) -> Tolls:
        """Each sub-fleet's count from its first pull-out, so that they stay small."""
        if not self.is_counted:
            return Tolls._make(np.zeros((2, *self.leaves.shape)))
        sums = np.append(0, duals.cumsum())
        base = sums[self.leaves.min(axis=2, keepdims=True)]
        return Tolls(sums[self.leaves] - base, sums[self.returns] - base)

    def tolls_of(self, duties: Columns, duals: Floats) -> Floats:
        """What each duty pays for its buses."""
        outings = self.outings(duties)
        sums = np.append(0, duals.cumsum())
        paid = sums[outings.stop] - sums[outings.first]
        return np.bincount(outings.duty, paid, duties.size).astype(np.float64)

    def bound_at(self, duals: Floats) -> "FleetBound":
        """For whole schedules within the limits, from the moments' duals and then the limits'."""
        of_moments, of_limits = np.split(duals, [len(self.others)])
        paid, from_limits = self.limits._replace(max_price=np.abs(of_limits)).lagrangian(of_limits)
        bound = self.lagrangian(of_moments, paid, self.least)
        return bound._replace(value=bound.value + from_limits)

    def lagrangian(self, duals: Floats, paid: Floats, least: int) -> "FleetBound":
        """`paid` is what the duals of limits pay for each bus of each sub-fleet.

        With tolls y >= 0 that add up to Y_f in sub-fleet f, any schedule has

            sum_f (price_f - paid_f) size_f
                >= its duties' tolls + y.others + sum_f (price_f - paid_f - Y_f) size_f.

        The duals are scaled down so that the last term is least at the smallest sizes.
        """
        if not self.is_counted:
            return FleetBound(duals, 0.0, 0.0)
        duals = duals.clip(0)
        room = self.prices - paid
        sums = np.add.reduceat(duals, self.first_moment[:-1])
        kept = np.minimum(sums, room.clip(0))
        duals = duals * (kept / np.where(sums > 0, sums, 1))[self.sub_fleets]
        slack = (room - kept).clip(0)
        overpaid = room.clip(max=0).sum() * self.most_buses
        value = duals @ self.others + self._least_at(slack, least) + overpaid
        return FleetBound(duals, float(value), float(slack.min()) if least else 0.0)


class FleetBound(NamedTuple):
    duals: Floats  # By moment. These are the ones to price with.
    value: float  # The fleet costs at least this, beyond the duties' tolls.
    per_row: float  # That falls by at most this for each row that is left over.


def uncounted_fleet(suitable: Ints, garages: Ints, type_count: int) -> Fleet:
    no_moments = np.zeros((len(garages), type_count, len(suitable)), np.int64)
    return Fleet(
        prices=np.zeros(0),
        limits=side_constraints_of(np.zeros((0, 0)), 0, 0),
        first_moment=np.zeros(1, np.int64),
        others=np.zeros(0),
        least=0,
        suitable=suitable,
        garages=garages,
        leaves=no_moments,
        returns=no_moments,
        is_pin=np.zeros(len(suitable), np.bool_),
        pinned=NO_OUTINGS,
    )

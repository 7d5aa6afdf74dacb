"""Branch and price (Barnhart and others, 1998), for small timetables.

It branches on the number of duties, on the rows that begin and end them, and on Ryan and Foster's
(1981) pairs of rows, to minimise

    cost + excess_price (duties by which limits are missed) + penalty (the shortfall in cover),

where the first price is above any schedule's cost and the second above any excess, so the search
also proves how near a schedule can come. A node's bound is that of `root.py` under the node's bans.
GLOP only suggests the duals, so no tolerance of its own can make a bound false.

A trip that reliefs cut is lost once, however many of its rows are left over. Its price is shared
out among those rows, which never charges too much. Where that charges too little, the search
branches: one side gives the trip up and pays for it, and the other charges each row in full.

If buses count, the LP has each sub-fleet's size and a row for each moment. The side constraints
treat a bus of each sub-fleet as one more class. The search then branches on the sizes too, and at
the last on whether a link or a split joins two rows, and on the sub-fleet that runs a row.
"""

import heapq
import itertools
import math

import numpy as np

from runcut.solver.bound.branches import BranchNode, obeying, sub_fleets_of
from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, columns_of, distinct, join, members
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.master.row_pairs import end_flows, pair_flows
from runcut.solver.model import side_constraints as sides
from runcut.solver.model.granularity import round_up, tolerance
from runcut.solver.model.problem import COST_TOLERANCE, Schedule, schedule_of
from runcut.solver.pricing.exact.graph import LINK, SPLIT
from runcut.solver.pricing.exact.labelling import PricingResult
from runcut.solver.pricing.exact.listed import price_listed
from runcut.solver.pricing.exact.pricer import ExactPricer
from runcut.solver.pricing.network import expand
from runcut.solver.search import Component, Search
from runcut.solver.spp.glop import Glop
from runcut.solver.spp.simplex import INTEGRAL

_COLUMNS_PER_ROW = 4  # To begin with.
_SMOOTHING = 0.7  # Pricing looks this far back towards the best duals so far (Wentges, 1997).
_WHOLE = 1e-4  # A count or a flow this near a whole number is one.
_END_FLOW = 0.1  # Starts and ends decide most of a duty's pay, so one this fractional goes first.
_RETRY_AT = 0.7  # Of the gap at which there were too many duties to list.
_PENALTY_MARGIN = 1e-9  # Relative. Penalties make the objective large, and so its rounding.


class BranchAndPrice:
    def __init__(self, search: Search, lp: RestrictedMaster, pricer: ExactPricer) -> None:
        self.search = search
        self.pricer = pricer
        self.size = lp.network.size
        self.coverage = search.problem.coverage
        self.fleet = search.problem.fleet
        self.classes = len(search.problem.classes)
        self._row_penalties = np.zeros(self.size)
        self._set_constraints(lp)
        rows = self.size + self.constraints.size
        self._first_moment = rows
        self.base_duals = np.concatenate(
            [lp.duals, self.constraints.dual, np.zeros_like(self.fleet.others)]
        )
        self.scale = lp.typical_cost
        self.glop = Glop(len(self.base_duals))
        self.pool = columns_of([], [])
        self.unproven = math.inf  # The least bound of the nodes that could not be settled.
        self._unlisted_gap = math.inf
        # GLOP takes no starting duals, so its costs are reduced by `base_duals`, and scaled.
        # Before the duties come the uncovered rows, and each side constraint's sum, shortfall and
        # excess.
        for row in range(self.size):
            self.glop.add([row], 0)
        for row in range(self.size, rows):
            self.glop.add([row], self.base_duals[row] / self.scale, weights=[-1])
            self.glop.set_row(row, 0)
        for row, price in enumerate(self.constraints.max_price, self.size):
            for sign in (1, -1):
                self.glop.add(
                    [row], (price - sign * self.base_duals[row]) / self.scale, weights=[sign]
                )
        self._first_duty = self.size + 3 * self.constraints.size + self._add_fleet()
        best = np.argsort(lp.reduced_costs(), kind="stable")[: _COLUMNS_PER_ROW * self.size]
        self._add(join(search.best.duties, expand(lp.network, lp.pool.take(best))))

    def _add_fleet(self) -> int:
        """At each moment, the buses out and those to spare make the size. Count the variables."""
        fleet = self.fleet
        moments = self._first_moment + np.arange(len(fleet.others))
        for row, others in zip(moments.tolist(), fleet.others.tolist(), strict=True):
            self.glop.add([row], 0)
            self.glop.set_row(row, -others)
        for sub_fleet, price in enumerate(fleet.prices):
            own = moments[fleet.sub_fleets == sub_fleet].tolist()
            weights = [*self.constraints.weights[self.classes + sub_fleet], *[-1] * len(own)]
            rows = [*range(self.size, self._first_moment), *own]
            self.glop.add(rows, price / self.scale, weights=weights)
        return len(moments) + len(fleet.prices)

    def _set_constraints(self, lp: RestrictedMaster) -> None:
        """The number of duties, the limits, and under limits the number in each class.

        Then the same for the buses.
        """
        limits = lp.limits
        classes = self.classes
        fleet = self.fleet
        most_buses = fleet.most_buses
        above_any_cost = (
            math.ceil(
                self.size * lp.problem.dearest_duty + most_buses * fleet.prices.max(initial=0)
            )
            + 1.0
        )
        # A share of the duties is in whole percent, so it can be missed by a hundredth of one.
        self.excess_price = above_any_cost * (100 if np.any(limits.weights % 1) else 1)
        most_excess = limits.size * self.size + fleet.limits.size * most_buses
        self.penalty = above_any_cost + self.excess_price * most_excess
        by_class = np.eye(classes)[:, : classes - 1 if limits.size else 0]
        count = sides.duty_count(classes, 0, self.size)._replace(dual=lp.constraints.dual[:1])
        of_duties = sides.stacked(count, limits, sides.side_constraints_of(by_class, 0, self.size))
        sub_fleets = len(fleet.prices)
        # In all, and then one by one.
        by_sub_fleet = np.column_stack([np.ones(sub_fleets), np.eye(sub_fleets)])[:, :sub_fleets]
        sizes = sides.side_constraints_of(by_sub_fleet, 0, most_buses)
        self.constraints = sides.stacked(
            of_duties._replace(weights=np.pad(of_duties.weights, ((0, sub_fleets), (0, 0)))),
            *(
                each._replace(weights=np.pad(each.weights, ((classes, 0), (0, 0))))
                for each in (fleet.limits, sizes)
            ),
        )
        self._all_buses = of_duties.size + fleet.limits.size
        self.constraints.max_price[:] = self.penalty * self.coverage.shortfall(lp.problem.rows)
        self.constraints.max_price[1 : 1 + limits.size] = self.excess_price
        self.constraints.max_price[of_duties.size : self._all_buses] = self.excess_price
        of_sizes = range(self._all_buses, self.constraints.size)
        self._counting = [*of_sizes, 0, *range(1 + limits.size, of_duties.size)]

    def _reduced_costs(self, columns: Columns, duals: Floats) -> Floats:
        of_sides, of_moments = np.split(duals[self.size :], [self.constraints.size])
        tolls = self.fleet.tolls_of(columns, -of_moments)
        return columns.reduced_costs(duals, self.constraints.weights @ of_sides) + tolls

    def _add(self, columns: Columns) -> int:
        known = self.pool.size
        every = join(self.pool, columns)
        self.pool = every.take(distinct(every))
        costs = self._reduced_costs(self.pool, self.base_duals) / self.scale
        outings = self.fleet.outings(self.pool)
        for column in range(known, self.pool.size):
            rows = [*range(self.size, self._first_moment), *self.pool.rows_of(column).tolist()]
            if self.fleet.is_counted:
                own = outings.of_duties(np.array([column]))
                rows += (self._first_moment + members(own.first, own.stop)[0]).tolist()
            weights = self.constraints.weights[self.pool.duty_class[column]].tolist()
            self.glop.add(rows, costs[column], weights=weights)
        return self.pool.size - known

    def _objective(self, schedule: Schedule) -> float:
        objective = self.search.problem.objective
        shortfall, excess = objective.faults(schedule)
        return (
            objective.cost(schedule.duties) + self.penalty * shortfall + self.excess_price * excess
        )

    def _set_row_penalties(self, node: BranchNode) -> float:
        """Set the price of leaving each row over. Return that of the trips given up."""
        coverage = self.coverage
        shares = 1 / coverage.cut.lengths
        for trip, is_given_up in node.trip_branches:
            shares[trip] = not is_given_up
        per_trip = self.penalty * (coverage.per_trip - 1)
        prices = self.penalty * coverage.own_shortfall + per_trip * coverage.shares(shares)
        for row in np.flatnonzero(prices != self._row_penalties).tolist():
            self.glop.set_cost(row, (prices[row] - self.base_duals[row]) / self.scale)
        self._row_penalties = prices
        return per_trip * sum(is_given_up for _, is_given_up in node.trip_branches)

    def _is_pruned(self, bound: float) -> bool:
        best = self.search.best
        objective = self._objective(best)
        cost = self.search.problem.objective.cost(best.duties)
        cutoff = objective - tolerance(cost) - _PENALTY_MARGIN * (objective - cost)
        return round_up(bound, self.search.proof.granularity) >= cutoff

    def _price(
        self,
        pricer: ExactPricer,
        node: BranchNode,
        duals: Floats,
        threshold: float,
        budget: Budget,
        lists_all: bool = False,
    ) -> tuple[PricingResult, float] | None:
        """One pass, and what the duals pay a whole schedule beyond its duties' reduced costs."""
        size = self.size
        others = node.constraints.take(slice(1, None))
        paid, from_limits = others.lagrangian(duals[size + 1 : self._first_moment])
        class_duals, for_buses = np.split(paid, [self.classes])
        buses = self.fleet.lagrangian(-duals[self._first_moment :], for_buses, 0)
        given = duals[:size], class_duals, buses.duals, threshold
        if node.listed is None:
            priced = pricer.price(*given, budget, node.bans(self.fleet), lists_all)
        else:
            priced = price_listed(node.listed, self.fleet, *given, lists_all)
        return priced and (priced, duals[:size].sum() + from_limits + buses.value)

    def _lp_cost(self, values: Floats) -> float:
        """Infinite if the LP pays for more than duties."""
        shortfalls = values[self.size + self.constraints.size : self._first_duty]
        if self.fleet.is_counted or values[: self.size].any() or shortfalls.any():
            return math.inf
        return float(np.sum(values[self._first_duty :] * self.pool.cost))

    def _solve(
        self, node: BranchNode, bound: float, budget: Budget
    ) -> tuple[float, Floats | None, Floats]:
        """The node's bound, its LP solution if that is worth branching on, and its best duals."""
        best = -math.inf
        size = self.size
        constraints = node.constraints
        granularity = self.search.proof.granularity
        given_up = self._set_row_penalties(node)
        centre = np.append(np.minimum(node.duals[:size], self._row_penalties), node.duals[size:])
        self.glop.set_bounds(size, np.column_stack([constraints.least, constraints.most]))
        is_allowed = obeying(self.pool, node.bans(self.fleet), self.fleet)
        self.glop.set_bounds(self._first_duty, np.where(is_allowed[:, None], [0, np.inf], 0))
        while solution := self.glop.solve(budget):
            values, shifted = solution
            duals = shifted * self.scale + self.base_duals
            duals[:size] = np.minimum(duals[:size], self._row_penalties)
            duty_dual = duals[size]
            pricers = filter(None, (self.pricer.narrowed(), self.pricer))
            for pricer, weight in itertools.product(pricers, (_SMOOTHING, 0)):
                # No more columns can raise the bound above the LP's value.
                if round_up(bound, granularity) >= self._lp_cost(values) - COST_TOLERANCE:
                    return bound, values[self._first_duty :], centre
                tried = weight * centre + (1 - weight) * duals
                if not (result := self._price(pricer, node, tried, duty_dual, budget)):
                    return bound, None, centre
                priced, paid = result
                proven = paid + constraints.least_over_counts(priced.least_by_count) + given_up
                if proven > best:
                    centre = tried
                    best = proven
                    bound = max(bound, proven)
                if self._is_pruned(bound):
                    return bound, None, centre
                is_exact = priced.dropped.min() >= duty_dual - COST_TOLERANCE
                reduced = self._reduced_costs(priced.columns, duals)
                if self._add(priced.columns.take(reduced < -COST_TOLERANCE)):
                    break
            else:
                if is_exact or not self.pricer.try_harder():
                    return bound, values[self._first_duty :], centre
        return bound, None, centre

    def _with_list(self, node: BranchNode, budget: Budget) -> BranchNode:
        """List the duties that a better schedule can have, if they are few: see `listed.py`."""
        search = self.search
        gap = search.cost - search.proof.bound
        is_hopeless = node.listed is None and gap > _RETRY_AT * self._unlisted_gap
        if is_hopeless or not search.is_whole or self.fleet.is_counted:
            return node
        if not (
            result := self._price(self.pricer, node, node.duals, node.duals[self.size], budget)
        ):
            return node
        priced, paid = result
        of_others = node.constraints.least_over_counts(np.append(np.inf, priced.least_by_count))
        threshold = search.cost + tolerance(search.cost) - paid - of_others
        if result := self._price(self.pricer, node, node.duals, threshold, budget, lists_all=True):
            return node._replace(listed=result[0].columns)
        self._unlisted_gap = gap
        return node

    def _children(self, node: BranchNode, x: Floats) -> list[BranchNode]:
        sizes = self.fleet.peaks(self.fleet.load(self.fleet.outings(self.pool), x))
        sums = x @ node.constraints.weights[self.pool.duty_class]
        sums += sizes @ node.constraints.weights[self.classes :]
        for row, count in zip(self._counting, sums[self._counting], strict=True):
            is_inside = node.constraints.least[row] < count < node.constraints.most[row]
            if abs(count - round(count)) > _WHOLE and is_inside:
                return [node.within(row, *side) for side in sides.count_ranges(count)]
        support = self.pool.take(x > INTEGRAL)
        x = x[x > INTEGRAL]
        linked = support._replace(after_split=np.zeros_like(support.after_split))
        pairs, _, _ = pair_flows(linked, x, self.size)
        ends = end_flows(linked, x, self.size)
        # A row that is partly left over could start a duty in part on both sides of the branch.
        is_covered = np.sum(support.lengths * x) > self.size - _WHOLE
        if is_covered and np.any(np.minimum(ends.flow, 1 - ends.flow) >= _END_FLOW):
            pairs = ends
        fractionality = np.minimum(pairs.flow, 1 - pairs.flow)
        if fractionality.max(initial=0) < _WHOLE:
            found = schedule_of(self.search.problem.rows, _largest_of_each(support, x))
            self.search.offer(found, Component.BRANCH_AND_PRICE)
            return self._deciding_a_bus(node, support, x) or self._deciding_a_trip(node, found)
        # A pair of dear trips moves the bound most.
        sizes = np.append(np.abs(node.duals[: self.size]), 0)
        weight = sizes[pairs.before] + sizes[pairs.after] + 1
        at = np.argmax(np.where(fractionality < _WHOLE, -1, fractionality * np.sqrt(weight)))
        pair = int(pairs.before[at]), int(pairs.after[at])
        return [node._replace(pairs=(*node.pairs, (*pair, together))) for together in (False, True)]

    def _deciding_a_bus(self, node: BranchNode, support: Columns, x: Floats) -> list[BranchNode]:
        """The duties' rows are settled, but a duty may still be worked in several ways."""
        if not (self.fleet.is_counted and support.size):
            return []
        pairs, _, _ = pair_flows(support, x, self.size)
        for at in np.flatnonzero(np.minimum(pairs.flow, 1 - pairs.flow) >= _WHOLE).tolist():
            pair = int(pairs.before[at]), int(pairs.after[at])
            return [node._replace(joins=(*node.joins, (*pair, way))) for way in (LINK, SPLIT)]
        kinds = sub_fleets_of(support, self.fleet)
        shares = np.zeros((self.size, kinds.max() + 1))
        np.add.at(shares, (support.rows, kinds), x[support.owners])
        is_mixed = (shares >= _WHOLE).sum(axis=1) > 1
        return [
            node._replace(buses=(*node.buses, (row, int(shares[row].argmax()), has_it)))
            for row in np.flatnonzero(is_mixed)[:1].tolist()
            for has_it in (True, False)
        ]

    def _deciding_a_trip(self, node: BranchNode, found: Schedule) -> list[BranchNode]:
        lost = self.coverage.parts_lost(found.uncovered)
        partly_lost = np.flatnonzero((lost > 0) & (lost < self.coverage.cut.lengths))
        undecided = [trip for trip in partly_lost.tolist() if trip not in dict(node.trip_branches)]
        return [
            node._replace(trip_branches=(*node.trip_branches, (trip, is_given_up)))
            for trip in undecided[:1]
            for is_given_up in (True, False)
        ]

    def explore(self, budget: Budget, most_nodes: float) -> None:
        """Best bound first. Among equal bounds it goes deep, which is where schedules are found."""
        search = self.search
        serial = itertools.count()
        whole = search.is_whole
        counts = search.proof.duties_within(search.cost) if whole else (0, self.size)
        root = BranchNode(self.constraints, (), np.minimum(self.base_duals, self.penalty)).within(
            0, *counts
        )
        if whole and self.fleet.is_counted:  # Only a whole schedule can then be better.
            root = root.within(self._all_buses, self.fleet.least, np.inf)
        queue = [(search.proof.bound if whole else 0.0, 0, root)]
        while queue and not budget.over and search.nodes < most_nodes:
            bound, _, node = heapq.heappop(queue)
            if self._is_pruned(bound):
                continue
            if node.listed is not None:
                is_allowed = obeying(node.listed, node.bans(self.fleet), self.fleet)
                node = node._replace(listed=node.listed.take(is_allowed))
            bound, x, duals = self._solve(node, bound, budget)
            children = []
            if x is not None:
                children = self._children(self._with_list(node._replace(duals=duals), budget), x)
            least = round_up(bound, search.proof.granularity)
            for child in children:
                heapq.heappush(queue, (least, -next(serial), child))
            if not children:
                self.unproven = min(self.unproven, bound)
            search.nodes += 1
            least_open = queue[0][0] if queue else math.inf
            proven = min(self.unproven, least_open, self._objective(search.best))
            search.raise_bound(proven, Component.BRANCH_AND_PRICE)
        if not queue and self._is_pruned(self.unproven):
            search.finish_proven()


def _largest_of_each(support: Columns, x: Floats) -> Columns:
    """With no fractional pair, columns that share a trip have all the same trips."""
    order = np.argsort(-x, kind="stable")
    covered = np.bincount(support.heads, x)[support.heads] > 0.5
    _, first = np.unique(support.heads[order], return_index=True)
    return support.take(order[first][covered[order[first]]])

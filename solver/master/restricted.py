"""The restricted master: the LP over a pool of columns, which column generation improves.

    minimise c.x + penalty.u   subject to   Ax + u = 1, the side constraints, x >= 0, u >= 0

and, if buses have a price or a limit, with the terms and rows of `bus_rows.py`.

Each round prices with the present duals, adds what it finds, drops the dearest columns if the pool
is full, and takes one step of the method of multipliers. See Lübbecke and Desrosiers (2005).
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import (
    Columns,
    Flags,
    Floats,
    Ints,
    disjoint,
    distinct,
    join,
    totals,
)
from runcut.solver.master.bus_rows import BusRows
from runcut.solver.master.multipliers import Step, descend
from runcut.solver.master.pair_penalty import column_doubts, flows_of, link_doubts
from runcut.solver.model.measures import at_full_cost, at_steered_cost
from runcut.solver.model.problem import Candidates, Links, Objective, Problem, Schedule
from runcut.solver.model.side_constraints import SideConstraints, count_ranges, duty_count, stacked
from runcut.solver.pricing.heuristic.arc_sampling import sample_arcs
from runcut.solver.pricing.heuristic.buckets import draw_grid
from runcut.solver.pricing.heuristic.labelling import price
from runcut.solver.pricing.heuristic.link_pricing import priced_links
from runcut.solver.pricing.heuristic.typed_network import TypedNetwork, typed_network
from runcut.solver.pricing.network import (
    Network,
    build_network,
    contract,
    expand,
    links_of,
    network_of_rows,
)

COLUMNS_PER_ROW = 8  # The size of the pool,
_SPARE_COLUMNS = 200  # and this many more, so that a small problem has enough.
# For the bound. Duals stay feasible only while the columns that hold them down are kept.
BOUND_COLUMNS_PER_ROW = 24
_FULL_ROUNDS = 5  # Until the pool shows which links matter, pricing tries them all.
_TURNROUND_S = 300  # A trip takes about this much of a duty's time beyond its own length.
_FINE_FROM = 0.8  # Of the warm-up. From here on, pricing takes finer buckets.
_LINKS_EVERY = 10  # Rounds.
_SETTLING_STEPS = 5  # Of the master, after columns have come or gone without pricing.
_PERTURBATION = (-0.5, 0.25)  # Of the dual of a pair's first row, in typical costs.
_FIRST_DUALS = 0.8  # Of the first schedule's cost, which is above the optimum.
# In dearest duties: the price of missing a limit by one duty, and of leaving a trip uncovered.
_LIMIT_PRICE = 4
_TRIP_PRICE = 3
_TRIP_OVER_LIMITS = 1.5  # Leaving a trip over must never be the cheap way to meet the limits.


@dataclass
class RestrictedMaster:
    problem: Problem
    network: Network
    pool: Columns  # Of chains.
    x: Floats
    duals: Floats
    typical_cost: float  # Of a duty. Steps scale with it.
    penalty: float  # For each trip left uncovered.
    random: np.random.Generator
    constraints: SideConstraints  # The number of duties, for branching; then the problem's limits.
    buses: BusRows
    value: float = np.inf  # Over the pool alone, so it is no bound on the problem.
    dual_rate: float = 0.0  # In duals, for a second of work: the median over single trips.
    ramp: float = 1.0
    age: int = 0  # In rounds of pricing.
    columns_per_row: int = COLUMNS_PER_ROW
    pair_weight: float = 0.0  # Of the penalty on fractional pairs, in typical costs.
    prices_links: bool = False  # If so, its rows must be those of the whole timetable.
    threads: Executor | None = None  # With them, each round prices twice over, side by side.
    priced: list[Columns] | None = None  # If it is a list, it keeps what the pool has no room for.
    _typed: TypedNetwork | None = None

    @property
    def row_penalties(self) -> Floats:
        return self.penalty * totals(self.network.chains, self.problem.coverage.weights)

    @property
    def objective(self) -> Objective:
        return Objective(self.problem.coverage, self.limits, self.buses.fleet)

    def penalised_cost(self, schedule: Schedule, objective: Objective | None = None) -> float:
        """The cost, with the penalties for uncovered trips and for missing the limits."""
        objective = objective or self.objective
        lost = float(self.problem.coverage.weights[schedule.uncovered].sum())
        missed = self.buses.over_price * objective.excess(schedule.duties)
        return objective.cost(schedule.duties) + self.penalty * lost + missed

    @property
    def uncovered(self) -> float:
        """How many rows the LP leaves to their penalties."""
        return self.network.size - float(np.sum(self.pool.lengths * self.x))

    @property
    def is_branched(self) -> bool:
        """Whether the number of duties is held in a range."""
        return bool(self.constraints.least[0] > 0 or self.constraints.most[0] < np.inf)

    @property
    def limits(self) -> SideConstraints:
        return self.constraints.take(slice(1, None))

    @property
    def class_duals(self) -> Floats:
        return self.constraints.weights @ self.constraints.dual

    def reduced_costs(self) -> Floats:
        reduced = self.pool.reduced_costs(self.duals, self.class_duals) + self._column_penalties()
        if self.buses.duals.any():
            reduced += self.buses.fleet.tolls_of(self.pool_of_trips, self.buses.duals)
        return reduced

    def _column_penalties(self) -> Floats:
        doubts = np.zeros(self.pool.size)
        if self.pair_weight:
            column_doubts(flows_of(self.pool, self.x, self.network.size), self.pool, doubts)
        return self.pair_weight * self.typical_cost * doubts

    def _link_penalties(self) -> Floats:
        network = self.network
        doubts = np.zeros(len(network.link_source))
        if self.pair_weight:
            flows = flows_of(self.pool, self.x, network.size)
            link_doubts(flows, network.first_link, network.link_source, doubts)
            doubts *= self.pair_weight * self.typical_cost
        return doubts

    @property
    def pool_of_trips(self) -> Columns:
        is_whole = self.network.size == self.network.trip_count
        return self.pool if is_whole else expand(self.network, self.pool)

    def warm_up(self, rounds: int, budget: Budget) -> None:
        """Price while raising the master's step, faster if the budget would end first."""
        for number in range(1, rounds + 1):
            self.ramp = max(number / rounds, budget.fraction_used)
            self.improve(1, budget)

    def improve(self, rounds: int, budget: Budget) -> None:
        """Price and solve again so many times, or until the budget is over."""
        for _ in range(rounds):
            if budget.over:
                return
            if self.prices_links and self.age % _LINKS_EVERY == _LINKS_EVERY - 1:
                self._price_links()
            found = self.price()
            if self.priced is not None:
                self.priced.append(found)
            self.add(found)
            self.resolve()
            self.age += 1
            budget.spent += 1

    def mean_duals(self, rounds: int, budget: Budget) -> list[Floats]:
        """Improve, and average the later rounds' duals, which is far nearer to feasible.

        They are those of the rows, of the side constraints, and of the buses.
        """
        seen = [(self.duals.copy(), self.constraints.dual, self.buses.all_duals)]
        for _ in range(rounds):
            self.improve(1, budget)
            seen.append((self.duals.copy(), self.constraints.dual, self.buses.all_duals))
        return [np.mean(each, axis=0) for each in zip(*seen[len(seen) // 3 :], strict=True)]

    def price(self) -> Columns:
        """Columns of chains that the present duals make worth adding."""
        problem = self.problem
        network = self.network
        if self._typed is None or self._typed.of_chains is not network:
            self._typed = typed_network(network, problem.fleet)
        typed = self._typed
        passes = []
        if network.size == len(network.chains.rows):
            seconds = (problem.trips["end"] - problem.trips["start"])[network.head] + _TURNROUND_S
            self.dual_rate = float(np.median(self.duals / seconds))
        penalties = self._link_penalties()
        for _ in range(2 if self.threads and len(problem.classes) == 1 else 1):
            arcs = sample_arcs(network, self.pool, penalties, self.age < _FULL_ROUNDS, self.random)
            for number, (_, rules) in enumerate(problem.classes):
                grid = draw_grid(
                    problem, rules, self.dual_rate, self.ramp >= _FINE_FROM, self.random
                )
                prices = typed.prices(number, self._perturbed_duals(), self.buses.duals)
                passes.append(
                    (problem, typed, number, grid, arcs, prices, self.class_duals[number])
                )
        each = self.threads.map if self.threads else map
        found = join(*each(price, *zip(*passes, strict=True)))
        if problem.pins.size:
            found = join(found, contract(network, problem.pins)[0])
        if problem.earlier.price:  # Pricing cannot see what keeping an earlier duty saves.
            found = join(found, contract(network, problem.earlier.duties)[0])
        if problem.is_steered:
            return found._replace(cost=at_steered_cost(problem, expand(network, found)).cost)
        return found

    def _price_links(self) -> None:
        """Beside the next availables and the pool's own, have the links that the duals favour."""
        problem = self.problem
        priced = priced_links(problem, problem.rows, self.duals, self.dual_rate)
        links = Links(*map(np.append, problem.links, priced)).and_those_of(self.pool)
        self.network = build_network(problem, self.network.chains, links)

    def _perturbed_duals(self) -> Floats:
        """Move duals within the pairs that go together, which changes no duty's reduced cost.

        Partial duties that still need the later trip then crowd out the others in some rounds only.
        """
        pairs = self.problem.together
        if not len(pairs.trip):
            return self.duals
        shift = self.typical_cost * self.random.uniform(*_PERTURBATION, len(pairs.trip))
        by_trip = np.zeros(self.network.trip_count)
        np.add.at(by_trip, np.concatenate(pairs), np.append(shift, -shift))
        return self.duals + totals(self.network.chains, by_trip)

    def adopt(self, duties: Columns) -> None:
        """Add duties from outside, with any links of theirs that the network lacks."""
        links = links_of(self.network).and_those_of(duties)
        self.network = build_network(self.problem, self.network.chains, links)
        self.add(contract(self.network, duties)[0])

    def add(self, columns: Columns) -> None:
        """Put columns in the pool, and drop those of highest reduced cost if it is full."""
        self.pool = join(self.pool, columns)
        self.x = np.concatenate([self.x, np.zeros(columns.size)])
        keep = distinct(self.pool)
        capacity = self.columns_per_row * self.network.size + _SPARE_COLUMNS
        if self.pool.size > capacity:
            reduced = self.reduced_costs()
            keep &= (self.x > 0) | (reduced <= np.partition(reduced, capacity)[capacity])
        # Coordinate descent stalls if the columns always come in the same order.
        order = self.random.permutation(np.flatnonzero(keep))
        self.pool = self.pool.take(order)
        self.x = self.x[order]

    def resolve(self) -> None:
        step = Step.at(self.typical_cost, self.ramp)
        penalties = self._column_penalties()
        pool = self.pool._replace(cost=self.pool.cost + penalties)
        given = pool, self.x, self.duals, self.row_penalties, self.constraints, step
        if self.buses.fleet.is_counted:
            terms, moments = self.buses.terms(self.pool_of_trips, self.x)
            self.value, dual = descend(*given, terms)
            self.buses = self.buses.after(terms, moments)
        else:
            self.value, dual = descend(*given, None)
        self.value -= float(np.sum(penalties * self.x))
        self.constraints = self.constraints._replace(dual=dual)

    def settle(self) -> None:
        for _ in range(_SETTLING_STEPS):
            self.resolve()

    def trip_duals(self) -> Floats:
        """Duals for the whole timetable: a chain's is on its first trip."""
        duals = np.zeros(len(self.problem.trips))
        duals[self.network.head] = self.duals
        return duals

    def moved_to(self, network: Network) -> "RestrictedMaster":
        """This master on a network of longer or fewer chains, less the columns that it bans."""
        pool, kept = contract(network, expand(self.network, self.pool))
        duals = totals(network.chains, self.trip_duals())
        moved = replace(self, network=network, pool=pool, x=self.x[kept], duals=duals)
        moved.prices_links = False
        return moved

    def count_branches(self) -> list["RestrictedMaster"]:
        """Two copies: with no more duties than the LP has, rounded down, and with more."""
        branches = []
        for least, most in count_ranges(self.x.sum()):
            count = duty_count(len(self.problem.classes), least, most)
            count.dual[0] = self.constraints.dual[0]
            count.max_price[0] = self.typical_cost
            branches.append(replace(self.copy(), constraints=stacked(count, self.limits)))
        return branches

    def candidates(self, *more: Columns) -> Candidates:
        """The pool and these other duties, with the LP's solution and duals."""
        columns = join(self.pool_of_trips, *more)
        x = np.append(self.x, np.zeros(columns.size - self.pool.size))
        duals = self.trip_duals(), self.limits.dual, self.buses.all_duals
        return Candidates(columns, x, *duals).take(np.flatnonzero(distinct(columns)))

    def copy(self) -> "RestrictedMaster":
        (random,) = self.random.spawn(1)
        return replace(self, x=self.x.copy(), duals=self.duals.copy(), random=random)

    def largest_columns(self, above: float) -> Flags:
        """From the greatest `x` down, the columns that overlap none before them."""
        order = np.argsort(-self.x, kind="stable")[: np.count_nonzero(self.x > above)]
        return disjoint(self.pool, order, self.network.size)

    def rounded_duties(self) -> Columns:
        """Most of a schedule, at once."""
        return expand(self.network, self.pool.take(self.largest_columns(0)))


def first_master(
    problem: Problem, network: Network, duties: Columns, random: np.random.Generator
) -> RestrictedMaster:
    """Start from these duties, with duals that share out most of their cost by length of trip."""
    # A minute more gives trips of no length a share too.
    length = problem.trips["end"] - problem.trips["start"] + problem.rules.min_layover + 60.0
    costs = at_full_cost(problem, duties).cost if duties.size else np.array([problem.full_day_cost])
    dearest = max(1.0, costs.max()) + problem.earlier.price + problem.last_resort
    dearest += problem.fleet.prices.max(initial=0)
    limit_price = float(_LIMIT_PRICE * dearest)
    limits = problem.limits._replace(max_price=np.full(problem.limits.size, limit_price))
    limit_count = limits.size + problem.fleet.limits.size
    rate = costs.sum() / (length[duties.rows].sum() or problem.longest_work)
    pool, _ = contract(network, duties)
    elsewhere = network.trip_count - len(network.chains.rows)
    return RestrictedMaster(
        problem,
        network,
        pool,
        x=np.ones(pool.size),
        duals=totals(network.chains, _FIRST_DUALS * rate * length),
        typical_cost=max(1.0, costs.mean()),
        penalty=_TRIP_PRICE * dearest + _TRIP_OVER_LIMITS * limit_price * limit_count,
        random=random,
        constraints=stacked(duty_count(len(problem.classes)), limits),
        buses=BusRows.of(problem.fleet, limit_price).without_rows(elsewhere),
    )


def resumed_master(
    problem: Problem,
    candidates: Candidates,
    duties: Columns,
    random: np.random.Generator,
    rows: Ints | None = None,
) -> RestrictedMaster:
    """The LP from generated columns and the best schedule's duties.

    With `rows`, it is a guide for those alone, with the day's duals and only its columns' links.
    """
    is_whole = rows is None
    links = problem.links if is_whole else Links(*np.zeros((2, 0), np.int32))
    links = links.and_those_of(join(candidates.columns, duties))
    network = network_of_rows(problem, problem.rows if rows is None else rows, links)
    lp = first_master(problem, network, duties, random)
    lp = replace(
        lp,
        pool=contract(network, candidates.columns)[0],
        x=candidates.x.copy(),
        duals=candidates.duals[network.head],
        constraints=lp.constraints._replace(dual=np.append(0, candidates.limit_duals)),
        buses=lp.buses.resumed(candidates),
        age=_FULL_ROUNDS,
        prices_links=is_whole,
        columns_per_row=BOUND_COLUMNS_PER_ROW,
    )
    lp.add(contract(network, duties)[0])
    if is_whole:
        lp.settle()
    return lp

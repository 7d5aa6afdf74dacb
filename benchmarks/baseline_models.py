"""Two plain ways to cut duties, to measure runcut against.

Each runs until it reaches a target cost or its time limit, and gives its best cost and the time.
Both are given runcut's next availables and first schedule, which favours them.
"""

import math
import time

import numpy as np
from ortools.sat.python import cp_model

from runcut.solver.budget import Budget, now
from runcut.solver.columns import Columns, Floats, disjoint, distinct, join, singletons, totals
from runcut.solver.heuristics.greedy import complete
from runcut.solver.model.problem import Problem, schedule_of
from runcut.solver.pricing.heuristic.arc_sampling import sample_arcs
from runcut.solver.pricing.heuristic.buckets import draw_grid
from runcut.solver.pricing.heuristic.labelling import price
from runcut.solver.pricing.network import build_network
from runcut.solver.spp.glop import Glop

_SPLITS_EACH = 24
_SETTLED_AFTER, _SETTLED = 10, 5e-4
# A simplex's duals swing widely, and pricing on their running mean is the usual cure.
_SMOOTHING = 0.7


class _Reaching(cp_model.CpSolverSolutionCallback):
    def __init__(self, target: float) -> None:
        super().__init__()
        self.target, self.best = target, math.inf

    def on_solution_callback(self) -> None:
        self.best = self.objective_value
        if self.best <= self.target:
            self.stop_search()


def direct_cp_sat(problem: Problem, target: float, limit: float) -> tuple[float, float]:
    """A Boolean for each link and split, and counters that run along them, in minutes."""
    began, rules, model = time.monotonic(), problem.rules, cp_model.CpModel()
    start, end, out, home = (
        problem.trips[key] // 60 for key in ("start", "end", "pull_out", "pull_in")
    )
    on, off, rows = rules.sign_on // 60, rules.sign_off // 60, range(len(start))
    limits = (
        rules.max_spread,
        rules.max_work,
        rules.max_driving,
        rules.max_stretch,
        60 * rules.max_splits,
    )
    spread, work, driving, stretch, splits = (
        [model.new_int_var(0, min(most // 60, 3000), "") for _ in rows] for most in limits
    )
    ways_in, ways_out, costs = ([[] for _ in rows] for _ in range(3))

    def connect(last: int | None, trip: int, paid: int, empty: int, carried: int | None) -> None:
        """`carried` is the driving before the trip since a break; None if there was no break."""
        way, length = model.new_bool_var(""), int(end[trip] - start[trip])
        before = (
            [0] * 5
            if last is None
            else [each[last] for each in (spread, work, driving, stretch, splits)]
        )
        elapsed = paid if last is None else int(start[trip] - end[last])
        for counter, value in (
            (spread, before[0] + elapsed + length),
            (work, before[1] + paid + length),
            (driving, before[2] + empty + length),
            (stretch, (before[3] + empty if carried is None else carried) + length),
            (splits, before[4] + int(paid != elapsed)),
        ):
            model.add(counter[trip] == value).only_enforce_if(way)
        ways_in[trip].append(way)
        costs[trip].append(rules.per_deadhead_minute * empty * way)
        if last is not None:
            ways_out[last].append(way)
            if carried is not None:
                model.add(
                    stretch[last] + empty - carried <= rules.max_stretch // 60
                ).only_enforce_if(way)

    for last, trip in zip(*(side.tolist() for side in problem.links), strict=True):
        move = (
            int(problem.travel[problem.trips["destination"][last], problem.trips["origin"][trip]])
            // 60
        )
        gap = int(start[trip] - end[last])
        connect(last, trip, gap, move, 0 if 60 * (gap - move) >= rules.min_break else None)
    for trip in rows:
        connect(None, trip, on + int(out[trip]), int(out[trip]), int(out[trip]))
        rested = np.flatnonzero(
            start - out - on >= end[trip] + home[trip] + off + rules.min_split // 60
        )
        for later in (
            rested[:: len(rested) // _SPLITS_EACH + 1].tolist() if rules.max_splits else ()
        ):
            empty = int(home[trip] + out[later])
            connect(trip, later, empty + on + off, empty, int(out[later]))
    for trip in rows:
        ends, back = model.new_bool_var(""), int(home[trip])
        paid, overtime = model.new_int_var(0, 3000, ""), model.new_int_var(0, 3000, "")
        for holds in (
            spread[trip] + back + off >= rules.min_spread // 60,
            spread[trip] + back + off <= rules.max_spread // 60,
            work[trip] + back + off <= rules.max_work // 60,
            driving[trip] + back <= rules.max_driving // 60,
            stretch[trip] + back <= rules.max_stretch // 60,
            paid >= work[trip] + back + off,
            paid >= rules.guarantee // 60,
            overtime >= work[trip] + back + off - rules.overtime_after // 60,
        ):
            model.add(holds).only_enforce_if(ends)
        model.add_exactly_one(ways_in[trip])
        model.add_exactly_one([ends, *ways_out[trip]])
        fixed = rules.per_duty + rules.per_deadhead_minute * back
        costs[trip] += [fixed * ends, paid, rules.overtime_premium * overtime]
    model.minimize(sum(term for each in costs for term in each))

    solver, watcher = cp_model.CpSolver(), _Reaching(target)
    solver.parameters.num_workers = 2
    solver.parameters.max_time_in_seconds = max(0, limit - (time.monotonic() - began))
    solver.solve(model, watcher)
    return watcher.best, time.monotonic() - began


class _SimplexMaster:
    def __init__(self, problem: Problem, duties: Columns) -> None:
        self.problem, self.random = problem, np.random.default_rng(0)
        self.network = build_network(problem, singletons(problem.rows), problem.links)
        self.glop, self.pool = Glop(self.network.size), duties.take(np.arange(0))
        self.taken = np.zeros(self.network.size)
        for row in range(self.network.size):
            self.glop.add([row], 3 * duties.cost.max())
        self.add(duties)

    def add(self, columns: Columns) -> None:
        known, every = self.pool.size, join(self.pool, columns)
        self.pool = every.take(distinct(every))
        for column in range(known, self.pool.size):
            self.glop.add(self.pool.rows_of(column).tolist(), self.pool.cost[column])

    def price_and_solve(self, duals: Floats | None, budget: Budget) -> tuple[Floats, Floats] | None:
        if duals is not None:
            trips = self.problem.trips
            earnings = float(np.median(duals / (trips["end"] - trips["start"] + 300)))
            grid = draw_grid(self.problem, self.problem.rules, earnings, self.random)
            openings = sample_arcs(self.network, self.pool, True, self.random)
            self.add(
                price(self.problem, self.network, 0, grid, openings, duals - 1e6 * self.taken, 0.0)
            )
        solution = None if budget.over else self.glop.solve(budget)
        return solution and (solution[0][self.network.size :], solution[1])

    def fix(self, column: int) -> None:
        self.glop.set_bounds(self.network.size + column, np.array([[1.0, np.inf]]))
        self.taken[self.pool.rows_of(column)] = 1

    def release(self) -> None:
        self.glop.set_bounds(self.network.size, np.tile([0, np.inf], (self.pool.size, 1)))
        self.taken[:] = 0


def glop_master(problem: Problem, target: float, limit: float) -> tuple[float, float]:
    """Column generation with runcut's own pricing, then dives that fix the largest columns."""
    budget, values, duals = Budget(now() + limit), [], None
    first = complete(problem, schedule_of(problem.rows, singletons(problem.rows[:0])))
    master, best = _SimplexMaster(problem, first.duties), math.inf
    while best > target and not budget.over:
        if not (solution := master.price_and_solve(duals, budget)):
            assert budget.over, "GLOP gave up"
            break
        x, latest = solution
        duals = latest if duals is None else _SMOOTHING * duals + (1 - _SMOOTHING) * latest
        values.append(x @ master.pool.cost)
        order = np.argsort(-x, kind="stable")[: np.count_nonzero(x > 1e-6)]
        taken = master.pool.take(disjoint(master.pool, order, len(duals)))
        rounded = complete(problem, schedule_of(problem.rows, taken))
        best = best if len(rounded.uncovered) else min(best, rounded.cost)
        recent = values[-_SETTLED_AFTER:]
        # The first rounds are degenerate and gain nothing, so a stall counts only below the target.
        has_settled = recent[-1] < target and np.ptp(recent) < _SETTLED * recent[-1]
        if len(values) % 4 == 0 if master.taken.any() else has_settled:
            free = order[totals(master.pool, master.taken)[order] == 0]
            if not len(free):
                master.release()
            for column in {*free[:1], *free[x[free] > 0.9]}:
                master.fix(column)
    return best, now() - budget.began

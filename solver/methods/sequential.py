"""Ryan and Foster's sequential heuristic: solve, keep the best duties, and repeat on the rest."""

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints, columns_of, distinct, join
from runcut.solver.heuristics.cp_sat_regions import partition_by_cp_sat
from runcut.solver.methods.base import SequentialRound
from runcut.solver.methods.column_filters import count_failures
from runcut.solver.methods.enumerated_spp import EnumeratedSpp, solve_enumerated
from runcut.solver.methods.first_available import EnumeratingMethod
from runcut.solver.methods.first_available_moves import modified_moves
from runcut.solver.model import problem as model
from runcut.solver.model.measures import at_full_cost, measure
from runcut.solver.model.problem import Candidates, FirstAvailableRows, Pool, Problem, Schedule
from runcut.solver.search import Component
from runcut.solver.spp.solve import SppSettings

_ROUNDS_SHARE = 0.75  # The rest is for the aggregated LP.
_LEAST_ROUND_SHARE = 0.2  # Of the budget that is left, so that a small round is not starved.
_NO_TIME = 1e-6  # In place of a length of 0, to divide by.
_NODES_PER_ROUND = 30  # Most of a round's duties are thrown away, so proof is not worth much.


def demerits(problem: Problem, duties: Columns, keep_by: str) -> Floats:
    """For each duty, a score that is lowest for the one most worth keeping."""
    work, cover, idle, dead_running, cost, _ = measure(problem, duties)
    cost_per_cover = cost / np.maximum(cover, _NO_TIME)
    if keep_by == "cost-per-cover":
        return cost_per_cover
    if keep_by == "most-trips":
        return -duties.lengths + cost_per_cover / (1 + cost_per_cover)
    if keep_by == "least-waste":
        make_up = np.maximum(0, problem.rules.guarantee / 60 - work)
        return (idle + dead_running + make_up) / np.maximum(work, _NO_TIME)
    return -cover


class Sequential(EnumeratingMethod):
    def generate(self) -> Candidates:
        return self.candidates(self._list(self.problem.rows, self.problem.firsts))

    def _list(self, trips: Ints, firsts: FirstAvailableRows) -> Columns:
        duties = self.list_within_cap(trips, modified_moves(firsts))
        return duties.take(distinct(duties))

    def partition(self, candidates: Candidates) -> Pool:
        partition_by_cp_sat(self.search, candidates)
        with self.search.budget.share(_ROUNDS_SHARE) as budget:
            listed = self._compose(candidates.columns, budget)
        self.search.ending = budget.stop_reason or "all duties kept"
        return self._aggregate(join(*listed))

    def _compose(self, columns: Columns, budget: Budget) -> list[Columns]:
        """Start with these columns. Return those of every round."""
        search = self.search
        problem = self.problem
        share = self.options.keep_share
        trips = problem.rows
        firsts = problem.firsts
        kept = columns_of([], [])
        carried = search.best.duties
        listed: list[Columns] = []

        def on_gain(part: Schedule) -> None:
            search.offer(
                model.schedule_of(problem.rows, kept, part.duties), Component.BRANCH_AND_BOUND
            )

        while True:
            search.enter(f"round {len(self.rounds) + 1}")
            with budget.share(max(share, _LEAST_ROUND_SHARE)) as part:
                part.rounds = min(part.rounds, _NODES_PER_ROUND)
                solved = self.solve(trips, carried, columns, firsts.straight, part, on_gain)
            if not self.rounds:
                search.lp_integral = solved.result.lp_integral
            listed.append(solved.pool.columns)
            rest = search.best.duties.take(np.isin(search.best.duties.heads, trips))
            order = np.argsort(demerits(problem, rest, self.options.keep_by), kind="stable")
            # A share of the trips, not of the duties: early solutions are full of leftovers.
            held = np.cumsum(rest.lengths[order]) - rest.lengths[order]
            count = rest.size if budget.over else int(np.sum(held < share * len(rest.rows)))
            chosen = rest.take(order[:count])
            carried = rest.take(order[count:])
            kept = join(kept, chosen)
            # The first round's columns were counted before the filter stage.
            size = solved.pool.columns.size if self.rounds else self.details["columns"]
            cost = float(at_full_cost(problem, chosen).cost.sum())
            self.rounds.append(SequentialRound(len(trips), size, count, cost))
            trips = np.setdiff1d(trips, chosen.rows)
            if budget.over or not count or not len(trips):
                return listed
            firsts = problem.refirst(trips)
            columns = self._list(trips, firsts)
            self.listed_later += columns.size
            self.removed.update(count_failures(problem, columns))

    def _aggregate(self, columns: Columns) -> Pool:
        """The LP over every round's columns says how much they could still gain."""
        search = self.search
        search.enter("aggregated LP")
        columns = columns.take(distinct(columns))
        spp = EnumeratedSpp(self.problem.rows, columns, self.problem.coverage.weights)
        solved = solve_enumerated(spp, SppSettings(root_only=True), search.budget, search.random)
        search.lp_value = solved.lp_value
        if solved.result.lp_value is not None:
            search.last_lp_solver = Component.GLOP
        self.details |= {
            "columns": columns.size,
            "composite_cost": search.cost,
            "aggregated_lp_value": solved.lp_value,
        }
        estimate = solved.result.approximate_value
        if solved.lp_value is None and estimate < search.cost:
            search.lp_value = self.details["aggregated_lp_value"] = estimate
            self.notes.append("The aggregated LP's value is an estimate: GLOP ran out of time.")
        return solved.pool

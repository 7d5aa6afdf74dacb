"""Ryan and Foster's sequential heuristic: solve, keep the best duties, and repeat on the rest."""

from dataclasses import replace

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints, columns_of, distinct, join
from runcut.solver.heuristics.cp_sat_regions import partition_by_cp_sat
from runcut.solver.methods.base import SequentialRound
from runcut.solver.methods.column_filters import count_failures
from runcut.solver.methods.enumerated_spp import EnumeratedSpp, solve_enumerated
from runcut.solver.methods.first_available import Selected
from runcut.solver.methods.selected_relaxation import SelectedRelaxation
from runcut.solver.model.measures import at_full_cost, measure
from runcut.solver.model.problem import Candidates, Pool, Problem, schedule_of
from runcut.solver.search import Component
from runcut.solver.spp.solve import SppSettings

_ROUNDS_SHARE = 0.75  # The rest is for the aggregated LP.
_LEAST_ROUND_SHARE = 0.2  # Of the budget that is left, so that a small round is not starved.
_NO_TIME = 1e-6  # In place of a length of 0, to divide by.
_LOOK_AHEAD = 0.01  # A reduced cost above this share of a duty's cost is high.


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


class Sequential(Selected):
    """Its first round is the selected relaxation of the whole timetable."""

    relaxing_share = 0.45

    def partition(self, candidates: Candidates) -> Pool:
        partition_by_cp_sat(self.search, candidates)
        with self.search.budget.share(_ROUNDS_SHARE) as budget:
            listed = self._compose(candidates, budget)
        self.search.ending = budget.stop_reason or "all duties kept"
        return self._aggregate(join(*listed))

    def _compose(self, candidates: Candidates, budget: Budget) -> list[Columns]:
        """Start with the first round's columns. Return those of every round."""
        search = self.search
        problem = self.problem
        trips = problem.rows
        kept = columns_of([], [])
        listed = [candidates.columns]
        size = self.details["columns"]  # Before the filter stage.
        while True:
            rest = search.best.duties.take(np.isin(search.best.duties.heads, trips))
            order = self._best_first(rest, candidates)
            # A share of the trips, not of the duties: early solutions are full of leftovers.
            held = np.cumsum(rest.lengths[order]) - rest.lengths[order]
            wanted = self.options.keep_share * len(rest.rows)
            count = rest.size if budget.over else int(np.sum(held < wanted))
            chosen = rest.take(order[:count])
            kept = join(kept, chosen)
            cost = float(at_full_cost(problem, chosen).cost.sum())
            self.rounds.append(SequentialRound(len(trips), size, count, cost))
            trips = np.setdiff1d(trips, chosen.rows)
            if budget.over or not count or not len(trips):
                return [*listed, search.best.duties]
            search.enter(f"round {len(self.rounds) + 1}")
            with budget.share(max(self.options.keep_share, _LEAST_ROUND_SHARE)) as part:
                candidates = self._solve_rest(trips, kept, rest.take(order[count:]), part)
            listed.append(candidates.columns)
            size = candidates.columns.size
            self.listed_later += size
            self.removed.update(count_failures(problem, candidates.columns))

    def _best_first(self, duties: Columns, lp: Candidates) -> Ints:
        """A duty of high reduced cost leaves a dearer rest, however good it is, so it goes last."""
        reduced = lp._replace(columns=duties).reduced_costs(self.problem)
        spoils_the_rest = reduced > _LOOK_AHEAD * np.abs(duties.cost)
        return np.lexsort((demerits(self.problem, duties, self.options.keep_by), spoils_the_rest))

    def _solve_rest(self, trips: Ints, kept: Columns, known: Columns, budget: Budget) -> Candidates:
        """With next availables ranked afresh among the trips that are left."""
        search = self.search
        _, limits, fleet = self.problem.objective.beside(kept)
        problem = replace(self.problem, limits=limits, fleet=fleet)
        links = problem.relink(trips, trips)
        relaxation = SelectedRelaxation(problem, trips, links, problem.refirst(trips))
        lp, found = relaxation.solve(known, search.random, budget)
        search.offer(schedule_of(problem.rows, kept, found.duties), Component.DIVE)
        return self.within_cap(lp.candidates())

    def _aggregate(self, columns: Columns) -> Pool:
        """The LP over every round's columns says how much they could still gain."""
        search = self.search
        search.enter("aggregated LP")
        columns = at_full_cost(self.problem, columns.take(distinct(columns)))
        spp = EnumeratedSpp(self.problem.rows, columns, self.problem.coverage.weights)
        solved = solve_enumerated(spp, SppSettings(root_only=True), search.budget, search.random)
        search.lp_value = solved.lp_value
        if solved.result.lp_value is not None:
            search.last_lp_solver = Component.GLOP
        search.lp_integral = solved.result.lp_integral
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

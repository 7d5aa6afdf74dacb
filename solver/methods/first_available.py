"""The paper's methods that list their duties: pure and modified first available, and relaxed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from runcut.schemas.errors import InputError
from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Ints, columns_of, distinct, join
from runcut.solver.heuristics.cp_sat_regions import partition_by_cp_sat
from runcut.solver.heuristics.large_neighbourhood_search import cover
from runcut.solver.methods import first_available_moves as structure
from runcut.solver.methods.base import Method, RelaxedLink
from runcut.solver.methods.enumerated_spp import EnumeratedSolution, EnumeratedSpp, solve_enumerated
from runcut.solver.methods.selected_relaxation import SelectedRelaxation
from runcut.solver.model.measures import at_full_cost, at_steered_cost, passes
from runcut.solver.model.problem import Candidates, FirstAvailableRows, Pool, Schedule
from runcut.solver.pricing.enumeration import HIGHER, Moves
from runcut.solver.search import Component
from runcut.solver.spp.approximate_lp import approximate_lp
from runcut.solver.spp.solve import SppSettings

_FIRST_SCHEDULE_SHARE = 0.3  # Of the budget.
_COLUMNS_PER_TRIP = 20  # Of those priced. Branch and bound makes no use of more.


class EnumeratingMethod(Method):
    """A method that lists its duties before it chooses among them."""

    minds_buses = False

    def list_duties(self, trips: Ints, moves: Moves) -> Columns | None:
        listed = structure.widest_list(self.problem, trips, moves, self.options.max_columns)
        if listed and len(trips) == len(self.problem.trips):
            move_limits = listed[1]
            if move_limits and not np.any(moves.kind == HIGHER):
                move_limits = move_limits._replace(departures=0)
            self.details["allowance"] = move_limits and move_limits._asdict()
        return listed[0] if listed else None

    def list_within_cap(self, trips: Ints, moves: Moves) -> Columns:
        duties = self.list_duties(trips, moves)
        if duties is None:
            raise InputError(
                f"--method {self.options.method} would list more than "
                f"{self.options.max_columns:,} duties, whole or partial, for these {len(trips):,} "
                "trips. Raise --max-columns (a million take about 0.4 GB), lower any --depth, or "
                "use the default method, which lists none."
            )
        return duties

    def enumerated(
        self, trips: Ints, known: Columns, others: Columns, strictly: bool
    ) -> EnumeratedSpp:
        """Led by the known duties, which are disjoint. `strictly` is without the last resorts."""
        problem = self.problem
        duties = at_full_cost(problem, join(known, others))
        stays = distinct(duties) if known.size else np.ones(duties.size, np.bool_)
        if strictly:
            stays &= passes(problem, duties)
        duties = duties if stays.all() else duties.take(stays)
        surcharge = at_steered_cost(problem, duties).cost - duties.cost
        known_count = int(stays[: known.size].sum())
        return EnumeratedSpp(trips, duties, problem.coverage.weights, surcharge, known_count)

    def candidates(self, duties: Columns) -> Candidates:
        """These columns with the duals of their LP. Its dive is the search's first schedule."""
        search = self.search
        problem = self.problem
        has_passed = np.flatnonzero(passes(problem, duties))
        enumerated = self.enumerated(problem.rows, columns_of([], []), duties, strictly=True)
        self.details["columns"] = enumerated.duties.size
        spp = enumerated.as_spp()
        search.offer(enumerated.schedule(spp.greedy()), Component.GREEDY)
        search.enter("diving")
        with search.budget.share(_FIRST_SCHEDULE_SHARE) as budget:
            lp = approximate_lp(spp, search.random, budget.part(0.5))
            x = np.zeros(duties.size)
            duals = lp.duals.copy()
            is_duty = lp.pool < len(has_passed)
            x[has_passed[lp.pool[is_duty]]] = lp.x[is_duty]
            if not budget.over:
                search.offer(enumerated.schedule(lp.dive(budget)), Component.DIVE)
        unpriced = np.zeros(problem.limits.size), np.zeros(problem.fleet.dual_count)
        return Candidates(at_steered_cost(problem, duties), x, duals, *unpriced)

    def solve(
        self,
        trips: Ints,
        known: Columns,
        others: Columns,
        firsts: Ints,
        budget: Budget,
        on_gain: Callable[[Schedule], object],
    ) -> EnumeratedSolution:
        """Solve with the duties that passed; if that leaves trips uncovered, with the rest too."""
        settings = SppSettings(self.options.branching, firsts=firsts)
        random = self.search.random
        have_passed = passes(self.problem, others).all() and passes(self.problem, known).all()
        with budget.share(1 if have_passed else 0.5) as share:
            enumerated = self.enumerated(trips, known, others, strictly=True)
            solved = solve_enumerated(enumerated, settings, share, random, on_gain)
        if len(solved.schedule.uncovered) and not have_passed:
            enumerated = self.enumerated(trips, known, others, strictly=False)
            again = solve_enumerated(enumerated, settings, budget, random, on_gain)
            shortfall = self.problem.coverage.shortfall
            if shortfall(again.schedule.uncovered) < shortfall(solved.schedule.uncovered):
                return again
        return solved


class FirstAvailable(EnumeratingMethod):
    """Each trip ends its duty or goes on to its first available: a unique subsequence."""

    def moves(self, firsts: FirstAvailableRows) -> Moves:
        return structure.pure_moves(firsts)

    def columns(self) -> Columns:
        return self.list_within_cap(self.problem.rows, self.moves(self.problem.firsts))

    def generate(self) -> Candidates:
        return self.candidates(self.columns())

    def partition(self, candidates: Candidates) -> Pool:
        search = self.search
        problem = self.problem
        partition_by_cp_sat(search, candidates)
        search.enter("branch and bound")
        on_gain = partial(search.offer, component=Component.BRANCH_AND_BOUND)
        columns = search.best.duties, candidates.columns
        solved = self.solve(problem.rows, *columns, problem.firsts.straight, search.budget, on_gain)
        self.details["nodes"] = solved.result.nodes
        if solved.result.lp_value is not None:
            search.last_lp_solver = Component.GLOP
        search.lp_value = solved.lp_value
        search.lp_integral = solved.result.lp_integral
        search.ending = "best of its columns" if solved.result.proven else "time limit"
        return solved.pool


class Modified(FirstAvailable):
    """After a meal break or a split, a duty goes on with the first available from then."""

    def moves(self, firsts: FirstAvailableRows) -> Moves:
        return structure.modified_moves(firsts)


class Blanket(Modified):
    """Higher availables too, for every trip down to a depth."""

    def moves(self, firsts: FirstAvailableRows) -> Moves:
        depth = self.options.depth
        higher, ranks = structure.higher_moves(self.problem.links, len(self.problem.trips))
        chosen = np.flatnonzero((ranks > 1) & (ranks <= depth))
        higher = higher.take(chosen)
        rows = np.column_stack([higher.trip, higher.successor, ranks[chosen]]).tolist()
        reason = f"blanket relaxation to depth {depth}"
        self.relaxed = [RelaxedLink._make([*row, 1, reason]) for row in rows]
        return structure.merged(structure.modified_moves(firsts), higher)


class Selected(Modified):
    """Higher availables too, for the trips that the timetable and the LP pick out."""

    minds_buses = True
    relaxing_share = 0.8  # Of the budget.

    def generate(self) -> Candidates:
        search = self.search
        problem = self.problem
        relaxation = SelectedRelaxation(problem, problem.rows, problem.links, problem.firsts)
        none = columns_of([], [])
        search.offer(relaxation.first_schedule(none), Component.GREEDY)
        search.enter("relaxing")
        with search.budget.share(self.relaxing_share) as budget:
            lp, found = relaxation.solve(none, search.random, budget)
        search.offer(found, Component.DIVE)
        cover(search, replace(lp, problem=problem))
        relaxation.allow_links_of(search.best.duties)
        self.relaxed = relaxation.relaxed
        self.details["relaxation_rounds"] = [each._asdict() for each in relaxation.rounds]
        candidates = self.within_cap(lp.candidates(relaxation.columns))
        self.details["columns"] = candidates.columns.size
        return candidates

    def within_cap(self, candidates: Candidates) -> Candidates:
        """Those of least reduced cost."""
        most = min(self.options.max_columns, _COLUMNS_PER_TRIP * len(self.problem.trips))
        order = np.argsort(candidates.reduced_costs(self.problem), kind="stable")
        return candidates.take(np.sort(order[:most]))

"""The paper's methods that list their duties: pure and modified first available, and relaxed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from runcut.schemas.errors import InputError
from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Floats, Ints, columns_of, distinct, join
from runcut.solver.heuristics.cp_sat_regions import partition_by_cp_sat
from runcut.solver.methods import first_available_moves as structure
from runcut.solver.methods.base import Method, RelaxedLink
from runcut.solver.methods.enumerated_spp import EnumeratedSolution, EnumeratedSpp, solve_enumerated
from runcut.solver.model.measures import at_full_cost, at_steered_cost, passes
from runcut.solver.model.problem import Candidates, FirstAvailableRows, Pool, Schedule
from runcut.solver.pricing.enumeration import HIGHER, Moves
from runcut.solver.search import Component
from runcut.solver.spp.approximate_lp import approximate_lp
from runcut.solver.spp.solve import SppSettings

_RELAXING_SHARE = 0.4  # Of the budget, as is the next.
_FIRST_SCHEDULE_SHARE = 0.3
_TURNROUND_S = 600.0  # Added to each trip's length, so that a short trip does not seem hard.
_TRIES = 3  # At fitting new links under the cap, each with a third of the last one's.
_HARD_SHARE = 0.15  # Of the trips, relaxed in each round.
_LEAST_FALL = 0.002  # The least fall in the LP's value that earns another round.


class EnumeratingMethod(Method):
    """A method that lists its duties before it chooses among them."""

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


class Relaxing(Modified):
    """Higher availables too: for every trip down to a depth, or for selected trips."""

    def columns(self) -> Columns:
        problem = self.problem
        self._moves = structure.modified_moves(problem.firsts)
        self._higher, self._ranks = structure.higher_moves(problem.links, len(problem.trips))
        self._unused = self._ranks > 1
        if (depth := self.options.depth) is not None:
            blanket = np.flatnonzero(self._unused & (self._ranks <= depth))
            self._note(blanket, 1, f"blanket relaxation to depth {depth}")
            moves = structure.merged(self._moves, self._higher.take(blanket))
            return self.list_within_cap(problem.rows, moves)

        duties = self.list_within_cap(problem.rows, self._moves)
        orphans = structure.orphan_links(self._higher, self._ranks, problem.rows, problem.firsts)
        duties = self._relax(orphans, 1, "the next trip is nobody's first available") or duties
        with self.search.budget.share(_RELAXING_SHARE) as budget:
            return self._relax_hard_trips(duties, budget)

    def _relax_hard_trips(self, duties: Columns, budget: Budget) -> Columns:
        before = np.inf
        number = 1
        while not budget.over:
            enumerated = EnumeratedSpp(self.problem.rows, duties, self.problem.coverage.weights)
            lp = approximate_lp(enumerated.as_spp(), self.search.random, budget)
            if lp.value > before * (1 - _LEAST_FALL) or budget.over:
                break
            before = lp.value
            number += 1
            wider = self._relax(self._hard_links(lp.duals), number, "hard to cover in the LP")
            if wider is None:
                break
            duties = wider
        return duties

    def _hard_links(self, duals: Floats) -> Ints:
        """A new way in and a new way out for each trip whose dual is high for its length."""
        length = self.problem.trips["end"] - self.problem.trips["start"] + _TURNROUND_S
        excess = duals - length * np.median(duals / length)
        hard = np.argsort(-excess, kind="stable")[: max(1, round(_HARD_SHARE * len(duals)))]
        unused = np.flatnonzero(self._unused)
        ends = self._higher.successor[unused], self._higher.trip[unused]
        best = (structure.best_for_each(end, self._ranks[unused], hard) for end in ends)
        links = unused[np.union1d(*best)]
        moves = self._higher.take(links)
        urgency = np.maximum(excess[moves.trip], excess[moves.successor])
        return links[np.argsort(-urgency, kind="stable")]

    def _relax(self, links: Ints, number: int, reason: str) -> Columns | None:
        """Let in as many of these links, from the front, as the cap on columns has room for."""
        self.search.enter("relaxing")
        for _ in range(_TRIES):
            moves = structure.merged(self._moves, self._higher.take(links))
            if len(links) and (duties := self.list_duties(self.problem.rows, moves)):
                self._moves = moves
                self._unused[links] = False
                self._note(links, number, reason)
                return duties
            links = links[: len(links) // 3]
        return None

    def _note(self, links: Ints, number: int, reason: str) -> None:
        moves = self._higher.take(links)
        rows = np.column_stack([moves.trip, moves.successor, self._ranks[links]]).tolist()
        self.relaxed += [RelaxedLink._make([*row, number, reason]) for row in rows]

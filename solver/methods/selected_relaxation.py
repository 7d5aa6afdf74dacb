"""Ryan and Foster's (1981, section 3) selected relaxation: higher availables for chosen trips.

Duties may use only the *allowed* links. At first those are the modified first availables, and a way
into each trip that is nobody's first available. Then, round after round:

    solve the LP over the duties of the allowed links, which gives duals y;
    find the duties of least reduced cost c - y.a over all next availables;
    allow the links that they lack, for the best of them first.

A few links more for each trip give far too many duties to list, so the LP finds them by pricing.
"""

from dataclasses import replace

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Columns, Ints, join
from runcut.solver.heuristics.dive import rounded_dive
from runcut.solver.heuristics.greedy import complete
from runcut.solver.master.restricted import RestrictedMaster, first_master
from runcut.solver.master.row_pairs import SETTLED, SUPPORT, pair_flows
from runcut.solver.methods import first_available_moves as structure
from runcut.solver.methods.base import RelaxationRound, RelaxedLink
from runcut.solver.model.measures import at_steered_cost
from runcut.solver.model.problem import FirstAvailableRows, Links, Problem, Schedule, schedule_of
from runcut.solver.pricing.network import network_of_rows

_ORPHAN = "the next trip is nobody's first available"
_HARD = "hard to cover in the LP"
_WIDENING_SHARE = 0.6  # Of the budget. The rest is for the dive.
_WARM_UP_WIDENINGS = 12  # While the master's step rises, its value says little.
_MOST_WIDENINGS = 60
_MOST_DIVES = 4
_WIDENINGS_PER_DIVE = 6  # Before each dive after the first.
_LATEST_DIVE = 0.7  # Of the budget.
_PRICING_ROUNDS = 16  # After each widening.
_NEW_LINKS_PER_TRIP = 0.4  # In one round.
_LEAST_FALL = 0.0005  # In the LP's value. A round with less is a stall.
_MOST_STALLS = 3  # In a row. The value is rough, so one may be noise.


def _keys(trip: Ints, successor: Ints) -> Ints:
    return trip.astype(np.int64) << 32 | successor


class SelectedRelaxation:
    def __init__(
        self, problem: Problem, rows: Ints, links: Links, firsts: FirstAvailableRows
    ) -> None:
        """`links` and `firsts` are the next availables and first availables among the `rows`."""
        self._problem = problem
        self._rows = rows
        self._links = links
        moves, ranks = structure.higher_moves(links, len(problem.trips))
        self._keys, first = np.unique(_keys(*links), return_index=True)
        self._ranks = ranks[first]
        modified = structure.modified_moves(firsts)
        given = modified.take(np.flatnonzero(~modified.split))[:2], problem.together
        self._allowed = np.unique(np.concatenate([_keys(*each) for each in given]))
        self.relaxed: list[RelaxedLink] = []
        self.rounds: list[RelaxationRound] = []
        self._priced: list[Columns] = []
        orphans = moves.take(structure.orphan_links(moves, ranks, rows, firsts))
        self._allow(_keys(orphans.trip, orphans.successor), _ORPHAN)

    @property
    def allowed(self) -> Links:
        return Links((self._allowed >> 32).astype(np.int32), self._allowed.astype(np.int32))

    @property
    def _restricted(self) -> Problem:
        return replace(self._problem, links=self.allowed, relink=lambda *_: self.allowed)

    @property
    def columns(self) -> Columns:
        """All that were priced on the way."""
        return join(*self._priced)

    def _allow(self, keys: Ints, reason: str) -> None:
        keys = np.setdiff1d(keys, self._allowed)
        self._allowed = np.union1d(self._allowed, keys)
        for key in keys.tolist():
            trip, successor = divmod(key, 1 << 32)
            # A link from beyond the ranked ones comes after them all.
            first, at, stop = np.searchsorted(self._keys, [trip << 32, key, trip + 1 << 32])
            rank = self._ranks[at] if at < stop and self._keys[at] == key else stop - first + 1
            self.relaxed.append(
                RelaxedLink(trip, successor, int(rank), len(self.rounds) + 1, reason)
            )

    def allow_links_of(self, duties: Columns, most: float = np.inf) -> Columns:
        """Those of the first duties, up to about so many new links. Return those duties."""
        entries = np.flatnonzero((duties.previous >= 0) & ~duties.after_split)
        keys, first = np.unique(
            _keys(duties.previous[entries], duties.rows[entries]), return_index=True
        )
        is_new = ~np.isin(keys, self._allowed)
        owners = duties.owners[entries[first[is_new]]]
        count = duties.size if len(owners) <= most else np.sort(owners)[int(most)] + 1
        self._allow(keys[is_new][owners < count], _HARD)
        return duties.take(np.arange(count))

    def _widen(self, lp: RestrictedMaster) -> None:
        network = network_of_rows(
            self._problem, self._rows, self._links.and_those_of(lp.pool_of_trips)
        )
        wide = replace(lp, network=network, age=0)
        wide.pool = wide.price()
        best_first = wide.pool_of_trips.take(np.argsort(wide.reduced_costs(), kind="stable"))
        admitted = self.allow_links_of(best_first, _NEW_LINKS_PER_TRIP * len(self._rows))
        lp.adopt(admitted)

    def _note_round(self, lp: RestrictedMaster) -> None:
        support = lp.x > SUPPORT
        flows = pair_flows(lp.pool.take(support), lp.x[support], lp.network.size)[0].flow
        whole = flows[flows >= SETTLED].sum() / flows.sum() if len(flows) else 1.0
        self.rounds.append(
            RelaxationRound(len(self._allowed), lp.pool.size, lp.value, float(whole))
        )

    def first_schedule(self, known: Columns) -> Schedule:
        first = complete(self._restricted, schedule_of(self._rows, known))
        return first._replace(duties=at_steered_cost(self._problem, first.duties))

    def _solve_lp(
        self, known: Columns, random: np.random.Generator, budget: Budget
    ) -> RestrictedMaster:
        network = network_of_rows(self._problem, self._rows, self.allowed)
        lp = first_master(self._restricted, network, self.first_schedule(known).duties, random)
        lp.priced = [lp.pool]
        stalls = 0
        for number in range(1, _MOST_WIDENINGS + 1):
            before = lp.value
            lp.ramp = min(1, max(number / _WARM_UP_WIDENINGS, budget.fraction_used))
            lp.improve(_PRICING_ROUNDS, budget)
            if not lp.age:
                break
            self._note_round(lp)
            # While rows are left over, their duals climb and take the value with them.
            change = before - lp.value if lp.uncovered < 0.5 else abs(before - lp.value)
            stalls = stalls + 1 if change < _LEAST_FALL * before else 0
            if (number > _WARM_UP_WIDENINGS and stalls >= _MOST_STALLS) or budget.over:
                break
            self._widen(lp)
        self._priced.append(join(*lp.priced).renumbered(lp.network.head))
        lp.priced = None
        return lp

    def solve(
        self, known: Columns, random: np.random.Generator, budget: Budget
    ) -> tuple[RestrictedMaster, Schedule]:
        """The last LP, and a schedule of the rows from a dive. `known` duties are the start."""
        self.allow_links_of(known)
        with budget.share(_WIDENING_SHARE) as share:
            lp = self._solve_lp(known, random, share)
        best = rounded_dive(lp.copy(), budget, self._priced)
        # A dive that strands trips which the LP covers had too few links for its last steps.
        for _ in range(_MOST_DIVES - 1):
            if len(best.uncovered) < lp.uncovered + 0.5 or budget.fraction_used > _LATEST_DIVE:
                break
            for _ in range(_WIDENINGS_PER_DIVE):
                self._widen(lp)
                lp.improve(_PRICING_ROUNDS, budget)
                self._note_round(lp)
            again = rounded_dive(lp.copy(), budget, self._priced)
            best = again if self._problem.objective.prefers(again, best) else best
        return lp, best

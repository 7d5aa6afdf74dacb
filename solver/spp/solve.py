"""Solve a given matrix: presolve, dive for a first solution, then prove or improve it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from runcut.schemas.config.options import Branching
from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, Ints, positions_of
from runcut.solver.model.granularity import round_up, tolerance
from runcut.solver.spp.approximate_lp import approximate_lp
from runcut.solver.spp.branch_and_bound import BranchAndBound
from runcut.solver.spp.cp_sat import solve_by_cp_sat
from runcut.solver.spp.cuts import with_broken_cuts
from runcut.solver.spp.model import Spp
from runcut.solver.spp.presolve import presolve
from runcut.solver.spp.simplex import Simplex, Vertex

# Up to this size the tree's first plunge finds a solution sooner than a dive.
_DIVE_ABOVE_ROWS = 100
_CUT_ROUNDS = 10  # Each round makes the LP larger, so branching takes over after these.
_APPROXIMATE_SHARE = 0.4  # Of what is left of the budget, as is the next.
_DIVE_SHARE = 0.6


@dataclass
class SppResult:
    """What is known of a problem so far. It is filled in as the search goes."""

    spp: Spp
    on_gain: Callable[["SppResult"], None] = lambda result: None
    chosen: Ints | None = None
    cost: float = math.inf
    bound: float = -math.inf  # Infinite once it is proven that there is no solution.
    lp_value: float | None = None  # Exact, before cuts and branching.
    approximate_value: float = math.inf  # The fast master's estimate of it.
    lp_integral: bool = False
    x: Floats = field(init=False)
    reduced: Floats = field(init=False)
    nodes: int = 0
    cuts: int = 0

    def __post_init__(self) -> None:
        self.x, self.reduced = np.zeros((2, self.spp.columns.size))
        self.reduced[:] = np.inf
        # No solution can cost more than every row at its dearest.
        self._dearest = np.maximum(self.spp.share_range()[1], 0).sum()
        if self.spp.covering:
            self._dearest = np.maximum(self.spp.columns.cost, 0).sum()

    def offer(self, chosen: Ints) -> None:
        cost = float(self.spp.columns.cost[chosen].sum())
        if cost < self.cost and self.spp.is_solution(chosen):
            self.chosen = chosen
            self.cost = cost
            self.on_gain(self)

    @property
    def cutoff(self) -> float:
        """A bound above this shows that there is nothing better to find."""
        if self.chosen is None:
            return self._dearest + 1 + tolerance(self._dearest)
        return self.cost - max(self.spp.granularity - tolerance(self.cost), tolerance(self.cost))

    def raise_bound(self, bound: float) -> None:
        bound = self.cost if bound > self.cutoff else round_up(bound, self.spp.granularity)
        self.bound = min(self.cost, max(self.bound, bound))

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost


@dataclass(frozen=True)
class SppSettings:
    branching: Branching = "auto"
    cuts: bool = False
    firsts: Ints | None = None  # For each row, its first available or -1.
    root_only: bool = False  # Stop once the LP is solved.

    def among(self, rows: Ints, cut_count: int = 0) -> "SppSettings":
        """For a problem that has only these rows, and then some cuts."""
        if self.firsts is None:
            return self
        firsts = positions_of(rows, len(self.firsts) + 1)[self.firsts[rows]]  # The last is for -1.
        return replace(self, firsts=np.append(firsts, np.full(cut_count, -1)))


def solve(
    result: SppResult, settings: SppSettings, budget: Budget, random: np.random.Generator
) -> SppResult:
    spp, kept, rows = presolve(result.spp)
    if len(spp.bare_rows):
        result.raise_bound(math.inf)
        return result

    def offer(chosen: Ints) -> None:
        result.offer(kept[chosen[chosen < len(kept)]])  # Past the end are the cuts' slacks.

    with budget.share(_APPROXIMATE_SHARE) as share:
        approximate = approximate_lp(spp, random, share)
    result.raise_bound(approximate.bound)
    result.approximate_value = approximate.value
    result.x[kept[approximate.pool]] = approximate.x
    result.reduced[kept] = approximate.reduced_costs()
    simplex = Simplex(spp, approximate.duals.copy(), approximate.promising())
    if not settings.root_only and (spp.covering or spp.row_count > _DIVE_ABOVE_ROWS or budget.over):
        with budget.share(_DIVE_SHARE) as share:
            offer(approximate.dive(share))

    root = simplex.solve_root(result.cutoff if result.chosen is None else math.inf, budget)
    if root is None:
        return result
    _note_root(result, root, kept)
    if root.integral:
        offer(root.support)
    result.raise_bound(root.bound)
    if result.proven or settings.root_only:
        return result

    if settings.branching == "cp-sat":
        unfixed = np.flatnonzero(root.bound + root.reduced <= result.cutoff)
        core = Spp(spp.columns.take(unfixed), spp.row_count, spp.covering)
        chosen, bound, result.nodes = solve_by_cp_sat(core, None, budget, workers=2)
        if chosen is not None:
            offer(unfixed[chosen])
        result.raise_bound(bound)
        return result

    for _ in range(_CUT_ROUNDS if settings.cuts and not spp.covering else 0):
        tighter = with_broken_cuts(spp, root)
        if tighter is None:
            break
        duals = np.append(root.duals, np.zeros(tighter.row_count - spp.row_count))
        slacks = np.arange(len(kept), tighter.columns.size)
        fresh = Simplex(tighter, duals, np.union1d(simplex.held, slacks))
        if (vertex := fresh.solve_root(result.cutoff, budget)) is None:
            break
        spp = tighter
        simplex = fresh
        root = vertex
        result.cuts = tighter.cut_count

    on_pairs = settings.branching != "variable" and not spp.covering
    firsts = settings.among(rows, spp.row_count - len(rows)).firsts
    tree = BranchAndBound(spp, simplex, root, lambda: result.cutoff, offer, on_pairs, firsts)
    tree.search(budget)
    result.nodes = tree.nodes
    result.raise_bound(tree.bound)
    return result


def _note_root(result: SppResult, root: Vertex, kept: Ints) -> None:
    result.nodes = 1
    if root.optimal:
        result.x[:] = 0
        result.x[kept[root.support]] = root.x
        result.reduced[kept] = root.reduced
        result.lp_value = float(result.x @ result.spp.columns.cost)
        result.lp_integral = root.integral

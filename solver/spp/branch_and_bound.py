"""Branch and bound: plunge down the better side, then go on from the least bound."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Flags, Ints
from runcut.solver.spp.branching import Side, best_branch, column_branches, pair_branches
from runcut.solver.spp.model import Spp
from runcut.solver.spp.simplex import Simplex, Vertex


class _Node(NamedTuple):
    bound: float
    age: int  # Negative, so that of equal bounds the newest comes first.
    allowed: Ints  # Packed bits.
    forced: Ints


@dataclass
class BranchAndBound:
    spp: Spp
    simplex: Simplex
    root: Vertex
    cutoff: Callable[[], float]  # A node whose bound is above this holds nothing better.
    found: Callable[[Ints], None]
    on_pairs: bool
    firsts: Ints | None
    nodes: int = 1
    _unsettled: float = np.inf
    _open: list[_Node] = field(default_factory=list)
    _ages: itertools.count = field(default_factory=lambda: itertools.count(0, -1))

    def __post_init__(self) -> None:
        everything = np.ones(self.spp.columns.size, np.bool_)
        self._open = sorted(self._children(self.root, everything, np.empty(0, np.int64)))

    @property
    def bound(self) -> float:
        """Of the nodes that are still open."""
        return min(self._unsettled, self._open[0].bound if self._open else np.inf)

    def search(self, budget: Budget) -> None:
        while self._open and self._open[0].bound <= self.cutoff() and self._plunge(budget):
            pass

    def _fixed(self, vertex: Vertex) -> Flags:
        """Reduced-cost fixing: the columns that may still be in a better solution."""
        return vertex.bound + vertex.reduced <= self.cutoff()

    def _children(self, vertex: Vertex, allowed: Flags, forced: Ints) -> list[_Node]:
        if vertex.bound > self.cutoff():
            return []
        if vertex.integral:
            self.found(vertex.support)
            # With sound duals the bound has met this solution's cost. If not, nothing is proven.
            if vertex.bound + 1e-7 * abs(vertex.bound) <= self.cutoff():
                self._unsettled = min(self._unsettled, vertex.bound)
            return []
        branches = pair_branches(self.spp, vertex, self.firsts) if self.on_pairs else []
        sides = best_branch(self.spp, vertex, branches or column_branches(self.spp, vertex))
        allowed = allowed & self._fixed(vertex)

        def child(side: Side) -> _Node:
            left = allowed.copy()
            left[side.banned] = False
            both = np.concatenate([forced, side.forced])
            left[both] = True
            return _Node(vertex.bound, next(self._ages), np.packbits(left), both)

        return [child(side) for side in sides]

    def _plunge(self, budget: Budget) -> bool:
        """Go down from the node of least bound. False if an LP could not be finished."""
        node = heapq.heappop(self._open)
        size = self.spp.columns.size
        while node.bound <= self.cutoff():
            allowed = np.unpackbits(node.allowed, count=size).view(np.bool_)
            allowed &= self._fixed(self.root)
            forced = np.zeros(size, np.bool_)
            allowed[node.forced] = forced[node.forced] = True
            vertex = self.simplex.solve(allowed, forced, self.cutoff(), budget)
            if vertex is None:
                heapq.heappush(self._open, node)
                return False
            self.nodes += 1
            budget.spent += 1
            children = self._children(vertex, allowed, node.forced)
            if not children:
                break
            node, other = children
            heapq.heappush(self._open, other)
        return True

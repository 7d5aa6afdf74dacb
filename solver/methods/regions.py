"""Regions: the duties of a very large schedule, in groups that can be improved side by side.

Regions share no row, so each has a neighbourhood search of its own, which may run on another
machine. Duties belong together if the LP's columns take rows from each. The LP and the bound are
always those of the whole day: regions that were priced apart would lose the links between them.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from runcut.solver.columns import Flags, Ints, coverers, positions_of, totals
from runcut.solver.heuristics.large_neighbourhood_search import improve
from runcut.solver.heuristics.neighbourhoods import Relations
from runcut.solver.master.restricted import resumed_master
from runcut.solver.model.problem import Candidates, Schedule
from runcut.solver.model.proof import Proof
from runcut.solver.search import Search

REGION_ROWS = 3500  # Smaller regions suit more workers, but leave each less to choose from.


def regions_of(search: Search, candidates: Candidates) -> list[Ints]:
    """For each region, the positions of its duties in the best schedule."""
    duties = search.best.duties
    row_count = len(search.problem.trips)
    support = candidates.columns.take(candidates.x > 0)
    relations = Relations(support, coverers(support, row_count))
    left = np.arange(duties.size)
    regions = []
    for count in range(-(-len(duties.rows) // REGION_ROWS), 0, -1):
        parts = duties.take(left)
        if parts.size:
            seed = int(search.random.integers(parts.size))
            wanted = -(-len(parts.rows) // count)
            chosen = relations.grow(parts, parts.lengths, seed, wanted, search.random)
            regions.append(left[chosen])
            left = left[~chosen]
    return regions


def improve_region(search: Search, candidates: Candidates, is_inside: Flags) -> Schedule:
    """The best found for the rows of those duties. The search's own schedule is left as it is."""
    own = search.best.duties.take(is_inside)
    _, limits, fleet = search.problem.objective.beside(search.best.duties.take(~is_inside))
    problem = replace(search.problem, limits=limits, fleet=fleet)
    is_outside = positions_of(own.rows, len(problem.trips)) < 0
    inside = np.flatnonzero(totals(candidates.columns, is_outside.astype(np.float64)) == 0)
    lp = resumed_master(problem, candidates.take(inside), own, search.random, np.sort(own.rows))
    # Nothing is proven about a region, so only its budget ends the search.
    region = Search(problem, Proof(np.zeros(1), 0), search.budget, search.random, lambda _: None)
    region.best = Schedule(own, own.rows[:0])
    with ThreadPoolExecutor(1) as thread:
        improve(region, lp, thread, lambda: search.has_deadline)
    return region.best

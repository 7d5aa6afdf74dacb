"""Regions: a day too large to price as one is first solved in parts, which share no row.

Rows are placed by where they run, and halved along their principal axis until each part is small
(Simon's recursive bisection, 1991). The regions' schedules make a schedule of the day, and their
columns and duals start its LP. The rest of the search and the whole of the bound see all rows, so
a poor boundary can cost money but cannot make a proof false.
"""

from collections.abc import Sequence

import numpy as np

from runcut.solver.columns import Floats, Ints, join
from runcut.solver.connected_components import connected_components
from runcut.solver.model.problem import Candidates, Problem
from runcut.solver.rules.compiled import NEVER

LARGEST_WHOLE = 12_000  # In rows. Up to here, one LP over the day settles in the default time.
_REGION_ROWS = 4000  # At most. Larger regions lose less at their edges, but settle more slowly.
_CUT_WITHIN = 0.05  # Of a part's rows: how far from its middle a cut may move to a clear gap.


def _coordinates(problem: Problem) -> Floats:
    """By row, the travel times from its two ends to every place, on their three main axes.

    The ends are added, so that both directions of a route lie together.
    """
    travel = problem.travel
    times = np.minimum(travel, travel[travel < NEVER].max()).astype(np.float64)
    times -= times.mean(axis=0)
    landmarks = times[:, :: 1 + len(times) // 300]
    places = landmarks @ np.linalg.svd(landmarks, full_matrices=False)[2][:3].T
    return places[problem.trips["origin"]] + places[problem.trips["destination"]]


def _groups(problem: Problem) -> Ints:
    """By row, a number that the rows of one block, or of pairs that go together, share."""
    onward = np.flatnonzero(problem.onward >= 0)
    joined = [*zip(onward, problem.onward[onward], strict=True)]
    joined += zip(*problem.together, strict=True)
    groups = problem.rows.copy()
    for pairs in connected_components(joined):
        rows = [row for pair in pairs for row in joined[pair]]
        groups[rows] = min(rows)
    return groups


def _halves(rows: Ints, points: Floats, groups: Ints) -> list[Ints]:
    centred = points[rows] - points[rows].mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    # Rows at one point are dealt out in turn, so that each half still has the whole day.
    turn = np.unique(groups[rows], return_inverse=True)[1]
    order = np.lexsort((turn, turn % 2, along))
    reach = round(_CUT_WITHIN * len(rows))
    cuts = len(rows) // 2 + np.arange(-reach, reach + 1)
    steps = along[order[cuts]] - along[order[cuts - 1]]
    cut = cuts[steps.argmax()] if steps.any() else len(rows) // 2
    is_first = np.isin(groups[rows], groups[rows[order[:cut]]])
    return [rows[is_first], rows[~is_first]]


def regions_of(problem: Problem, most_rows: int = _REGION_ROWS) -> list[Ints]:
    """The rows of each region, in order."""
    groups = _groups(problem)
    sums = np.zeros((len(groups), min(3, len(problem.travel))))
    np.add.at(sums, groups, _coordinates(problem))
    points = sums[groups] / np.bincount(groups)[groups, None]
    regions = []
    parts = [problem.rows]
    while parts:
        rows = parts.pop()
        halves = _halves(rows, points, groups) if len(rows) > most_rows else []
        if halves and all(map(len, halves)):
            parts += halves
        else:
            regions.append(rows)
    return regions


def suits_regions(problem: Problem) -> bool:
    """Limits on the whole schedule cannot be shared out, and a re-cut has its start already."""
    has_limits = problem.limits.size or problem.fleet.limits.size
    is_large = len(problem.trips) > LARGEST_WHOLE
    return is_large and not (has_limits or problem.earlier.duties.size)


def joined(regions: Sequence[Candidates]) -> Candidates:
    """Each region's duals are 0 outside it. The tolls for buses are the regions' mean."""
    return Candidates(
        join(*(each.columns for each in regions)),
        np.concatenate([each.x for each in regions]),
        np.sum([each.duals for each in regions], axis=0),
        regions[0].limit_duals,
        np.mean([each.bus_duals for each in regions], axis=0),
    )

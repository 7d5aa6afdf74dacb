"""Whether work can be done in a duty with little or nothing else, by the rule engine."""

from dataclasses import replace
from itertools import product

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, columns_of, singletons
from runcut.solver.model.measures import are_legal
from runcut.tasks.work.arrays import Arrays
from runcut.tasks.work.day import Day

_NEIGHBOURS = 40  # On each side of a row.


def _lenient(day: Day) -> Arrays:
    return Arrays(replace(day, rules=day.rules.for_part_of_a_duty()))


def fit_alone(day: Day, from_anywhere: bool = False) -> Flags:
    """By row. With `from_anywhere`, as if the garage were at both of its ends."""
    arrays = _lenient(day)
    for trips, _ in arrays.classes if from_anywhere else ():
        trips["pull_out"] = trips["pull_in"] = 0
    return are_legal(arrays.classes, arrays.travel, singletons(np.arange(day.work.height)))


def _nearest(moves: Ints, gaps: Ints, may_share: Flags) -> list[int]:
    rows = np.flatnonzero(may_share & (moves <= gaps))
    return rows[np.lexsort((gaps[rows], moves[rows]))][:_NEIGHBOURS].tolist()


def _with_neighbours(arrays: Arrays, row: int) -> Columns:
    """With a row before it, a row after it, or both, each by a link and by a split."""
    trips = arrays.trips
    travel = arrays.travel
    own = arrays.trips[row]
    allowed = np.array([each["allowed"] for each, _ in arrays.classes], np.bool_)
    may_share = allowed[allowed[:, row]].any(axis=0) & (trips["row"] != row)
    before = _nearest(
        travel[trips["destination"], own["origin"]], own["start"] - trips["end"], may_share
    )
    after = _nearest(
        travel[own["destination"], trips["origin"]], trips["start"] - own["end"], may_share
    )
    heads = [([row], [False])] + [
        ([at, row], [False, split]) for at, split in product(before, (False, True))
    ]
    tails = [([at], [split]) for at, split in product(after, (False, True))] + [([], [])]
    duties = [(a + b, x + y) for (a, x), (b, y) in product(heads, tails) if a[:1] != b]
    columns = columns_of([rows for rows, _ in duties], [0] * len(duties))
    return columns._replace(after_split=np.array([s for _, own in duties for s in own], np.bool_))


def unworkable(day: Day, rows: list[str]) -> list[str]:
    """Those of the rows that are no legal duty alone, nor with a neighbour on either side."""
    arrays = _lenient(day)
    is_fit = fit_alone(day)
    return [
        name
        for name in rows
        if not is_fit[row := day.row_numbers[name]]
        and not are_legal(arrays.classes, arrays.travel, _with_neighbours(arrays, row)).any()
    ]

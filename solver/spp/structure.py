"""The structures that make an LP come out integer, and the odd cycles that spoil them.

Plain Python on lists of rows: this is for understanding a matrix, not for the search.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

Column = Sequence[int]

# Both tests take exponential time. Past these limits their answer is that it is not known.
PERFECT_UP_TO_COLUMNS = 14
CYCLE_SEARCH_STEPS = 200_000


class Cycle(NamedTuple):
    """Column k holds rows k and k + 1, the last holds the first too, and none holds another."""

    rows: list[int]
    columns: list[int]


class UndecidedError(Exception):
    """The search for an odd cycle ran out of steps."""


def _holders(columns: Sequence[Column]) -> dict[int, list[int]]:
    holders = defaultdict(list)
    for column, rows in enumerate(columns):
        for row in rows:
            holders[row].append(column)
    return holders


def has_constraint_ordering(columns: Sequence[Column]) -> bool:
    """Every column covers consecutive rows, of those that these columns have."""
    place = {row: at for at, row in enumerate(sorted(_holders(columns)))}
    return all(place[max(rows)] - place[min(rows)] + 1 == len(rows) for rows in columns)


def has_unique_subsequence(columns: Sequence[Column], backwards: bool = False) -> bool:
    """Columns that go on from a row all go on to the same one. Backwards, unique precedence."""
    following: dict[int, int] = {}
    ordered = (sorted(rows, reverse=backwards) for rows in columns)
    steps = (step for rows in ordered for step in pairwise(rows))
    return all(following.setdefault(row, successor) == successor for row, successor in steps)


def odd_cycle(columns: Sequence[Column], through: Iterable[int] | None = None) -> Cycle | None:
    """A shortest odd cycle without chords, through one of these columns or any; else None."""
    holders = _holders(columns)
    sets = [set(rows) for rows in columns]
    starts = list(range(len(columns)) if through is None else through)
    steps = 0
    cut_short = False

    def grow(rows: list[int], path: list[int], spent: set[int], length: int) -> Cycle | None:
        nonlocal steps, cut_short
        for column in holders[rows[-1]]:
            if (steps := steps + 1) > CYCLE_SEARCH_STEPS:
                raise UndecidedError
            if column in path or not sets[column].isdisjoint(rows[1:-1]):
                continue
            if rows[0] in sets[column]:
                if len(rows) % 2:
                    return Cycle(rows, [*path, column])
            elif len(rows) == length:
                cut_short = True
            else:
                for row in sorted(sets[column] - spent):
                    if cycle := grow([*rows, row], [*path, column], spent | sets[column], length):
                        return cycle
        return None

    for length in range(3, len(columns) + 1, 2):
        cut_short = False
        for start in starts:
            for pair in combinations(sorted(sets[start]), 2):
                if cycle := grow(list(pair), [start], sets[start], length):
                    return cycle
        if not cut_short:
            break
    return None


def is_balanced(columns: Sequence[Column]) -> bool | None:
    """None if the matrix is too large to tell."""
    try:
        return odd_cycle(columns) is None
    except UndecidedError:
        return None


def is_perfect(columns: Sequence[Column]) -> bool | None:
    """Padberg's test, on every subset of the columns. None if there are too many."""
    if len(columns) > PERFECT_UP_TO_COLUMNS:
        return None
    matrix = np.array([[row in rows for rows in columns] for row in _holders(columns)], np.int64)
    for size in range(3, len(columns) + 1):
        for subset in combinations(range(len(columns)), size):
            part = matrix[:, subset]
            most = part.sum(axis=1).max()
            square = np.unique(part[part.sum(axis=1) == most], axis=0)
            regular = most >= 2 and len(square) == size and np.all(square.sum(axis=0) == most)
            if regular and np.linalg.matrix_rank(square) == size:
                return False
    return True


def extension(columns: Sequence[Column], candidates: Sequence[Column]) -> list[int]:
    """Those candidates, taken in turn, that provably close no odd cycle without chords."""
    grown = list(columns)
    taken = []
    for candidate, rows in enumerate(candidates):
        try:
            if odd_cycle([*grown, rows], through=[len(grown)]) is None:
                grown.append(rows)
                taken.append(candidate)
        except UndecidedError:
            continue
    return taken

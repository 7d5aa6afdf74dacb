"""Partial duties in an array, each with the way back to the start of its duty."""

from typing import Any

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.label import Label, label_fields, store

NONE = -1


def path_type(rules: CompiledRules) -> np.dtype[Any]:
    """A label, the sum of its rows' duals, its last row or chain, and the path before that."""
    back = [("chain", np.int32), ("parent", np.int32), ("after_split", np.bool_)]
    fields = [("earned", np.float64), *label_fields(rules), *back]
    widest_first = sorted(fields, key=lambda field: -np.dtype(field[1]).itemsize)
    return np.dtype(widest_first, align=True)


@inline
def store_path(
    path: Any, label: Label, earned: float, chain: int, parent: int, split: bool
) -> None:
    store(path, label)
    path.earned = earned
    path.chain = chain
    path.parent = parent
    path.after_split = split


@kernel
def trace(paths: Ints, endings: Ints, cost: Floats, duty_class: int) -> Columns:
    """Follow paths back to their starts."""
    first = np.zeros(len(endings) + 1, np.int64)
    classes = np.empty(len(endings), np.int16)
    vehicles = np.zeros(len(endings), np.int64)
    for column, index in enumerate(endings):
        first[column + 1] = first[column]
        classes[column] = duty_class
        while index != NONE:
            first[column + 1] += 1
            index = paths[index].parent
    rows = np.empty(first[-1], np.int32)
    after_split = np.empty(first[-1], np.bool_)
    for column, index in enumerate(endings):
        for entry in range(first[column + 1] - 1, first[column] - 1, -1):
            rows[entry] = paths[index].chain
            after_split[entry] = paths[index].after_split
            index = paths[index].parent
    return Columns(first, rows, after_split, cost, classes, vehicles)

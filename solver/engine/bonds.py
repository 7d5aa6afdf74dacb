"""The scheduler's own rules: pairs of rows that go together or apart, and banned duties."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.engine.tally import Ties
from runcut.solver.kernel import inline, wide

MOST_PAIRS = 63  # Each has a bit.
# The banned duties form a tree of steps. A duty that has left the tree can be none of them.
OFF_TREE, ROOT = 0, 1

# The pairs whose earlier row this is, whose later row this is, and whose later row is past.
_PAIRING = np.dtype([(name, np.int64) for name in ("opens", "closes", "past")])
_STEP = np.dtype([("parent", np.int32), ("row", np.int32), ("is_whole", np.bool_)], align=True)

Groups = Sequence[Sequence[int]]


class Bonds(NamedTuple):
    rows: Ints  # Empty if there are no bonds.
    together: int  # The bits of the pairs that must share a duty; the others may not.
    steps: Ints


def bonds_of(row_count: int, together: Groups, apart: Groups, bans: Groups) -> Bonds:
    rows = np.zeros(row_count if together or apart or bans else 0, _PAIRING)
    for number, (earlier, later) in enumerate(map(sorted, (*together, *apart))):
        rows["opens"][earlier] |= 1 << number
        rows["closes"][later] |= 1 << number
        rows["past"][later + 1 :] |= 1 << number
    numbers, whole = {(-1, -1): OFF_TREE, (-1, -2): ROOT}, set()
    for duty in bans:
        step = ROOT
        for row in sorted(duty):
            step = numbers.setdefault((step, row), len(numbers))
        whole.add(step)
    steps = np.array([(*key, number in whole) for key, number in numbers.items()], _STEP)
    return Bonds(rows, (1 << len(together)) - 1, steps)


@inline
def tie(bonds: Bonds, ties: Ties, row: int) -> tuple[bool, Ties]:
    """Whether a duty may take this row, and its ties if it does."""
    pairing, step = bonds.rows[row], wide(OFF_TREE)
    legal = (ties.pairs & pairing.closes == bonds.together & pairing.closes) and (
        ties.pairs & pairing.past & bonds.together == 0
    )
    for number in range(len(bonds.steps) if ties.step != OFF_TREE else 0):
        if bonds.steps[number].parent == ties.step and bonds.steps[number].row == row:
            step = number
    return legal, Ties(ties.pairs & ~(pairing.closes | pairing.past) | pairing.opens, step)


@inline
def ties_may_end(extras: Any, tally: Any) -> bool:
    if extras is None:
        return True
    bonds, ties = extras.bonds, tally.ties
    return ties.pairs & bonds.together == 0 and not bonds.steps[ties.step].is_whole

"""The scheduler's own rules: pairs of rows that go together or apart, and banned duties.

A label has a bit for each pair, which is set by the pair's earlier row and cleared once its later
row is reached or past. A pair that goes together needs its bit set at the later row, and clear at
the end. A pair that goes apart needs it clear at the later row. This is Ryan and Foster's (1981)
branching rule as a resource.

The banned duties form a prefix tree, down which a label walks until it leaves it (Villeneuve and
Desaulniers, 2005). A duty may not end at a node that is a whole banned duty.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.kernel import inline, wide
from runcut.solver.rules.resources import PairState

MOST_PAIRS = 63  # Each has a bit.
OFF_TREE, ROOT = range(2)  # Nodes of the tree of banned duties.

# The pairs whose earlier row this is, whose later row this is, and whose later row is past.
_PAIRING = np.dtype([(name, np.int64) for name in ("opens", "closes", "past")])
_STEP = np.dtype([("parent", np.int32), ("row", np.int32), ("is_whole", np.bool_)], align=True)

Groups = Sequence[Sequence[int]]


class PairConstraints(NamedTuple):
    rows: Ints  # Empty if there are no pairs and no bans.
    together: int  # The bits of the pairs that must share a duty; the others may not.
    steps: Ints


def pair_constraints_of(
    row_count: int, together: Groups, apart: Groups, bans: Groups
) -> PairConstraints:
    rows = np.zeros(row_count if together or apart or bans else 0, _PAIRING)
    for number, (earlier, later) in enumerate(map(sorted, (*together, *apart))):
        rows["opens"][earlier] |= 1 << number
        rows["closes"][later] |= 1 << number
        rows["past"][later + 1 :] |= 1 << number
    numbers = {(-1, -1): OFF_TREE, (-1, -2): ROOT}
    whole = set()
    for duty in bans:
        step = ROOT
        for row in sorted(duty):
            step = numbers.setdefault((step, row), len(numbers))
        whole.add(step)
    steps = np.array([(*key, number in whole) for key, number in numbers.items()], _STEP)
    return PairConstraints(rows, (1 << len(together)) - 1, steps)


@inline
def extend_pairs(
    constraints: PairConstraints, state: PairState, row: int
) -> tuple[bool, PairState]:
    """Whether a duty may take this row, and its state if it does."""
    pairing = constraints.rows[row]
    step = wide(OFF_TREE)
    closes_rightly = state.open & pairing.closes == constraints.together & pairing.closes
    legal = closes_rightly and state.open & pairing.past & constraints.together == 0
    for number in range(len(constraints.steps) if state.step != OFF_TREE else 0):
        if constraints.steps[number].parent == state.step and constraints.steps[number].row == row:
            step = number
    return legal, PairState(state.open & ~(pairing.closes | pairing.past) | pairing.opens, step)


@inline
def pairs_may_end(extras: Any, resources: Any) -> bool:
    if extras is None:
        return True
    is_banned = extras.pair_constraints.steps[resources.pairs.step].is_whole
    return resources.pairs.open & extras.pair_constraints.together == 0 and not is_banned

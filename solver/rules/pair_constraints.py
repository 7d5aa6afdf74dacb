"""The scheduler's own rules: pairs of rows that go together or apart, and banned duties."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.kernel import inline, wide
from runcut.solver.rules.resources import PairState

MOST_PAIRS = 63  # Each has a bit.
# The banned duties form a tree of steps. A duty that has left the tree can be none of them.
OFF_TREE = 0
ROOT = 1

# The pairs whose earlier row this is, whose later row this is, and whose later row is past.
_PAIRING = np.dtype([(name, np.int64) for name in ("opens", "closes", "past")])
_STEP = np.dtype([("parent", np.int32), ("row", np.int32), ("is_whole", np.bool_)], align=True)

Groups = Sequence[Sequence[int]]


class PairConstraints(NamedTuple):
    rows: Ints  # Empty if there are no bonds.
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
    pair_constraints: PairConstraints, pair_state: PairState, row: int
) -> tuple[bool, PairState]:
    """Whether a duty may take this row, and its ties if it does."""
    pairing = pair_constraints.rows[row]
    step = wide(OFF_TREE)
    legal = (pair_state.pairs & pairing.closes == pair_constraints.together & pairing.closes) and (
        pair_state.pairs & pairing.past & pair_constraints.together == 0
    )
    for number in range(len(pair_constraints.steps) if pair_state.step != OFF_TREE else 0):
        if (
            pair_constraints.steps[number].parent == pair_state.step
            and pair_constraints.steps[number].row == row
        ):
            step = number
    return legal, PairState(
        pair_state.pairs & ~(pairing.closes | pairing.past) | pairing.opens, step
    )


@inline
def pairs_may_end(extras: Any, resources: Any) -> bool:
    if extras is None:
        return True
    pair_constraints = extras.pair_constraints
    pair_state = resources.pair_state
    return (
        pair_state.pairs & pair_constraints.together == 0
        and not pair_constraints.steps[pair_state.step].is_whole
    )

"""How much the completion bounds may overstate a cost, since their cells are single precision.

With u = 2^-24, a duty of at most n rows, no finite cell larger than M in size, and no cost of one
step larger than C, a looked-up bound is too high by at most

    u (2 n + 8) (M + C).

docs/lower-bound.md derives this from the standard model of rounding (Higham, 2002, section 2.2).
"""

import numpy as np

from runcut.solver.columns import Floats
from runcut.solver.kernel import kernel, vectorised
from runcut.solver.pricing.exact.completion_bounds import UNREACHABLE, Cells, CompletionBounds
from runcut.solver.pricing.exact.graph import PricingGraph

_FINITE = np.float32(UNREACHABLE / 2)
_UNIT_ROUNDOFF = 2.0**-24
_ADDITIONS_PER_ROW = 2
_FOR_PAY_AND_SIGN_OFF = 8
# The allowance is never under this share of a rough size of the costs, which is usually the larger
# of the two. The search then does not depend on what the tables happen to hold.
_LEAST_SHARE = 1e-5
# The rough size counts a few of the largest dual, and more pay than a duty usually has. Neither
# number bears on the proof, which needs only `proven_error`.
_ROUGH_DUALS = 3
_ROUGH_PAID_MINUTES = 2000


@vectorised
def _largest(cells: Cells) -> np.float32:
    largest = np.float32(0)
    for at in range(len(cells)):
        size = abs(cells[at]) if cells[at] < _FINITE else np.float32(0)
        largest = size if size > largest else largest
    return largest


@kernel
def _largest_finite(cells: Cells) -> np.float32:
    return _largest(cells)


def proven_error(graph: PricingGraph, tables: CompletionBounds) -> float:
    lengths = np.sort(graph.trips["end"] - graph.trips["start"])
    most_rows = np.count_nonzero(np.cumsum(lengths, dtype=np.int64) <= graph.longest)
    arrays = [np.ravel(each) for each in tables if np.result_type(each) == np.float32]
    largest_cell = float(max(map(_largest_finite, arrays)))
    latest = float(np.abs([graph.trips["start"], graph.trips["end"]]).max())
    per_move_s = max(graph.rules.per_deadhead_minute / 60, graph.relaxed.per_ride_s)
    largest_move = per_move_s * graph.longest + graph.relaxed.per_change + graph.rules.per_split
    largest_move += graph.rules.per_route_change + graph.leaving.max() + graph.returning.max()
    largest_move += graph.rules.per_spread_minute / 60 * (2 * graph.longest + latest)
    size = largest_cell + np.abs(tables.row_costs).max() + largest_move
    return float(_UNIT_ROUNDOFF * (_ADDITIONS_PER_ROW * most_rows + _FOR_PAY_AND_SIGN_OFF) * size)


def rounding_allowance(graph: PricingGraph, tables: CompletionBounds, duals: Floats) -> float:
    rules = graph.rules
    size = rules.per_duty + rules.per_spread_minute / 60 * float(graph.trips["end"].max())
    size += _ROUGH_DUALS * np.abs(duals).max()
    size += _ROUGH_PAID_MINUTES * rules.per_paid_minute
    return max(_LEAST_SHARE * size, proven_error(graph, tables))

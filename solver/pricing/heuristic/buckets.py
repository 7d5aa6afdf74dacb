"""Which partial duties count as alike, so that pricing keeps only the most promising of them.

A label's bucket is its work, its driving since a break, its split and its rest, each on a coarse
grid. Under piece rules, the piece's length counts as such driving, and each gap as a split. This is
bucket labelling as in Sadykov, Uchoa and Pessoa (2021), but with one label kept in each bucket,
that of least

    score = charges - duals + the weighted sum of work, driving and the rest that is owed.

The weights stand for what the time left could earn. Edges and weights are drawn afresh for each
round: what one round loses, another finds. A label is dropped too if one of as much work scores
no worse with a shorter stretch, fewer splits or more rest.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Floats
from runcut.solver.kernel import inline
from runcut.solver.model.problem import Problem
from runcut.solver.rules.break_clocks import most_run_clock
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import charges
from runcut.solver.rules.rests import rest_owed

# The numbers of buckets of work and of stretch. Few make a pass quick, which suits rough duals.
# More find the duties that fit the limits and the guarantee closely.
_COARSE = [(16, 3)]
_FINE = [(36, 3), (36, 3), (12, 20)]
# No split; then split duties by how much of their working day the limit on spread takes away.
SPLIT_BUCKETS = 4
# Under break and rest rules: whether part of a break has been taken, and whether rest is owed.
_REST_STATES = 4
# Drivers on a split are told apart by their work so far and by when they first signed on.
SIGN_ON_BUCKETS = 32
_SIGN_ON_EDGES = 14  # In a working day, as is the next.
_SPLIT_EDGES = 8
_STRETCH_SHIFT = 0.6  # The most that those edges move, in buckets.
_LEAST_RATE = 0.3  # Of pay: a second is worth this much even while the duals are low.
# Of a working day. A max_driving below this has a weight of its own in half of the rounds.
_BINDING_DRIVING = 0.85
_WORK_WEIGHT = (0.5, 0.7)  # In dual rates: the least, and the range above that.


class BucketGrid(NamedTuple):
    """Buckets per second of each resource, where the first edge lies, and what time is worth."""

    kinds: int  # Of split and rest.
    work_buckets: int
    stretch_buckets: int
    per_work: float
    per_sign_on: float
    per_stretch: float
    per_spread: float
    work_shift: float
    stretch_shift: float
    spread_shift: float
    work_weight: float
    owed_weight: float
    driving_weight: float
    splits_only_harm: bool  # No rule asks for a split, a long spread or another piece.


def draw_grid(
    problem: Problem,
    rules: CompiledRules,
    dual_rate: float,
    is_fine: bool,
    random: np.random.Generator,
) -> BucketGrid:
    """`dual_rate` is what a second of work commonly earns in duals."""
    longest = problem.longest_under(rules)
    rate = max(dual_rate, _LEAST_RATE * rules.per_paid_minute / 60)
    work_shift, stretch_shift, spread_shift, work_weight, owed_weight = random.random(5)
    sizes = _FINE if is_fine else _COARSE
    work_buckets, stretch_buckets = sizes[random.integers(len(sizes))]
    extras = rules.extras
    has_pieces = extras and extras.pieces.apply
    has_rests = extras and len(extras.breaks) + len(extras.rests)
    may_bind = rules.max_driving < _BINDING_DRIVING * longest
    driving_weight = max(0, random.uniform(-1, 1)) * rate if may_bind else 0.0
    return BucketGrid(
        kinds=SPLIT_BUCKETS * (_REST_STATES if has_rests else 1),
        work_buckets=work_buckets,
        stretch_buckets=stretch_buckets,
        per_sign_on=_SIGN_ON_EDGES / longest,
        per_work=(work_buckets - 2) / longest,  # The shift and a full day take one each.
        per_stretch=(stretch_buckets - 0.5) / max(1, rules.max_stretch),
        per_spread=_SPLIT_EDGES / longest,
        work_shift=work_shift,
        stretch_shift=_STRETCH_SHIFT * stretch_shift,
        spread_shift=spread_shift,
        work_weight=(rate - driving_weight) * (_WORK_WEIGHT[0] + _WORK_WEIGHT[1] * work_weight),
        owed_weight=rate * owed_weight,
        driving_weight=driving_weight,
        splits_only_harm=not (rules.min_splits or rules.min_spread or has_pieces),
    )


@inline
def _work_bucket(grid: BucketGrid, label: Label) -> int:
    return min(int(label.work * grid.per_work + grid.work_shift), grid.work_buckets - 1)


@inline
def _rest_state(extras: Any, label: Label) -> tuple[float, float, bool]:
    """How far the break clocks have run, the rest that is owed, and whether no break is begun."""
    if extras is None:
        return 0.0, 0.0, False
    clocks = label.resources.clocks
    owed = rest_owed(extras.rests, label.resources.rested, label.driving)
    lacks_part = len(extras.breaks) > 0 and clocks.progress == 0
    return most_run_clock(extras.breaks, clocks), owed, lacks_part


@inline
def _piece_state(extras: Any, label: Label) -> tuple[int, float]:
    """The gaps so far if their number is limited, and how far the piece has run, from 0 to 1."""
    if extras is None:
        return 0, 0.0
    rules = extras.pieces
    if not rules.apply:
        return 0, 0.0
    pieces = label.resources.pieces
    is_counted = rules.max_pieces < NO_LIMIT or pieces.number <= rules.min_pieces
    longest = rules.max_piece if rules.max_piece < NO_LIMIT else rules.min_piece
    return (pieces.number - 1) * is_counted, min(1.0, pieces.length / longest) if longest else 0.0


@inline
def bucket_at(grid: BucketGrid, kind: int, work: int, stretch: int) -> int:
    return (kind * grid.work_buckets + work) * grid.stretch_buckets + stretch


@inline
def bucket_of(rules: CompiledRules, grid: BucketGrid, label: Label) -> int:
    run, owed, lacks_part = _rest_state(rules.extras, label)
    gaps, piece_run = _piece_state(rules.extras, label)
    run = max(max(run, piece_run) * (grid.stretch_buckets - 0.5), label.stretch * grid.per_stretch)
    stretch = min(int(run + grid.stretch_shift), grid.stretch_buckets - 1)
    split = 0
    if label.splits > 0:
        lost = max(0, (rules.max_work - label.work) - (rules.max_spread - label.spread))
        lost = min(lost, label.spread - label.work)
        split = min(1 + int(lost * grid.per_spread + grid.spread_shift), SPLIT_BUCKETS - 1)
    split = max(split, min(gaps, SPLIT_BUCKETS - 1))
    kind = (2 * (owed > 0) + (lacks_part)) * SPLIT_BUCKETS + split
    return bucket_at(grid, kind, _work_bucket(grid, label), stretch)


@inline
def best_of_better(grid: BucketGrid, scores: Floats, kind: int, work: int, stretch: int) -> float:
    """The least score of the buckets that are better by one step in one way. They come earlier."""
    per_kind = grid.work_buckets * grid.stretch_buckets
    bucket = bucket_at(grid, kind, work, stretch)
    best = scores[bucket - 1] if stretch else np.inf
    if grid.splits_only_harm and kind % SPLIT_BUCKETS:
        best = min(best, scores[bucket - per_kind])
    if kind // SPLIT_BUCKETS % 2:
        best = min(best, scores[bucket - SPLIT_BUCKETS * per_kind])
    if kind >= 2 * SPLIT_BUCKETS:
        best = min(best, scores[bucket - 2 * SPLIT_BUCKETS * per_kind])
    return best


@inline
def garage_bucket_of(grid: BucketGrid, signed_off: Label) -> int:
    signed_on = int((signed_off.clock - signed_off.spread) * grid.per_sign_on + grid.spread_shift)
    return (signed_on % SIGN_ON_BUCKETS) * grid.work_buckets + _work_bucket(grid, signed_off)


@inline
def score_of(rules: CompiledRules, grid: BucketGrid, label: Label, earned: float) -> float:
    """Lower is more promising. `earned` is the sum of the duals of the rows covered so far."""
    _, owed, _ = _rest_state(rules.extras, label)
    to_come = grid.work_weight * label.work + (grid.owed_weight * owed if owed else 0.0)
    to_come += grid.driving_weight * label.driving
    return charges(rules, label) + to_come - earned

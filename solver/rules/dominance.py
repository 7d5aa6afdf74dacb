"""Dominance: when one partial duty makes another, at the same row, needless.

`one` dominates `other` if every legal way to finish `other` is legal for `one` too, and adds no
more to its cost (Irnich and Desaulniers, 2005). So for each resource r with an upper
limit, and each with a lower limit,

    r(one) <= r(other),        r(one) >= min(r(other), its lower limit).

The first test is waived where the limit cannot bind and r cannot affect pay. Pay is convex in work
and in spread, so whoever has less of both is paid no more for the rest of the duty. Every field of
a label that a rule looks at must be compared here, or the lower bound can be false.
"""

from typing import Any

from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.packed_counters import counter
from runcut.solver.rules.pay import charges, pay
from runcut.solver.rules.pieces import pieces_dominate
from runcut.solver.rules.routes import is_subset


@inline
def cost_so_far(rules: CompiledRules, label: Label) -> float:
    return charges(rules, label) + pay(rules, label.work, label.spread)


@inline
def _resources_dominate(extras: Any, min_work: int, one: Label, other: Label) -> bool:
    if extras is None:
        return True
    mine = one.resources
    theirs = other.resources
    if one.spread > other.spread or one.driving > other.driving:
        return False
    if mine.clocks.progress != theirs.clocks.progress or mine.pairs != theirs.pairs:
        return False
    if mine.changes > theirs.changes and extras.max_changes < NO_LIMIT:
        return False
    if theirs.vehicles & ~mine.vehicles or not is_subset(mine.routes, theirs.routes):
        return False
    if not pieces_dominate(extras.pieces, mine.pieces, theirs.pieces):
        return False
    for number in range(len(extras.breaks)):
        rule = extras.breaks[number]
        # Under these rules a clock that has run less may be set back at another time.
        if (rule.or_total or rule.at_limit) and mine.clocks != theirs.clocks:
            return False
        if counter(mine.clocks.run, number) > counter(theirs.clocks.run, number):
            return False
    for number in range(len(extras.rests)):
        if counter(mine.rested, number) < counter(theirs.rested, number):
            return False
        rest = extras.rests[number]
        if rest.earliest and one.work != other.work:
            return False
        # A window counts from sign-on, through the unpaid parts of gaps too.
        longer_on_duty = one.work + mine.pieces.unpaid - other.work - theirs.pieces.unpaid
        if longer_on_duty and (rest.earliest or (longer_on_duty > 0 and rest.latest < NO_LIMIT)):
            return False
    if extras.unpaid.min_part == NO_LIMIT:
        return True
    # More rest can make a break unpaid, and so leave too little work.
    if min_work and (mine.rested, one.driving) != (theirs.rested, other.driving):
        return False
    return (one.spread, one.work) == (other.spread, other.work) and mine.unpaid == theirs.unpaid


@inline
def dominates(rules: CompiledRules, one: Label, other: Label) -> bool:
    if one.work > other.work or (one.stretch > other.stretch and rules.max_stretch < NO_LIMIT):
        return False
    if one.route != other.route:
        return False
    work_left = min(rules.max_work - one.work, rules.max_spread - one.spread)
    if one.driving > other.driving and rules.max_driving - one.driving < work_left:
        return False
    if one.spread > other.spread:  # With no split left, the limit on work bounds its spread.
        longest = one.spread + rules.max_work - one.work
        if one.splits < rules.max_splits or longest > min(rules.max_spread, rules.spread_after):
            return False
    return (
        min(other.splits, rules.min_splits) <= one.splits <= other.splits
        and one.spread >= min(other.spread, rules.min_spread)
        and one.work >= min(other.work, rules.min_work)
        and _resources_dominate(rules.extras, rules.min_work, one, other)
    )

"""When one partial duty makes another, at the same trip, needless."""

from typing import Any

from runcut.solver.engine.label import Label
from runcut.solver.engine.lanes import lane
from runcut.solver.engine.pay import charges, pay
from runcut.solver.engine.terms import NO_LIMIT, Terms
from runcut.solver.kernel import inline


@inline
def owed(terms: Terms, label: Label) -> float:
    """The cost so far. Pay is convex, so whoever has worked less is paid no more for the rest."""
    return charges(terms, label) + pay(terms, label.work, label.spread)


@inline
def _tally_covers(extras: Any, min_work: int, one: Label, other: Label) -> bool:
    if extras is None:
        return True
    mine, theirs = one.tally, other.tally
    if one.spread > other.spread or one.driving > other.driving:
        return False
    if mine.clocks.progress != theirs.clocks.progress or mine.ties != theirs.ties:
        return False
    if mine.changes > theirs.changes and extras.max_changes < NO_LIMIT:
        return False
    for number in range(len(extras.breaks)):
        rule = extras.breaks[number]
        # Under these rules a clock that has run less may be set back at another time.
        if (rule.or_total or rule.at_limit) and mine.clocks != theirs.clocks:
            return False
        if lane(mine.clocks.run, number) > lane(theirs.clocks.run, number):
            return False
    for number in range(len(extras.rests)):
        if lane(mine.rested, number) < lane(theirs.rested, number):
            return False
        if extras.rests[number].earliest and one.work != other.work:
            return False
    if extras.unpaid.min_part == NO_LIMIT:
        return True
    # More rest can make a break unpaid, and so leave too little work.
    if min_work and (mine.rested, one.driving) != (theirs.rested, other.driving):
        return False
    return (one.spread, one.work) == (other.spread, other.work) and mine.unpaid == theirs.unpaid


@inline
def covers(terms: Terms, one: Label, other: Label) -> bool:
    """Whether every way to finish `other` is open to `one`, and adds no more to what is owed."""
    if one.work > other.work or (one.stretch > other.stretch and terms.max_stretch < NO_LIMIT):
        return False
    work_left = min(terms.max_work - one.work, terms.max_spread - one.spread)
    if one.driving > other.driving and terms.max_driving - one.driving < work_left:
        return False
    if one.spread > other.spread:
        longest = one.spread + terms.max_work - one.work
        if one.splits < terms.max_splits or longest > min(terms.max_spread, terms.spread_after):
            return False
    return (
        min(other.splits, terms.min_splits) <= one.splits <= other.splits
        and one.spread >= min(other.spread, terms.min_spread)
        and one.work >= min(other.work, terms.min_work)
        and _tally_covers(terms.extras, terms.min_work, one, other)
    )

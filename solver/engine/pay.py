"""Whether a duty may end, and what it costs."""

from typing import Any

import numpy as np

from runcut.solver.engine.bonds import ties_may_end
from runcut.solver.engine.break_clocks import clocks_may_stop
from runcut.solver.engine.label import Label
from runcut.solver.engine.rests import rests_allow_unpaid, rests_suffice
from runcut.solver.engine.terms import Terms
from runcut.solver.engine.unpaid import hoped_for, settled
from runcut.solver.kernel import inline


@inline
def final_work(extras: Any, signed_off: Label) -> int:
    """The work of a duty that ends here, now that its unpaid breaks are known."""
    if extras is None:
        return signed_off.work
    tally = signed_off.tally
    work = signed_off.work + hoped_for(extras.unpaid, tally.unpaid)
    if tally.unpaid.banked and rests_allow_unpaid(extras.rests, tally.rested, signed_off.driving):
        work -= settled(extras.unpaid, tally.unpaid, signed_off.spread)
    return work


@inline
def has_rested(extras: Any, label: Label, work: int) -> bool:
    """Whether the breaks so far would do for a day that ended here."""
    if extras is None:
        return True
    tally, start = label.tally, label.clock - label.spread
    return clocks_may_stop(extras.breaks, tally.clocks) and rests_suffice(
        extras.rests, tally.rested, work, label.driving, start, label.clock
    )


@inline
def _changing_cost(extras: Any, tally: Any) -> float:
    if extras is None:
        return 0.0
    return extras.per_change * tally.changes + extras.per_travel_minute * tally.riding * (1 / 60)


@inline
def charges(terms: Terms, label: Label) -> float:
    """The part of the cost that adds up step by step."""
    by_time = (
        terms.per_deadhead_minute * label.dead_running + terms.per_spread_minute * label.spread
    )
    changing = _changing_cost(terms.extras, label.tally)
    return by_time * (1 / 60) + terms.per_split * label.splits + changing


@inline
def pay(terms: Terms, work: int, spread: int) -> float:
    """The rest of the cost. It never falls as work or spread grows."""
    overtime, stretched = max(0, work - terms.overtime_after), max(0, spread - terms.spread_after)
    premiums = terms.overtime_premium * overtime + terms.spread_premium * stretched
    return terms.per_duty + terms.per_paid_minute * (max(work, terms.guarantee) + premiums) / 60


@inline
def duty_cost(terms: Terms, signed_off: Label) -> float:
    """The cost of a duty that ends here, or infinity if it may not."""
    if not signed_off.legal:
        return np.inf
    work = final_work(terms.extras, signed_off)
    legal = (
        (terms.min_work <= work <= terms.max_work)
        & (terms.earliest_end <= signed_off.clock <= terms.latest_end)
        & (signed_off.spread >= terms.min_spread)
        & (signed_off.splits >= terms.min_splits)
        & ties_may_end(terms.extras, signed_off.tally)
    )
    if not (legal and has_rested(terms.extras, signed_off, work)):
        return np.inf
    return pay(terms, work, signed_off.spread) + charges(terms, signed_off)

"""Whether a duty may end, and what it costs.

    cost    = pay(work, spread) + charges
    pay     = per_duty + per_paid_minute (max(work, guarantee)
                  + overtime_premium max(0, work - overtime_after)
                  + spread_premium max(0, spread - spread_after))
    charges = the prices of dead running, spread, splits, changes of route and of bus, and travel

The lower bound needs pay to be a function of work plus a function of spread, both convex and never
falling, and charges never to fall along a duty.
"""

from typing import Any

import numpy as np

from runcut.solver.kernel import inline
from runcut.solver.rules.break_clocks import clocks_may_stop
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.pair_constraints import pairs_may_end
from runcut.solver.rules.pieces import pieces_may_end
from runcut.solver.rules.rests import rests_allow_unpaid, rests_suffice
from runcut.solver.rules.unpaid import most_unpaid, settled


@inline
def final_work(extras: Any, signed_off: Label) -> int:
    """The work of a duty that ends here, now that its unpaid breaks are known."""
    if extras is None:
        return signed_off.work
    resources = signed_off.resources
    work = signed_off.work + most_unpaid(extras.unpaid, resources.unpaid)
    if resources.unpaid.banked and rests_allow_unpaid(
        extras.rests, resources.rested, signed_off.driving
    ):
        work -= settled(extras.unpaid, resources.unpaid, signed_off.spread)
    return work


@inline
def has_rested(extras: Any, label: Label, work: int) -> bool:
    """Whether the breaks so far would do for a day that ended here."""
    if extras is None:
        return True
    resources = label.resources
    start = label.clock - label.spread
    return clocks_may_stop(extras.breaks, resources.clocks) and rests_suffice(
        extras.rests, resources.rested, work, label.driving, start, label.clock
    )


@inline
def _changing_cost(extras: Any, resources: Any) -> float:
    if extras is None:
        return 0.0
    return extras.per_change * resources.changes + extras.per_travel_minute * resources.riding * (
        1 / 60
    )


@inline
def charges(rules: CompiledRules, label: Label) -> float:
    by_time = rules.per_deadhead_minute * label.dead_running
    by_time += rules.per_spread_minute * label.spread
    changing = _changing_cost(rules.extras, label.resources)
    changing += rules.per_route_change * label.route_changes
    return by_time * (1 / 60) + rules.per_split * label.splits + changing


@inline
def pay(rules: CompiledRules, work: int, spread: int) -> float:
    overtime = max(0, work - rules.overtime_after)
    stretched = max(0, spread - rules.spread_after)
    premiums = rules.overtime_premium * overtime + rules.spread_premium * stretched
    return rules.per_duty + rules.per_paid_minute * (max(work, rules.guarantee) + premiums) / 60


@inline
def duty_cost(rules: CompiledRules, signed_off: Label) -> float:
    """The cost of a duty that ends here, or infinity if it may not."""
    if not signed_off.legal:
        return np.inf
    work = final_work(rules.extras, signed_off)
    legal = (
        (rules.min_work <= work <= rules.max_work)
        & (rules.earliest_end <= signed_off.clock <= rules.latest_end)
        & (signed_off.spread >= rules.min_spread)
        & (signed_off.splits >= rules.min_splits)
        & pairs_may_end(rules.extras, signed_off.resources)
        & pieces_may_end(rules.extras, signed_off.resources)
    )
    if not (legal and has_rested(rules.extras, signed_off, work)):
        return np.inf
    return pay(rules, work, signed_off.spread) + charges(rules, signed_off)

"""Tables of the least that it can cost to finish a duty, and how a partial duty looks itself up.

They follow the rules' outline, and all rounding is in the duty's favour. For each row and level of
the break clock there are two:

- STRAIGHT, for ways to finish with no further split, by the time of sign-off. Pay is left out, as
  it depends on the duty so far.
- SPLITTING, for ways with a split, pay included, by the duty's *origin*: the time now, less its
  time on duty.

Neither time changes from link to link, so each is rounded only once.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Floats, Ints
from runcut.solver.kernel import inline, kernel, reordered
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import charges, pay
from runcut.solver.rules.relaxed import time_on_duty

STRAIGHT = 0
SPLITTING = 1
# No way. Sums of a few stay finite, as reordered arithmetic needs.
OUT: Any = np.float32(1e30)
LEAD = 4  # Rounding can make a time this many steps less than nothing.


class Tables(NamedTuple):
    """Cells are float32, and times are in steps."""

    step: int
    clock_step: int
    gains: Floats  # By row: its own charges, less its dual.
    work_pay: Ints  # By time on duty, after LEAD.
    spread_pay: Ints  # By spread, after LEAD.
    after: Ints  # By table, row, level and cell: once the row is driven.
    rested: Ints  # By table, row and cell: after a break, with it or a later row at its place.
    # These two count their times from `dawn`.
    dawn: int
    last_parts: Ints  # By the time of coming back from a split, and the length from then, plus 1.
    last_splits: Ints  # By the time of leaving for the last split, and the cell of the origin.
    resumed: Ints  # By resumption and time on duty: with it or a later one, and a split to come.


@inline
def up(tables: Tables, time: int) -> int:
    return -(-time // tables.step)


@inline
def origin_cell(tables: Tables, origin: int, now: int) -> int:
    """The cell of an origin, in steps, in a table that is for this time."""
    return origin - now // tables.step + tables.after.shape[3] - 2


@kernel
def _fill_pay(graph: PricingGraph, step: int, work_pay: Ints, spread_pay: Ints) -> None:
    rules = graph.rules
    for at in range(len(work_pay)):
        time = max(0, at - LEAD) * step
        if time <= graph.longest:
            work_pay[at] = pay(rules, max(rules.min_work, time - graph.relaxed.unpaid), 0)
    for at in range(len(spread_pay)):
        time = max(0, at - LEAD) * step
        if time <= rules.max_spread:
            premium = pay(rules, 0, time) - pay(rules, 0, 0)
            spread_pay[at] = premium + rules.per_spread_minute * time / 60


def shape_of(graph: PricingGraph, step: int, clock_step: int) -> tuple[int, int, int, int]:
    limit = graph.relaxed.limit
    levels = limit // clock_step + 1 if limit < NO_LIMIT else 1
    return 1 + (graph.relaxed.splits > 0), len(graph.trips), levels, graph.longest // step + 4


def empty_tables(graph: PricingGraph, duals: Floats, step: int, clock_step: int) -> Tables:
    def blank(*shape: int) -> Ints:
        return np.full(shape, OUT, np.float32)

    layers, rows, _, cells = shape = shape_of(graph, step, clock_step)
    dawn = int(graph.trips["start"].min()) // step - 2 * cells
    times = int(graph.trips["end"].max()) // step + 2 * cells - dawn
    tables = Tables(
        step,
        clock_step,
        gains=graph.rules.per_deadhead_minute / 60 * graph.loads["empty"] - duals,
        work_pay=blank(2 * cells + 2 * LEAD),
        spread_pay=blank(times + cells + 2 * LEAD),
        after=blank(*shape),
        rested=blank(layers, rows, cells),
        dawn=dawn,
        last_parts=blank(times * (layers - 1), cells),
        last_splits=blank(times * (layers - 1), cells),
        resumed=blank((rows + 1) * (graph.relaxed.splits > 1), cells),
    )
    _fill_pay(graph, step, tables.work_pay, tables.spread_pay)
    return tables


@reordered
def least_sum(first: Ints, second: Ints, third: Ints) -> float:
    """Over the length of the first."""
    least = OUT
    for at in range(len(first)):
        value = first[at] + second[at] + third[at]
        least = value if value < least else least
    return least


class Prospect(NamedTuple):
    """A partial duty as the tables see it."""

    value: float  # Its charges but for spread, less its duals.
    origin: int  # In steps, as is the next.
    start: int
    shortest: int  # The earliest sign-off that is far enough from its start.
    splits: int
    split_cost: float  # For the spread of its splits, which a SPLITTING table does not see.


@inline
def prospect_of(graph: PricingGraph, tables: Tables, label: Label, earned: float) -> Prospect:
    rules = graph.rules
    time = time_on_duty(graph.rules.extras, label)
    start = label.clock - label.spread
    per_second = rules.per_spread_minute / 60
    return Prospect(
        charges(rules, label) - per_second * label.spread - earned,
        up(tables, label.clock - time),
        up(tables, start),
        (start + rules.min_spread) // tables.step,
        label.splits,
        per_second * (label.spread - time),
    )


@inline
def _with_pay(tables: Tables, cells: Ints, low: int, work: int, spread: int) -> float:
    """The least of the cells from `low` on, if at the first the duty has this work and spread."""
    high = len(cells) - max(0, work + 2)
    if high <= low:
        return OUT
    work_pay = tables.work_pay[LEAD + work + low :]
    spread_pay = tables.spread_pay[LEAD + spread + low :]
    return least_sum(cells[low:high], work_pay, spread_pay)


@inline
def bound_of(
    graph: PricingGraph, tables: Tables, straight: Ints, splitting: Ints, now: int, at: Prospect
) -> float:
    """A bound on the whole duty's cost less its duals, from both tables' cells for this time."""
    least = OUT
    first = now // tables.step
    if at.splits >= graph.rules.min_splits:
        low = max(0, at.shortest - first)
        least = _with_pay(tables, straight, low, first - at.origin, first - at.start)
    cell = origin_cell(tables, at.origin, now)
    if at.splits < graph.relaxed.splits and cell >= 0:
        least = min(least, splitting[cell] + at.split_cost)
    return at.value + least


@inline
def bound_resumed(graph: PricingGraph, tables: Tables, row: int, turn: int, at: Prospect) -> float:
    """The same for a split after the row, and a return in the step of time of this resumption."""
    leaves = graph.leave_times[row]
    back = up(tables, graph.resumption_times[turn])
    work = leaves // tables.step - at.origin
    least = _with_pay(
        tables, tables.last_parts[back - tables.dawn], 0, work - 1, back - 1 - at.start
    )
    if at.splits + 1 < graph.relaxed.splits and work < tables.resumed.shape[1]:
        again = tables.resumed[turn, max(0, work)] + at.split_cost
        least = min(least, again - graph.rules.per_spread_minute * leaves / 60)
    return at.value + least

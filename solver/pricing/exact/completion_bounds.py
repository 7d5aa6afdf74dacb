"""Completion bounds: tables of the least that it can cost to finish a duty, and their look-up.

They come from a state-space relaxation (Christofides, Mingozzi and Toth, 1981): of all that the
rules remember, a state keeps only the row i, the level l of one break clock, and one time.

    STRAIGHT[i, l, t]   the least charges less duals of a way to sign off at t with no more splits
    SPLITTING[i, l, o]  the least charges and pay less duals of a way to finish with a split,
                        for a duty whose *origin* is o: the time now, less its time on duty

Neither t nor o changes along a link, so neither is rounded again at each. A partial duty with
charges less duals v, origin o and sign-on s can then end at no less than

    v + min( min_t STRAIGHT[i, l, t] + work_pay(t - o) + spread_pay(t - s),  SPLITTING[i, l, o] ).

Times are in steps. Ends are rounded down and starts up, so every length comes out short, and pay
never falls with length. `backward_pass.py` fills the tables. docs/lower-bound.md has the proof.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Floats, Ints
from runcut.solver.kernel import inline, kernel, vectorised
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import charges, pay
from runcut.solver.rules.relaxed import time_on_duty

STRAIGHT, SPLITTING = range(2)
# In place of infinity, which vectorised loops may not meet. Sums of a few stay finite.
UNREACHABLE: Any = np.float32(1e30)
# Each of the two parts of a split duty can be rounded to two steps less than nothing. The pay
# tables begin this many cells early, so that such a length can be looked up.
PAY_OFFSET = 4
# Cells beyond longest // step: one for each end of the range, and one for the rounding of each.
_SPARE_CELLS = 4


class CompletionBounds(NamedTuple):
    """Cells are float32. A cell of sign-off times counts the steps from the time of its table."""

    step: int  # In seconds, as is the next.
    clock_step: int
    row_costs: Floats  # By row: its own charges, less its dual.
    work_pay: Ints  # By time on duty.
    spread_pay: Ints  # By spread.
    after: Ints  # By table, row, level and cell: once the row is driven.
    rested: Ints  # By table, row and cell: after a break, with it or a later row at its place.
    first_step: int  # The next two count their times from this one.
    last_parts: Ints  # By the time of coming back from a split, and the length from then, plus 1.
    last_splits: Ints  # By the time of leaving for the last split, and the cell of the origin.
    resumed: Ints  # By resumption and time on duty: with it or a later one, and a split to come.


@inline
def steps_up(tables: CompletionBounds, time: int) -> int:
    return -(-time // tables.step)


@inline
def origin_cell(tables: CompletionBounds, origin: int, now: int) -> int:
    """In a table that is for this time. The last cell but one is for no time on duty."""
    return origin - now // tables.step + tables.after.shape[3] - 2


@kernel
def _fill_pay(graph: PricingGraph, step: int, work_pay: Ints, spread_pay: Ints) -> None:
    """Pay is a part that depends on work plus a part that depends on spread."""
    rules = graph.rules
    for at in range(len(work_pay)):
        time = max(0, at - PAY_OFFSET) * step
        if time <= graph.longest:
            work_pay[at] = pay(rules, max(rules.min_work, time - graph.relaxed.most_unpaid), 0)
    for at in range(len(spread_pay)):
        time = max(0, at - PAY_OFFSET) * step
        if time <= rules.max_spread:
            premium = pay(rules, 0, time) - pay(rules, 0, 0)
            spread_pay[at] = premium + rules.per_spread_minute * time / 60


def shape_of(graph: PricingGraph, step: int, clock_step: int) -> tuple[int, int, int, int]:
    """Of `after`."""
    levels = graph.relaxed.limit // clock_step + 1 if graph.relaxed.limit < NO_LIMIT else 1
    cells = graph.longest // step + _SPARE_CELLS
    return 2 if graph.relaxed.splits else 1, len(graph.trips), levels, cells


def empty_tables(
    graph: PricingGraph, duals: Floats, step: int, clock_step: int
) -> CompletionBounds:
    def blank(*shape: int) -> Ints:
        return np.full(shape, UNREACHABLE, np.float32)

    layers, rows, _, cells = shape = shape_of(graph, step, clock_step)
    # A split begins or ends within one duty's length of a row, and an origin within another.
    first_step = int(graph.trips["start"].min()) // step - 2 * cells
    times = int(graph.trips["end"].max()) // step + 2 * cells - first_step
    tables = CompletionBounds(
        step,
        clock_step,
        row_costs=graph.rules.per_deadhead_minute / 60 * graph.profiles["empty"] - duals,
        work_pay=blank(2 * cells + 2 * PAY_OFFSET),
        spread_pay=blank(times + cells + 2 * PAY_OFFSET),
        after=blank(*shape),
        rested=blank(layers, rows, cells),
        first_step=first_step,
        last_parts=blank(times if graph.relaxed.splits else 0, cells),
        last_splits=blank(times if graph.relaxed.splits else 0, cells),
        resumed=blank(rows + 1 if graph.relaxed.splits > 1 else 0, cells),
    )
    _fill_pay(graph, step, tables.work_pay, tables.spread_pay)
    return tables


@vectorised
def least_sum(first: Ints, second: Ints, third: Ints) -> float:
    """Over the length of the first."""
    least = UNREACHABLE
    for at in range(len(first)):
        value = first[at] + second[at] + third[at]
        least = value if value < least else least
    return least


class RelaxedState(NamedTuple):
    """A partial duty as the tables see it. Its times are in steps."""

    value: float  # Its charges but for spread, less its duals.
    origin: int
    sign_on: int
    earliest_end: int  # By min_spread.
    splits: int
    split_spread_cost: float  # Of its splits so far, which a SPLITTING table does not see.


@inline
def relaxed_state(
    graph: PricingGraph, tables: CompletionBounds, label: Label, earned: float
) -> RelaxedState:
    on_duty = time_on_duty(graph.rules.extras, label)
    sign_on = label.clock - label.spread
    per_second = graph.rules.per_spread_minute / 60
    return RelaxedState(
        charges(graph.rules, label) - per_second * label.spread - earned,
        steps_up(tables, label.clock - on_duty),
        steps_up(tables, sign_on),
        (sign_on + graph.rules.min_spread) // tables.step,
        label.splits,
        per_second * (label.spread - on_duty),
    )


@inline
def _with_pay(tables: CompletionBounds, cells: Ints, low: int, work: int, spread: int) -> float:
    """The least of the cells from `low` on, if at cell 0 the duty has this work and spread."""
    high = len(cells) - max(0, work + 2)  # From there on, the work is over `longest`.
    if high <= low:
        return UNREACHABLE
    work_pay = tables.work_pay[PAY_OFFSET + work + low :]
    return least_sum(cells[low:high], work_pay, tables.spread_pay[PAY_OFFSET + spread + low :])


@inline
def bound_of(
    graph: PricingGraph, tables: CompletionBounds, layers: Any, now: int, state: RelaxedState
) -> float:
    """A bound on the whole duty's cost less its duals. `layers` is each table's cells for now."""
    least = UNREACHABLE
    first = now // tables.step
    if state.splits >= graph.rules.min_splits:
        low = max(0, state.earliest_end - first)
        least = _with_pay(tables, layers[0], low, first - state.origin, first - state.sign_on)
    cell = origin_cell(tables, state.origin, now)
    if state.splits < graph.relaxed.splits and cell >= 0:
        least = min(least, layers[1][cell] + state.split_spread_cost)
    return state.value + least


@inline
def bound_after_split(
    graph: PricingGraph, tables: CompletionBounds, row: int, resumption: int, state: RelaxedState
) -> float:
    """The same for a split after the row that ends in the step of time of this resumption."""
    leaves = graph.leave_times[row]
    back = steps_up(tables, graph.resumption_times[resumption])
    work = leaves // tables.step - state.origin
    last_parts = tables.last_parts[back - tables.first_step]
    least = _with_pay(tables, last_parts, 0, work - 1, back - 1 - state.sign_on)
    if state.splits + 1 < graph.relaxed.splits and work < tables.resumed.shape[1]:
        again = tables.resumed[resumption, max(0, work)] + state.split_spread_cost
        least = min(least, again - graph.rules.per_spread_minute * leaves / 60)
    return state.value + least

"""Completion bounds: tables of the least that it can cost to finish a duty, and their look-up.

They come from a state-space relaxation (Christofides, Mingozzi and Toth, 1981): of all that the
rules remember, a state keeps only the row i, the level l of one break clock, and one time.

    STRAIGHT[i, l, t]   the least charges less duals of a way to sign off at t with no more splits
    SPLITTING[i, l, o]  the least charges and pay less duals of a way to finish with a split,
                        for a duty whose effective start is o: the time now, less its time on duty

Neither t nor o changes along a link, so neither is rounded again at each. A partial duty with
charges less duals v, effective start o and sign-on s can then end at no less than

    v + min( min_t STRAIGHT[i, l, t] + work_pay(t - o) + spread_pay(t - s),
             SPLITTING[i, l, o] + the charge for the spread of its splits so far ).

The charge for each minute of spread is left out of v: it is part of spread_pay.

Times are in steps. Ends are rounded down and starts up, so every length comes out short, and pay
never falls with length. `backward_pass.py` fills the tables. docs/lower-bound.md has the proof.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from runcut.solver.columns import Floats
from runcut.solver.kernel import inline, kernel, vectorised
from runcut.solver.pricing.exact.graph import PricingGraph
from runcut.solver.rules.compiled import NO_LIMIT
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import charges, pay
from runcut.solver.rules.relaxed import time_on_duty

Cells: TypeAlias = NDArray[np.float32]
STRAIGHT, SPLITTING = range(2)
# In place of infinity, which vectorised loops may not meet. Sums of a few stay finite.
UNREACHABLE: Any = np.float32(1e30)
# A start rounded up and an end rounded down can make a length negative, by up to two steps for each
# of the two parts that are looked up. The pay tables begin this many cells early, to hold those.
PAY_OFFSET = 4
# Cells beyond longest // step: one for each end of the range, and one for the rounding of each.
_SPARE_CELLS = 4


class CompletionBounds(NamedTuple):
    """A cell of sign-off times counts the steps from the time of its table."""

    step: int  # In seconds, as is the next.
    clock_step: int
    row_costs: Floats  # By row: its own charges, less its dual.
    work_pay: Cells  # By time on duty.
    spread_pay: Cells  # By spread.
    by_row: Cells  # STRAIGHT and SPLITTING, by row, level and cell: once the row is driven.
    after_break: Cells  # The same with no level: the next row is this or a later one at its place.
    first_step: int  # The next two count their times from this one.
    last_parts: Cells  # By the time of coming back from a split, and the length from then, plus 1.
    last_splits: Cells  # By the time of leaving for the last split, and the effective start's cell.
    own_splits: Cells  # As `last_splits`, by row, for the ways on that are cheaper than any change.
    middle_parts: Cells  # By resumption (or any later) and time on duty, with a split to come.


@inline
def relax(cells: Cells, later_cells: Cells, shift: int, cost: float) -> None:
    """cells[k] = min(cells[k], cost + later_cells[k - shift])"""
    extra = np.float32(cost)
    ahead = cells[shift:]
    for at in range(len(ahead)):
        value = later_cells[at] + extra
        ahead[at] = value if value < ahead[at] else ahead[at]


@vectorised
def would_lower(cells: Cells, later_cells: Cells, shift: int, cost: float) -> bool:
    """Whether `relax` would change a cell."""
    extra = np.float32(cost)
    ahead = cells[shift:]
    is_lower = False
    for at in range(len(ahead)):
        is_lower |= later_cells[at] + extra < ahead[at]
    return is_lower


@inline
def steps_between(tables: CompletionBounds, now: int, later: int) -> int:
    return later // tables.step - now // tables.step


@inline
def steps_up(tables: CompletionBounds, time: int) -> int:
    return -(-time // tables.step)


@inline
def start_cell(tables: CompletionBounds, start: int, now: int) -> int:
    """An effective start's cell in a table for now. The last but one is for no time on duty."""
    return start - now // tables.step + tables.by_row.shape[3] - 2


@kernel
def fill_pay(graph: PricingGraph, step: int, work_pay: Cells, spread_pay: Cells) -> None:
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
    """Of `by_row`."""
    levels = graph.relaxed.limit // clock_step + 1 if graph.relaxed.limit < NO_LIMIT else 1
    cells = graph.longest // step + _SPARE_CELLS
    return 2 if graph.relaxed.splits else 1, len(graph.trips), levels, cells


def blank(*shape: int) -> Cells:
    return np.full(shape, UNREACHABLE, np.float32)


def empty_tables(
    graph: PricingGraph, duals: Floats, step: int, clock_step: int
) -> CompletionBounds:
    layers, rows, _, cells = shape = shape_of(graph, step, clock_step)
    # A split begins or ends within one duty's length of a row, and an effective start within two.
    first_step = int(graph.trips["start"].min()) // step - 2 * cells
    times = int(graph.trips["end"].max()) // step + 2 * cells - first_step
    tables = CompletionBounds(
        step,
        clock_step,
        row_costs=graph.rules.per_deadhead_minute / 60 * graph.profiles["empty"]
        + graph.rules.per_route_change * graph.trips["route_changes"]
        - duals,
        work_pay=blank(2 * cells + 2 * PAY_OFFSET),
        spread_pay=blank(times + cells + 2 * PAY_OFFSET),
        by_row=blank(*shape),
        after_break=blank(layers, rows, cells),
        first_step=first_step,
        last_parts=blank(times if graph.relaxed.splits else 0, cells),
        last_splits=blank(times if graph.relaxed.splits else 0, cells),
        own_splits=blank(rows if graph.relaxed.splits and graph.any_route_change else 0, cells),
        middle_parts=blank(rows + 1 if graph.relaxed.splits > 1 else 0, cells),
    )
    fill_pay(graph, step, tables.work_pay, tables.spread_pay)
    return tables


@vectorised
def least_sum(first: Cells, second: Cells, third: Cells) -> float:
    """Over the length of the first."""
    least = UNREACHABLE
    for at in range(len(first)):
        value = first[at] + second[at] + third[at]
        least = value if value < least else least
    return least


class RelaxedState(NamedTuple):
    """A partial duty as the tables see it. Its times are in steps."""

    value: float  # Its charges but for spread, less its duals.
    effective_start: int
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
def with_pay(tables: CompletionBounds, cells: Cells, low: int, work: int, spread: int) -> float:
    """The least of the cells from `low` on, if at cell 0 the duty has this work and spread."""
    high = len(cells) - max(0, work + 2)  # From there on, the work is over `longest`.
    if high <= low:
        return UNREACHABLE
    work_pay = tables.work_pay[PAY_OFFSET + work + low :]
    return least_sum(cells[low:high], work_pay, tables.spread_pay[PAY_OFFSET + spread + low :])


@inline
def rest_without_split(
    graph: PricingGraph, tables: CompletionBounds, cells: Cells, now: int, state: RelaxedState
) -> float:
    """The least that the rest of the duty adds to the state's value. `cells` are those for now."""
    if state.splits < graph.rules.min_splits:
        return UNREACHABLE
    first = now // tables.step
    low = max(0, state.earliest_end - first)
    return with_pay(tables, cells, low, first - state.effective_start, first - state.sign_on)


@inline
def rest_with_split(
    graph: PricingGraph, tables: CompletionBounds, cells: Cells, now: int, state: RelaxedState
) -> float:
    cell = start_cell(tables, state.effective_start, now)
    if state.splits < graph.relaxed.splits and cell >= 0:
        return cells[cell] + state.split_spread_cost
    return UNREACHABLE


@inline
def bound_after_split(
    graph: PricingGraph, tables: CompletionBounds, row: int, resumption: int, state: RelaxedState
) -> float:
    """The whole duty's bound, for a split after the row that ends in this resumption's step."""
    leaves = graph.leave_times[row]
    back = steps_up(tables, graph.resumption_times[resumption])
    work = leaves // tables.step - state.effective_start
    last_parts = tables.last_parts[back - tables.first_step]
    least = with_pay(tables, last_parts, 0, work - 1, back - 1 - state.sign_on)
    if state.splits + 1 < graph.relaxed.splits and work < tables.middle_parts.shape[1]:
        again = tables.middle_parts[resumption, max(0, work)] + state.split_spread_cost
        least = min(least, again - graph.rules.per_spread_minute * leaves / 60)
    return state.value + least

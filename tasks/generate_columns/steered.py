"""The scheduler's limits and earlier duties, as the solver takes them."""

from collections.abc import Sequence

import numpy as np

from runcut.solver.columns import Columns, columns_of, disjoint
from runcut.solver.model.measures import measure
from runcut.solver.model.problem import Problem
from runcut.solver.model.side_constraints import SideConstraints, side_constraints_of
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Duty


def classes_of(day: Day, duties: Sequence[Duty]) -> np.ndarray:
    return np.array([day.classes.index((duty.garage, duty.duty_type)) for duty in duties], np.int16)


def limits_of(day: Day) -> SideConstraints:
    """A constraint for each bound of each limit, less what the settled pins take of it."""
    rows = []
    for limit in day.rules.limits.values():
        garage = limit.garage and day.garage_named(limit.garage)
        counts = [garage in (None, at) and limit.type in (None, name) for at, name in day.classes]
        for key, bound in limit.bounds().items():
            # A percentage p compares the counted duties, less p% of all duties, with zero.
            share, end = (0, bound) if key.endswith("duties") else (bound / 100, 0)
            least, most = (end, np.inf) if key.startswith("min") else (-np.inf, end)
            rows.append((least, most, *(np.array(counts) - share)))
    table = np.array(rows, np.float64).reshape(len(rows), 2 + len(day.classes)).T
    weights = table[2:]
    pinned = weights[classes_of(day, day.steering.settled_pins)].sum(axis=0)
    return side_constraints_of(weights, table[0] - pinned, table[1] - pinned)


def pin_columns(day: Day) -> Columns:
    """A column for each variant of each open pin, on the first row, which stands for the pin."""
    duties = day.steering.pin_variants
    rows = [[day.row_numbers[duty.work[0]]] for duty in duties]
    columns = columns_of(rows, [duty.cost for duty in duties])
    numbers = np.arange(len(duties)) * day.searches_buses
    return columns._replace(duty_class=classes_of(day, duties), vehicles=numbers)


def earlier_duties(day: Day, problem: Problem) -> Columns:
    """The earlier version's duties that are still legal under the pins, bans and pairs."""
    numbers = day.row_numbers
    unpinned = numbers.keys() - day.steering.pinned
    free = [duty for duty in day.steering.earlier if set(duty.work) <= unpinned]
    # The solver takes rows only in running order; a listing may have had others at one moment.
    free = [duty for duty in free if duty.work == day.in_order(duty.work)]
    duties = columns_of([[numbers[row] for row in duty.work] for duty in free], [0] * len(free))
    if not free:
        return duties
    after_split = np.concatenate([duty.after_split for duty in free])
    duties = duties._replace(after_split=after_split, duty_class=classes_of(day, free))
    duties = duties._replace(cost=measure(problem, duties).cost)
    # A schedule that was only checked may have a trip in two duties.
    return duties.take(disjoint(duties, np.flatnonzero(duties.cost < np.inf), len(problem.trips)))

"""The scheduler's limits and earlier duties, as the solver takes them."""

from collections.abc import Sequence
from itertools import pairwise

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
    """A row for each bound of each limit, less what the pinned duties take of it."""
    rows = []
    for limit in day.rules.limits.values():
        home = limit.garage and day.garage_named(limit.garage)
        counted = np.array(
            [home in (None, at) and limit.type in (None, name) for at, name in day.classes]
        )
        for key, bound in limit.bounds().items():
            # A share is met when the counted duties, less that share of all, pass zero.
            weights, end = (
                (counted, bound) if key.endswith("duties") else (counted - bound / 100, 0)
            )
            rows.append((*((end, np.inf) if key.startswith("min") else (-np.inf, end)), *weights))
    table = np.array(rows, np.float64).reshape(len(rows), 2 + len(day.classes)).T
    pinned = table[2:][classes_of(day, day.steering.settled_pins)].sum(axis=0)
    return side_constraints_of(table[2:], table[0] - pinned, table[1] - pinned)


def pin_columns(day: Day) -> Columns:
    """A column for each way to work each of them, on the row that stands for it."""
    ways = [duty for own in day.steering.open_pins.values() for duty in own]
    columns = columns_of([[day.row_numbers[duty.work[0]]] for duty in ways], [d.cost for d in ways])
    return columns._replace(duty_class=classes_of(day, ways))


def earlier_duties(day: Day, problem: Problem) -> Columns:
    """Those that the pins, bans and pairs leave as they were."""
    numbers = day.row_numbers
    pinned = day.steering.pinned
    free = [
        duty
        for duty in day.steering.earlier
        if all(row in numbers and row not in pinned for row in duty.work)
        and all(numbers[last] < numbers[row] for last, row in pairwise(duty.work))
    ]
    duties = columns_of(
        [[day.row_numbers[row] for row in duty.work] for duty in free], [0] * len(free)
    )
    if not free:
        return duties
    duties = duties._replace(
        after_split=np.concatenate([duty.after_split for duty in free]),
        duty_class=classes_of(day, free),
    )
    duties = duties._replace(cost=measure(problem, duties).cost)
    # A schedule that was only checked may have a trip in two duties.
    return duties.take(disjoint(duties, np.flatnonzero(duties.cost < np.inf), len(problem.trips)))

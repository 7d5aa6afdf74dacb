"""Duties that follow first availables (Ryan and Foster, 1981, section 3).

Start a duty at the earliest free row, go on to its best free successor for as long as is legal, and
cut the duty back to where it could last end. This makes the first schedule, and finishes others.
"""

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, grouped, join, plain
from runcut.solver.kernel import inline, kernel, wide
from runcut.solver.model.problem import DutyClass, Links, Problem, Schedule, schedule_of
from runcut.solver.rules.extension import begin, link, sign_off
from runcut.solver.rules.label import Label
from runcut.solver.rules.pair_constraints import pairs_may_end
from runcut.solver.rules.pay import duty_cost, has_rested


@inline
def _first_available(
    duty_class: DutyClass, travel: Ints, successors: Ints, free: Flags, last: int, label: Label
) -> tuple[int, Label]:
    """The best free successor that the duty can take and then end, or else take at all."""
    trips, rules = duty_class
    fallback = (-1, label)
    for successor in successors:
        if free[successor]:
            trip = trips[successor]
            move = travel[trips[last].destination, trip.origin]
            longer = link(rules, label, trips[last], move, trip)
            ended = sign_off(rules, longer, trip)
            may_end = ended.legal and pairs_may_end(rules.extras, ended.resources)
            if may_end and has_rested(rules.extras, ended, ended.work):
                return wide(successor), longer
            if longer.legal and fallback[0] < 0:
                fallback = (wide(successor), longer)
    return fallback


@kernel
def _walk(
    duty_class: DutyClass, travel: Ints, first_link: Ints, successors: Ints, free: Flags
) -> tuple[Ints, Ints, Floats]:
    trips, rules = duty_class
    first = np.zeros(len(trips) + 1, np.int64)
    cost = np.empty(len(trips))
    rows = np.empty(len(trips), np.int32)
    count = 0
    for head in range(len(trips)):
        trip = head
        label = begin(rules, trips[head])
        written = first[count + 1] = first[count]
        while trip >= 0 and free[trip] and label.legal:
            rows[written] = trip
            written += 1
            ending = duty_cost(rules, sign_off(rules, label, trips[trip]))
            if ending < np.inf:
                first[count + 1] = written
                cost[count] = ending
            options = successors[first_link[trip] : first_link[trip + 1]]
            trip, label = _first_available(duty_class, travel, options, free, trip, label)
        for entry in range(first[count], first[count + 1]):
            free[rows[entry]] = False
        count += first[count + 1] > first[count]
    return first[: count + 1], rows[: first[count]], cost[:count]


def _greedy_duties(problem: Problem, trips: Ints, links: Links) -> Columns:
    free = np.zeros(len(problem.trips), np.bool_)
    free[trips] = True
    successors, first_link = grouped(links.successor, links.trip, len(free))
    found = []
    for number, duty_class in enumerate(problem.classes):
        found.append(plain(*_walk(duty_class, problem.travel, first_link, successors, free)))
        found[-1].duty_class[:] = number
    return join(*found)


def complete(problem: Problem, schedule: Schedule) -> Schedule:
    """Give a schedule's uncovered trips duties of their own, as far as can be."""
    while len(rest := schedule.uncovered):
        whole = len(rest) == len(problem.trips)
        links = problem.links if whole else problem.relink(rest, rest)
        extra = _greedy_duties(problem, rest, links)
        if not extra.size:
            break
        schedule = schedule_of(rest, schedule.duties, extra)
    return schedule

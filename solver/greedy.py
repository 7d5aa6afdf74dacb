"""Duties that follow first availables: the first schedule, and the way to finish any other."""

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints, grouped, join, plain
from runcut.solver.engine.bonds import ties_may_end
from runcut.solver.engine.duty import begin, link, sign_off
from runcut.solver.engine.label import Label
from runcut.solver.engine.pay import duty_cost, has_rested
from runcut.solver.engine.terms import Terms
from runcut.solver.kernel import inline, kernel, wide
from runcut.solver.problem import Links, Problem, Schedule, schedule_of


@inline
def _first_available(
    terms: Terms, trips: Ints, travel: Ints, successors: Ints, free: Flags, last: int, label: Label
) -> tuple[int, Label]:
    """The best free successor that the duty can take and then end, or else take at all."""
    fallback = (-1, label)
    for successor in successors:
        if free[successor]:
            trip = trips[successor]
            longer = link(
                terms, label, trips[last], travel[trips[last].destination, trip.origin], trip
            )
            ended = sign_off(terms, longer, trip)
            may_end = ended.legal and ties_may_end(terms.extras, ended.tally)
            if may_end and has_rested(terms.extras, ended, ended.work):
                return wide(successor), longer
            if longer.legal and fallback[0] < 0:
                fallback = (wide(successor), longer)
    return fallback


@kernel
def _walk(
    terms: Terms, trips: Ints, travel: Ints, first_link: Ints, successors: Ints, free: Flags
) -> tuple[Ints, Ints, Floats]:
    first, cost = np.zeros(len(trips) + 1, np.int64), np.empty(len(trips))
    rows, count = np.empty(len(trips), np.int32), 0
    for head in range(len(trips)):
        trip, label = head, begin(terms, trips[head])
        written = first[count + 1] = first[count]
        while trip >= 0 and free[trip] and label.legal:
            rows[written] = trip
            written += 1
            ending = duty_cost(terms, sign_off(terms, label, trips[trip]))
            if ending < np.inf:
                first[count + 1], cost[count] = written, ending
            options = successors[first_link[trip] : first_link[trip + 1]]
            trip, label = _first_available(terms, trips, travel, options, free, trip, label)
        for entry in range(first[count], first[count + 1]):
            free[rows[entry]] = False
        count += first[count + 1] > first[count]
    return first[: count + 1], rows[: first[count]], cost[:count]


def _greedy_duties(problem: Problem, trips: Ints, links: Links) -> Columns:
    """Start a duty at the earliest free trip and run it for as long as is legal; repeat."""
    free = np.zeros(len(problem.trips), np.bool_)
    free[trips] = True
    successors, first_link = grouped(links.successor, links.trip, len(free))
    found = []
    for number, (own, terms) in enumerate(problem.classes):
        found.append(plain(*_walk(terms, own, problem.travel, first_link, successors, free)))
        found[-1].duty_class[:] = number
    return join(*found)


def complete(problem: Problem, schedule: Schedule) -> Schedule:
    """Give a schedule's uncovered trips duties of their own, as far as greed can."""
    while len(rest := schedule.uncovered):
        whole = len(rest) == len(problem.trips)
        links = problem.links if whole else problem.relink(rest, rest)
        extra = _greedy_duties(problem, rest, links)
        if not extra.size:
            break
        schedule = schedule_of(rest, schedule.duties, extra)
    return schedule

"""Where the time of whole duties goes, and what they cost.

Each duty is run through the rule engine, as sign_off(follow(... follow(begin(row 1), row 2) ...)).
The formulas and their sources are in `rules/extension.py`, `rules/pay.py` and `rules/filters.py`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats, Ints
from runcut.solver.kernel import kernel
from runcut.solver.model.problem import DutyClass, Problem
from runcut.solver.rules.extension import begin, drive_on, sign_off
from runcut.solver.rules.filters import PASSED, SHORT, Filters, failed_filter, minutes_of
from runcut.solver.rules.pay import duty_cost


class Measures(NamedTuple):
    """Minutes, for each duty."""

    work: Floats
    cover: Floats  # On trips.
    idle: Floats  # Paid, and neither driving nor signing.
    dead_running: Floats
    cost: Floats  # Infinity if it is illegal.
    failed: Ints  # The first of the user's filters that it fails.

    @classmethod
    def blank(cls, size: int) -> "Measures":
        return cls._make([*np.empty((5, size)), np.empty(size, np.int8)])


@kernel
def _fill(
    kind: DutyClass, filters: Filters, travel: Ints, duties: Columns, which: Ints, into: Measures
) -> None:
    trips, rules = kind
    for duty in which:
        head = duties.rows[duties.first[duty]]
        tail = duties.rows[duties.first[duty + 1] - 1]
        label = drive_on(rules, trips, travel, duties, duty, begin(rules, trips[head]))
        label = sign_off(rules, label, trips[tail])
        minutes = minutes_of(rules, label)
        into.work[duty], into.cover[duty], into.idle[duty], into.dead_running[duty] = minutes
        into.cost[duty] = duty_cost(rules, label)
        into.failed[duty] = failed_filter(filters, minutes, into.cost[duty])


def are_legal(classes: list[DutyClass], travel: Ints, duties: Columns) -> Flags:
    """In any of the classes."""
    measures = Measures.blank(duties.size)
    legal = np.zeros(duties.size, np.bool_)
    for duty_class in classes:
        _fill(duty_class, Filters(), travel, duties, np.flatnonzero(~legal), measures)
        legal |= measures.cost < np.inf
    return legal


def variants_of(pins: Columns) -> Iterator[tuple[int, int, int]]:
    """What tells the columns of pinned duties apart."""
    return zip(pins.heads.tolist(), pins.duty_class.tolist(), pins.vehicles.tolist(), strict=True)


def measure(problem: Problem, duties: Columns) -> Measures:
    measures = Measures.blank(duties.size)
    for number, duty_class in enumerate(problem.classes):
        own = np.flatnonzero(duties.duty_class == number)
        _fill(duty_class, problem.filters, problem.travel, duties, own, measures)
    if (pins := problem.pins).size:
        pinned = np.flatnonzero(np.isin(duties.heads, pins.rows))
        costs = dict(zip(variants_of(pins), pins.cost.tolist(), strict=True))
        measures.cost[pinned] = [costs.get(key, np.inf) for key in variants_of(duties.take(pinned))]
        measures.failed[pinned] = PASSED
    return measures


def failed_filters(problem: Problem, duties: Columns) -> Ints:
    if not problem.has_filters:
        return np.full(duties.size, PASSED, np.int8)
    return measure(problem, duties).failed


def passes(problem: Problem, duties: Columns) -> Flags:
    """Whether the user's filters let each duty stay, if only at a penalty."""
    failed = failed_filters(problem, duties)
    return (failed == PASSED) | ((failed == SHORT) & (problem.filters.short_penalty < np.inf))


def at_full_cost(problem: Problem, duties: Columns) -> Columns:
    return duties._replace(cost=measure(problem, duties).cost) if problem.is_steered else duties


def _are_earlier(problem: Problem, duties: Columns) -> Flags:
    """Whether each duty has just the trips of an earlier one."""
    earlier = problem.earlier.duties
    was_in = np.full(len(problem.trips), -1)
    lengths = np.append(earlier.lengths, 0)
    was_in[earlier.rows] = earlier.owners
    old = was_in[duties.heads]
    shared = np.bincount(duties.owners, was_in[duties.rows] == old[duties.owners], duties.size)
    return (shared == duties.lengths) & (shared == lengths[old])


def at_steered_cost(problem: Problem, duties: Columns) -> Columns:
    """The costs that the search goes by.

    In a re-cut, an earlier duty saves the price of a change. A duty that the user's filters drop
    is a last resort, and pays for each of its rows. A short one may pay the user's penalty instead.
    """
    if not problem.is_steered:
        return duties
    measures = measure(problem, duties)
    surcharges = problem.surcharges[measures.failed]
    surcharges *= np.where(surcharges == problem.last_resort, duties.lengths, 1)
    savings = problem.earlier.price * _are_earlier(problem, duties)
    return duties._replace(cost=measures.cost + surcharges - savings)

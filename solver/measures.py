"""Where the time of each duty goes, by the rule engine."""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.duty_rules import Terms, begin, idle_time, sign_off
from runcut.solver.kernel import kernel
from runcut.solver.network import drive_on
from runcut.solver.problem import Problem


class Measures(NamedTuple):
    """Minutes, for each duty."""

    work: Floats
    cover: Floats  # On trips.
    idle: Floats
    dead_running: Floats


@kernel
def _fill(terms: Terms, trips: Ints, travel: Ints, duties: Columns, into: Measures) -> None:
    for duty in range(len(duties.cost)):
        head, tail = duties.rows[duties.first[duty]], duties.rows[duties.first[duty + 1] - 1]
        label = drive_on(terms, trips, travel, duties, duty, begin(terms, trips[head]))
        label = sign_off(terms, label, trips[tail])
        into.work[duty] = label.work / 60
        into.cover[duty] = (label.driving - label.dead_running) / 60
        into.idle[duty] = idle_time(terms, label) / 60
        into.dead_running[duty] = label.dead_running / 60


def measure(problem: Problem, duties: Columns) -> Measures:
    measures = Measures._make(np.empty(duties.size) for _ in Measures._fields)
    _fill(problem.terms, problem.trips, problem.travel, duties, measures)
    return measures

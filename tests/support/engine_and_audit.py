"""Ask the rule engine and the audit about the same duty."""

from math import inf

import numpy as np
import pytest

from runcut.solver.columns import columns_of
from runcut.solver.model.measures import measure
from runcut.solver.model.problem import Problem
from runcut.tasks.audit.duty import audit_duty
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.events import EventBuilder


class EngineAndAudit:
    def __init__(self, day):
        arrays = DayArrays(day)
        self.day, self.rows = day, day.work.to_dicts()
        self.problem = Problem(
            arrays.trips,
            arrays.travel,
            arrays.rules,
            arrays.classes,
            *[None] * 8,
            columns_of([], []),
            None,
        )

    def judge(self, rows, splits, duty_class=0):
        """The cost on which both agree, which is inf for an illegal duty, and the broken rules."""
        garage, duty_type = self.day.classes[duty_class]
        builder = EventBuilder(self.day, garage, duty_type)
        events = builder.events([self.rows[row] for row in rows], splits)
        duty, faults = audit_duty(self.day, events, duty_type, garage)
        assert duty["trip_s"] / 60 + sum(duty["overheads"].values()) == pytest.approx(duty["cost"])
        column = columns_of([rows], [0])._replace(
            after_split=np.array(splits), duty_class=np.array([duty_class], np.int16)
        )
        cost = inf if faults else duty["cost"]
        assert measure(self.problem, column).cost[0] == pytest.approx(cost), (events, faults)
        return cost, {fault.rule for fault in faults}

"""The state of one search: its budget, its best schedule so far, and how it got there."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import columns_of
from runcut.solver.problem import Problem, Schedule


class Progress(NamedTuple):
    stage: str
    cost: float
    duties: int
    uncovered: int
    lp_value: float | None


@dataclass
class Search:
    problem: Problem
    budget: Budget
    random: np.random.Generator
    observe: Callable[[Progress], None]
    threads: int = 2
    best: Schedule = field(init=False)
    lp_value: float | None = None  # Of the columns found, so no bound.
    lp_integral: bool = False
    proven: bool = False  # That no schedule beats `best`.
    ending: str = "no more gain"  # Why the method stops, if the budget does not stop it.
    stage: str = "first availables"

    def __post_init__(self) -> None:
        self.best = Schedule(columns_of([], []), self.problem.rows)

    @property
    def stop_reason(self) -> str:
        return "proven" if self.proven else self.budget.stop_reason or self.ending

    def enter(self, stage: str) -> None:
        self.stage = stage
        self.report()

    def offer(self, schedule: Schedule) -> bool:
        """Keep a schedule that is no worse than the best. Say whether it was better."""
        better = schedule.beats(self.best)
        if better or (not self.best.beats(schedule) and schedule.cost <= self.best.cost):
            self.best = schedule
        if better:
            self.report()
        return better

    def report(self) -> None:
        best = self.best
        if not best.duties.size and self.stage != "done":
            return
        self.observe(
            Progress(self.stage, best.cost, best.duties.size, len(best.uncovered), self.lp_value)
        )

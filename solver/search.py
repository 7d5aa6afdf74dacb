"""The state of one search: its budget, its best schedule and bound so far, and how it got there."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from runcut.solver.bound.proof import Proof
from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, columns_of
from runcut.solver.problem import COST_TOLERANCE, Problem, Schedule
from runcut.solver.relaxation import Relaxation


class Progress(NamedTuple):
    stage: str
    cost: float
    duties: int
    uncovered: int
    lp_value: float | None
    lower_bound: float | None


@dataclass
class Search:
    """Threads may share one."""

    problem: Problem
    budget: Budget
    random: np.random.Generator
    observe: Callable[[Progress], None]
    threads: int = 2
    enough: float | None = None  # The proven gap at which to stop.
    has_deadline: bool = False  # The user has said how long to search.
    best: Schedule = field(init=False)
    proof: Proof = field(init=False)
    best_lp: Relaxation | None = None  # The latest from the bound, which nobody changes any more.
    lp_value: float | None = None  # Of the columns found, so no bound.
    lp_integral: bool = False
    nodes: int = 0
    proven: bool = False  # That no schedule beats `best`.
    ending: str = "no more gain"  # Why the method stops, if the budget does not stop it.
    stage: str = "first availables"
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def __post_init__(self) -> None:
        self.best, self.proof = Schedule(columns_of([], []), self.problem.rows), Proof(self.problem)

    @property
    def lower_bound(self) -> float | None:
        """It speaks of whole schedules, so it says nothing beside one that leaves trips over."""
        best, bound = self.best, self.proof.bound
        if len(best.uncovered):
            return None
        # A bound well above the cost is a fault, and is left for the audit to find.
        return best.cost if abs(bound - best.cost) <= COST_TOLERANCE else bound

    @property
    def gap(self) -> float:
        best, bound = self.best, self.lower_bound
        return np.inf if bound is None else (best.cost - bound) / max(best.cost, COST_TOLERANCE)

    @property
    def stop_reason(self) -> str:
        if self.proven:
            return "proven"
        if self.enough is not None and self.gap <= self.enough:
            return "gap reached"
        return self.budget.stop_reason or self.ending

    def enter(self, stage: str) -> None:
        self.stage = stage
        self.report()

    def offer(self, schedule: Schedule) -> bool:
        """Keep a schedule that is no worse than the best. Say whether it was better."""
        with self._lock:
            better = schedule.beats(self.best)
            if better or (not self.best.beats(schedule) and schedule.cost <= self.best.cost):
                self.best = schedule
            if better:
                self._take_stock()
            return better

    def raise_bound(self, floor: Floats | float) -> None:
        with self._lock:
            before = self.proof.bound
            self.proof.raise_to(floor)
            if self.proof.bound > before and not len(self.best.uncovered):
                self._take_stock()

    def finish_proven(self) -> None:
        self.proven = True
        self.budget.done.set()

    def _take_stock(self) -> None:
        if self.gap <= 0:
            self.finish_proven()
        elif self.enough is not None and self.gap <= self.enough:
            self.budget.done.set()
        self.report()

    def report(self) -> None:
        with self._lock:
            best = self.best
            if best.duties.size or self.stage == "done":
                counts = best.duties.size, len(best.uncovered)
                self.observe(
                    Progress(self.stage, best.cost, *counts, self.lp_value, self.lower_bound)
                )

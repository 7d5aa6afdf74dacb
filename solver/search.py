"""The state of one search: its budget, its best schedule and bound so far, and how it got there."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from runcut.solver.budget import Budget
from runcut.solver.columns import Floats, columns_of
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.model.measures import at_full_cost, at_steered_cost, passes
from runcut.solver.model.problem import COST_TOLERANCE, Problem, Schedule, schedule_of
from runcut.solver.model.proof import Proof


class Component(StrEnum):
    """The parts of the solver that can lower the cost or raise the bound, by their public names."""

    GREEDY = "greedy"
    ROUNDING = "LP rounding"
    DIVE = "dive"
    CP_SAT = "CP-SAT"
    NEIGHBOURHOODS = "neighbourhood search"
    REGIONS = "regions"
    EXACT_PRICING = "exact pricing"
    BRANCH_AND_PRICE = "branch and price"
    BRANCH_AND_BOUND = "branch and bound"
    GLOP = "GLOP"
    PDLP = "PDLP"
    CLASSES = "choice of garages and types"


class Progress(NamedTuple):
    stage: str
    cost: float
    duties: int
    uncovered: int
    lp_value: float | None
    lower_bound: float | None
    component: Component | None  # That made this change; None at the start of a stage.


def _with_pins(problem: Problem, schedule: Schedule) -> Schedule:
    """A pinned duty is never left over, whichever way the schedule was found."""
    if not problem.pins.size:
        return schedule
    missing = problem.pins.take(np.isin(problem.pins.rows, schedule.uncovered))
    _, first = np.unique(missing.rows, return_index=True)
    return schedule_of(schedule.uncovered, schedule.duties, missing.take(first))


@dataclass
class Search:
    """Threads may share one."""

    problem: Problem
    proof: Proof
    budget: Budget
    random: np.random.Generator
    observe: Callable[[Progress], None]
    threads: int = 2
    target_gap: float | None = None  # The proven gap at which to stop.
    has_deadline: bool = False  # The user has said how long to search.
    pinned_cost: float = 0.0  # Of the duties that are not part of the problem.
    best: Schedule = field(init=False)  # At its steered cost.
    best_lp: RestrictedMaster | None = None  # The bound's latest, which nobody changes any more.
    lp_value: float | None = None  # Of the columns found, so no bound.
    lp_integral: bool = False
    last_lp_solver: Component | None = None
    nodes: int = 0
    proven: bool = False  # That no schedule beats `best`.
    ending: str = "no more gain"  # Why the method stops, if the budget does not stop it.
    stage: str = "first availables"
    _stopped: str | None = None
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def __post_init__(self) -> None:
        self.best = Schedule(columns_of([], []), self.problem.rows)

    @property
    def cost(self) -> float:
        return self.problem.objective.cost(at_full_cost(self.problem, self.best.duties))

    @property
    def is_whole(self) -> bool:
        return not any(self.problem.objective.faults(self.best))

    @property
    def lower_bound(self) -> float | None:
        """It says nothing beside a schedule that leaves trips over or misses a limit."""
        if not self.is_whole:
            return None
        bound = self.proof.bound
        # A bound well above the cost is a fault, and is left for the audit to find.
        return self.cost if abs(bound - self.cost) <= COST_TOLERANCE else bound

    @property
    def gap(self) -> float:
        bound = self.lower_bound
        total = max(self.cost + self.pinned_cost, COST_TOLERANCE)
        return np.inf if bound is None else (self.cost - bound) / total

    @property
    def is_settled(self) -> bool:
        """Whether the best schedule is proven optimal, or as near to it as was asked."""
        if self.proven or self.target_gap is None:
            return self.proven
        return self.gap <= self.target_gap and bool(passes(self.problem, self.best.duties).all())

    @property
    def stop_reason(self) -> str:
        if self.is_settled:
            return "proven" if self.proven else "gap reached"
        return self._stopped or self.budget.stop_reason or self.ending

    def stop(self) -> None:
        """Keep the reason why the search has ended, whatever time the last steps take."""
        self._stopped = self.stop_reason

    def enter(self, stage: str) -> None:
        self.stage = stage
        self.report()

    def offer(self, schedule: Schedule, component: Component) -> bool:
        """Keep a schedule that is no worse than the best. Say whether it was better."""
        objective = self.problem.objective
        schedule = _with_pins(self.problem, schedule)
        schedule = schedule._replace(duties=at_steered_cost(self.problem, schedule.duties))
        with self._lock:
            best = self.best
            better = objective.prefers(schedule, best)
            is_as_cheap = objective.cost(schedule.duties) <= objective.cost(best.duties)
            if better or (is_as_cheap and not objective.prefers(best, schedule)):
                self.best = schedule
            if better:
                self._after_gain(component)
            return better

    def raise_bound(
        self, bounds: Floats | float, component: Component, duals: Floats | None = None
    ) -> None:
        with self._lock:
            before = self.proof.bound
            self.proof.raise_to(bounds, duals)
            if self.proof.bound > before and self.is_whole:
                self._after_gain(component)

    def finish_proven(self) -> None:
        self.proven = True
        self.budget.done.set()

    def _after_gain(self, component: Component) -> None:
        # The search may yet prefer a dearer schedule, to keep earlier duties or to pass filters.
        steered_cost = self.problem.objective.cost(self.best.duties)
        is_preferred = not self.problem.earlier.price and steered_cost <= self.cost
        if self.gap <= 0 and is_preferred:
            self.proven = True
        if self.is_settled:
            self.budget.done.set()
        self.report(component)

    def report(self, component: Component | None = None) -> None:
        with self._lock:
            best = self.best
            if best.duties.size or self.stage == "done":
                counts = best.duties.size, self.problem.coverage.trips_lost(best.uncovered)
                bounds = self.lp_value, self.lower_bound
                self.observe(Progress(self.stage, self.cost, *counts, *bounds, component))

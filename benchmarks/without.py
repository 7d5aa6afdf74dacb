"""`python without.py COMPONENT plan ...` is `runcut plan ...` with one part of the solver off."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from runcut.solver.columns import columns_of
from runcut.solver.model.problem import schedule_of


def _nothing(*_: Any) -> None: ...


def _every_column(_problem: Any, candidates: Any, *_: Any) -> tuple[Any, dict[str, int]]:
    return np.arange(candidates.columns.size), {}


def _no_duties(lp: Any, *_: Any) -> Any:
    return schedule_of(lp.problem.rows, columns_of([], []))


def _known(_lp: Any, known: Any, _budget: Any) -> Any:
    return known


def _wait_for_the_bound(search: Any, _lp: Any, _threads: Any, has_time: Callable[[], bool]) -> None:
    while has_time() and not search.budget.over:
        search.budget.done.wait(0.05)


# For each component, the functions that stand in for its own.
STAND_INS: dict[str, dict[str, Callable[..., Any]]] = {
    "nothing": {},
    "the filter stage": {"tasks.filter_columns.stage.filter_candidates": _every_column},
    "CP-SAT": {
        "solver.methods.priced.partition_by_cp_sat": _nothing,
        "solver.heuristics.large_neighbourhood_search.best_of_neighbourhood": _known,
    },
    "GLOP or PDLP for the last LP": {"solver.methods.priced.solve_pool_lp": _nothing},
    "the dive": {"solver.methods.priced.rounded_dive": _no_duties},
    "neighbourhood search": {"solver.methods.priced.improve": _wait_for_the_bound},
    "exact pricing and branching": {"solver.methods.priced._prove": _nothing},
}

if __name__ == "__main__":
    from runcut.flows.cli.main import main

    for path, stand_in in STAND_INS[sys.argv.pop(1)].items():
        module, _, name = f"runcut.{path}".rpartition(".")
        assert hasattr(import_module(module), name), path
        setattr(import_module(module), name, stand_in)
    main()

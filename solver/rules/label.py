"""A label: the state of a partial duty, and how it is kept in an array."""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.kernel import inline, wide
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.resources import Clocks, PairState, Pieces, Resources, Unpaid


class Label(NamedTuple):
    """All that a partial duty's future depends on."""

    legal: bool
    clock: int
    spread: int
    work: int  # Less the unpaid parts of gaps, and the breaks that may yet be unpaid.
    driving: int
    stretch: int  # Driving since the last meal break or split.
    dead_running: int
    splits: int
    route: int  # Of the last trip that had one.
    route_changes: int
    resources: Any  # Resources, or None if there are no ExtraRules.


def label_fields(rules: CompiledRules) -> list[tuple[str, Any]]:
    """The fields of a record that holds a label."""
    counts: list[tuple[str, Any]] = [("splits", np.int8), ("route_changes", np.int16)]
    narrow = [name for name in Label._fields[1:-1] if name not in dict(counts)]
    packed = []
    if rules.extras is not None:
        narrow += ["banked", "central_at", "changes", "riding", "step", "vehicles"]
        narrow += ["piece", "piece_length", "platform", "piece_end", "unpaid_gaps"]
        packed = [*Clocks._fields, "rested", "newest", "older", "oldest", "pairs", "routes"]
    return [(name, np.int64) for name in packed] + [(name, np.int32) for name in narrow] + counts


@inline
def _load_resources(fresh: Any, record: Any) -> Any:
    if fresh is None:
        return fresh
    return Resources(
        Clocks(record.run, record.progress, record.paused, record.elapsed),
        record.rested,
        Unpaid(
            wide(record.banked), wide(record.central_at), record.newest, record.older, record.oldest
        ),
        wide(record.changes),
        wide(record.riding),
        PairState(record.pairs, wide(record.step)),
        Pieces(
            wide(record.piece),
            wide(record.piece_length),
            wide(record.platform),
            wide(record.piece_end),
            wide(record.unpaid_gaps),
        ),
        record.routes,
        wide(record.vehicles),
    )


@inline
def _store_resources(resources: Any, record: Any) -> None:
    if resources is None:
        return
    record.run, record.progress, record.paused, record.elapsed = resources.clocks
    record.banked, record.central_at, record.newest, record.older, record.oldest = resources.unpaid
    record.rested = resources.rested
    record.changes = resources.changes
    record.riding = resources.riding
    record.pairs, record.step = resources.pairs
    record.routes = resources.routes
    record.vehicles = resources.vehicles
    pieces = resources.pieces
    record.piece, record.piece_length, record.platform, record.piece_end, record.unpaid_gaps = (
        pieces
    )


@inline
def load(rules: CompiledRules, record: Any) -> Label:
    """The legal label that `store` put in a record."""
    return Label(
        True,
        wide(record.clock),
        wide(record.spread),
        wide(record.work),
        wide(record.driving),
        wide(record.stretch),
        wide(record.dead_running),
        wide(record.splits),
        wide(record.route),
        wide(record.route_changes),
        _load_resources(rules.initial_resources, record),
    )


@inline
def store(record: Any, label: Label) -> None:
    record.clock = label.clock
    record.spread = label.spread
    record.work = label.work
    record.driving = label.driving
    record.stretch = label.stretch
    record.dead_running = label.dead_running
    record.splits = label.splits
    record.route = label.route
    record.route_changes = label.route_changes
    _store_resources(label.resources, record)

"""A partial duty, and how it is kept in an array."""

from typing import Any, NamedTuple

import numpy as np

from runcut.solver.engine.tally import Clocks, Tally, Ties, Unpaid
from runcut.solver.engine.terms import Terms
from runcut.solver.kernel import inline, wide


class Label(NamedTuple):
    """All that a partial duty's future depends on."""

    legal: bool
    clock: int
    spread: int
    work: int  # Less the breaks that may yet be unpaid.
    driving: int
    stretch: int  # Driving since the last meal break or split.
    dead_running: int
    splits: int
    tally: Any  # A Tally, or None if there are no Extras.


def label_fields(terms: Terms) -> list[tuple[str, Any]]:
    """The fields of a record that holds a label, widest first."""
    narrow, packed = list(Label._fields[1:-1]), []
    if terms.extras is not None:
        narrow += ["banked", "central_at", "changes", "riding", "step"]
        packed = [*Clocks._fields, "rested", "newest", "older", "oldest", "pairs"]
    return [(name, np.int64) for name in packed] + [(name, np.int32) for name in narrow]


@inline
def _load_tally(fresh: Any, record: Any) -> Any:
    if fresh is None:
        return fresh
    return Tally(
        Clocks(record.run, record.progress, record.paused, record.elapsed),
        record.rested,
        Unpaid(
            wide(record.banked), wide(record.central_at), record.newest, record.older, record.oldest
        ),
        wide(record.changes),
        wide(record.riding),
        Ties(record.pairs, wide(record.step)),
    )


@inline
def _store_tally(tally: Any, record: Any) -> None:
    if tally is None:
        return
    record.run, record.progress, record.paused, record.elapsed = tally.clocks
    record.banked, record.central_at, record.newest, record.older, record.oldest = tally.unpaid
    record.rested, record.changes, record.riding = tally.rested, tally.changes, tally.riding
    record.pairs, record.step = tally.ties


@inline
def load(terms: Terms, record: Any) -> Label:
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
        _load_tally(terms.fresh_tally, record),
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
    _store_tally(label.tally, record)

"""The rule engine: the one place where the search learns what is legal and what it costs.

A duty is grown trip by trip as a `Label`: `begin`, then `follow` for each further trip, then
`sign_off` and `duty_cost`. Times are seconds; costs are paid minutes.
"""

from typing import Any, NamedTuple

import numpy as np

from runcut.schemas.rules import Rules, seconds
from runcut.solver.kernel import inline, wide

# Stands for a limit that does not apply, and for the length of a move that cannot be made.
NEVER = 100_000_000

TRIP = np.dtype(
    [
        ("start", np.int32),
        ("end", np.int32),
        ("origin", np.int32),
        ("destination", np.int32),
        ("pull_out", np.int32),
        ("pull_in", np.int32),
    ]
)
Trip = Any  # One record of TRIP.


class Terms(NamedTuple):
    """The user's rules as kernels take them."""

    sign_on: int
    sign_off: int
    min_layover: int
    min_spread: int
    max_spread: int
    max_work: int
    max_driving: int
    max_stretch: int
    min_break: int
    min_split: int
    max_splits: int
    guarantee: int
    overtime_after: int
    per_duty: float
    overtime_premium: float
    per_deadhead_minute: float


def terms_of(rules: Rules) -> Terms:
    def limit(minutes: float | None) -> int:
        # Half of NEVER, so that an impossible move breaks even a limit that was left out.
        return NEVER // 2 if minutes is None else seconds(minutes)

    duty, cost = rules.duty, rules.cost
    return Terms(
        sign_on=seconds(duty.sign_on),
        sign_off=seconds(duty.sign_off),
        min_layover=seconds(duty.min_layover),
        min_spread=seconds(duty.min_spread),
        max_spread=limit(duty.max_spread),
        max_work=limit(duty.max_work),
        max_driving=limit(duty.max_driving),
        max_stretch=limit(duty.max_continuous_driving),
        min_break=limit(duty.meal_break),
        min_split=seconds(duty.min_split),
        max_splits=duty.max_splits,
        guarantee=seconds(cost.guarantee),
        overtime_after=limit(cost.overtime_after),
        per_duty=float(cost.per_duty),
        overtime_premium=float(cost.overtime_premium),
        per_deadhead_minute=float(cost.per_deadhead_minute),
    )


class Label(NamedTuple):
    """A partial duty: all that its future depends on."""

    legal: bool
    clock: int
    spread: int
    work: int
    driving: int
    stretch: int  # Driving since the last meal break or split.
    dead_running: int
    splits: int


LABEL_FIELDS = [(name, np.int32) for name in Label._fields[1:]]


@inline
def load(record: Any) -> Label:
    """The legal label that `store` put in a record with LABEL_FIELDS."""
    return Label(
        True,
        wide(record.clock),
        wide(record.spread),
        wide(record.work),
        wide(record.driving),
        wide(record.stretch),
        wide(record.dead_running),
        wide(record.splits),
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


@inline
def _spend(terms: Terms, label: Label, standing: int, loaded: int, empty: int) -> Label:
    """Paid time: standing still, driving a trip, or running empty."""
    driven = loaded + empty
    elapsed = standing + driven
    spread, work = label.spread + elapsed, label.work + elapsed
    driving, stretch = label.driving + driven, label.stretch + driven
    legal = (
        label.legal
        & (spread <= terms.max_spread)
        & (work <= terms.max_work)
        & (driving <= terms.max_driving)
        & (stretch <= terms.max_stretch)
    )
    dead_running = label.dead_running + empty
    return Label(
        legal, label.clock + elapsed, spread, work, driving, stretch, dead_running, label.splits
    )


@inline
def sign_on_time(terms: Terms, trip: Trip) -> int:
    return trip.start - trip.pull_out - terms.sign_on


@inline
def rested_time(terms: Terms, trip: Trip) -> int:
    """The earliest that a driver who takes a split after this trip may sign on again."""
    return trip.end + trip.pull_in + terms.sign_off + terms.min_split


@inline
def begin(terms: Terms, trip: Trip) -> Label:
    """Sign on, pull out and drive a duty's first trip."""
    fresh = Label(True, sign_on_time(terms, trip), 0, 0, 0, 0, 0, 0)
    return _spend(terms, fresh, terms.sign_on, trip.end - trip.start, trip.pull_out)


@inline
def link(terms: Terms, label: Label, deadhead: int, trip: Trip) -> Label:
    """One direct deadhead, a wait that may be a meal break, and the trip."""
    there = _spend(terms, label, 0, 0, deadhead)
    wait = trip.start - there.clock
    ready = Label(
        there.legal & (wait >= terms.min_layover),
        there.clock,
        there.spread,
        there.work,
        there.driving,
        0 if wait >= terms.min_break else there.stretch,
        there.dead_running,
        there.splits,
    )
    return _spend(terms, ready, wait, trip.end - trip.start, 0)


@inline
def sign_off(terms: Terms, label: Label, trip: Trip) -> Label:
    """Pull in from the trip just driven and sign off, for a split or for the day."""
    return _spend(terms, label, terms.sign_off, 0, trip.pull_in)


@inline
def may_split(terms: Terms, label: Label) -> bool:
    return label.legal & (label.splits < terms.max_splits)


@inline
def resume(terms: Terms, signed_off: Label, trip: Trip) -> Label:
    """An unpaid split, then sign on, pull out and drive the trip."""
    clock = sign_on_time(terms, trip)
    unpaid = clock - signed_off.clock
    rested = Label(
        may_split(terms, signed_off) & (unpaid >= terms.min_split),
        clock,
        signed_off.spread + unpaid,
        signed_off.work,
        signed_off.driving,
        0,
        signed_off.dead_running,
        signed_off.splits + 1,
    )
    return _spend(terms, rested, terms.sign_on, trip.end - trip.start, trip.pull_out)


@inline
def follow(terms: Terms, label: Label, last: Trip, deadhead: int, split: bool, trip: Trip) -> Label:
    """Go on from the trip `last` to another, by a split or by a link."""
    if split:
        return resume(terms, sign_off(terms, label, last), trip)
    return link(terms, label, deadhead, trip)


@inline
def idle_time(terms: Terms, signed_off: Label) -> int:
    """Paid time standing with the bus."""
    signing = (1 + signed_off.splits) * (terms.sign_on + terms.sign_off)
    return signed_off.work - signed_off.driving - signing


@inline
def running_cost(terms: Terms, label: Label) -> float:
    """The part of the cost that is owed already, however the duty ends."""
    return terms.per_deadhead_minute * label.dead_running * (1 / 60)


@inline
def duty_cost(terms: Terms, signed_off: Label) -> float:
    """The cost of a duty that ends here, or infinity if it may not."""
    if not signed_off.legal or signed_off.spread < terms.min_spread:
        return np.inf
    overtime = max(0, signed_off.work - terms.overtime_after)
    paid = max(signed_off.work, terms.guarantee) + terms.overtime_premium * overtime
    return terms.per_duty + paid / 60 + running_cost(terms, signed_off)

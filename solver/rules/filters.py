"""The user's column filters (Ryan and Foster, 1981): tests that a legal duty should also pass.

A duty passes if cost <= max_cost_per_cover * (time on trips), idle <= max_idle, dead running <=
max_dead_running and work >= short_duty, where idle = work - driving - signing.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.label import Label
from runcut.solver.rules.pay import final_work

# What `failed_filter` answers. A duty that fails several filters counts for the first.
COST_PER_COVER, IDLE, DEAD_RUNNING, SHORT, PASSED = range(5)


class Filters(NamedTuple):
    """In minutes, and in the order of the numbers above. The defaults pass every duty."""

    max_cost_per_cover: float = np.inf
    max_idle: float = np.inf
    max_dead_running: float = np.inf
    short_duty: float = 0.0
    short_penalty: float = np.inf  # If it is finite, short duties are priced up and not dropped.


# The settings that drop a duty, in the same order.
DROPPING = Filters._fields[:PASSED]


class Minutes(NamedTuple):
    work: float
    cover: float  # On trips.
    idle: float  # Paid, and neither driving nor signing.
    dead_running: float


@inline
def minutes_of(rules: CompiledRules, label: Label) -> Minutes:
    """Where the time goes in a duty that has signed off."""
    work = final_work(rules.extras, label)
    signing = (1 + min(label.splits, rules.max_splits)) * (rules.sign_on + rules.sign_off)
    cover = label.driving - label.dead_running
    idle = work - label.driving - signing
    return Minutes(work / 60, cover / 60, idle / 60, label.dead_running / 60)


@inline
def failed_filter(filters: Filters, minutes: Minutes, cost: float) -> int:
    if cost > filters.max_cost_per_cover * minutes.cover:
        return COST_PER_COVER
    if minutes.idle > filters.max_idle:
        return IDLE
    if minutes.dead_running > filters.max_dead_running:
        return DEAD_RUNNING
    return SHORT if minutes.work < filters.short_duty else PASSED

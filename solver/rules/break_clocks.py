"""Break rules: a clock runs on driving or on work, and only a pattern of pauses sets it back.

For each rule, with `run` the time on its clock and `progress` the parts taken of each pattern:

    working:  run += the driving or the work;  legal only while run <= limit
    a pause:  each pattern whose next part it is long enough for moves on by one part;
              if one is then complete, run = progress = 0

The 45 minutes, or 15 and then 30, of Regulation (EC) 561/2006, Article 7, are two such patterns.
With `or_total` a clock may pass its limit for up to `or_within`, given pauses of that total.
"""

from typing import Any

from runcut.schemas.config.breaks import MOST_PATTERNS
from runcut.solver.columns import Ints
from runcut.solver.kernel import inline
from runcut.solver.rules.packed_counters import counter, with_counter
from runcut.solver.rules.resources import Clocks

_FINISHED = -1
_PART_BITS = 4  # For each pattern in `progress`.
# Only pauses amid the driving count for `or_total`. Their sum stops at that total, and goes this
# much beyond it once the driver has driven on.
_DRIVEN_ON = 1


@inline
def run_clocks(rules: Ints, clocks: Clocks, elapsed: int, driven: int) -> tuple[bool, Clocks]:
    """Work for so long. Say whether every rule still holds."""
    legal = True
    runs, progress, paused, periods = clocks
    for number in range(len(rules)):
        rule = rules[number]
        run = counter(runs, number) + (elapsed if rule.on_work else driven)
        runs = with_counter(runs, number, run)
        within = run <= rule.limit
        if rule.or_total:
            periods = with_counter(periods, number, counter(periods, number) + elapsed)
            within |= counter(periods, number) <= rule.or_within
            if driven and counter(paused, number) == rule.or_total:
                paused = with_counter(paused, number, rule.or_total + _DRIVEN_ON)
        legal &= within
    return legal, Clocks(runs, progress, paused, periods)


@inline
def _advanced(rule: Any, progress: int, run: int, length: int) -> int:
    """The progress after a pause: the next part of each pattern, if it is long enough."""
    if rule.at_limit and run >= rule.limit:
        return _FINISHED if length >= rule.at_limit else progress
    for pattern in range(MOST_PATTERNS):
        taken = (progress >> _PART_BITS * pattern) & ((1 << _PART_BITS) - 1)
        if 0 < rule.parts[pattern, taken] <= length:
            if rule.parts[pattern, taken + 1] == 0:
                return _FINISHED
            progress += 1 << _PART_BITS * pattern
    return progress


@inline
def _may_close(rule: Any, clocks: Clocks, number: int) -> bool:
    is_excused = 0 < rule.or_total < counter(clocks.paused, number)
    return counter(clocks.run, number) <= rule.limit or is_excused


@inline
def pause_clocks(rules: Ints, clocks: Clocks, length: int, ride: int, may_rest: bool) -> Clocks:
    """Stand for so long, beside any ride. A pause that is no part of a break is work."""
    for number in range(len(rules)):
        rule = rules[number]
        run = counter(clocks.run, number)
        after = before = counter(clocks.progress, number)
        paused = counter(clocks.paused, number)
        elapsed = counter(clocks.elapsed, number)
        if may_rest:
            after = _advanced(rule, before, run, length + ride * rule.travel_counts)
        if after == _FINISHED and _may_close(rule, clocks, number):
            run = after = paused = elapsed = 0
        else:
            after = before if after == _FINISHED else after
            if may_rest and run and paused < rule.or_total:
                paused = min(paused + length, rule.or_total)
            run += length * (rule.on_work and after == before)
            elapsed += length * (rule.or_total > 0)
        clocks = Clocks(
            with_counter(clocks.run, number, run),
            with_counter(clocks.progress, number, after),
            with_counter(clocks.paused, number, paused),
            with_counter(clocks.elapsed, number, elapsed),
        )
    return clocks


@inline
def clocks_may_stop(rules: Ints, clocks: Clocks) -> bool:
    legal = True
    for number in range(len(rules)):
        legal &= _may_close(rules[number], clocks, number)
    return legal


@inline
def most_run_clock(rules: Ints, clocks: Clocks) -> float:
    """How far the most pressing clock has run, from 0 to about 1."""
    most = 0.0
    for number in range(len(rules)):
        most = max(most, counter(clocks.run, number) / rules[number].limit)
    return most

"""Unpaid breaks. How much is unpaid depends on when the duty ends, so it is settled last.

    unpaid = min(most, the sum of the breaks' parts that are at least `margin` from both ends of
                       the duty, each of at least min_part)

with `central_most` for `most` if one break is long and central enough. Until the end, a label's
work leaves out all that could be unpaid, so it is never too high.
"""

from runcut.solver.kernel import inline
from runcut.solver.rules.compiled import NO_LIMIT, UnpaidRule
from runcut.solver.rules.packed_counters import counter
from runcut.solver.rules.resources import Unpaid


@inline
def most_unpaid(rules: UnpaidRule, unpaid: Unpaid) -> int:
    """The most of the breaks so far that can turn out to be unpaid."""
    return min(unpaid.banked, rules.central_most)


@inline
def _shifted(word: int, incoming: int) -> int:
    return word << 32 | incoming & 0xFFFFFFFF


@inline
def bank(rules: UnpaidRule, unpaid: Unpaid, start: int, length: int) -> Unpaid:
    if length < rules.min_part:
        return unpaid
    end = start + length
    central_at = unpaid.central_at
    reached = max(start, rules.central_margin) + rules.central_part
    if reached <= end:
        central_at = min(central_at, reached)
    part = end - max(start, rules.margin)
    if part < rules.min_part or unpaid.banked >= rules.central_most:
        return Unpaid(unpaid.banked, central_at, unpaid.newest, unpaid.older, unpaid.oldest)
    if not rules.margin:
        return Unpaid(min(unpaid.banked + part, rules.central_most), central_at, 0, 0, 0)
    return Unpaid(
        unpaid.banked + part,
        central_at,
        _shifted(unpaid.newest, end << 16 | part),
        _shifted(unpaid.older, unpaid.newest >> 32),
        _shifted(unpaid.oldest, unpaid.older >> 32),
    )


@inline
def settled(rules: UnpaidRule, unpaid: Unpaid, spread: int) -> int:
    """The unpaid seconds of a duty that ends now."""
    total = unpaid.banked
    for word in (unpaid.newest, unpaid.older, unpaid.oldest):
        for slot in (0, 2):
            part = counter(word, slot)
            left = part - max(0, counter(word, slot + 1) - (spread - rules.margin))
            total -= part - left * (left >= rules.min_part)
    is_central = unpaid.central_at <= spread - rules.central_margin
    return min(total, rules.central_most if is_central else rules.most)


@inline
def most_settled(rules: UnpaidRule, unpaid: Unpaid, spread: int) -> int:
    """The most that is unpaid by this spread, if any further breaks lie in the last margin."""
    central_at = unpaid.central_at if rules.central_margin >= rules.margin else -NO_LIMIT
    return settled(rules, Unpaid(unpaid.banked, central_at, *unpaid[2:]), spread)

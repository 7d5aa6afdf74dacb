"""Unpaid breaks. How much is unpaid depends on when the duty ends, so it is settled last."""

from runcut.solver.engine.lanes import lane
from runcut.solver.engine.tally import Unpaid
from runcut.solver.engine.terms import UnpaidTerms
from runcut.solver.kernel import inline


@inline
def hoped_for(terms: UnpaidTerms, unpaid: Unpaid) -> int:
    """The most of the breaks so far that can turn out to be unpaid."""
    return min(unpaid.banked, terms.central_most)


@inline
def _shifted(word: int, incoming: int) -> int:
    return word << 32 | incoming & 0xFFFFFFFF


@inline
def bank(terms: UnpaidTerms, unpaid: Unpaid, start: int, length: int) -> Unpaid:
    if length < terms.min_part:
        return unpaid
    end, central_at = start + length, unpaid.central_at
    reached = max(start, terms.central_margin) + terms.central_part
    if reached <= end:
        central_at = min(central_at, reached)
    part = end - max(start, terms.margin)
    if part < terms.min_part or unpaid.banked >= terms.central_most:
        return Unpaid(unpaid.banked, central_at, unpaid.newest, unpaid.older, unpaid.oldest)
    if not terms.margin:
        return Unpaid(min(unpaid.banked + part, terms.central_most), central_at, 0, 0, 0)
    return Unpaid(
        unpaid.banked + part,
        central_at,
        _shifted(unpaid.newest, end << 16 | part),
        _shifted(unpaid.older, unpaid.newest >> 32),
        _shifted(unpaid.oldest, unpaid.older >> 32),
    )


@inline
def settled(terms: UnpaidTerms, unpaid: Unpaid, spread: int) -> int:
    """The unpaid seconds of a duty that ends now."""
    total = unpaid.banked
    for word in (unpaid.newest, unpaid.older, unpaid.oldest):
        for slot in (0, 2):
            part = lane(word, slot)
            left = part - max(0, lane(word, slot + 1) - (spread - terms.margin))
            total -= part - left * (left >= terms.min_part)
    is_central = unpaid.central_at <= spread - terms.central_margin
    return min(total, terms.central_most if is_central else terms.most)

"""Four counters of 16 bits in one integer: a label needs one for each rule, but no arrays."""

from runcut.solver.kernel import inline

FULL = 0xFFFF  # A counter stops here: over 18 hours, which no rule may look beyond.


@inline
def counter(packed: int, number: int) -> int:
    return packed >> 16 * number & FULL


@inline
def with_counter(packed: int, number: int, value: int) -> int:
    return packed & ~(FULL << 16 * number) | min(max(value, 0), FULL) << 16 * number

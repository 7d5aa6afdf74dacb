"""Check duties against the scheduler's pins, bans and pairs."""

from collections.abc import Iterator, Mapping, Sequence

from runcut.tasks.audit.violations import Violation
from runcut.tasks.work.steering import Steering


def steering_faults(steering: Steering, duties: Mapping[str, Sequence[str]]) -> Iterator[Violation]:
    """`duties` has the row IDs of each duty."""
    holder = {row: duty_id for duty_id, work in duties.items() for row in work}
    for pin in steering.pins:
        if set(duties.get(pin.duty_id, ())) != set(pin.work):
            yield Violation("pin", "it is not as it was pinned", duty_id=pin.duty_id)
    for work in steering.bans:
        if (duty_id := holder.get(work[0])) and set(duties[duty_id]) == set(work):
            yield Violation("ban", "it is banned", duty_id=duty_id)
    for first, second in steering.together:
        if holder.get(first) != holder.get(second):
            text = f"it has just one of {first} and {second}, which are to be together"
            yield Violation("together", text, duty_id=holder.get(first) or holder[second])
    for first, second in steering.apart:
        if first in holder and holder[first] == holder.get(second):
            text = f"it has both {first} and {second}, which are to be apart"
            yield Violation("apart", text, duty_id=holder[first])

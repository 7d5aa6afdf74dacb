"""Check a whole schedule against the limits on its numbers of duties: [limits.NAME]."""

from collections.abc import Iterator
from typing import Any

from runcut.tasks.audit.violations import Violation, is_broken
from runcut.tasks.work.day import Day


def limit_faults(day: Day, duties: list[dict[str, Any]]) -> Iterator[Violation]:
    for name, limit in day.rules.limits.items():
        garage = limit.garage and day.garage_named(limit.garage)
        at_garage = [duty for duty in duties if garage in (None, duty["garage"])]
        count = sum(limit.type in (None, duty["duty_type"]) for duty in at_garage)
        what = " ".join(filter(None, (limit.type, "duties", limit.garage and f"at {limit.garage}")))
        for key, bound in limit.bounds().items():
            if key.endswith("percent") and not duties:
                continue
            value = count if key.endswith("duties") else 100 * count / len(duties)
            if is_broken(key, value, bound):
                share = f", {value:.4g}% of all," if key.endswith("percent") else ""
                text = f"{count:,} {what}{share} against a {key} of {bound:,}"
                yield Violation(f"limits.{name}.{key}", text, value, bound)

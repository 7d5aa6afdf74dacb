"""Groups of names that overlap."""

from collections.abc import Iterable
from typing import TypeVar

Name = TypeVar("Name")


def merged(groups: Iterable[Iterable[Name]]) -> dict[Name, set[Name]]:
    """For each name, all those that the groups connect it to."""
    found: dict[Name, set[Name]] = {}
    for group in groups:
        whole = {other for name in group for other in found.get(name, {name})}
        found |= dict.fromkeys(whole, whole)
    return found

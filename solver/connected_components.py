"""Connected components of a hypergraph, by breadth-first search."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence


def connected_components(sets: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The positions of the sets, in the smallest groups that share no element with each other."""
    holders = defaultdict(list)
    for position, elements in enumerate(sets):
        for element in elements:
            holders[element].append(position)
    unseen = set(range(len(sets)))
    components = []
    for start in range(len(sets)):
        reached = list(unseen & {start})
        unseen.discard(start)
        for position in reached:
            for element in sets[position]:
                found = unseen.intersection(holders.pop(element, ()))
                reached += found
                unseen -= found
        if reached:
            components.append(sorted(reached))
    return components

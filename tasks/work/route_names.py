"""Which routes the rules name, and which count as one."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.tasks.ingest.rules.groups import merged
from runcut.tasks.ingest.selection import routes_by_name

_LEAST_JOINS = 2  # One bus that goes from a route to another once is no pattern.


def _regularly_joined(trips: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Most buses go on from the first to the second, and most come to the second from the first."""
    # By garage too, so that a garage that is planned on its own comes to the same answer.
    following = pl.col("route").shift(-1).over("block_id", "garage")
    in_blocks = trips.drop_nulls(["block_id", "route"]).select("route", following.alias("next"))
    joins = Counter(in_blocks.drop_nulls().rows())
    after = Counter(route for route, _ in joins.elements())
    before = Counter(route for _, route in joins.elements())
    for (first, second), count in joins.items():
        if count >= _LEAST_JOINS and 2 * count > max(after[first], before[second]):
            yield first, second


class RouteNames:
    """Routes that count as one go by all their names, as in "2A/2B"."""

    def __init__(self, trips: pl.DataFrame, rules: Rules) -> None:
        self._trips = trips
        self._rules = rules.routes
        self.meant_by = routes_by_name(trips)

    def _routes(self, names: list[str]) -> set[str]:
        return {route for name in names for route in self.meant_by(name)}

    @cached_property
    def joined_by_blocks(self) -> list[str]:
        return sorted({"/".join(sorted(each)) for each in merged(self._joins).values()})

    @cached_property
    def _joins(self) -> list[tuple[str, str]]:
        joins = _regularly_joined(self._trips) if self._rules.join_by_blocks else ()
        return [(first, second) for first, second in joins if first != second]

    @cached_property
    def _counted_as(self) -> dict[str, tuple[str, ...]]:
        """Not as text, since a route's own name may have a stroke in it."""
        same = merged([*self._joins, *map(self._routes, self._rules.same)])
        routes = self._trips["route"].drop_nulls().unique()
        return {route: tuple(sorted(same.get(route, [route]))) for route in routes}

    @cached_property
    def of_trips(self) -> dict[str, tuple[str, ...]]:
        """For the trips that have a route."""
        rows = self._trips["trip_id", "route"].drop_nulls().rows()
        return {trip_id: self._counted_as[route] for trip_id, route in rows}

    @cached_property
    def groups(self) -> list[set[tuple[str, ...]]] | None:
        """Those within which a duty may change route, or None if it may make any change."""
        if self._rules.interline is None:
            return None
        groups = map(self._routes, self._rules.interline)
        return [{self._counted_as[route] for route in group} for group in groups]

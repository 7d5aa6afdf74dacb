"""Which routes the rules name, and which count as one."""

from functools import cached_property

import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.tasks.ingest.joined_routes import routes_of
from runcut.tasks.ingest.rules.groups import merged
from runcut.tasks.ingest.selection import routes_by_name
from runcut.tasks.lake.facts import DayRoutes


class RouteNames:
    """Routes that count as one go by all their names, as in "2A/2B".

    If the trips are one garage's share, `of_the_day` makes it agree with the whole day.
    """

    def __init__(self, trips: pl.DataFrame, rules: Rules, of_the_day: DayRoutes | None) -> None:
        self._trips = trips
        self._rules = rules.routes
        self._day = of_the_day or routes_of(trips)
        self._joins = self._day.joins if rules.routes.join_by_blocks else []
        columns = dict.fromkeys(("route", "route_id"), pl.String)
        self.meant_by = routes_by_name(pl.DataFrame(self._day.names, columns, orient="row"))

    def _routes(self, names: list[str]) -> set[str]:
        """A route that does not run on this day stays, since others may count as one with it."""
        return {route for name in names for route in self.meant_by(name) or [name.casefold()]}

    @cached_property
    def joined_by_blocks(self) -> list[str]:
        return sorted({"/".join(sorted(each)) for each in merged(self._joins).values()})

    @cached_property
    def _counted_as(self) -> dict[str, tuple[str, ...]]:
        """Not as text, since a route's own name may have a stroke in it."""
        running = {route for route, _ in self._day.names}
        alone = ([route] for route in running)
        same = merged([*alone, *self._joins, *map(self._routes, self._rules.same)])
        return {route: tuple(sorted(all_of & running)) for route, all_of in same.items()}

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
        in_use = set(self.of_trips.values())
        groups = map(self._routes, self._rules.interline)
        return [{self._counted_as.get(route, ()) for route in group} & in_use for group in groups]

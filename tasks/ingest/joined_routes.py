"""A day's routes, and those that its blocks regularly join."""

from collections import Counter

import polars as pl

from runcut.tasks.lake.facts import DayRoutes

_LEAST_JOINS = 2  # One bus that goes from a route to another once is no pattern.


def routes_of(trips: pl.DataFrame) -> DayRoutes:
    """Two routes are joined if most buses go on to the second, and most come from the first."""
    following = pl.col("route").shift(-1).over("block_id", "garage")
    in_blocks = trips.drop_nulls(["block_id", "route"]).select("route", following.alias("next"))
    moves = Counter(in_blocks.drop_nulls().rows())
    after = Counter(route for route, _ in moves.elements())
    before = Counter(route for _, route in moves.elements())
    joins = [
        (first, second)
        for (first, second), count in moves.items()
        if first != second
        and count >= _LEAST_JOINS
        and 2 * count > max(after[first], before[second])
    ]
    names = trips["route", "route_id"].drop_nulls("route").unique(maintain_order=True)
    return DayRoutes(names=names.rows(), joins=joins)

"""Delivery routes as a map."""

import math
from typing import Any

import polars as pl

from runcut.schemas.tables.routes import Customers, Routes, RouteStops, Unserved
from runcut.tasks.lake.folders import Version

_SIDE = 900  # The map's longer side, in SVG units.
_MARGIN = 14  # Leaves space for the marks at its edges.


def calls_by_route(version: Version, customers: pl.DataFrame) -> dict[int, list[dict[str, Any]]]:
    stops = version.read(RouteStops).join(customers, "customer_id", maintain_order="left")
    return stops.rows_by_key("route_id", named=True)


def route_map(version: Version) -> dict[str, Any]:
    """North is up, and both ways have the same scale."""
    customers = version.read(Customers)
    north = customers["y"].to_numpy()
    across = (customers["x"] - customers["x"][0]).to_numpy()
    if version.manifest.details["on_globe"]:  # Degrees of longitude shrink towards the poles.
        across = ((across + 180) % 360 - 180) * math.cos(math.radians(north[0]))
    across = across - across.min()
    down = north.max() - north
    scale = _SIDE / (max(across.max(), down.max()) or 1)
    customers = customers.with_columns(
        x=(_MARGIN + scale * across).round(1), y=(_MARGIN + scale * down).round(1)
    )
    routes = version.read(Routes)
    calls = calls_by_route(version, customers)
    orders = [", ".join(call["customer_id"] for call in calls[id_]) for id_ in routes["route_id"]]
    return {
        "width": 2 * _MARGIN + scale * across.max(),
        "height": 2 * _MARGIN + scale * down.max(),
        "depot": customers.row(0, named=True),
        "calls": calls,
        "routes": routes.with_columns(stops=pl.Series(orders, dtype=pl.String)),
        "unserved": version.read(Unserved).join(customers, "customer_id"),
    }

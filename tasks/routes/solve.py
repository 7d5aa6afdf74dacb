"""From customers to routes."""

import math
import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from runcut.schemas.config.options import RouteOptions
from runcut.schemas.tables.routes import Customers, RouteStops, Unserved
from runcut.solver.columns import Columns, Floats, columns_of
from runcut.solver.vrp.instance import Instance
from runcut.solver.vrp.method import Routing
from runcut.tasks.ingest.places.stops import great_circle_km
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.routes.customers import RoutingProblem, read_customers
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Request, SolutionRef
from runcut.tasks.runtime.search_budget import budget_of, time_limit, whole_budget

_SLACK = 1 + 1e-10  # So that rounding in a sum does not break a limit that is just met.


def _distances(deliveries: RoutingProblem) -> Floats:
    table = deliveries.customers
    if deliveries.matrix is not None:
        distance = deliveries.matrix * (1 - np.eye(table.height))
    elif deliveries.on_globe:
        distance = great_circle_km(table.select(lat="y", lon="x"))
    else:
        x = table["x"].to_numpy()
        y = table["y"].to_numpy()
        distance = np.hypot(x[:, None] - x, y[:, None] - y)
    return np.floor(distance + 0.5) if deliveries.rounds else distance


def _unserved(deliveries: RoutingProblem, distance: Floats) -> Iterator[tuple[str, str]]:
    capacity = deliveries.capacity or math.inf
    limit = deliveries.max_length or math.inf
    for row in deliveries.customers.iter_rows(named=True):
        customer = row["customer_id"]
        alone = 2 * distance[0, row["number"]] + row["service"]
        if row["demand"] > capacity * _SLACK:
            yield customer, f"Its demand is {row['demand']:g} and the capacity is {capacity:g}."
        elif alone > limit * _SLACK:
            reason = f"A route to it alone has a length of {alone:g} and the limit is {limit:g}."
            yield customer, reason


def region_of(deliveries: RoutingProblem) -> tuple[Instance, pl.Series, dict[str, str]]:
    """The customers who can be served, their IDs, and why the others cannot."""
    distance = _distances(deliveries)
    depot = deliveries.customers.row(0, named=True)
    unserved = dict(_unserved(deliveries, distance))
    table = deliveries.customers[1:].filter(~pl.col("customer_id").is_in(list(unserved)))
    nodes = [*table["number"], 0]
    east = table["x"].to_numpy() - depot["x"]
    if deliveries.on_globe:  # Degrees of longitude wrap round, and narrow towards the poles.
        east = ((east + 180) % 360 - 180) * math.cos(math.radians(depot["y"]))
    region = Instance(
        distance[np.ix_(nodes, nodes)],
        east,
        table["y"].to_numpy() - depot["y"],
        table["demand"].to_numpy().astype(np.float64),
        table["service"].to_numpy().astype(np.float64),
        capacity=(deliveries.capacity or math.inf) * _SLACK,
        max_length=(deliveries.max_length or math.inf) * _SLACK,
        vehicles=deliveries.vehicles or table.height,
    )
    return region, table["customer_id"], unserved


def deliveries_of(request: Request, options: RouteOptions) -> RoutingProblem:
    return _read(request.path, request.run_id, options.model_dump_json())


# The stages of one run share one reading of its file.
@lru_cache(maxsize=1)
def _read(file: Path, _run_id: str, options: str) -> RoutingProblem:
    return read_customers(file, RouteOptions.model_validate_json(options))


def solve_routes(request: Request, options: RouteOptions, workspace: Path) -> SolutionRef:
    deliveries = deliveries_of(request, options)
    observer = watcher()

    def observe(routes: Columns) -> None:
        observer.on_progress({"stage": "routing", "cost": float(routes.cost.sum())})

    region, ids, unserved = region_of(deliveries)
    routes = columns_of([], [])
    size = deliveries.customers.height
    limit = time_limit(options, size)
    budget = budget_of(whole_budget(limit, options.rounds, size, request.began, time.time()))
    facts: dict[str, Any] = {"stop_reason": "no customer can be served"}
    if region.size:
        routing = Routing(region, budget, np.random.default_rng(options.seed), observe)
        is_pure = options.method == "petal"
        (routing.pure if is_pure else routing.relaxed)()
        routes = routing.best.take(region.by_angle(routing.best))
        last = routing.last
        finished = "best of its columns" if is_pure else "no more gain"
        facts = {
            "lp_value": last and last.lp_value,
            "lp_integral": bool(last and last.lp_integral),
            "stop_reason": budget.stop_reason or finished,
            "details": {"columns": routing.pool.size},
        }
    stops = {
        "route_id": routes.owners + 1,
        "sequence": np.arange(len(routes.rows)) - routes.first[routes.owners] + 1,
        "customer_id": ids.gather(routes.rows),
    }
    tables = {
        Customers: deliveries.customers,
        RouteStops: pl.DataFrame(stops),
        Unserved: Unserved.from_rows(unserved.items()),
    }
    return SolutionRef(
        path=write_stage(workspace / "routes", Output(tables)),
        method=options.method,
        seed=options.seed,
        time_limit=limit,
        cost=float(routes.cost.sum()),
        lower_bound=None,
        **facts,
    )

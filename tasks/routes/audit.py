"""Measure the routes again, with plain code that shares nothing with the solver."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

from runcut.schemas.errors import AuditError
from runcut.schemas.tables.routes import Routes, RouteStops, Unserved
from runcut.tasks.audit.outcome import outcome_of
from runcut.tasks.lake.lake import Output
from runcut.tasks.lake.workspace import write_stage
from runcut.tasks.routes.customers import RoutingProblem
from runcut.tasks.runtime.references import AuditRef, SolutionRef
from runcut.tasks.wording import counted

_EARTH_RADIUS_KM = 6371.0
_TOLERANCE = 1 + 1e-9  # For rounding in sums. It is wider than the solver's own.
_IN_DETAILS = ("capacity", "max_length", "vehicles", "on_globe")


def _on_sphere(node: dict[str, Any]) -> tuple[float, float, float]:
    lat = math.radians(node["y"])
    lon = math.radians(node["x"])
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def _leg(deliveries: RoutingProblem, one: dict[str, Any], other: dict[str, Any]) -> float:
    if deliveries.matrix is not None:
        distance = float(deliveries.matrix[one["number"], other["number"]])
    elif deliveries.on_globe:
        chord = math.dist(_on_sphere(one), _on_sphere(other))
        distance = 2 * _EARTH_RADIUS_KM * math.asin(min(1, chord / 2))
    else:
        distance = math.dist((one["x"], one["y"]), (other["x"], other["y"]))
    return math.floor(distance + 0.5) if deliveries.rounds else distance


def audit_routes(deliveries: RoutingProblem, solution: SolutionRef) -> AuditRef:
    depot, *customers = deliveries.customers.to_dicts()
    nodes = {node["customer_id"]: node for node in customers}
    stops = solution.stage.read(RouteStops).sort("route_id", "sequence")
    unserved = solution.stage.read(Unserved)["customer_id"]
    if Counter([*stops["customer_id"], *unserved]) != Counter(list(nodes)):
        raise AuditError("The routes do not have each customer once. This is a fault in runcut.")
    rows = []
    for (route_id,), route in stops.group_by("route_id", maintain_order=True):
        calls = [nodes[name] for name in route["customer_id"]]
        distance = math.fsum(_leg(deliveries, *leg) for leg in pairwise([depot, *calls, depot]))
        load = math.fsum(call["demand"] for call in calls)
        length = distance + math.fsum(call["service"] for call in calls)
        for value, limit in ((load, deliveries.capacity), (length, deliveries.max_length)):
            if limit and value > limit * _TOLERANCE:
                fault = f"Route {route_id} has {value}, over the limit of {limit}."
                raise AuditError(f"{fault} This is a fault in runcut.")
        rows.append((route_id, len(calls), load, distance, length))
    cost = math.fsum(row[3] for row in rows)
    if not math.isclose(cost, solution.cost or 0, rel_tol=1e-7, abs_tol=1e-6):
        raise AuditError(f"The solver's cost is {solution.cost} and the audit's is {cost}.")
    fits = len(rows) <= (deliveries.vehicles or math.inf)
    notes = []
    if not fits:
        fleet = counted(deliveries.vehicles or 0, "vehicle")
        notes.append(f"No solution was found with {fleet}. The best found needs {len(rows):,}.")
    details = {"customers": len(customers), "routes": len(rows), "unserved": len(unserved)}
    details |= {key: getattr(deliveries, key) for key in _IN_DETAILS}
    output = Output({Routes: Routes.from_rows(rows)})
    return AuditRef(
        path=write_stage(solution.path.with_name("audit"), output),
        notes=notes,
        solution=solution,
        outcome=outcome_of(solution, cost, is_whole=fits and unserved.is_empty()),
        details=solution.details | details,
    )

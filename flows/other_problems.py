"""The same solver on other problems: any set partitioning, and delivery routes."""

from pathlib import Path

from runcut.flows.runtime.engine import RETRIES, flow, task
from runcut.flows.stages import publish, report
from runcut.schemas.config.options import RouteOptions, SppOptions
from runcut.schemas.manifest import Kind
from runcut.tasks.ingest.input_files import identify
from runcut.tasks.lake.keys import run_id_for
from runcut.tasks.lake.workspace import workspace
from runcut.tasks.routes import audit as route_audit
from runcut.tasks.routes import solve as routing
from runcut.tasks.runtime.compiling import told_of_compiling
from runcut.tasks.runtime.references import AuditRef, Request, SolutionRef, VersionRef
from runcut.tasks.spp import stages as partitioning


def _request(kind: Kind, role: str, lake: Path, file: Path, began: float) -> Request:
    source = identify(file)
    return Request(
        path=file,
        lake=lake,
        run_id=run_id_for(),
        kind=kind,
        title=source.name,
        inputs={role: source},
        began=began,
    )


@task("ingest", RETRIES)
def ingest_matrix(lake: Path, file: Path, options: SppOptions, began: float) -> Request:
    request = _request("spp", "problem", lake, file, began)
    notes = list(partitioning.matrix_of(request, options).notes)
    return request.model_copy(update={"notes": notes})


@task("solve", RETRIES)
def solve_matrix(request: Request, options: SppOptions, workspace: Path) -> SolutionRef:
    return partitioning.solve_matrix(request, options, workspace)


@task("audit", RETRIES)
def audit_matrix(request: Request, options: SppOptions, solution: SolutionRef) -> AuditRef:
    return partitioning.audit_matrix(request, options, solution)


@flow("runcut-spp")
def spp(lake: Path, file: Path, options: SppOptions, began: float) -> VersionRef:
    request = ingest_matrix(lake, file, options, began)
    with workspace(lake) as folder, told_of_compiling():
        solution = solve_matrix(request, options, folder)
        version = publish(request, audit_matrix(request, options, solution))
    return report(version)


@task("ingest", RETRIES)
def ingest_customers(lake: Path, file: Path, options: RouteOptions, began: float) -> Request:
    request = _request("routes", "customers", lake, file, began)
    return request.model_copy(update={"notes": routing.deliveries_of(request, options).notes})


@task("solve", RETRIES)
def solve_routes(request: Request, options: RouteOptions, workspace: Path) -> SolutionRef:
    return routing.solve_routes(request, options, workspace)


@task("audit", RETRIES)
def audit_routes(request: Request, options: RouteOptions, solution: SolutionRef) -> AuditRef:
    return route_audit.audit_routes(routing.deliveries_of(request, options), solution)


@flow("runcut-routes")
def routes(lake: Path, file: Path, options: RouteOptions, began: float) -> VersionRef:
    request = ingest_customers(lake, file, options, began)
    with workspace(lake) as folder, told_of_compiling():
        solution = solve_routes(request, options, folder)
        version = publish(request, audit_routes(request, options, solution))
    return report(version)

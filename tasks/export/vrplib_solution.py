"""Delivery routes as a VRPLIB solution file."""

from runcut.schemas.errors import InputError
from runcut.schemas.tables.routes import Customers, Routes
from runcut.tasks.lake.folders import Version
from runcut.tasks.report.routes import calls_by_route


def solution(version: Version, *_: object) -> bytes:
    if not version.has(Routes):
        raise InputError(f"{version.run_id} holds no vehicle routes, which is what sol is for")
    lines = [
        f"Route #{route}: {' '.join(str(call['number']) for call in calls)}"
        for route, calls in calls_by_route(version, version.read(Customers)).items()
    ]
    return "\n".join([*lines, f"Cost {version.manifest.outcome.cost:.12g}", ""]).encode()

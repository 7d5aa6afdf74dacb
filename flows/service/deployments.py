"""The chain's deployments for one lake. Run as a module, this serves them."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.events import DeploymentEventTrigger
from prefect.schedules import Cron, Schedule

from runcut.flows import unattended
from runcut.flows.runtime import events
from runcut.flows.runtime.subprocesses import exit_with_parent
from runcut.flows.service.chain import CHAIN
from runcut.flows.service.recovery import deployment_name
from runcut.schemas.errors import InputError
from runcut.tasks.inbox.settings import load_settings
from runcut.tasks.lake.lake import Lake

_RUNS_AT_ONCE = 3  # One solve, and two more so that ingests and reports need not wait for it.


def schedules(settings: Path | None) -> list[Schedule]:
    found = []
    for name, entry in load_settings(settings).schedule.items():
        try:
            found.append(Cron(entry.cron, timezone=entry.timezone, parameters={"schedule": name}))
        except ValueError:
            fault = f'{entry.cron!r} is not a cron expression, such as "0 3 * * *"'
            raise InputError(f"{settings}, [schedule.{name}]: {fault}") from None
    return found


def deployments(lake: Lake, settings: Path | None) -> Iterator[RunnerDeployment]:
    known = {"lake": str(lake.root), "settings": settings and str(settings.absolute())}
    this_lake: Any = {"prefect.resource.id": events.resource_id(lake.root)}
    for name, deployment in CHAIN.items():
        flow = getattr(unattended, name)
        yield flow.to_deployment(
            deployment_name(lake),
            parameters={key: known[key] for key in known if key in flow.parameters.properties},
            triggers=[
                DeploymentEventTrigger(expect={on.event}, match=this_lake, parameters=on.parameters)
                for on in deployment.triggers
            ],
            schedules=schedules(settings) if flow is unattended.ingest else None,
            concurrency_limit=deployment.concurrency_limit,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


if __name__ == "__main__":
    exit_with_parent()
    served = deployments(Lake(Path(sys.argv[1])), Path(sys.argv[2]) if sys.argv[2:] else None)
    serve(*served, limit=_RUNS_AT_ONCE, query_seconds=2, prefetch_seconds=2)

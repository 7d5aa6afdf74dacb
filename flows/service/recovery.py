"""Start again after the service was killed, at whatever moment that was."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

from prefect import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterDeploymentId
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound

from runcut.flows.runtime.crashes import crash_unfinished
from runcut.flows.runtime.events import lake_id
from runcut.flows.runtime.subprocesses import HELD_BY_HELPER
from runcut.flows.service.chain import CHAIN
from runcut.schemas.errors import InputError
from runcut.tasks.inbox.tickets import open_tickets, remove_empty_tickets
from runcut.tasks.lake.lake import Lake
from runcut.tasks.lake.scratch import is_held

# A timetable that takes the whole service down each time must be given up in the end.
_MOST_RESTARTS = 20


def deployment_name(lake: Lake) -> str:
    return f"lake-{lake_id(lake.root)}"


def registered(lake: Lake) -> dict[str, DeploymentResponse]:
    """The lake's deployments that Prefect knows, by their flows."""
    found = {}
    with get_client(sync_client=True) as client:
        for flow in CHAIN:
            name = f"runcut-{flow}/{deployment_name(lake)}"
            with suppress(ObjectNotFound):
                found[flow] = client.read_deployment_by_name(name)
    return found


def runs_of(deployments: dict[str, DeploymentResponse]) -> FlowRunFilter:
    ids = [deployment.id for deployment in deployments.values()]
    return FlowRunFilter(deployment_id=FlowRunFilterDeploymentId(any_=ids))


def recover(lake: Lake) -> int:
    """Call it before any flow of the lake runs. Returns how many runs had been cut off."""
    remove_empty_tickets(lake)
    for ticket in open_tickets(lake):
        with suppress(InputError):  # The watch sets a damaged ticket aside.
            state = ticket.state
            if state.is_running and state.restarts < _MOST_RESTARTS and not ticket.is_busy:
                ticket.update(is_running=False, tries=state.tries - 1, restarts=state.restarts + 1)
    if not (deployments := registered(lake)):
        return 0
    crashed = crash_unfinished(runs_of(deployments), "The service was stopped or killed.")
    # Prefect keeps a taken slot in its database, but the lease that would free it only in memory.
    with get_client(sync_client=True) as client:
        for deployment in deployments.values():
            if limit := deployment.global_concurrency_limit:
                free = GlobalConcurrencyLimitUpdate(active_slots=0)
                client.update_global_concurrency_limit(limit.name, free)
    return crashed


def end_with_the_service() -> None:
    """In a flow's process: if the service started it, it does not outlive the service's runner."""

    def wait(lock: Path) -> None:
        while is_held(lock):
            time.sleep(0.5)
        os._exit(1)

    if lock := os.environ.get(HELD_BY_HELPER):
        threading.Thread(target=wait, args=[Path(lock)], daemon=True).start()

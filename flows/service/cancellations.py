"""Find the tickets whose runs somebody has cancelled in Prefect."""

from contextlib import suppress

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort

from runcut.flows.runtime.crashes import in_states
from runcut.schemas.errors import InputError
from runcut.tasks.inbox.tickets import Ticket

# Prefect's runner cancels its own runs when it is stopped, and says this.
_BY_THE_RUNNER = "shutting down"


def _is_for(run: FlowRun, ticket: Ticket) -> bool:
    with suppress(InputError):
        return ticket.name == run.parameters.get("ticket") or ticket.state.flow_run == str(run.id)
    return False


def cancelled(tickets: list[Ticket], runs: FlowRunFilter, since: float) -> list[Ticket]:
    """`since` is when the service started. Earlier cancellations came from its last stop."""
    if not tickets:
        return []
    found = []
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(
            flow_run_filter=in_states(runs, [StateType.CANCELLING, StateType.CANCELLED]),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        ):
            is_recent = run.state and run.state.timestamp.timestamp() > since
            if is_recent and (
                its_tickets := [ticket for ticket in tickets if _is_for(run, ticket)]
            ):
                history = client.read_flow_run_states(run.id)
                if not any(_BY_THE_RUNNER in (state.message or "") for state in history):
                    found += its_tickets
    return found

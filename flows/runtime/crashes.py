"""Put Prefect's record right after processes were killed, since they could not do so themselves."""

from uuid import UUID

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.states import Crashed

_BEGUN = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]


def in_states(runs: FlowRunFilter, states: list[StateType]) -> FlowRunFilter:
    state = filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=states))
    return runs.model_copy(update={"state": state})


def subflows_of(run_id: UUID) -> FlowRunFilter:
    return FlowRunFilter(parent_flow_run_id=filters.FlowRunFilterParentFlowRunId(any_=[run_id]))


def crash_unfinished(runs: FlowRunFilter, message: str) -> int:
    """Mark those that had begun as Crashed, with their tasks and subflows. Return how many."""
    with get_client(sync_client=True) as client:
        found = client.read_flow_runs(flow_run_filter=in_states(runs, _BEGUN))
        for run in found:
            crash_unfinished(subflows_of(run.id), message)
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)
            this_run = FlowRunFilter(id=filters.FlowRunFilterId(any_=[run.id]))
            for task in client.read_task_runs(flow_run_filter=this_run):
                if task.state and not task.state.is_final():
                    client.set_task_run_state(task.id, Crashed(message=message), force=True)
    return len(found)

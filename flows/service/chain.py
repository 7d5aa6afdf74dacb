"""The unattended flows, and the events that start each one.

`runcut serve` deploys this chain, and `make docs` writes prefect.yaml from it.
"""

from typing import NamedTuple

from runcut.flows.runtime import events


class Trigger(NamedTuple):
    event: str
    field: str | None = None  # Of the event's payload. It is the flow's parameter of that name.
    needs_service: bool = False  # Only `runcut serve` sends it, so prefect.yaml leaves it out.

    @property
    def parameters(self) -> dict[str, str]:
        return {self.field: f"{{{{ event.payload.{self.field} }}}}"} if self.field else {}


class Deployment(NamedTuple):
    triggers: list[Trigger]
    concurrency_limit: int | None = None


# By the name of the flow in `runcut.flows.unattended`. Each is also given the parameter `lake`.
CHAIN = {
    "ingest": Deployment([Trigger(events.ARRIVED, "ticket", needs_service=True)]),
    # A solve uses every core, so solves queue.
    "solve": Deployment([Trigger(events.INGESTED, "ticket")], concurrency_limit=1),
    "report": Deployment(
        [Trigger(events.PUBLISHED, "run_id"), Trigger(events.REPORT_MISSING, needs_service=True)]
    ),
}

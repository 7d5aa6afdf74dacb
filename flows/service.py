"""`runcut serve`: watch the inbox, and say again whatever the flows seem not to have heard."""

import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

import httpx
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings

from runcut.flows import deployments, events
from runcut.flows.leash import helper
from runcut.schemas.errors import RuncutError
from runcut.tasks.inbox.arrivals import Arrivals
from runcut.tasks.inbox.settings import load_settings
from runcut.tasks.inbox.tickets import REJECTED, claim, open_tickets
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.page import unreported

_LOOK_EVERY_S = 1
_CATCH_UP_AFTER_S = 60

Say = Callable[[str], None]


def _registered(lake: Lake, since: float) -> bool:
    """Whether the runner has polled for the last of its deployments, so all have their triggers."""
    with get_client(sync_client=True) as client:
        try:
            found = client.read_deployment_by_name(
                f"runcut-report/{deployments.deployment_name(lake)}"
            )
        except ObjectNotFound:
            return False
        except httpx.TransportError as error:
            raise RuncutError(f"Prefect's API cannot be reached: {error}") from None
    return found.last_polled is not None and found.last_polled.timestamp() > since


class _Watch:
    def __init__(self, lake: Lake, settle_seconds: float, say: Say) -> None:
        self._lake, self._say = lake, say
        self._arrivals = Arrivals(lake.root / "inbox", settle_seconds)
        self._known, self._asked_for = self._outcomes(), set[str]()
        self._active_at = -float("inf")

    def _outcomes(self) -> set[Path]:
        patterns = ("versions/*", "reports/*.html", f"inbox/{REJECTED}/*/*.reason.txt")
        return {path for pattern in patterns for path in self._lake.root.glob(pattern)}

    def look(self) -> None:
        if any(ticket.is_busy for ticket in open_tickets(self._lake)):
            self._active_at = time.monotonic()
        if time.monotonic() > self._active_at + _CATCH_UP_AFTER_S:
            self._catch_up()
        for arrival in self._arrivals.ready():
            events.emit(self._lake, events.ARRIVED, ticket=claim(self._lake, arrival).name)
            self._say(f"Picked up {arrival.name}")
            self._active_at = time.monotonic()
        for path in sorted(self._outcomes() - self._known):
            self._known.add(path)
            if path.suffix == ".txt":
                self._say(f"Set aside in {path.parent}: {path.read_text('utf-8').strip()}")
            else:
                self._say(f"{'Wrote' if path.suffix else 'Published'} {path}")

    def _catch_up(self) -> None:
        """Nothing is being worked on, so whatever is unfinished has been forgotten."""
        self._active_at = time.monotonic()
        for ticket in open_tickets(self._lake):
            event = events.INGESTED if ticket.state.ingested else events.ARRIVED
            events.emit(self._lake, event, ticket=ticket.name)
            self._say(f"Catching up on {ticket.name}")
        missing = {version.run_id for version in unreported(self._lake)}
        if missing - self._asked_for:
            self._asked_for |= missing
            events.emit(self._lake, events.REPORT_MISSING)


def serve(lake: Lake, settings: Path | None, stop: threading.Event, say: Say) -> None:
    """Serve until `stop` is set."""
    watch = _Watch(lake, load_settings(settings).inbox.settle_seconds, say)
    deployments.schedules(settings)
    log, began = lake.root / "serve.log", time.time()

    def going_on(runner: "subprocess.Popen[bytes]") -> bool:
        if runner.poll() is not None:
            raise RuncutError(f"The process that runs the flows has ended; see {log}")
        return not stop.wait(_LOOK_EVERY_S)

    with helper(deployments.__name__, lake.root, *filter(None, [settings]), log=log) as runner:
        while going_on(runner) and not _registered(lake, began):
            pass
        say(f"Prefect UI: {get_current_settings().ui_url}")
        say(f"Watching {lake.root / 'inbox'}. Ctrl-C stops.")
        while going_on(runner):
            try:
                watch.look()
            except (OSError, RuncutError) as error:  # A full disk may well be put right.
                say(f"Error: {error}")
                stop.wait(10)
        say("Stopping. Unfinished work is taken up at the next start.")

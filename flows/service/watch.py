"""`runcut serve`: watch the inbox, and resend the events that the flows seem to have missed."""

import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

import httpx
from prefect.client.schemas.filters import FlowRunFilter
from prefect.settings import get_current_settings

from runcut.flows.runtime import events
from runcut.flows.runtime.subprocesses import helper
from runcut.flows.service import deployments
from runcut.flows.service.cancellations import cancelled
from runcut.flows.service.recovery import recover, registered, runs_of
from runcut.flows.service.tries import CANCELLED, set_aside
from runcut.schemas.errors import InputError, RuncutError
from runcut.tasks.inbox.arrivals import Inbox
from runcut.tasks.inbox.project_faults import signature_of
from runcut.tasks.inbox.settings import load_settings
from runcut.tasks.inbox.tickets import REJECTED, State, Ticket, claim, open_tickets
from runcut.tasks.ingest.files.text import readable
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.page import unreported
from runcut.tasks.wording import counted

_POLL_EVERY_S = 1
_CATCH_UP_AFTER_S = 60  # With nothing running for this long, an open ticket's event was lost.
_WAIT_AFTER_ERROR_S = 10  # So that a lasting fault does not flood the log.

Say = Callable[[str], None]


class _Watch:
    def __init__(self, lake: Lake, settings: Path | None, stop: threading.Event, say: Say) -> None:
        self._lake = lake
        self._settings = settings
        self._stop = stop
        self._say = say
        self._inbox = Inbox(lake.root / "inbox", load_settings(settings).inbox.settle_seconds)
        self._known = self._outcomes()
        self._asked_for: set[str] = set()  # The versions whose reports were asked for again.
        self._said: set[tuple[str, str]] = set()  # Tickets, each with a fault or a signature.
        self._began = time.time()
        self._active_at: float | None = None

    def _outcomes(self) -> set[Path]:
        reasons = f"inbox/{REJECTED}/*/*.reason.txt"
        patterns = ("versions/*", "arrivals/*/*", "reports/*.html", reasons)
        return {path for pattern in patterns for path in self._lake.root.glob(pattern)}

    def look(self, runs: FlowRunFilter) -> None:
        """`runs` picks out those of the lake's deployments."""
        tickets = open_tickets(self._lake)
        for ticket in cancelled(tickets, runs, self._began):
            if not self._stop.is_set():
                ticket.cancel()
        idle = {ticket: state for ticket in tickets if (state := self._state_if_idle(ticket))}
        if len(idle) < len(tickets) and self._active_at:
            self._active_at = time.monotonic()
        is_due = not self._active_at or time.monotonic() > self._active_at + _CATCH_UP_AFTER_S
        self._retry_waiting(idle, is_due)
        if is_due:
            self._catch_up(idle)
        for arrival in self._inbox.ready():
            events.emit(self._lake.root, events.ARRIVED, ticket=claim(self._lake, arrival).name)
            self._say(f"Picked up {readable(arrival.name)}")
            self._active_at = time.monotonic()
        self._report_outcomes()

    def _state_if_idle(self, ticket: Ticket) -> State | None:
        """None if a run has the ticket. A cancelled or damaged ticket is set aside."""
        with ticket.held(wait=False) as timetable:
            if timetable is None:
                return None
            try:
                if not ticket.is_cancelled:
                    return ticket.state
                set_aside(ticket, timetable, CANCELLED)
            except InputError as error:
                set_aside(ticket, timetable, str(error))
        return None

    def _is_first_mention(self, ticket: Ticket, text: str) -> bool:
        is_first = (ticket.name, text) not in self._said
        self._said.add((ticket.name, text))
        return is_first

    def _retry_waiting(self, idle: dict[Ticket, State], is_due: bool) -> None:
        waiting = {ticket: state.waiting for ticket, state in idle.items() if state.waiting}
        if not waiting:
            return
        for ticket, wait in waiting.items():
            if self._is_first_mention(ticket, wait.fault):
                name = (ticket.timetable or ticket.folder).name
                self._say(f"{name} is waiting until this is put right: {wait.fault}")
        try:
            signature = signature_of(load_settings(self._settings).plan)
        except InputError:
            return
        for ticket, wait in waiting.items():
            if wait.signature != signature and (
                self._is_first_mention(ticket, signature) or is_due
            ):
                self._resend_event(ticket, idle[ticket])

    def _resend_event(self, ticket: Ticket, state: State) -> None:
        event = events.INGESTED if state.ingested else events.ARRIVED
        events.emit(self._lake.root, event, ticket=ticket.name)
        self._say(f"Catching up on {ticket.name}")

    def _catch_up(self, idle: dict[Ticket, State]) -> None:
        """Nothing is being worked on, so whatever is unfinished has been forgotten."""
        self._active_at = time.monotonic()
        for ticket, state in idle.items():
            if not state.waiting:
                self._resend_event(ticket, state)
        missing = {version.run_id for version in unreported(self._lake)}
        if missing - self._asked_for:
            self._asked_for |= missing
            events.emit(self._lake.root, events.REPORT_MISSING)

    def _report_outcomes(self) -> None:
        for path in sorted(self._outcomes() - self._known, key=lambda path: path.suffix):
            self._known.add(path)
            if path.suffix == ".txt":
                self._say(f"Set aside in {path.parent}: {path.read_text('utf-8').strip()}")
            elif path.suffix == ".parquet":
                run_id = path.parent.name.removeprefix("run_id=")
                self._say(f"{path.stem.removeprefix('arrivals-')} is planned as version {run_id}")
            else:
                self._say(f"{'Wrote' if path.suffix else 'Published'} {path}")


def serve(
    lake: Lake,
    settings: Path | None,
    server: "subprocess.Popen[bytes] | None",
    runner_lock: Path,
    stop: threading.Event,
    say: Say,
) -> None:
    """Serve until `stop` is set. `server` is Prefect's, if this service started it."""
    deployments.schedules(settings)
    if crashed := recover(lake):
        say(f"Marked {counted(crashed, 'run')} from before the last stop as Crashed")
    watch = _Watch(lake, settings, stop, say)
    began = time.time()
    log = lake.root / "serve.log"

    def is_serving(runner: "subprocess.Popen[bytes]") -> bool:
        if stop.wait(_POLL_EVERY_S):
            return False
        if runner.poll() is not None:
            raise RuncutError(f"The process that runs the flows has ended; see {log}")
        if server and server.poll() is not None:
            raise RuncutError("Prefect's server has ended. Start the service again.")
        return True

    arguments = [lake.root, settings] if settings else [lake.root]
    with helper(deployments.__name__, *arguments, log=log, lock_file=runner_lock) as runner:
        runs = None
        while is_serving(runner):
            try:
                if runs:
                    watch.look(runs)
                elif runs := _runs_once_polled(lake, began):
                    say(f"Prefect UI: {get_current_settings().ui_url}")
                    say(f"Watching {lake.root / 'inbox'}. Ctrl-C stops.")
            # A full disk may well be put right, and a server come back.
            except (OSError, RuncutError, httpx.HTTPError) as error:
                if not stop.wait(_POLL_EVERY_S):
                    say(f"Error: {error}")
                stop.wait(_WAIT_AFTER_ERROR_S)
        say("Stopping. Unfinished work is taken up at the next start.")


def _runs_once_polled(lake: Lake, since: float) -> FlowRunFilter | None:
    """Once the runner has polled for the last of its deployments, all have their triggers."""
    found = registered(lake)
    polled = found["report"].last_polled if "report" in found else None
    return runs_of(found) if polled and polled.timestamp() > since else None

"""A ticket is a timetable on its way through the service, with how far it has come.

Events only say when to look. The state is here, in the lake, so a lost event loses nothing.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel

from runcut.schemas.config.options import PlanOptions
from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files.text import file_name, readable
from runcut.tasks.ingest.input_files import identify
from runcut.tasks.lake.arrivals import has_arrived, new_arrival_name
from runcut.tasks.lake.files import commit_folder, copy_through, write_file
from runcut.tasks.lake.lake import Lake
from runcut.tasks.lake.scratch import is_held, remove, scratch_folder

WORKING, DONE, REJECTED = FOLDERS = ("working", "done", "rejected")
_REASON = ".reason.txt"


class Waiting(BaseModel):
    """A ticket waits for a fault in the project's own files, such as its rules, to be put right."""

    fault: str
    signature: str = ""  # Of the options and files that had it.


class State(BaseModel):
    options: PlanOptions | None = None  # Until it is set, the settings file's.
    has_own_dates: bool = False  # A schedule has set them.
    ingested: bool = False
    tries: int = 0
    last_error: str = "its process ended before it was done"
    is_running: bool = False  # If nobody holds the ticket, its last try was killed.
    restarts: int = 0  # Tries in which the whole service was killed. They are not in `tries`.
    flow_run: str | None = None  # Prefect's ID of the last try.
    solving_since: float | None = None  # When the first try at solving it began.
    waiting: Waiting | None = None


@dataclass(frozen=True)
class Ticket:
    lake: Lake
    name: str

    @property
    def folder(self) -> Path:
        return self.lake.root / "inbox" / WORKING / self.name

    @property
    def timetable(self) -> Path | None:
        # After a kill during `reject`, the file with the reason is here too. Its name is longer.
        entries = (self.folder / "timetable").glob("*")
        return min(entries, key=lambda path: len(path.name), default=None)

    @property
    def state(self) -> State:
        path = self.folder / "state.json"
        try:
            return State.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return State()
        except ValueError:
            raise InputError(
                f"{path} is damaged, as a power cut can leave it. To plan this timetable, put it "
                "in the inbox again."
            ) from None

    @property
    def is_ingested(self) -> bool:
        with suppress(InputError):
            return self.state.ingested
        return False

    @property
    def is_cancelled(self) -> bool:
        return (self.folder / "cancelled").exists()

    def cancel(self) -> None:
        """A mark of its own, since a run that still holds the ticket may be writing the state."""
        with suppress(FileNotFoundError):
            (self.folder / "cancelled").touch()

    def update(self, **changes: object) -> None:
        text = self.state.model_copy(update=changes).model_dump_json()
        self.lake.replace(self.folder / "state.json", text.encode())

    @property
    def _lock(self) -> Path:
        return self.lake.scratch / f"{self.name}.lock"

    @property
    def is_busy(self) -> bool:
        return is_held(self._lock)

    @contextmanager
    def held(self, wait: bool = True) -> Iterator[Path | None]:
        """The timetable, once no other run has it. None if it is done, or busy and not `wait`."""
        self.lake.scratch.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._lock)
        with suppress(Timeout):
            lock.acquire(blocking=wait)
        if not lock.is_locked:
            yield None
            return
        try:
            yield self.timetable
        finally:
            if not self.folder.exists():
                self._lock.unlink(missing_ok=True)
            lock.release()

    def finish(self, timetable: Path) -> None:
        """Move the timetable to `done`, which keeps one copy of each content."""
        self._close(self.lake.root / "inbox" / DONE / identify(timetable).sha256[:16])

    def reject(self, timetable: Path, reason: str) -> Path:
        """Move the timetable to `rejected`, with the reason beside it. Return their folder."""
        reason = readable(reason).replace(readable(str(timetable)), timetable.name)
        self.lake.replace(timetable.with_name(f"{timetable.name}{_REASON}"), f"{reason}\n".encode())
        return self._close(self.lake.root / "inbox" / REJECTED / self.name)

    def _close(self, target: Path) -> Path:
        commit_folder(self.folder / "timetable", target)
        remove(self.lake.scratch, self.folder)
        return target


def claim(lake: Lake, arrival: Path) -> Ticket:
    """Move a file from the inbox into a new ticket."""
    ticket = Ticket(lake, new_arrival_name())
    if any(path.is_symlink() for path in (arrival, *arrival.rglob("*"))):
        # A link would lead nowhere from another folder, and what it leads to may change.
        _copy_in(ticket, arrival, State())
        if arrival.is_symlink():
            arrival.unlink()
        else:
            shutil.rmtree(arrival)
    else:
        (ticket.folder / "timetable").mkdir(parents=True)
        arrival.rename(ticket.folder / "timetable" / readable(arrival.name))
    return ticket


def admit(lake: Lake, timetable: Path, options: PlanOptions, has_own_dates: bool = False) -> Ticket:
    """Copy a timetable from elsewhere into a new ticket."""
    if not timetable.exists():
        raise InputError(f"{timetable}: no such file")
    ticket = Ticket(lake, new_arrival_name())
    lake.prepare()
    _copy_in(ticket, timetable, State(options=options, has_own_dates=has_own_dates))
    return ticket


def _copy_in(ticket: Ticket, timetable: Path, state: State) -> None:
    with scratch_folder(ticket.lake.scratch) as draft:
        (draft / "timetable").mkdir()
        copy_through(timetable, draft / "timetable" / file_name(timetable))
        write_file(draft / "state.json", state.model_dump_json().encode())
        commit_folder(draft, ticket.folder)


def ticket_named(lake: Lake, name: str) -> Ticket:
    """One that is open, or that has been dealt with."""
    if not name.replace("-", "").isalnum():
        raise InputError(f"{name!r} is not the name of a ticket")
    ticket = Ticket(lake, name)
    # In the order in which a ticket moves, so that one on its way is not missed.
    folders = ticket.folder, lake.root / "inbox" / REJECTED / name
    if not (any(map(Path.exists, folders)) or has_arrived(lake.root, name)):
        raise InputError(f"{lake.root} has no ticket {name}")
    return ticket


def _all_tickets(lake: Lake) -> list[Ticket]:
    folders = sorted((lake.root / "inbox" / WORKING).glob("*/"))
    return [Ticket(lake, folder.name) for folder in folders]


def open_tickets(lake: Lake) -> list[Ticket]:
    return [ticket for ticket in _all_tickets(lake) if ticket.timetable]


def remove_empty_tickets(lake: Lake) -> None:
    """A kill can leave one before its timetable has moved in, or after it has moved out."""
    for ticket in _all_tickets(lake):
        if not (ticket.timetable or ticket.is_busy):
            remove(lake.scratch, ticket.folder)

"""The record of each timetable that came, and of the version that answered it.

A version never changes, so when an earlier timetable comes back, this is what makes its version
the latest again. Each arrival is one file, whose name begins with its time.
"""

import datetime as dt
import secrets
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from runcut.schemas.manifest import Input
from runcut.schemas.tables.catalogue import Arrivals
from runcut.tasks.lake.files import parquet_bytes

if TYPE_CHECKING:
    from runcut.tasks.lake.lake import Lake

_TO_THE_SECOND = "t%Y%m%d-%H%M%S"
_PREFIX = "arrivals-"


def new_arrival_name() -> str:
    return f"{dt.datetime.now(dt.UTC):{_TO_THE_SECOND}-%f}{secrets.token_hex(2)}"


def _time_in(name: str) -> dt.datetime | None:
    """The time in the name's first 23 characters; or 16, as the first release wrote no fraction."""
    for length, form in ((23, f"{_TO_THE_SECOND}-%f"), (16, _TO_THE_SECOND)):
        with suppress(ValueError):
            if len(name) > length:
                return dt.datetime.strptime(name[:length], form).replace(tzinfo=dt.UTC)
    return None


def arrivals_folder(root: Path, run_id: str) -> Path:
    return root / "arrivals" / f"run_id={run_id}"


def record_arrival(
    lake: "Lake",
    run_id: str,
    name: str,
    timetable: Input,
    date: dt.date | None,
    is_ticket: bool = False,
) -> None:
    """Recording the same arrival again changes only its `planned_at`."""
    now = dt.datetime.now(dt.UTC)
    times = [moment.replace(tzinfo=None) for moment in (_time_in(name) or now, now)]
    row = (*times, name if is_ticket else None, timetable.name, timetable.sha256, date)
    data = parquet_bytes(Arrivals.conform(Arrivals.from_rows([row])))
    lake.prepare()
    lake.replace(arrivals_folder(lake.root, run_id) / f"{_PREFIX}{name}.parquet", data)


def has_arrived(root: Path, name: str) -> bool:
    return any((root / "arrivals").glob(f"*/{_PREFIX}{name}.parquet"))


def last_arrival(root: Path, run_id: str) -> dt.datetime | None:
    names = (path.stem for path in arrivals_folder(root, run_id).glob(f"{_PREFIX}*.parquet"))
    return _time_in(max(names, default="").removeprefix(_PREFIX))

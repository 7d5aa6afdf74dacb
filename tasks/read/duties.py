"""A file of duties: a list of their trips, one of our exports, or TODS run events."""

from pathlib import Path

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.options import TableOptions
from runcut.tasks.read.clock import parse_clock
from runcut.tasks.read.feed import Archive, is_feed
from runcut.tasks.read.sheet import ROW, Layout, read_sheet
from runcut.tasks.read.text import read_bytes

LAYOUT = Layout(
    required=("duty_id", "trip_id"),
    optional=("kind", "start_time", "end_time", "start_place", "service_id"),
    synonyms={
        "duty_id": ("duty", "duty no", "duty number", "run id", "run", "run no", "run number"),
        "trip_id": ("trip", "trip no", "trip number", "journey", "journey id"),
        "kind": ("event", "event type"),
        "start_time": ("start",),
        "end_time": ("end",),
        "start_place": ("start location",),
    },
)
_IN_EXPORTS = ("run_events.txt", "duty_events.csv")


def duties_file(path: Path) -> tuple[str, bytes]:
    """Its name and content. Of an export's folder or zip, the file that has the events."""
    if not is_feed(path):
        return str(path), read_bytes(path)
    archive = Archive(path)
    for member in sorted(archive.members, key=len):
        if member.replace("\\", "/").rpartition("/")[2].lower() in _IN_EXPORTS:
            return f"{path}/{member}", archive.read(member)
    raise InputError(f"{path}: it holds neither {' nor '.join(_IN_EXPORTS)}")


def read_duties(
    path: Path, known: set[str], options: TableOptions, notes: list[str]
) -> pl.DataFrame:
    """Rows of `where, duty_id, trip_id, kind, start_place, start_s, end_s`.

    All but the first two may be null. A `trip_id` that is not among those `known` was meant as one.
    """
    name, data = duties_file(path)
    sheet, trip, kind = (
        read_sheet(name, data, LAYOUT, options, notes),
        pl.col("trip_id"),
        pl.col("kind"),
    )
    sheet.refuse(pl.col("duty_id").is_null() & trip.is_not_null(), "duty_id", "")
    sheet.refuse(trip.is_null() & (kind.is_null() | (kind == "trip")), "trip_id", "")
    is_known = trip.is_in(list(known))
    # Our CSV has a quote before text that a spreadsheet would run.
    unquoted = pl.col("trip_id", "duty_id").str.replace(r"^'('*\s*[=+\-@])", "$1")
    rows = sheet.finish().with_columns(pl.when(is_known).then(trip).alias("as_given"))
    rows = rows.with_columns(unquoted).with_columns(trip_id=pl.coalesce("as_given", trip))
    if rows.filter(is_known).is_empty():
        example = f", such as {first!r}," if (first := rows["trip_id"].drop_nulls().first()) else ""
        raise InputError(f"{name}: none of its trips{example} is in the timetable for this day")
    # TODS holds the runs of all days, and gives empty runs trips of their own.
    today = is_known.any().over("service_id")
    if other_days := rows.filter(
        ~today, kind.str.to_lowercase().ne_missing("sign_on"), trip.is_not_null()
    ).height:
        notes.append(
            f"{name}: passed over {other_days:,} rows of services that have no trip today."
        )
    is_empty_run = ~is_known & kind.str.to_lowercase().str.contains("dead|pull|travel").fill_null(
        False
    )
    return (
        rows.filter(today)
        .drop_nulls("duty_id")
        .select(
            pl.format("{}, row {}", pl.lit(name), ROW).alias("where"),
            *("duty_id", pl.when(~is_empty_run).then(trip), kind.str.to_lowercase(), "start_place"),
            *(parse_clock(pl.col(f"{end}_time")).alias(f"{end}_s") for end in ("start", "end")),
        )
    )

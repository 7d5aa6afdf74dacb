"""A timetable given as a table of trips."""

import datetime as dt
import re
from pathlib import Path

import polars as pl

from runcut.schemas.config.options import ReadOptions
from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import DAY_S, GARAGE, BlockLegs, LeftOut, Places, Trips
from runcut.tasks.ingest.files import sizes
from runcut.tasks.ingest.files.text import read_bytes, readable
from runcut.tasks.ingest.places.garages import any_case_garage, tidy_garages
from runcut.tasks.ingest.places.stops import without_null_island
from runcut.tasks.ingest.selection import left_out_of, with_reasons
from runcut.tasks.ingest.spreadsheets.grid import read_grid
from runcut.tasks.ingest.spreadsheets.positions import ENDS, places_of, split_distant_places
from runcut.tasks.ingest.tables.clock import wraps_at_midnight
from runcut.tasks.ingest.tables.sheet import ROW, Layout, Sheet, first_faults, lookup, read_sheet
from runcut.tasks.ingest.whole_blocks import (
    IS_TRIP,
    KIND_ADVICE,
    fault_lines,
    in_blocks,
    kinds_of,
    wanted_legs,
    with_garages,
)
from runcut.tasks.lake.lake import Output
from runcut.tasks.wording import clock_text, counted, some, wrap_note

_ANSWERS = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_MOMENT = r"^([0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}(?::[0-9]{2})?)(?:\.0+)?$"
# A service day runs on into the night. A dated trip that starts after 06:00 next day is not in it.
_LATEST_START_S = DAY_S + 6 * 3600
_MOST_RECOVERY = 999  # Minutes. Below 1,000, no comma can be a thousands mark.
_DEPARTURE = ("departure time", "departure", "depart", "departs", "dep", "start", "start_s")
_ORIGIN = ("from place", "from", "origin", "start stop", "from stop", "start location")
_NEAR_MISSES = {
    "vehicle_type": r"(bus|vehicle).?(type|class|size)",
    "min_recovery": "recovery|layover",
}
LAYOUT = Layout(
    required=("trip_id", "start_time", "end_time"),
    optional=(
        *("start_place", "end_place", "route", "block_id", "garage", "date", "kind"),
        *("start_lat", "start_lon", "end_lat", "end_lon", "linked_trip_id", "in_seat"),
        *("vehicle_type", "min_recovery"),
    ),
    synonyms={
        "trip_id": ("trip", "trip no", "trip number", "journey", "journey id", "id"),
        "start_time": _DEPARTURE,
        "end_time": ("arrival time", "arrival", "arrive", "arrives", "arr", "end", "end_s"),
        "start_place": _ORIGIN,
        "end_place": ("to place", "to", "destination", "end stop", "to stop", "end location"),
        "route": ("line", "route name", "route id"),
        "block_id": ("block",),
        "garage": ("depot",),
        "date": ("service date",),
        "vehicle_type": ("vehicle types",),
    },
    samples_unused=True,
)


def _dated_sheet(path: Path, options: ReadOptions, notes: list[str]) -> Sheet:
    sheet = read_sheet(readable(str(path)), read_bytes(path), LAYOUT, options, notes, read_grid)
    if sheet.frame.is_empty():
        sheet.finish()  # Its faults may be why it is empty, so they are raised first.
        raise InputError(f"{path}: there are no trips under the header")
    if sheet.frame["date"].is_not_null().any():
        sheet.require("date")
    sheet.date("date")
    return sheet


def table_dates(path: Path, options: ReadOptions) -> set[dt.date]:
    """The days that the table has trips for, if it says."""
    return set(_dated_sheet(path, options, []).finish()["date"].drop_nulls())


def _choose_day(sheet: Sheet, wanted: dt.date | None) -> dt.date | None:
    dates = sorted(set(sheet.frame["date"].drop_nulls()))
    if not dates:
        return wanted
    date = wanted or dates[0]
    if date not in dates or (wanted is None and len(dates) > 1):
        sheet.finish()
        raise InputError(f"{sheet.name}: it has trips for {some(dates, 7)}. Give one with --date.")
    sheet.frame = sheet.frame.filter(date=date)
    return date


def read_trip_table(path: Path, options: ReadOptions) -> Output:
    notes: list[str] = []
    sheet = _dated_sheet(path, options, notes)
    if header := _header_of_kinds(sheet):
        notes = [f"{sheet.name}: the column {header} was taken as each leg's kind."]
        options = options.model_copy(update={"column": [*options.column, f"kind={header}"]})
        sheet = _dated_sheet(path, options, notes)
    has_blocks = _read_kinds(sheet, notes)
    _note_near_misses(sheet, notes)
    listed = sheet.frame.filter(IS_TRIP).select("date", "trip_id").unique()
    all_places = {*sheet.frame["start_place"], *sheet.frame["end_place"]} - {None}
    date = _choose_day(sheet, options.date)
    sizes.TRIPS.check(path, sheet.frame.height, "trips")
    sheet.require(*LAYOUT.required)
    _read_times(sheet, notes)
    _read_places(sheet, notes)
    _read_links(sheet)
    sheet.alternatives("vehicle_type")
    sheet.number("min_recovery", 0, _MOST_RECOVERY)
    if has_blocks:
        _read_blocks(sheet)
    elif sheet.frame["garage"].is_not_null().any():
        sheet.require("garage")
    rows = sheet.frame.height
    sheet.unique("trip_id")
    if repeats := rows - sheet.frame.height:
        notes.append(f"Passed over {counted(repeats, 'row')} that only repeated an earlier row.")
    names = split_distant_places(sheet, notes)
    legs = with_reasons(path, sheet.finish(), options)
    left_out = left_out_of(legs.filter(IS_TRIP), notes)
    facts = {
        "service_date": date,
        "listed": listed.height,
        "other_days": listed.filter(pl.col("date") != pl.lit(date, pl.Date)).height,
    }
    output = Output({LeftOut: left_out}, notes, facts)
    if has_blocks:
        legs = _whole_blocks(sheet.name, legs, places_of(legs, names), output)
    else:
        legs = legs.filter(pl.col("reason").is_null())
    output.tables |= {Trips: legs.filter(IS_TRIP), Places: places_of(legs, names)}
    if others := all_places - {*output.tables[Places]["place_id"]}:
        output.facts["other_places"] = sorted(others)
    return output


def _header_of_kinds(sheet: Sheet) -> str | None:
    """A column of nothing but kinds of leg, under another header. Its pull-outs are no trips."""
    for header, cells in sheet.unused.items() if "kind" not in sheet.headers else ():
        kinds = kinds_of(pl.Series(list(cells), dtype=pl.String))
        if kinds.keys() == cells and {"pull_out", "pull_in"} & {*kinds.values()}:
            return header
    return None


def _note_near_misses(sheet: Sheet, notes: list[str]) -> None:
    """Such a column may mean something else, so it is not read unless the user says so."""
    for column, pattern in _NEAR_MISSES.items():
        for header in sheet.unused if column not in sheet.headers else ():
            if re.search(pattern, header, re.IGNORECASE):
                notes.append(
                    f"{sheet.name}: the column {header} was not used. If it gives each trip's "
                    f'{column}, add --column "{column}={header}".'
                )


def _read_kinds(sheet: Sheet, notes: list[str]) -> bool:
    """Whether the table has whole blocks. If not, its `kind` is the user's own, and is not used."""
    words = sheet.frame["kind"]
    kinds = kinds_of(words)
    if set(kinds.values()) - {"trip"}:
        sheet.require("kind")
        sheet.convert("kind", lookup("kind", kinds), KIND_ADVICE)
        return True
    if others := sorted(set(words.drop_nulls()) - kinds.keys()):
        notes.append(
            f"{sheet.name}: every row was taken as a revenue trip, though the column "
            f"{sheet.headers['kind']} has {some(others, 6)}. If the rows are the legs of whole "
            "blocks, write pull-out, revenue, deadhead and pull-in there."
        )
    sheet.update(kind=pl.lit("trip"))
    return False


def _read_blocks(sheet: Sheet) -> None:
    if "block_id" not in sheet.headers:
        raise InputError(
            f"{sheet.name}: it has pull-outs, deadheads or pull-ins, but no column block_id to say "
            "which bus runs them. If yours has another name, give --column block_id=NAME."
        )
    sheet.require("block_id")
    garage = pl.col("garage")
    differs = garage != garage.drop_nulls().first().over("block_id")
    sheet.refuse(differs, "garage", "differs from an earlier row of the same block")


def _whole_blocks(
    name: str, legs: pl.DataFrame, places: pl.DataFrame, output: Output
) -> pl.DataFrame:
    """The legs that were asked for, which are also added to the output."""
    legs = legs.with_columns(where=pl.format("{}, row {}", pl.lit(name), ROW))
    legs, faults = in_blocks(legs, places, output.notes)
    if faults:
        faults.sort(key=lambda fault: fault[0][ROW])
        raise InputError("\n".join(first_faults(fault_lines(faults))))
    legs, faults = wanted_legs(with_garages(legs, output.notes), output.notes)
    if legs.filter(IS_TRIP).is_empty():
        raise InputError(f"{name}: none of its legs is a revenue trip")
    output.tables[BlockLegs] = legs
    output.facts |= {"needs_blocks": True, "block_faults": first_faults(fault_lines(faults))}
    return legs


def _read_links(sheet: Sheet) -> None:
    linked = pl.col("linked_trip_id")
    is_linked = linked.is_not_null()
    is_second_link = is_linked & (pl.col("trip_id") != pl.first("trip_id").over(linked))
    sheet.refuse(is_second_link, "linked_trip_id", "follows another trip as well")
    sheet.update(pl.when(is_linked).then("in_seat"))
    answer = lookup(pl.col("in_seat").str.to_lowercase(), _ANSWERS, pl.Boolean)
    sheet.convert("in_seat", answer, "is neither yes nor no")
    sheet.update(pl.when(is_linked).then(pl.col("in_seat").fill_null(True)))


def _drop_dates(sheet: Sheet) -> None:
    """Times that come with their dates go on the clock of the first day."""
    columns = ("start_time", "end_time")
    moments = sheet.frame.select(
        pl.col(*columns)
        .str.replace("T", " ")
        .str.extract(_MOMENT)
        .str.pad_end(19, "0")  # With the next line, this adds :00 to a time with no seconds.
        .str.replace("000$", ":00")
        .str.to_datetime("%Y-%m-%d %H:%M:%S", strict=False)
    )
    if (first := moments["start_time"].dt.truncate("1d").min()) is None:
        return
    for column in columns:
        seconds = (moments[column] - first).dt.total_seconds()
        if column == "start_time":
            cause = "is on a later day. Give one day's trips, or add a column named date"
            sheet.refuse(pl.lit(seconds) > _LATEST_START_S, column, cause)
        texts = [None if at is None else clock_text(at) for at in seconds]
        sheet.update(pl.Series(column, texts, pl.String).fill_null(sheet.frame[column]))


def _read_times(sheet: Sheet, notes: list[str]) -> None:
    _drop_dates(sheet)
    for end in ENDS:
        column = f"{end}_time"
        # The lake's own trips table can be read back.
        if sheet.headers[column] == f"{end}_s":
            sheet.number(column, -DAY_S, 7 * DAY_S, whole=True)
            sheet.update(pl.col(column).alias(f"{end}_s"))
        else:
            sheet.clock(column, into=f"{end}_s", signed=True)
    start = pl.col("start_s")
    finish = pl.col("end_s")
    wraps = wraps_at_midnight(start, finish) & (finish >= 0)
    if wrapped := sheet.frame.filter(wraps)["trip_id"].to_list():
        notes.append(wrap_note(wrapped))
    sheet.refuse((finish < start) & ~wraps, "end_time", "is before the trip's start")
    sheet.update(end_s=finish + DAY_S * wraps)
    sheet.frame = sheet.frame.drop("start_time", "end_time")


def _read_places(sheet: Sheet, notes: list[str]) -> None:
    columns = [f"{end}_place" for end in ENDS]
    if all(sheet.frame[column].is_null().all() for column in columns):
        sheet.update(pl.lit(GARAGE).alias(column) for column in columns)
        notes.append("The trips have no places, so all start and end at the garage.")
    elif absent := [column for column in columns if column not in sheet.headers]:
        raise InputError(f"{sheet.name}: trips have a place at one end, but no column {absent[0]}")
    sheet.require(*columns)
    sheet.update(any_case_garage(*columns), tidy_garages("garage"))
    for end in ENDS:
        sheet.coordinates(f"{end}_lat", f"{end}_lon")
        sheet.update(without_null_island(f"{end}_lat", f"{end}_lon"))

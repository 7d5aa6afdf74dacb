"""A timetable given as a table of trips."""

from pathlib import Path

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.timetable import DAY_S, GARAGE, LeftOut, Places, Trips
from runcut.tasks.lake.lake import Output
from runcut.tasks.read.clock import wraps_at_midnight
from runcut.tasks.read.garage import any_case_garage, tidy_garages
from runcut.tasks.read.notes import wrap_note
from runcut.tasks.read.sheet import Layout, Sheet, read_sheet
from runcut.tasks.read.text import read_bytes

_ENDS = ("start", "end")
_LAYOUT = Layout(
    required=("trip_id", "start_time", "end_time"),
    optional=(
        *("start_place", "end_place", "route", "block_id", "garage"),
        *("start_lat", "start_lon", "end_lat", "end_lon"),
    ),
    synonyms={
        "trip_id": ("trip", "trip no", "trip number", "journey", "journey id", "id"),
        "start_time": (
            "departure time",
            "departure",
            "depart",
            "departs",
            "dep",
            "start",
            "start_s",
        ),
        "end_time": ("arrival time", "arrival", "arrive", "arrives", "arr", "end", "end_s"),
        "start_place": (
            "from place",
            "from",
            "origin",
            "start stop",
            "from stop",
            "start location",
        ),
        "end_place": ("to place", "to", "destination", "end stop", "to stop", "end location"),
        "route": ("line", "route name", "route id"),
        "block_id": ("block",),
        "garage": ("depot",),
    },
)


def read_trip_table(path: Path) -> Output:
    notes: list[str] = []
    sheet = read_sheet(str(path), read_bytes(path), _LAYOUT, notes)
    if sheet.frame.is_empty():
        raise InputError(f"{path}: there are no trips under the header")
    sheet.require(*_LAYOUT.required)
    _read_times(sheet, notes)
    _read_places(sheet, notes)
    if sheet.frame["garage"].is_not_null().any():
        sheet.require("garage")
    sheet.unique("trip_id")
    trips = sheet.finish()
    places = pl.concat(
        trips.select(place_id=f"{end}_place", lat=f"{end}_lat", lon=f"{end}_lon") for end in _ENDS
    )
    places = places.group_by("place_id").agg(pl.all().median()).sort("place_id")
    return Output({Trips: trips, Places: places, LeftOut: LeftOut.create_empty()}, notes)


def _read_times(sheet: Sheet, notes: list[str]) -> None:
    for end in _ENDS:
        column = f"{end}_time"
        # The lake's own trips table can be read back.
        if sheet.headers[column] == f"{end}_s":
            sheet.number(column, 0, 7 * DAY_S, whole=True)
            sheet.frame = sheet.frame.with_columns(pl.col(column).alias(f"{end}_s"))
        else:
            sheet.clock(column, into=f"{end}_s")
    start, finish = pl.col("start_s"), pl.col("end_s")
    wraps = wraps_at_midnight(start, finish)
    if wrapped := sheet.frame.filter(wraps)["trip_id"].to_list():
        notes.append(wrap_note(wrapped))
    sheet.refuse((finish < start) & ~wraps, "end_time", "is before the trip's start")
    sheet.frame = sheet.frame.with_columns(end_s=finish + DAY_S * wraps).drop(
        "start_time", "end_time"
    )


def _read_places(sheet: Sheet, notes: list[str]) -> None:
    columns = [f"{end}_place" for end in _ENDS]
    if all(sheet.frame[column].is_null().all() for column in columns):
        sheet.frame = sheet.frame.with_columns(pl.lit(GARAGE).alias(column) for column in columns)
        notes.append("The trips have no places, so all start and end at the garage.")
    elif absent := [column for column in columns if column not in sheet.headers]:
        raise InputError(f"{sheet.name}: trips have a place at one end, but no column {absent[0]}")
    sheet.require(*columns)
    sheet.frame = sheet.frame.with_columns(any_case_garage(*columns), tidy_garages("garage"))
    for end in _ENDS:
        sheet.number(f"{end}_lat", -90, 90)
        sheet.number(f"{end}_lon", -180, 180)

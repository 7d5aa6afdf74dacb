"""Where a file of duties has one driver hand a bus to another part-way through a trip."""

from itertools import product
from typing import Any

import polars as pl

from runcut.schemas.tables.timetable import Places, StopTimes, Trips
from runcut.tasks.ingest.places.stops import StopNames
from runcut.tasks.lake.folders import Stage

Calls = dict[str, list[tuple[str, int]]]  # For each trip, in order, places and seconds.
Row = dict[str, Any]

ENDS = ("start", "end")
# TODS's values of start_mid_trip and end_mid_trip.
_PART_WAY = "1"
_AT_THE_END = "2"
_OVERLAP_S = 300  # Two drivers who are with a bus at one stop within this time make one handover.


def inner_calls(timetable: Stage, trips: pl.DataFrame, wanted: pl.Expr) -> pl.DataFrame:
    """The trips' calls but the first and the last, in order, on each departure's own clock."""
    sequence = pl.col("sequence")
    calls = timetable.read_or_empty(StopTimes).with_columns(
        pl.col("arrival_s", "departure_s") - pl.col("departure_s").first().over("feed_trip_id"),
        is_inner=sequence.is_between(sequence.min(), sequence.max(), "none").over("feed_trip_id"),
    )
    calls = calls.filter("is_inner", wanted).join(trips, "feed_trip_id").sort("sequence")
    return calls.with_columns(pl.col("arrival_s", "departure_s") + pl.col("start_s"))


def with_handovers(rows: pl.DataFrame, timetable: Stage) -> pl.DataFrame:
    """Decide which starts and ends are `mid_trip`, and give those the trip's stop and time.

    A column that ends in `_due` has the timetable's value.
    """
    trips = timetable.read(Trips)
    listed = rows.with_row_index("at").join(trips, "trip_id", suffix="_due")
    differs = (
        (pl.col(f"{end}_mid_trip") == _PART_WAY)
        | (pl.col(f"{end}_s") != pl.col(f"{end}_s_due"))
        | (pl.col(f"{end}_place") != pl.col(f"{end}_place_due"))
        for end in ENDS
    )
    listed = listed.filter(pl.any_horizontal(differs).any().over("trip_id"))
    trips = trips.join(listed, "trip_id", "semi")
    calls = inner_calls(timetable, trips, pl.lit(True)).rows_by_key("trip_id", named=True)
    names = StopNames(timetable.read(Places))
    settled = rows.with_columns(start_mid_trip=False, end_mid_trip=False).to_dicts()
    for trip_id, of_trip in listed.rows_by_key("trip_id", named=True).items():
        trip_calls = calls.get(trip_id, [])
        for row, end in product(of_trip, ENDS):
            others = [other for other in of_trip if other["duty_id"] != row["duty_id"]]
            stops = names.meant_by(row[f"{end}_place"] or "")
            here = [call for call in trip_calls if call["place_id"] in stops]
            is_at_an_inner_stop = bool(here) and row[f"{end}_place_due"] not in stops
            if _is_part_way(row, end, others, is_at_an_inner_stop):
                place, time = _point(row[f"{end}_s"], list(stops), here or trip_calls)
                handover = {f"{end}_place": place, f"{end}_s": time, f"{end}_mid_trip": True}
                settled[row["at"]] |= handover
    return pl.DataFrame(settled, {**rows.schema, **{f"{end}_mid_trip": pl.Boolean for end in ENDS}})


def _is_part_way(row: Row, end: str, others: list[Row], is_at_an_inner_stop: bool) -> bool:
    """A time inside the trip may just be out of date. It counts if another duty takes over then."""
    if (stated := row[f"{end}_mid_trip"]) in (_PART_WAY, _AT_THE_END):
        return bool(stated == _PART_WAY)
    if is_at_an_inner_stop:
        return True
    time = row[f"{end}_s"]
    other_end = "end" if end == "start" else "start"
    is_inside = time is not None and row["start_s_due"] < time < row["end_s_due"]
    return is_inside and any(other[f"{other_end}_s"] == time for other in others)


def _point(time: int | None, stops: list[str], calls: list[Row]) -> tuple[str | None, int | None]:
    """The call that is meant, or else the file's own place and time. The place may be unknown."""
    if stops:
        calls = [call for call in calls if call["place_id"] in stops]
    else:
        calls = [at for at in calls if time and time in (at["arrival_s"], at["departure_s"])]
    if timed := [call for call in calls if call["arrival_s"] is not None]:
        nearest = min(timed, key=lambda call: abs(call["arrival_s"] - (time or 0)))
        return nearest["place_id"], nearest["arrival_s"]
    return (calls[0]["place_id"] if calls else min(stops, default=None)), time


def handovers_in(listed: pl.DataFrame, trips: pl.DataFrame) -> Calls:
    """The handovers whose place and time are known, from rows that `read_duties` gave."""
    points = pl.concat(
        listed.filter(f"{end}_mid_trip").select("trip_id", place=f"{end}_place", at=f"{end}_s")
        for end in reversed(ENDS)
    )
    points = points.drop_nulls().join(trips, "trip_id", maintain_order="left")
    points = points.filter(pl.col("at").is_between("start_s", "end_s"))
    points = points.sort("at", maintain_order=True)
    is_repeat = (pl.col("place") == pl.col("place").shift()) & (pl.col("at").diff() <= _OVERLAP_S)
    points = points.filter(~is_repeat.over("trip_id").fill_null(False))
    return points["trip_id", "place", "at"].rows_by_key("trip_id")

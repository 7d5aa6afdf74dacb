"""The first stage: a timetable of any kind into validated Parquet."""

from importlib.resources import files
from pathlib import Path

import polars as pl

from runcut.schemas.config.options import ReadOptions
from runcut.schemas.errors import AuditError, RuncutError
from runcut.schemas.tables.timetable import LeftOut, Trips
from runcut.tasks.ingest.bdsp import is_instance, read_instance
from runcut.tasks.ingest.files import sizes
from runcut.tasks.ingest.files.text import readable
from runcut.tasks.ingest.gtfs.feed import Feed, is_feed
from runcut.tasks.ingest.gtfs.trips import read_feed
from runcut.tasks.ingest.input_files import identify
from runcut.tasks.ingest.spreadsheets.trip_table import read_trip_table
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.keys import InputFile
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.wording import counted

DEMO_TOWN = Path(str(files(__package__) / "demo_town"))
DEMO_GARAGE = "DEPOT"


def ingest(lake: Lake, timetable: InputFile, options: ReadOptions) -> Stage:
    return lake.stage("timetable", _read, timetable, options.narrowed(ReadOptions))


def _read(source: InputFile, options: ReadOptions) -> Output:
    timetable = source.path
    if is_feed(timetable):
        output = read_feed(Feed(timetable, options.encoding), options)
    elif is_instance(timetable):
        output = read_instance(timetable)
        output.facts["service_date"] = options.date
    else:
        output = read_trip_table(timetable, options)
    trips = Trips.conform(output.tables[Trips]).sort("start_s", "end_s", "trip_id")
    output.tables[Trips] = trips
    sizes.TRIPS.check(timetable, trips.height, "trips on the day")
    terminals = pl.concat([trips["start_place"], trips["end_place"]]).n_unique()
    sizes.PLACES.check(timetable, terminals, "places where trips start or end")
    if identify(timetable) != source.identity:  # The stage's key would stand for other content.
        raise RuncutError(f"{source.identity.name} changed while it was being read. Try again.")
    output.notes = [*map(readable, output.notes), *_twins(trips)]
    seconds = (trips["end_s"] - trips["start_s"]).cast(pl.Int64).sum()
    output.facts |= {
        "source": source.identity,
        "trips": trips.height,
        "revenue_hours": seconds / 3600,
        "left_out": output.tables[LeftOut].height,
        "trips_in_file": _trips_in_file(timetable, output),
    }
    return output


def _trips_in_file(timetable: Path, output: Output) -> int:
    """Hold what was read against the IDs that the file lists. A frequency counts by departure."""
    trips = output.tables[Trips]
    listed = output.facts["listed"]
    taken = trips["feed_trip_id"].fill_null(trips["trip_id"]).n_unique()
    left_out = output.tables[LeftOut].height
    other_days = output.facts["other_days"]
    if taken + left_out + other_days != listed:
        raise AuditError(
            f"{timetable} lists {listed:,} trips, but {taken:,} were read, {left_out:,} were left "
            f"out and {other_days:,} run on other days. This is a fault in runcut."
        )
    return listed - taken + trips.height


def _twins(trips: pl.DataFrame) -> list[str]:
    """Trips that differ only in their IDs may be two buses, or one row entered twice."""
    same = pl.struct("start_s", "end_s", "start_place", "end_place", "route")
    twins = trips.filter(~same.is_first_distinct(), pl.col("route").is_not_null())
    if twins.is_empty():
        return []
    return [
        f"Kept {counted(twins.height, 'trip')} with the route, places and times of another, "
        f"such as {twins['trip_id'][0]}."
    ]

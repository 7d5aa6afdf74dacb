"""The first stage: a timetable of any kind into validated Parquet."""

import hashlib
from importlib.resources import files
from pathlib import Path

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.manifest import Input
from runcut.schemas.options import PlanOptions, ReadOptions, TableOptions
from runcut.schemas.timetable import LeftOut, Trips
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.read import sizes, workbook
from runcut.tasks.read.bdsp import is_instance, read_instance
from runcut.tasks.read.duties import duties_file
from runcut.tasks.read.feed import Feed, is_feed
from runcut.tasks.read.gtfs import read_feed
from runcut.tasks.read.notes import counted, some
from runcut.tasks.read.rules_file import load_rules
from runcut.tasks.read.text import read_bytes
from runcut.tasks.read.trip_table import read_trip_table
from runcut.tasks.run import Run

DEMO_TOWN = Path(str(files(__package__) / "demo_town"))
DEMO_GARAGE = "DEPOT"


def identify(path: Path) -> Input:
    """An input's name and the hash of its content."""
    name = path.absolute().name
    if is_feed(path):
        return Input(name=name, sha256=Feed(path).content_hash())
    return Input(name=name, sha256=hashlib.sha256(read_bytes(path)).hexdigest())


def identify_duties(path: Path) -> Input:
    return Input(name=path.absolute().name, sha256=hashlib.sha256(duties_file(path)[1]).hexdigest())


def check_inputs(
    options: PlanOptions, timetable: Path | None = None, duties: Path | None = None
) -> None:
    """Raise the slips that are quick to find, so that they need not wait for a server to start."""
    load_rules(options.rules)
    tables = list(filter(None, (timetable, options.deadheads, options.garages, options.travel)))
    schedules = list(filter(None, (duties, options.pin, options.ban)))
    for path in tables:
        identify(path)
    for path in schedules:
        identify_duties(path)
    check_sheets(options, *tables, *schedules)


def check_sheets(options: TableOptions, *paths: Path) -> None:
    """One workbook may lack a sheet that is meant for another, but some workbook must have it."""
    titles: list[str] = []
    for path in paths if options.sheet else ():
        if not is_feed(path) and (data := read_bytes(path)).startswith(workbook.MARKS):
            titles += workbook.Workbook(str(path), data).titles([])
    for wanted in options.sheet:
        if wanted.strip().lower() not in [title.strip().lower() for title in titles]:
            found = f"The sheets are {some(titles, 20)}." if titles else "No input is a workbook."
            raise InputError(f"There is no sheet {wanted!r}. {found}")


def ingest(lake: Lake, timetable: Path, options: ReadOptions) -> Stage:
    source = identify(timetable)

    def read() -> Output:
        if is_feed(timetable):
            output = read_feed(Feed(timetable, options.encoding), options)
        elif is_instance(timetable):
            output = read_instance(timetable)
            output.facts["service_date"] = options.date
        else:
            output = read_trip_table(timetable, options)
        # The solver counts on this order: a trip's position is its row.
        trips = output.tables[Trips] = output.tables[Trips].sort("start_s", "end_s", "trip_id")
        sizes.TRIPS.check(timetable, trips.height, "trips on the day")
        terminals = pl.concat([trips["start_place"], trips["end_place"]]).n_unique()
        sizes.PLACES.check(timetable, terminals, "places where trips start or end")
        output.notes += _twins(trips)
        seconds = (trips["end_s"] - trips["start_s"]).cast(pl.Int64).sum()
        output.facts |= {
            "source": source,
            "trips": trips.height,
            "revenue_hours": seconds / 3600,
            "left_out": output.tables[LeftOut].height,
        }
        return output

    chosen = {name: getattr(options, name) for name in ReadOptions.model_fields}
    return lake.stage("timetable", [source, chosen], read)


def ingest_step(run: Run, timetable: Path, options: ReadOptions) -> Stage:
    stage = run.step("ingest", ingest, run.lake, timetable, options)
    run.tell(stage.notes)
    return stage


def _twins(trips: pl.DataFrame) -> list[str]:
    """Trips that differ only in their IDs may be two buses, or one row entered twice."""
    if "route" not in trips.columns:
        return []
    same = pl.struct("start_s", "end_s", "start_place", "end_place", "route")
    twins = trips.filter(~same.is_first_distinct(), pl.col("route").is_not_null())
    if twins.is_empty():
        return []
    return [
        f"Kept {counted(twins.height, 'trip')} with the route, places and times of another, "
        f"such as {twins['trip_id'][0]}."
    ]

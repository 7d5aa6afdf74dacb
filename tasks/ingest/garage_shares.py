"""Give each garage its own trips: by the timetable's `garage` column, or by route."""

from pathlib import Path

import polars as pl

from runcut.schemas.config.options import DeadheadOptions
from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import ANY_OF, Places, Trips
from runcut.solver.connected_components import connected_components
from runcut.tasks.ingest.places.garages import garage_names, tidy_garages
from runcut.tasks.ingest.tables.sheet import Layout, read_table
from runcut.tasks.lake.facts import TimetableFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.wording import some

LAYOUT = Layout(
    required=("route", "garage"),
    optional=("lat", "lon"),
    synonyms={
        "route": ("route id", "line"),
        "garage": ("depot",),
        "lat": ("latitude",),
        "lon": ("longitude", "lng"),
    },
)


def _by_route(
    path: Path,
    options: DeadheadOptions,
    trips: pl.DataFrame,
    places: pl.DataFrame,
    notes: list[str],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    sheet = read_table(path, LAYOUT, options, notes)
    sheet.require(*LAYOUT.required)
    sheet.number("lat", -90, 90)
    sheet.number("lon", -180, 180)
    sheet.unique("route", "garage")
    for axis in ("lat", "lon"):
        moved = pl.col(axis) != pl.col(axis).drop_nulls().first().over("garage")
        sheet.refuse(moved, axis, "differs from an earlier row of the same garage")
    table = sheet.finish()
    # A route that is listed with several garages may be worked from any of them.
    homes = dict(table.group_by("route").agg(pl.col("garage").str.join(ANY_OF)).rows())
    listed = (
        pl.col(key).replace_strict(homes, default=None, return_dtype=pl.String)
        for key in ("route_id", "route")
    )
    trips = trips.with_columns(garage=pl.coalesce(*listed, "garage")).with_columns(
        tidy_garages("garage")
    )
    if homeless := sorted(
        set(trips.filter(pl.col("garage").is_null())["route"].fill_null("(none)"))
    ):
        raise InputError(f"{path.name}: no garage for route {some(homeless, 20)}")
    sites = table.drop_nulls(["lat", "lon"]).select(
        place_id="garage", name="garage", lat="lat", lon="lon"
    )
    places = pl.concat([places, sites], how="diagonal")
    return trips, places.unique("place_id", keep="last").sort("place_id")


def _sharing(trips: pl.DataFrame) -> list[list[str]]:
    """The values of the garage column, in groups that have no garage in common."""
    cells = sorted(set(trips["garage"]))
    groups = connected_components([cell.split(ANY_OF) for cell in cells])
    return [[cells[at] for at in group] for group in sorted(groups, key=max)]


def _share(
    timetable: Stage, own: pl.DataFrame, places: pl.DataFrame, garages: list[str], notes: list[str]
) -> Output:
    """Other garages' trips are no part of this one's account."""
    whole = TimetableFacts.of(timetable)
    elsewhere = whole.trips - own.height
    facts = {
        "trips": own.height,
        "trips_in_file": whole.trips_in_file and whole.trips_in_file - elsewhere,
        "garages_of_the_day": garages,
    }
    tables = timetable.tables() | {Trips: own, Places: places}
    return Output(tables, notes, timetable.facts | facts)


def garage_shares(
    lake: Lake, timetable: Stage, options: DeadheadOptions, as_one: bool
) -> dict[str | None, Stage]:
    """The timetable of each garage, or of several that share trips. `--garage` overrides them."""
    trips = timetable.read(Trips)
    places = timetable.read(Places)
    notes = list(timetable.notes)
    if options.garages:
        trips, places = _by_route(options.garages, options, trips, places, notes)
    elif options.garage or trips["garage"].n_unique() == 1:
        return {None: timetable}
    shares: dict[str | None, Stage] = {}
    for cells in [sorted(set(trips["garage"]))] if as_one else _sharing(trips):
        own = trips.filter(pl.col("garage").is_in(cells))
        share = lake.stage(
            "garage_share", _share, timetable, own, places, garage_names(trips), notes
        )
        shares["+".join(garage_names(own))] = share
    return shares

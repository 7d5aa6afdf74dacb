"""The second stage: dead-running times, from the user's table or else from coordinates."""

from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.rules import DeadRunningRules
from runcut.schemas.timetable import GARAGE, Deadheads, Places, Trips
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.read.garage import any_case_garage, central_place, find_garage
from runcut.tasks.read.ingest import identify
from runcut.tasks.read.notes import some
from runcut.tasks.read.sheet import Layout, read_sheet
from runcut.tasks.read.text import read_bytes

_EARTH_RADIUS_KM = 6371.0
# Stops this close are the two sides of a street or the stands of one station.
_SAME_PLACE_KM = 0.1
_LAYOUT = Layout(
    required=("from_place", "to_place", "minutes"),
    synonyms={
        "from_place": ("from", "origin", "from stop", "start place"),
        "to_place": ("to", "destination", "to stop", "end place"),
        "minutes": ("mins", "min", "duration", "time"),
    },
)


def dead_running(
    lake: Lake, timetable: Stage, table: Path | None, garage: str | None, rules: DeadRunningRules
) -> Stage:
    source = identify(table) if table else None

    def make() -> Output:
        notes: list[str] = []
        given = _read_table(table, notes)
        output = _complete(timetable.read(Trips), timetable.read(Places), given, garage, rules)
        return Output(output.tables, notes + output.notes, output.facts | {"source": source})

    hashes = [timetable.hash_of(Trips), timetable.hash_of(Places)]
    return lake.stage("dead_running", [hashes, source, garage, rules], make)


def _read_table(path: Path | None, notes: list[str]) -> pl.DataFrame:
    if path is None:
        return pl.DataFrame(schema={"from_place": str, "to_place": str, "minutes": float})
    sheet = read_sheet(str(path), read_bytes(path), _LAYOUT, notes)
    if sheet.frame.is_empty():
        raise InputError(f"{path}: there are no times under the header")
    sheet.require(*_LAYOUT.required)
    sheet.frame = sheet.frame.with_columns(any_case_garage("from_place", "to_place"))
    sheet.number("minutes", 0, 100_000)
    sheet.unique("from_place", "to_place")
    return sheet.finish()


def _estimates(places: pl.DataFrame, rules: DeadRunningRules) -> NDArray[np.float64]:
    """Whole minutes between places by the great circle, rounded up. NaN without coordinates."""
    lat, lon = (np.radians(places[axis].cast(pl.Float64).to_numpy()) for axis in ("lat", "lon"))
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    km = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    minutes = np.ceil(km * rules.detour_factor / rules.speed_kmh * 60)
    return np.where(km < _SAME_PLACE_KM, 0, minutes)


def _complete(
    trips: pl.DataFrame,
    places: pl.DataFrame,
    given: pl.DataFrame,
    wanted_garage: str | None,
    rules: DeadRunningRules,
) -> Output:
    ends = pl.concat([trips["start_place"], trips["end_place"]])
    listed = set(given["from_place"]) | set(given["to_place"])
    garage, places = find_garage(wanted_garage, trips, places, listed)
    own = trips["garage"][0] or GARAGE
    ids = sorted({*ends, garage or own})
    used = pl.DataFrame({"place_id": ids}).join(places, "place_id", "left", maintain_order="left")

    minutes = _estimates(used, rules)
    estimated = np.ones(minutes.shape, np.bool_)
    pairs = given.filter(pl.col("from_place").is_in(ids), pl.col("to_place").is_in(ids))
    cells = tuple(positions(pairs[end], ids) for end in ("from_place", "to_place"))
    minutes[cells], estimated[cells] = pairs["minutes"].to_numpy(), False
    np.fill_diagonal(minutes, 0)

    notes = []
    if garage is None:
        garage, spot = own, ids.index(own)
        centre = central_place(minutes, np.bincount(positions(ends, ids), minlength=len(ids)))
        minutes[spot, :] = minutes[centre, :]
        minutes[:, spot] = minutes[:, centre]
        host = used.row(centre, named=True)
        label = f"{host['name']} ({host['place_id']})" if host["name"] else host["place_id"]
        place = host | {"place_id": own, "name": f"Garage at {host['name'] or label}"}
        places = pl.concat([places, pl.DataFrame([place], schema=places.schema)])
        notes.append(
            f"No place was given for {'the garage' if own == GARAGE else own}, so it was assumed "
            f"at the most central terminal: {label}. Set it with --garage or --garages."
        )
    elif garage == GARAGE != own and wanted_garage is None and set(ends) != {GARAGE}:
        notes.append(f"No place is called {own}, so the times to and from {GARAGE} were used.")

    origin, destination = np.nonzero(~np.isnan(minutes) & ~np.eye(len(ids), dtype=np.bool_))
    names = pl.Series(ids)
    deadheads = pl.DataFrame(
        {
            "from_place": names.gather(origin),
            "to_place": names.gather(destination),
            "duration_s": np.rint(60 * minutes[origin, destination]),
            "estimated": estimated[origin, destination],
        }
    )
    notes += _gaps(used, deadheads, listed, rules)
    return Output({Deadheads: deadheads, Places: places}, notes, {"garage": garage})


def positions(names: pl.Series, ids: list[str]) -> NDArray[np.int32]:
    return names.cast(pl.Enum(ids)).to_physical().to_numpy().astype(np.int32)


def _gaps(
    places: pl.DataFrame, deadheads: pl.DataFrame, listed: set[str], rules: DeadRunningRules
) -> list[str]:
    """Say which times were estimated, and which moves have none."""
    notes, pairs = [], places.height * (places.height - 1)
    if (estimated := deadheads["estimated"].sum()) and places["lat"].is_not_null().any():
        notes.append(
            f"Dead running was estimated from coordinates for {estimated:,} of {pairs:,} pairs of "
            f"places, at {rules.speed_kmh:g} km/h and {rules.detour_factor:g} times the straight "
            "line. Give real times with --deadheads."
        )
    if deadheads.height < pairs:
        notes.append(
            f"{pairs - deadheads.height:,} of {pairs:,} pairs of places have neither a time in "
            "--deadheads nor coordinates, so no bus runs empty between them."
        )
    if listed and (missing := sorted(set(places["place_id"]) - listed - {GARAGE})):
        spare = listed - set(places["place_id"])
        notes.append(
            f"The dead-running table lacks {some(missing)}.{suggestion(missing[0], spare)}"
        )
    return notes

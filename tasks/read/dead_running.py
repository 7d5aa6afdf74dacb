"""The second stage: dead-running times, from the user's table or else from coordinates."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from runcut.schemas.errors import suggestion
from runcut.schemas.options import PlanOptions
from runcut.schemas.rules import DeadRunningRules, Rules
from runcut.schemas.timetable import GARAGE, Blocks, Deadheads, Places, Trips
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.read.garage import (
    central_place,
    find_garages,
    find_stops,
    garage_names,
)
from runcut.tasks.read.ingest import identify
from runcut.tasks.read.notes import some
from runcut.tasks.read.times import read_times

_EARTH_RADIUS_KM = 6371.0
# Stops this close are the two sides of a street or the stands of one station.
_SAME_PLACE_KM = 0.1


def dead_running(lake: Lake, timetable: Stage, options: PlanOptions, rules: Rules) -> Stage:
    source, resting = (
        identify(options.deadheads) if options.deadheads else None,
        rules.duty.break_places,
    )

    def make() -> Output:
        notes: list[str] = []
        places = timetable.read(Places)
        reliefs = find_stops("--relief", options.relief, places)
        if timetable.has(Blocks):  # Its buses are scheduled already.
            output = Output(
                {Deadheads: Deadheads.create_empty(), Places: places},
                [],
                {"garages": [GARAGE], "garage_places": {}},
            )
        else:
            given = read_times(options.deadheads, options, notes)
            output = _complete(
                timetable.read(Trips), places, given, options.garage, reliefs, rules.dead_running
            )
        facts = {
            "source": source,
            "relief_points": reliefs,
            "break_places": resting and find_stops("break_places", resting, output.tables[Places]),
        }
        return Output(output.tables, notes + output.notes, output.facts | facts)

    hashes = [timetable.hash_of(Trips), timetable.hash_of(Places), timetable.has(Blocks)]
    named = [options.garage, options.relief, resting, options.reading]
    return lake.stage("dead_running", [hashes, source, named, rules.dead_running], make)


def great_circle_km(places: pl.DataFrame) -> NDArray[np.float64]:
    lat, lon = (np.radians(places[axis].cast(pl.Float64).to_numpy()) for axis in ("lat", "lon"))
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _estimates(places: pl.DataFrame, rules: DeadRunningRules) -> NDArray[np.float64]:
    """Whole minutes between places, rounded up. NaN without coordinates."""
    km = great_circle_km(places)
    minutes = np.ceil(km * rules.detour_factor / rules.speed_kmh * 60)
    return np.where(km < _SAME_PLACE_KM, 0, minutes)


def _complete(
    trips: pl.DataFrame,
    places: pl.DataFrame,
    given: pl.DataFrame,
    wanted: list[str],
    reliefs: list[str],
    rules: DeadRunningRules,
) -> Output:
    ends = pl.concat([trips["start_place"], trips["end_place"]])
    listed = set(given["from_place"]) | set(given["to_place"])
    own, *_ = named = garage_names(trips) or [GARAGE]
    homes, places = find_garages(wanted, named, places, listed)
    ids = sorted({*ends, *reliefs, *(homes.values() or [own])})
    used = pl.DataFrame({"place_id": ids}).join(places, "place_id", "left", maintain_order="left")

    minutes = _estimates(used, rules)
    estimated = np.ones(minutes.shape, np.bool_)
    pairs = given.filter(pl.col("from_place").is_in(ids), pl.col("to_place").is_in(ids))
    cells = tuple(positions(pairs[end], ids) for end in ("from_place", "to_place"))
    minutes[cells], estimated[cells] = pairs["minutes"].to_numpy(), False
    np.fill_diagonal(minutes, 0)

    notes = []
    if not homes:
        homes, spot = {own: own}, ids.index(own)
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
    elif homes.get(own) == GARAGE != own and not wanted and set(ends) != {GARAGE}:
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
    facts = {
        "garages": list(dict.fromkeys(homes.values())),
        "garage_places": {} if wanted else homes,
    }
    return Output({Deadheads: deadheads, Places: places}, notes, facts)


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
        hints = [
            f" For {place}:{hint}" for place in missing[:8] if (hint := suggestion(place, spare))
        ]
        notes.append(f"The dead-running table lacks {some(missing, 8)}.{''.join(hints)}")
    return notes

"""Where the garage is."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.timetable import GARAGE
from runcut.tasks.read.notes import some

_POSITION = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*[,; ]\s*([-+]?\d+(?:\.\d+)?)\s*")


def any_case_garage(*columns: str) -> pl.Expr:
    """In a table that someone typed, Garage and GARAGE are the default garage too."""
    return pl.col(*columns).str.replace(f"(?i)^{GARAGE}$", GARAGE)


def find_garage(
    wanted: str | None, trips: pl.DataFrame, places: pl.DataFrame, listed: set[str]
) -> tuple[str | None, pl.DataFrame]:
    """The garage's ID, or None if one must be assumed, and the places with it among them.

    `listed` holds the places of the user's dead-running table.
    """
    known = listed | set(places["place_id"])
    if wanted is None:
        # Each garage's trips come here apart from the others', so the first one speaks for all.
        own = trips["garage"][0]
        by_name = places.filter(pl.col("name") == pl.lit(own, pl.String))["place_id"]
        wanted = next((name for name in (own, *by_name, GARAGE) if name in known), None)
    if wanted is None:
        return None, places

    place: dict[str, object] = {"place_id": wanted}
    if wanted not in known:
        if position := _POSITION.fullmatch(wanted):
            place = _at_position(wanted, float(position[1]), float(position[2]), places)
            places = places.filter(pl.col("place_id") != GARAGE)
        else:
            place = {"place_id": _by_name(wanted, places, known)}
    if place["place_id"] not in set(places["place_id"]):
        places = pl.concat([places, pl.DataFrame([place], schema=places.schema)])
    return str(place["place_id"]), places


def _at_position(text: str, lat: float, lon: float, places: pl.DataFrame) -> dict[str, object]:
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"--garage {text}: a position is latitude,longitude, in that order")
    if places["lat"].is_null().all():
        raise InputError(f"--garage {text}: the timetable has no coordinates, so name a place")
    return {"place_id": GARAGE, "name": "Garage", "lat": lat, "lon": lon}


def _by_name(name: str, places: pl.DataFrame, known: set[str]) -> str:
    matches = places.filter(pl.col("name").str.to_lowercase() == name.strip().lower())["place_id"]
    if len(matches) > 1:
        raise InputError(
            f"--garage {name}: several stops have this name. Give one of their IDs: "
            + some(matches.to_list(), 8)
        )
    if matches.is_empty():
        hint = suggestion(name, known | set(places["name"].drop_nulls()))
        raise InputError(f"--garage {name}: no such stop, and no latitude,longitude.{hint}")
    return matches[0]


def central_place(minutes: NDArray[np.float64], trip_ends: NDArray[np.int64]) -> int:
    """The terminal that reaches the most trips' ends, and of those, with the least running."""
    round_trip = minutes + minutes.T
    out_of_reach = np.isnan(round_trip) @ trip_ends
    return int(np.lexsort((np.nan_to_num(round_trip) @ trip_ends, out_of_reach, trip_ends == 0))[0])

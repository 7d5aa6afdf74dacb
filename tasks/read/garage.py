"""Where the garages are, and other places that the user names."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.timetable import ANY_OF, GARAGE
from runcut.tasks.read.notes import some

_POSITION = re.compile(r"\s*([-+]?\d+(?:\.\d+)?)\s*[,; ]\s*([-+]?\d+(?:\.\d+)?)\s*")


def any_case_garage(*columns: str) -> pl.Expr:
    """In a table that someone typed, Garage and GARAGE are the default garage too."""
    return pl.col(*columns).str.replace(f"(?i)^{GARAGE}$", GARAGE)


def garage_names(trips: pl.DataFrame) -> list[str]:
    """The garages that the trips' own column names."""
    return sorted(
        {name for cell in trips["garage"].drop_nulls().unique() for name in cell.split(ANY_OF)}
    )


def tidy_garages(column: str) -> pl.Expr:
    """One spelling for each set of garages."""
    names = (
        pl.col(column)
        .str.split(ANY_OF)
        .list.eval(pl.element().str.strip_chars().str.replace(f"(?i)^{GARAGE}$", GARAGE))
    )
    return (
        names.list.filter(pl.element() != "")
        .list.unique()
        .list.sort()
        .list.join(ANY_OF)
        .replace("", None)
    )


def find_garages(
    wanted: list[str], names: list[str], places: pl.DataFrame, listed: set[str]
) -> tuple[dict[str, str], pl.DataFrame]:
    """Each garage's place, and the places with them added. It is empty if one must be assumed.

    The garages are those `wanted`, or else those that the trips give `names` for. `listed` holds
    the places of the user's dead-running table.
    """
    known, found = listed | set(places["place_id"]), {}
    for number, text in enumerate(wanted, 1):
        if text in known:
            found[text] = text
        elif position := _POSITION.fullmatch(text):
            found[text] = GARAGE if len(wanted) == 1 else f"{GARAGE}{number}"
            place = _at_position(text, float(position[1]), float(position[2]), places)
            site = pl.DataFrame(
                [place | {"place_id": found[text], "name": found[text].title()}],
                schema=places.schema,
            )
            places = pl.concat([places.filter(pl.col("place_id") != found[text]), site])
        else:
            found[text] = _by_name(text, places, known)
    for name in [] if wanted else names or [GARAGE]:
        ids = [name, *places.filter(name=name)["place_id"], *[GARAGE] * (len(names) < 2)]
        if home := next((each for each in ids if each in known), None):
            found[name] = home
        elif len(names) > 1:
            raise InputError(
                f"Garage {name} is planned as one with another, so it needs a place: a stop of "
                "that ID or name, times in --deadheads, or lat and lon in --garages."
                + suggestion(name, known)
            )
    new = pl.DataFrame(
        {"place_id": sorted(set(found.values()) - set(places["place_id"]))}, {"place_id": pl.String}
    )
    return found, pl.concat([places, new], how="diagonal")


def _at_position(text: str, lat: float, lon: float, places: pl.DataFrame) -> dict[str, object]:
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"--garage {text}: a position is latitude,longitude, in that order")
    if places["lat"].is_null().all():
        raise InputError(f"--garage {text}: the timetable has no coordinates, so name a place")
    return {"lat": lat, "lon": lon}


def _named(name: str, places: pl.DataFrame) -> list[str]:
    return places.filter(pl.col("name").str.to_lowercase() == name.strip().lower())[
        "place_id"
    ].to_list()


def _by_name(name: str, places: pl.DataFrame, known: set[str]) -> str:
    matches = _named(name, places)
    if len(matches) > 1:
        raise InputError(
            f"--garage {name}: several stops have this name. Give one of their IDs: "
            + some(matches, 8)
        )
    if not matches:
        hint = suggestion(name, known | set(places["name"].drop_nulls()))
        raise InputError(f"--garage {name}: no such stop, and no latitude,longitude.{hint}")
    return matches[0]


def find_stops(option: str, wanted: list[str], places: pl.DataFrame) -> list[str]:
    """The stops with these IDs or names. A name stands for all the stops that have it."""
    known, found = set(places["place_id"]), set()
    for text in wanted:
        if not (matches := [text] if text in known else _named(text, places)):
            hint = suggestion(text, known | set(places["name"].drop_nulls()))
            raise InputError(f"{option}: there is no stop {text!r}.{hint}")
        found.update(matches)
    return sorted(found)


def central_place(minutes: NDArray[np.float64], trip_ends: NDArray[np.int64]) -> int:
    """The terminal that reaches the most trips' ends, and of those, with the least running."""
    round_trip = minutes + minutes.T
    out_of_reach = np.isnan(round_trip) @ trip_ends
    return int(np.lexsort((np.nan_to_num(round_trip) @ trip_ends, out_of_reach, trip_ends == 0))[0])

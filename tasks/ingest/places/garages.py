"""Which places the garages are."""

import re
from typing import NamedTuple

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import ANY_OF, GARAGE
from runcut.tasks.ingest.places.stops import StopNames
from runcut.tasks.wording import some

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


class NamedInTable(NamedTuple):
    """What the dead-running table names."""

    places: set[str]
    ways: pl.DataFrame  # Its rows with a time above 0.

    def has_way(self, one: str, other: str) -> bool:
        ends = [one, other]
        rows = self.ways.filter(pl.col(end).is_in(ends) for end in ("from_place", "to_place"))
        return bool((rows["from_place"] != rows["to_place"]).any())

    def gives_other_times(self, one: str, other: str) -> bool:
        ends = pl.col("from_place", "to_place").replace(other, one)
        merged = self.ways.select(ends, "minutes").unique()
        return merged.drop("minutes").is_duplicated().any()


class Garages(NamedTuple):
    homes: dict[str, str]  # Each garage's place, by what the user or the trips call it.
    places: pl.DataFrame  # With the garages added.
    # Garages with no times of their own: the place whose times each takes, or None to assume one.
    hosts: dict[str, str | None]


def find_garages(
    wanted: list[str], trips: pl.DataFrame, places: pl.DataFrame, listed: NamedInTable
) -> Garages:
    """Those `wanted`, or else those that the trips name."""
    found = _wanted(wanted, places, listed) if wanted else _of_trips(trips, places, listed)
    needed = {*found.homes.values(), *filter(None, found.hosts.values())}
    new = sorted(needed - set(found.places["place_id"]))
    added = pl.DataFrame({"place_id": new}, {"place_id": pl.String})
    return found._replace(places=pl.concat([found.places, added], how="diagonal"))


def _place_called(option: str, text: str, places: pl.DataFrame, listed: NamedInTable) -> str | None:
    """A stop, or else a place that only the dead-running table has."""
    sites = StopNames(places).sites(text)
    spelt = sorted(place for place in listed.places if place.lower() == text.lower())
    own = [text] if text in spelt else spelt
    if sites == [text]:
        return text
    # A table with a way from a name to its stop's ID means two places. So does one with other times
    # for the garage than for a stop that happens to be called that.
    if own and (
        len(sites) != 1
        or listed.has_way(own[0], sites[0])
        or (own[0] == GARAGE and listed.gives_other_times(GARAGE, sites[0]))
    ):
        return own[0]
    if len(sites) > 1:
        raise InputError(
            f"{option} {text}: several stops have this name. Give one of their IDs: "
            + some(sites, 8)
        )
    return sites[0] if sites else None


def _wanted(wanted: list[str], places: pl.DataFrame, listed: NamedInTable) -> Garages:
    homes = {}
    for number, text in enumerate(wanted, 1):
        if place := _place_called("--garage", text, places, listed):
            homes[text] = place
        elif position := _POSITION.fullmatch(text):
            place = homes[text] = GARAGE if len(wanted) == 1 else f"{GARAGE}{number}"
            site = _at_position(text, float(position[1]), float(position[2]), places)
            row = pl.DataFrame([site | {"place_id": place, "name": place.title()}], places.schema)
            places = pl.concat([places.filter(pl.col("place_id") != place), row])
        else:
            hint = StopNames(places).hint(text, listed.places)
            raise InputError(f"--garage {text}: no such stop, and no latitude,longitude.{hint}")
    return Garages(homes, places, {})


def _of_trips(trips: pl.DataFrame, places: pl.DataFrame, listed: NamedInTable) -> Garages:
    """Each garage gets the times that it would have if it were planned alone."""
    found = Garages({}, places, {})
    names = garage_names(trips) or [GARAGE]
    sharing = garage_names(trips.filter(pl.col("garage").str.contains(ANY_OF, literal=True)))
    # A bus stop may well be called Garage, so only this spelling is taken for one unasked.
    default = (
        _place_called("Garage", GARAGE, places, listed)
        if GARAGE in {*listed.places, *places["place_id"]}
        else next(iter(places.filter(name=GARAGE)["place_id"]), None)
    )
    for name in names:
        place = default if name == GARAGE else _place_called("Garage", name, places, listed)
        if place is None and name in sharing:
            raise InputError(
                f"Garage {name} is planned as one with another, so it needs a place: a stop of "
                "that ID or name, times in --deadheads, or lat and lon in --garages."
                + StopNames(places).hint(name, listed.places)
            )
        found.homes[name] = place or (default if default and len(names) == 1 else name)
        if place is None and found.homes[name] == name:
            found.hosts[name] = default
    return found


def _at_position(text: str, lat: float, lon: float, places: pl.DataFrame) -> dict[str, object]:
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"--garage {text}: a position is latitude,longitude, in that order")
    if places["lat"].is_null().all():
        raise InputError(f"--garage {text}: the timetable has no coordinates, so name a place")
    return {"lat": lat, "lon": lon}

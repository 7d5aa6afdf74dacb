"""Which of a timetable's trips the user has asked for."""

from collections.abc import Callable

import polars as pl

from runcut.schemas.config.options import ReadOptions
from runcut.schemas.errors import InputError, suggestion
from runcut.tasks.wording import counted, some

BUS_ROUTE_TYPES = [3, *range(700, 800)]  # GTFS's own type for a bus, and the extended ones.
_MOST_REASONS = 12  # Each gets a note. Any more share one.
# The columns in which a route or an agency may be named.
_NAMED_IN = {"route": ("route", "route_id"), "agency": ("agency_id", "agency_name")}


def routes_by_name(trips: pl.DataFrame) -> Callable[[str], set[str]]:
    """A look-up of the routes that a name or a `route_id` means, in any letter case."""
    found: dict[str, dict[str, set[str]]] = {"route": {}, "route_id": {}}
    for column, names in found.items():
        for name, route in trips.select(name=column, route="route").drop_nulls().unique().rows():
            names.setdefault(name.casefold(), set()).add(route)

    def meant_by(text: str) -> set[str]:
        """One route's ID may be another's name, which is what people mean by it."""
        name = text.strip().casefold()
        return found["route"].get(name) or found["route_id"].get(name, set())

    return meant_by


def _is_named(name: object, trips: pl.DataFrame, what: str, wanted: list[str]) -> pl.Expr:
    columns = [column for column in _NAMED_IN[what] if column in trips.columns]
    known = {text for column in columns for text in trips[column].drop_nulls().unique()}
    folded = [text.strip().lower() for text in wanted]
    for text in wanted:
        if text.strip().lower() not in {each.lower() for each in known}:
            hint = suggestion(text, known) or f" It has {some(sorted(known), 12) or 'none'}."
            raise InputError(f"--{what}, for {name}: there is no {what} {text!r}.{hint}")
    matches = (pl.col(column).str.to_lowercase().is_in(folded) for column in columns)
    return pl.any_horizontal(matches).fill_null(False)


def with_reasons(name: object, trips: pl.DataFrame, options: ReadOptions) -> pl.DataFrame:
    """The trips, each with a `reason` to leave it out or null."""
    reasons = [
        pl.when(~_is_named(name, trips, what, wanted)).then(pl.lit(f"its {what} was not asked for"))
        for what, wanted in (("agency", options.agency), ("route", options.route))
        if wanted
    ]
    if "route_type" in trips.columns:
        is_wanted = pl.col("route_type").is_in(options.route_types or BUS_ROUTE_TYPES)
        reason = pl.format("route type {} was not asked for", "route_type")
        reasons.append(pl.when(~is_wanted).then(reason))
    elif options.route_types:
        raise InputError(f"--route-type, for {name}: only a GTFS feed has route types")
    return trips.with_columns(reason=pl.coalesce(*reasons, pl.lit(None, pl.String)))


def left_out_of(trips: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """The trips that have a `reason`, with a note of how many have each."""
    left_out = trips.drop_nulls("reason").sort("trip_id")
    counts = left_out.group_by("reason", maintain_order=True).len()
    counts = counts.sort("len", descending=True, maintain_order=True)
    for reason, count in counts.head(_MOST_REASONS).rows():
        notes.append(f"Left out {counted(count, 'trip')}: {reason}.")
    if others := int(counts["len"][_MOST_REASONS:].sum()):
        number = counted(others, "trip")
        notes.append(f"Left out {number} for other reasons; see the table left_out.")
    return left_out

"""Give a place and dead-running times to each garage that has none of its own.

Such a garage takes the position and the times of another place, which is called its host.
"""

from typing import NamedTuple

import polars as pl

from runcut.schemas.tables.timetable import GARAGE, Deadheads, Places
from runcut.tasks.ingest.places.garages import with_place
from runcut.tasks.lake.facts import DeadRunningFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output


class Terminal(NamedTuple):
    """Where a garage is assumed."""

    place: str
    is_most_central: bool


def with_assumed_garages(dead_running: Stage, assumed: dict[str, Terminal]) -> Output:
    places = dead_running.read(Places)
    deadheads = dead_running.read(Deadheads)
    known = DeadRunningFacts.of(dead_running)
    notes = list(dead_running.notes)
    break_places = known.break_places
    hosts = known.garage_terminals | {
        garage: terminal.place for garage, terminal in assumed.items()
    }
    for garage, place in hosts.items():
        host = places.row(by_predicate=pl.col("place_id") == place, named=True)
        name = f"Garage at {host['name'] or place}" if garage in assumed else None
        row = host | {"place_id": garage, "name": name, "parent_station": None}
        places = with_place(places, row)
        if garage in assumed:
            label = f"{host['name']} ({place})" if host["name"] else place
            which = "the most central terminal"
            if not assumed[garage].is_most_central:
                which = "a terminal that strands fewer trips than the most central"
            notes.append(
                f"No place was given for {'the garage' if garage == GARAGE else garage}, so it "
                f"was assumed at {which}: {label}. Set it with --garage or --garages."
            )
        if break_places and {garage, place} & set(break_places):
            # A break room at a garage says nothing of a terminal that was only guessed for it.
            added = {garage} if garage in assumed else {garage, place}
            break_places = sorted({*break_places, *added})
    deadheads = with_terminals_times(deadheads, hosts).with_columns(
        pl.col("estimated").fill_null(True)
    )
    facts = {"hosts": hosts, "assumed": list(assumed), "break_places": break_places}
    return Output({Deadheads: deadheads, Places: places}, notes, dead_running.facts | facts)


def with_terminals_times(times: pl.DataFrame, hosts: dict[str, str]) -> pl.DataFrame:
    """Each garage takes its host's times where it has none, and is no time from its host."""
    is_move = pl.col("from_place") != pl.col("to_place")
    for garage, host in hosts.items():
        name = pl.lit(garage)
        both_ways = {"from_place": [garage, host], "to_place": [host, garage], "duration_s": 0}
        outward = times.filter(is_move, from_place=host).with_columns(from_place=name)
        inward = times.filter(is_move, to_place=host).with_columns(to_place=name)
        moves = pl.concat([pl.DataFrame(both_ways), outward, inward], how="diagonal_relaxed")
        # From a place to itself is the time that a driver needs to change bus there.
        change = times.filter(from_place=host, to_place=host)
        change = change.with_columns(from_place=name, to_place=name)
        times = pl.concat([times, moves.filter(is_move), change], how="diagonal_relaxed")
        times = times.unique(["from_place", "to_place"], keep="first")
    return times.sort("from_place", "to_place")

"""Give a place and dead-running times to each garage that has none of its own."""

from typing import NamedTuple

import polars as pl

from runcut.schemas.tables.timetable import GARAGE, Deadheads, Places
from runcut.tasks.lake.facts import DeadRunningFacts
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Output


class Terminal(NamedTuple):
    """Where a garage is assumed."""

    place: str
    is_most_central: bool


def with_places(dead_running: Stage, assumed: dict[str, Terminal]) -> Output:
    places = dead_running.read(Places)
    deadheads = dead_running.read(Deadheads)
    sites = DeadRunningFacts.of(dead_running)
    notes = list(dead_running.notes)
    resting = sites.break_places
    hosts = sites.known_hosts | {garage: terminal.place for garage, terminal in assumed.items()}
    for garage, place in hosts.items():
        host = places.row(by_predicate=pl.col("place_id") == place, named=True)
        name = f"Garage at {host['name'] or place}" if garage in assumed else None
        site = host | {"place_id": garage, "name": name, "parent_station": None}
        others = places.filter(pl.col("place_id") != garage)
        places = pl.concat([others, pl.DataFrame([site], places.schema)])
        if garage in assumed:
            label = f"{host['name']} ({place})" if host["name"] else place
            which = "the most central terminal"
            if not assumed[garage].is_most_central:
                which = "a terminal that strands fewer trips than the most central"
            notes.append(
                f"No place was given for {'the garage' if garage == GARAGE else garage}, so it "
                f"was assumed at {which}: {label}. Set it with --garage or --garages."
            )
        if resting and {garage, place} & set(resting):
            resting = sorted({*resting, garage, *([] if garage in assumed else [place])})
    deadheads = with_hosts_times(deadheads, hosts).with_columns(pl.col("estimated").fill_null(True))
    facts = {"hosts": hosts, "assumed": list(assumed), "break_places": resting}
    return Output({Deadheads: deadheads, Places: places}, notes, dead_running.facts | facts)


def with_hosts_times(times: pl.DataFrame, hosts: dict[str, str]) -> pl.DataFrame:
    """Each garage has its host's times, where it has none of its own, and is no way from it."""
    for garage, host in hosts.items():
        origin = pl.col("from_place")
        destination = pl.col("to_place")
        moves = times.filter(origin != destination)
        copies = (
            pl.DataFrame({"from_place": [garage, host], "to_place": [host, garage]}).with_columns(
                duration_s=0
            ),
            moves.filter(from_place=host).with_columns(from_place=pl.lit(garage)),
            moves.filter(to_place=host).with_columns(to_place=pl.lit(garage)),
        )
        new = pl.concat(copies, how="diagonal_relaxed").filter(origin != destination)
        changing = times.filter(from_place=host, to_place=host).with_columns(
            from_place=pl.lit(garage), to_place=pl.lit(garage)
        )
        times = pl.concat([times, new, changing], how="diagonal_relaxed").unique(
            ["from_place", "to_place"], keep="first"
        )
    return times.sort("from_place", "to_place")

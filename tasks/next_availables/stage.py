"""The third stage: the next-availables table of the whole timetable."""

import numpy as np
import polars as pl

from runcut.schemas.timetable import Deadheads, NextAvailables, Trips
from runcut.solver.duty_rules import NEVER, TRIP, terms_of
from runcut.tasks.day import Day
from runcut.tasks.lake.lake import Lake, Output, Stage
from runcut.tasks.next_availables.ranking import Ranking
from runcut.tasks.read.dead_running import positions


def ranking_of(day: Day) -> Ranking:
    """The day in arrays: trips and places become their positions."""
    table, deadheads = day.trips, day.deadheads
    places = sorted({day.garage, *table["start_place"], *table["end_place"]})
    travel = np.full((len(places), len(places)), NEVER, np.int32)
    pairs = positions(deadheads["from_place"], places), positions(deadheads["to_place"], places)
    travel[pairs] = deadheads["duration_s"].to_numpy()
    np.fill_diagonal(travel, 0)

    trips, garage = np.empty(table.height, TRIP), places.index(day.garage)
    trips["start"], trips["end"] = table["start_s"].to_numpy(), table["end_s"].to_numpy()
    trips["origin"] = positions(table["start_place"], places)
    trips["destination"] = positions(table["end_place"], places)
    trips["pull_out"] = travel[garage, trips["origin"]]
    trips["pull_in"] = travel[trips["destination"], garage]
    return Ranking(trips, travel, terms_of(day.rules))


def next_availables(lake: Lake, day: Day) -> Stage:
    def make() -> Output:
        everything, ids = np.arange(day.trips.height, dtype=np.int32), day.trips["trip_id"]
        ranked = pl.DataFrame(ranking_of(day).table(everything, everything))
        named = ranked.with_columns(
            trip_id=ids.gather(ranked["trip"]), next_trip_id=ids.gather(ranked["successor"])
        )
        return Output({NextAvailables: named})

    hashes = [day.timetable.hash_of(Trips), day.dead_running.hash_of(Deadheads)]
    waits = [day.rules.duty.min_layover, day.rules.duty.meal_break]
    return lake.stage("next_availables", [hashes, waits], make)

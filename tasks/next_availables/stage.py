"""The third stage: the next-availables table of the whole timetable."""

from dataclasses import replace

import numpy as np
import polars as pl

from runcut.schemas.options import PlanOptions
from runcut.schemas.timetable import Deadheads, FirstAvailables, NextAvailables, Trips
from runcut.solver.duty_rules import NEVER, TRIP, terms_of
from runcut.tasks.day import Day
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.next_availables.ranking import BY_START, DEPTH, Ranking
from runcut.tasks.read.dead_running import positions


def ranking_of(day: Day, options: PlanOptions) -> Ranking:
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
    ranking = Ranking(trips, travel, garage, terms_of(day.rules))
    if options.method == "priced":
        return ranking
    return replace(ranking, weight=BY_START, depth=max(DEPTH, options.depth or 0))


def next_availables(lake: Lake, day: Day, options: PlanOptions) -> Stage:
    ranking = ranking_of(day, options)

    def make() -> Output:
        everything, ids = np.arange(day.trips.height, dtype=np.int32), day.trips["trip_id"]
        ranked = pl.DataFrame(ranking.table(everything, everything))
        named = ranked.with_columns(
            trip_id=ids.gather(ranked["trip"]), next_trip_id=ids.gather(ranked["successor"])
        )
        firsts = {
            kind: ids.gather(pl.Series(rows).replace(-1, None))
            for kind, rows in ranking.firsts(everything)._asdict().items()
        }
        return Output(
            {NextAvailables: named, FirstAvailables: pl.DataFrame({"trip_id": ids, **firsts})}
        )

    hashes = [day.timetable.hash_of(Trips), day.dead_running.hash_of(Deadheads), day.garage]
    waits = ("sign_on", "sign_off", "min_layover", "min_break", "min_split", "max_splits")
    settings = [ranking.depth, ranking.weight, *(getattr(ranking.terms, name) for name in waits)]
    return lake.stage("next_availables", [hashes, settings], make)

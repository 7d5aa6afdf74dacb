"""Run the next-availables query, on a whole timetable or on what is left of one."""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from runcut.solver.columns import Ints
from runcut.solver.model.problem import FirstAvailableRows, Links
from runcut.solver.rules.compiled import NEVER, NO_LIMIT

DEPTH = 24  # Successors kept for each trip, in each range of idle time.
# A minute of dead running ranks as this many minutes of idling: it is paid, and burns fuel too.
DEADHEAD_WEIGHT = 2
BY_START = 1  # With this weight, successors rank by start, as the first-available methods need.
_BATCH_PAIRS = 3_000_000  # Of trips and places in one query, to bound its memory.

_QUERY = files(__package__).joinpath("next_availables.sql").read_text(encoding="utf-8")


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """Each query has a cursor of its own, and no other sees the tables that it registers."""
    # Knowing nothing of Arrow tables, the planner can pair every candidate with every place.
    as_written = "join_order,build_side_probe_side"
    return duckdb.connect(config={"temp_directory": "", "disabled_optimizers": as_written})


class Kinds(NamedTuple):
    """By trip: a number as it ends, and one as it starts. Only like may follow like."""

    ending: Ints
    starting: Ints


def _places(places: Ints, kinds: Ints) -> tuple[Ints, Ints, Ints]:
    """Each place once for each kind that it has: the places, the kinds, and each trip's number."""
    _, first, numbers = np.unique(
        np.unique(kinds, return_inverse=True)[1] << 32 | places,
        return_index=True,
        return_inverse=True,
    )
    return places[first], kinds[first], numbers


@dataclass(frozen=True)
class Ranking:
    """Ranks successors by idle time plus `weight` times dead running. Threads may share one."""

    trips: Ints
    travel: Ints
    garage: int
    min_layover: int
    split: int | None  # The least time from a pull-in to a pull-out, if splits are allowed.
    onward: Ints  # Each segment's successor in its block, or -1.
    breaks: tuple[int, ...]  # The waits at which a new range of idle time begins.
    least_gap: int = 0  # The least wait for a driver who does not stay with the bus.
    depth: int = DEPTH
    weight: int = DEADHEAD_WEIGHT
    kinds: Kinds | None = None

    def table(self, tails: Ints, heads: Ints) -> pa.Table:
        """The next availables of the trips `tails` among the trips `heads`."""
        pairs = len(tails) * len(np.unique(self.trips["origin"][heads])) * (1 + len(self.breaks))
        batches = np.array_split(np.sort(tails), 1 + pairs // _BATCH_PAIRS)
        return pa.concat_tables(self._batch(batch, heads) for batch in batches)

    def _batch(self, tails: Ints, heads: Ints) -> pa.Table:
        ends = self.trips[tails]
        starts = self.trips[heads]
        kinds = self.kinds or Kinds._make(np.zeros((2, len(self.trips)), np.int64))
        origins, ending, end_places = _places(ends["destination"], kinds.ending[tails])
        destinations, starting, start_places = _places(starts["origin"], kinds.starting[heads])
        seconds = self.travel[np.ix_(origins, destinations)]
        origin, destination = np.nonzero((seconds < NEVER) & (ending[:, None] == starting))
        least = self.min_layover
        edges = [least, *(wait for wait in self.breaks if wait > least), NO_LIMIT]
        inputs = {
            "waits": {"least_s": edges[:-1], "below_s": edges[1:]},
            "tails": {
                "trip": tails,
                "place": end_places,
                "end_s": ends["end"],
                "onward": self.onward[tails],
                "recovery_s": ends["recovery"],
            },
            "heads": {"trip": heads, "place": start_places, "start_s": starts["start"]},
            "travel": {
                "from_place": origin,
                "to_place": destination,
                "deadhead_s": seconds[origin, destination],
            },
        }
        parameters = {
            "depth": self.depth,
            "weight": self.weight,
            "least_gap": self.least_gap,
            "trip_count": len(self.trips),
            "min_break": min(self.breaks, default=NO_LIMIT),
        }
        with _database().cursor() as cursor:
            for name, columns in inputs.items():
                cursor.register(name, pa.table(columns))
            return cursor.sql(_QUERY, params=parameters).to_arrow_table()

    def links(self, tails: Ints, heads: Ints) -> Links:
        table = self.table(tails, heads)
        return Links(*(table[name].to_numpy().astype(np.int32) for name in Links._fields))

    def firsts(self, trips: Ints) -> FirstAvailableRows:
        """Each trip's earliest successor among these: at once, after a break and after a split."""
        firsts = FirstAvailableRows._make(np.full((3, len(self.trips)), -1, np.int32))
        earliest = replace(self, depth=1, weight=BY_START, breaks=self.breaks[:1])
        table = earliest.table(trips, trips)
        trip, successor, meal = (table[c].to_numpy() for c in ("trip", "successor", "after_break"))
        firsts.after_break[trip[meal]] = successor[meal]
        _, first_row = np.unique(trip, return_index=True)
        firsts.straight[trip[first_row]] = successor[first_row]
        if self.split is not None:
            # A split is ranked as a link from the garage, as if the trip ended there when the
            # driver has signed on again.
            rested = self.trips.copy()
            rested["end"] += rested["pull_in"] + self.split
            rested["recovery"] = 0
            rested["destination"] = self.garage
            no_block = np.full_like(self.onward, -1)
            homeward = trips[self.trips["pull_in"][trips] < NEVER]
            from_garage = replace(
                earliest, trips=rested, min_layover=0, least_gap=0, onward=no_block, breaks=()
            )
            links = from_garage.links(homeward, trips)
            firsts.after_split[links.trip] = links.successor
        return firsts

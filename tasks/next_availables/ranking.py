"""Run the next-availables query, on a whole timetable or on what is left of one."""

from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files

import duckdb
import numpy as np
import pyarrow as pa

from runcut.solver.columns import Ints
from runcut.solver.duty_rules import NEVER, Terms
from runcut.solver.problem import Links

DEPTH = 24
# A minute of dead running ranks as this many minutes of idling: it is paid, and burns fuel too.
DEADHEAD_WEIGHT = 2

_QUERY = files(__package__).joinpath("next_availables.sql").read_text(encoding="utf-8")


@dataclass(frozen=True)
class Ranking:
    """Ranks successors by idle time plus `weight` times dead running. Threads may share one."""

    trips: Ints
    travel: Ints
    terms: Terms
    depth: int = DEPTH
    weight: int = DEADHEAD_WEIGHT

    @cached_property
    def _database(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(config={"temp_directory": ""})

    def table(self, tails: Ints, heads: Ints) -> pa.Table:
        """The next availables of the trips `tails` among the trips `heads`."""
        ends, starts = self.trips[tails], self.trips[heads]
        origins, destinations = np.unique(ends["destination"]), np.unique(starts["origin"])
        seconds = self.travel[np.ix_(origins, destinations)]
        origin, destination = np.nonzero(seconds < NEVER)
        inputs = {
            "tails": {"trip": tails, "place": ends["destination"], "end_s": ends["end"]},
            "heads": {"trip": heads, "place": starts["origin"], "start_s": starts["start"]},
            "travel": {
                "from_place": origins[origin],
                "to_place": destinations[destination],
                "deadhead_s": seconds[origin, destination],
            },
        }
        parameters = {
            "depth": self.depth,
            "weight": self.weight,
            "trip_count": len(self.trips),
            "min_layover": self.terms.min_layover,
            "min_break": self.terms.min_break,
            "never": NEVER // 2,
        }
        with self._database.cursor() as cursor:
            for name, columns in inputs.items():
                cursor.register(name, pa.table(columns))
            return cursor.sql(_QUERY, params=parameters).to_arrow_table()

    def links(self, tails: Ints, heads: Ints) -> Links:
        table = self.table(tails, heads)
        return Links(*(table[name].to_numpy().astype(np.int32) for name in Links._fields))

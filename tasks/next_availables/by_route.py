"""Next availables where routes or vehicle types matter.

The nearest departures may all be on other routes, or need other buses. So each trip's own kind of
successor is ranked apart, and the two lists are merged.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
import pyarrow as pa

from runcut.solver.columns import Ints
from runcut.solver.connected_components import connected_components
from runcut.tasks.next_availables.ranking import Kinds, Ranking

_OWN_DEPTH = 10
_OTHERS_DEPTH = 16


@dataclass(frozen=True, kw_only=True)
class RankingByRoute(Ranking):
    change_s: int  # A change of route ranks as this much idling.
    route_groups: Ints  # By route, a bit for each group for interlining. Or empty.

    def _kinds(self, by_route: Ints) -> Kinds:
        return Kinds(by_route[self.trips["last_route"]], by_route[self.trips["first_route"]])

    @property
    def _interlined(self) -> Kinds | None:
        """Routes that no chain of groups connects are of different kinds."""
        if not len(self.route_groups):
            return None
        groups = [np.flatnonzero(bits >> np.arange(63) & 1).tolist() for bits in self.route_groups]
        component = np.zeros(len(groups), np.int64)
        for number, routes in enumerate(connected_components(groups)):
            component[routes] = number
        return self._kinds(component)

    def table(self, tails: Ints, heads: Ints) -> pa.Table:
        vehicles = self.trips["vehicles"].astype(np.int64) << 32
        own = Kinds(vehicles | self.trips["last_route"], vehicles | self.trips["first_route"])
        lists = (
            Ranking.table(replace(self, kinds=kinds, depth=depth), tails, heads)
            for kinds, depth in ((own, _OWN_DEPTH), (self._interlined, _OTHERS_DEPTH))
        )
        links = pl.DataFrame(pa.concat_tables(lists)).unique(["trip", "successor"])
        last = self.trips[links["trip"].to_numpy()]
        then = self.trips[links["successor"].to_numpy()]
        change = pl.Series(self.change_s * (last["last_route"] != then["first_route"]))
        stays = pl.Series(self.onward[last["row"]] == then["row"])
        score = pl.col("idle_s") + self.weight * pl.col("deadhead_s") + change
        links = links.with_columns(score=pl.when(stays).then(-1).otherwise(score))
        links = links.filter(last["vehicles"] & then["vehicles"] != 0)
        rank = pl.int_range(1, pl.len() + 1).over("trip", "least_idle_s")
        return (
            links.sort("trip", "score", "successor")
            .with_columns(rank=rank)
            .drop("score")
            .to_arrow()
        )

"""Neighbourhoods of a schedule: some of its duties, cut into chains to be put together anew.

Duties are picked by relatedness, as in Shaw (1998). Here the LP's columns say which are related.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import (
    Columns,
    Flags,
    Ints,
    columns_of,
    coverers,
    join,
    plain,
    singletons,
    totals,
)
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.master.row_pairs import pair_flows
from runcut.solver.model.problem import Objective, Schedule
from runcut.solver.pricing.network import expand

_WINDOW_REACH = 0.15  # Of a working day, each way.
_AGREED = 0.6  # A pair with this much of the LP's flow is never disputed.
_UNRELATED = 0.02  # How often a duty is taken that no column relates to the others.


class Shape(NamedTuple):
    cut: str  # Where duties are cut: "everywhere", in a "window" of time, or where "disputed".
    rows: int


class Neighbourhood(NamedTuple):
    freed: Schedule
    chains: Columns
    objective: Objective  # Beside the other duties.


class Relations(NamedTuple):
    """Two parts of a schedule are related if one of these columns takes rows from both."""

    columns: Columns
    by_row: list[Ints]  # The columns that cover each.

    def grow(
        self, parts: Columns, sizes: Ints, seed: int, wanted: int, random: np.random.Generator
    ) -> Flags:
        """From the `seed`, add related parts until their sizes add up to what is `wanted`."""
        if sizes.sum() <= wanted:
            return np.ones(parts.size, np.bool_)
        part_of = np.full(len(self.by_row), seed)  # So rows that are in no part add none.
        part_of[parts.rows] = parts.owners
        chosen = np.arange(parts.size) == seed
        size = sizes[seed]
        rows = parts.rows_of(seed).tolist()
        while size < wanted:
            holders = self.by_row[rows[random.integers(len(rows))]]
            if len(holders) and random.random() > _UNRELATED:
                touched = part_of[self.columns.rows_of(holders[random.integers(len(holders))])]
            else:
                touched = random.integers(parts.size, size=1)
            for part in touched.tolist():
                if not chosen[part]:
                    chosen[part] = True
                    size += sizes[part]
                    rows += parts.rows_of(part).tolist()
        return chosen


class LpGuide:
    """Draws neighbourhoods where a schedule differs from the LP of the whole timetable."""

    def __init__(self, lp: RestrictedMaster, stranded: Ints | None = None) -> None:
        """The LP may say nothing of `stranded` rows, so their links relate them too."""
        self.lp = lp
        self.pool = expand(lp.network, lp.pool)
        self.duals = lp.trip_duals()
        count = len(self.duals)
        support = self.support = self.pool.take(lp.x > 0)
        related = support
        if stranded is not None:
            links = np.column_stack(lp.problem.links)
            links = links[np.isin(links, stranded).any(axis=1)]
            related = join(support, columns_of(links.tolist(), [0] * len(links)))
        self._relations = Relations(related, coverers(related, count))
        pairs, _, _ = pair_flows(support, lp.x[lp.x > 0], count)
        # A last key above all others keeps every look-up inside the array.
        self._pair_keys = np.append(pairs.before.astype(np.int64) * count + pairs.after, count**2)
        self._pair_flows = np.append(pairs.flow, 0)

    def _cuts(self, duties: Columns, cut: str, random: np.random.Generator) -> Flags:
        """For each row of the duties, whether it is cut loose from the one before it."""
        previous = duties.previous
        if cut == "everywhere":
            return np.ones(len(previous), np.bool_)
        if cut == "window":
            trips = self.lp.problem.trips
            reach = _WINDOW_REACH * self.lp.problem.longest_work
            middle = random.choice(trips["start"])
            cuts = trips["start"][duties.rows] >= middle - reach
            cuts &= trips["end"][previous] <= middle + reach
        else:
            keys = previous.astype(np.int64) * len(self.duals) + duties.rows
            found = np.searchsorted(self._pair_keys, keys)
            flows = np.where(self._pair_keys[found] == keys, self._pair_flows[found], 0)
            cuts = flows < _AGREED * random.random(len(previous))
        return cuts | (previous < 0)

    def _seed(self, schedule: Schedule, random: np.random.Generator) -> int:
        """A duty of high reduced cost, or an uncovered row, above all one that the LP covers."""
        duties = schedule.duties
        earned = totals(duties, self.duals) + self.lp.class_duals[duties.duty_class]
        tolls = self.lp.buses.fleet.tolls_of(duties, self.lp.buses.duals)
        reduced = np.maximum(0, duties.cost + tolls - earned)
        base = reduced.sum() / max(1, len(reduced)) + 1e-9
        is_in_lp = [len(self._relations.by_row[row]) > 0 for row in schedule.uncovered]
        weights = np.append(reduced, np.multiply(is_in_lp, reduced.sum() + 1)) + base
        return int(random.choice(len(weights), p=weights / weights.sum()))

    def draw(
        self, schedule: Schedule, shape: Shape, random: np.random.Generator, seed: int | None = None
    ) -> Neighbourhood:
        """Around the `seed`, which numbers the duties and then the uncovered rows."""
        duties = schedule.duties
        parts = join(duties, singletons(schedule.uncovered))
        cuts = self._cuts(parts, shape.cut, random)
        sizes = np.bincount(parts.owners, cuts)
        seed = self._seed(schedule, random) if seed is None else seed
        chosen = self._relations.grow(parts, sizes, seed, shape.rows, random)
        freed = parts.take(chosen)
        cuts = cuts[chosen[parts.owners]]
        first = np.append(np.flatnonzero(cuts), len(cuts))
        chains = plain(first, freed.rows, np.zeros(len(first) - 1))
        chains = chains._replace(after_split=freed.after_split & ~cuts)
        is_freed, is_uncovered = np.split(chosen, [duties.size])
        part = Schedule(duties.take(is_freed), schedule.uncovered[is_uncovered])
        return Neighbourhood(part, chains, self.lp.objective.beside(duties.take(~is_freed)))

"""Neighbourhoods of a schedule: some of its duties, cut into chains to be put together anew."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runcut.solver.columns import (
    Columns,
    Flags,
    Floats,
    Ints,
    coverers,
    join,
    plain,
    singletons,
    totals,
)
from runcut.solver.master.restricted import RestrictedMaster
from runcut.solver.master.row_pairs import pair_flows
from runcut.solver.model.problem import Schedule
from runcut.solver.model.side_constraints import SideConstraints
from runcut.solver.pricing.network import expand

_WINDOW_REACH = 0.15  # Of a working day, each way.
_AGREED = 0.6  # A pair with this much of the LP's flow is never disputed.
_STRANGERS = 0.02  # How often a duty is taken that the LP does not relate to the others.


class Shape(NamedTuple):
    cut: str  # Where duties are cut: "everywhere", in a "window" of time, or where "disputed".
    rows: int


class Neighbourhood(NamedTuple):
    freed: Schedule
    chains: Columns
    limits: SideConstraints  # What the other duties leave for these.


@dataclass(frozen=True)
class Guide:
    """What the LP of the whole timetable says, in terms of trips."""

    lp: RestrictedMaster
    pool: Columns
    duals: Floats
    support: Columns
    coverers: list[Ints]  # For each trip, in `support`.
    pair_keys: Ints
    pair_flow: Floats

    def regrets(self, duties: Columns) -> Floats:
        """Reduced costs: how much each duty adds to the gap above the LP."""
        earned = totals(duties, self.duals) + self.lp.class_duals[duties.duty_class]
        return np.maximum(0, duties.cost - earned)

    def agreement(self, duties: Columns) -> Floats:
        """For each trip of the duties, how much of the LP has it after the same trip."""
        keys = np.roll(duties.rows, 1).astype(np.int64) * len(self.duals) + duties.rows
        found = np.searchsorted(self.pair_keys, keys)
        return np.where(self.pair_keys[found] == keys, self.pair_flow[found], 0)


def guide_of(lp: RestrictedMaster) -> Guide:
    pool = expand(lp.network, lp.pool)
    trip_count = len(lp.problem.trips)
    support = pool.take(lp.x > 0)
    pairs, _, _ = pair_flows(support, lp.x[lp.x > 0], trip_count)
    # A last key above all others keeps every look-up inside the array.
    keys = np.append(pairs.before.astype(np.int64) * trip_count + pairs.after, trip_count**2)
    holders = coverers(support, trip_count)
    return Guide(lp, pool, lp.trip_duals(), support, holders, keys, np.append(pairs.flow, 0))


def _cuts(guide: Guide, duties: Columns, cut: str, random: np.random.Generator) -> Flags:
    """For each trip of the duties, whether it is cut loose from the one before it."""
    if cut == "everywhere":
        cuts = np.ones(len(duties.rows), np.bool_)
    elif cut == "window":
        trips = guide.lp.problem.trips
        reach = _WINDOW_REACH * guide.lp.problem.longest_work
        middle = random.choice(trips["start"])
        opens = trips["end"][np.roll(duties.rows, 1)]
        closes = trips["start"][duties.rows]
        cuts = (closes >= middle - reach) & (opens <= middle + reach)
    else:
        cuts = guide.agreement(duties) < _AGREED * random.random(len(duties.rows))
    cuts[duties.first[:-1]] = True
    return cuts


def _seed(guide: Guide, schedule: Schedule, random: np.random.Generator) -> int:
    """A duty that the LP dislikes, or an uncovered trip, above all one that the LP covers."""
    regrets = guide.regrets(schedule.duties)
    base = regrets.sum() / max(1, len(regrets)) + 1e-9
    hopeful = [len(guide.coverers[trip]) > 0 for trip in schedule.uncovered]
    weights = np.append(regrets, np.multiply(hopeful, regrets.sum() + 1)) + base
    return int(random.choice(len(weights), p=weights / weights.sum()))


def related_parts(
    columns: Columns,
    by_trip: list[Ints],
    parts: Columns,
    sizes: Ints,
    seed: int,
    wanted: int,
    random: np.random.Generator,
) -> Flags:
    """Grow a set of parts from a seed, by those that share one of the columns with it.

    `by_trip` lists the columns that cover each trip.
    """
    if sizes.sum() <= wanted:
        return np.ones(parts.size, np.bool_)
    part_of = np.empty(len(by_trip), np.int64)
    part_of[parts.rows] = parts.owners
    chosen = np.zeros(parts.size, np.bool_)
    chosen[seed] = True
    size = sizes[seed]
    trips = parts.rows_of(seed).tolist()
    while size < wanted:
        holders = by_trip[trips[random.integers(len(trips))]]
        if len(holders) and random.random() > _STRANGERS:
            touched = part_of[columns.rows_of(holders[random.integers(len(holders))])]
        else:
            touched = random.integers(parts.size, size=1)
        for part in touched.tolist():
            if not chosen[part]:
                chosen[part] = True
                size += sizes[part]
                trips += parts.rows_of(part).tolist()
    return chosen


def draw_neighbourhood(
    guide: Guide, schedule: Schedule, shape: Shape, random: np.random.Generator
) -> Neighbourhood:
    duties = schedule.duties
    parts = join(duties, singletons(schedule.uncovered))
    cuts = _cuts(guide, parts, shape.cut, random)
    sizes = np.bincount(parts.owners, cuts)
    seed = _seed(guide, schedule, random)
    chosen = related_parts(guide.support, guide.coverers, parts, sizes, seed, shape.rows, random)
    freed = parts.take(chosen)
    cuts = cuts[chosen[parts.owners]]
    first = np.append(np.flatnonzero(cuts), len(cuts))
    chains = plain(first, freed.rows, np.zeros(len(first) - 1))
    chains = chains._replace(after_split=freed.after_split & ~cuts)
    uncovered = schedule.uncovered[chosen[duties.size :]]
    limits = guide.lp.limits.less(duties.take(~chosen[: duties.size]))
    return Neighbourhood(Schedule(duties.take(chosen[: duties.size]), uncovered), chains, limits)

"""Pricing: one pass over the chains in time order finds duties of negative reduced cost.

Each chain keeps the most promising partial duty of each bucket. Splits go through a time line at
the garage rather than pair by pair. The pass is a heuristic: finding nothing proves nothing.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.buckets import (
    BUCKETS,
    GARAGE_BUCKETS,
    STRETCH_BUCKETS,
    Grid,
    bucket_of,
    garage_bucket_of,
    score_of,
)
from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.duty_rules import (
    LABEL_FIELDS,
    Label,
    Terms,
    begin,
    duty_cost,
    link,
    load,
    may_split,
    rested_time,
    resume,
    sign_off,
    sign_on_time,
    store,
)
from runcut.solver.kernel import inline, kernel
from runcut.solver.network import Network, drive_on
from runcut.solver.openings import Openings

NONE = -1
_WORTH_ADDING = -1e-3

# A label, what it has earned in duals, and the way back to the start of its duty.
PATH = np.dtype(
    [
        ("earned", np.float64),
        *LABEL_FIELDS,
        ("chain", np.int32),
        ("parent", np.int32),
        ("after_split", np.bool_),
    ],
    align=True,
)


class Shelf(NamedTuple):
    """One path for each bucket. An empty bucket scores infinity."""

    paths: Ints
    scores: Floats


class Sweep(NamedTuple):
    """The state of one pass."""

    network: Network
    terms: Terms
    grid: Grid
    openings: Openings
    paths: Ints  # Those that end with chain c are first_path[c] up to first_path[c + 1].
    first_path: Ints
    arrivals: Shelf  # At the chain in hand.
    garage: Shelf  # Signed off, with a split long enough to end now.


def path_store(network: Network) -> Ints:
    """Room for a pass. It is reused, since fresh memory would cost more than the pass."""
    return np.empty(network.size * BUCKETS, PATH)


@inline
def _offer(
    sweep: Sweep, chain: int, label: Label, earned: float, parent: int, after_split: bool
) -> None:
    """Shelve a label that has driven the chain's head, if it is its bucket's best and can go on."""
    if not label.legal:
        return
    bucket = bucket_of(sweep.terms, sweep.grid, label)
    score = score_of(sweep.terms, sweep.grid, label, earned)
    if score >= sweep.arrivals.scores[bucket]:
        return
    network = sweep.network
    label = drive_on(sweep.terms, network.trips, network.travel, network.chains, chain, label)
    if label.legal:
        sweep.arrivals.scores[bucket] = score
        path = sweep.arrivals.paths[bucket]
        store(path, label)
        path.earned, path.chain, path.parent, path.after_split = earned, chain, parent, after_split


@inline
def _arrive(sweep: Sweep, chain: int) -> None:
    """Offer every way of reaching the chain: as a duty's first, by a link, or after a split."""
    network, terms = sweep.network, sweep.terms
    trip = network.trips[network.head[chain]]
    _offer(sweep, chain, begin(terms, trip), 0.0, NONE, False)
    for way in range(network.first_link[chain], network.first_link[chain + 1]):
        if sweep.openings.links[way]:
            source, deadhead = network.link_source[way], network.link_deadhead[way]
            for parent in range(sweep.first_path[source], sweep.first_path[source + 1]):
                path = sweep.paths[parent]
                label = link(terms, load(path), deadhead, trip)
                _offer(sweep, chain, label, path.earned, parent, False)
    for bucket in range(GARAGE_BUCKETS if terms.max_splits and sweep.openings.splits[chain] else 0):
        if sweep.garage.scores[bucket] < np.inf:
            path = sweep.garage.paths[bucket]
            _offer(sweep, chain, resume(terms, load(path), trip), path.earned, path.parent, True)


@inline
def _keep_arrivals(sweep: Sweep, chain: int, dual: float) -> None:
    """Clear the shelf into the store, but for paths that drove longer unbroken for no gain."""
    kept, to_beat = sweep.first_path[chain], np.inf
    for bucket in range(BUCKETS):
        if bucket % STRETCH_BUCKETS == 0:
            to_beat = np.inf
        if sweep.arrivals.scores[bucket] < to_beat:
            to_beat = sweep.arrivals.scores[bucket]
            sweep.paths[kept] = sweep.arrivals.paths[bucket]
            sweep.paths[kept].earned += dual
            kept += 1
        sweep.arrivals.scores[bucket] = np.inf
    sweep.first_path[chain + 1] = kept


@inline
def _start_splits(sweep: Sweep, chain: int) -> None:
    """Put the paths that end with this chain on the garage's time line."""
    last = sweep.network.trips[sweep.network.tail[chain]]
    for parent in range(sweep.first_path[chain], sweep.first_path[chain + 1]):
        earned = sweep.paths[parent].earned
        label = sign_off(sweep.terms, load(sweep.paths[parent]), last)
        if may_split(sweep.terms, label):
            bucket = garage_bucket_of(sweep.grid, label)
            score = score_of(sweep.terms, sweep.grid, label, earned)
            if score < sweep.garage.scores[bucket]:
                sweep.garage.scores[bucket] = score
                waiting = sweep.garage.paths[bucket]
                store(waiting, label)
                waiting.earned, waiting.parent = earned, parent


@inline
def _best_ending(sweep: Sweep, chain: int, duty_dual: float) -> tuple[int, float]:
    """The path that makes the best duty by signing off after this chain, and that duty's cost."""
    last = sweep.network.trips[sweep.network.tail[chain]]
    best, best_cost, least = NONE, np.inf, _WORTH_ADDING
    for index in range(sweep.first_path[chain], sweep.first_path[chain + 1]):
        path = sweep.paths[index]
        cost = duty_cost(sweep.terms, sign_off(sweep.terms, load(path), last))
        if cost - path.earned - duty_dual < least:
            best, best_cost, least = index, cost, cost - path.earned - duty_dual
    return best, best_cost


@kernel
def trace(paths: Ints, endings: Ints, cost: Floats) -> Columns:
    """Follow paths back to their starts."""
    first = np.zeros(len(endings) + 1, np.int64)
    for column, index in enumerate(endings):
        first[column + 1] = first[column]
        while index != NONE:
            first[column + 1] += 1
            index = paths[index].parent
    rows, after_split = np.empty(first[-1], np.int32), np.empty(first[-1], np.bool_)
    for column, index in enumerate(endings):
        for entry in range(first[column + 1] - 1, first[column] - 1, -1):
            rows[entry], after_split[entry] = paths[index].chain, paths[index].after_split
            index = paths[index].parent
    return Columns(first, rows, after_split, cost)


@kernel
def _sweep(sweep: Sweep, duals: Floats, duty_dual: float, endings: Ints, cost: Floats) -> None:
    network, terms = sweep.network, sweep.terms
    released = 0 if terms.max_splits else len(duals)
    for chain in range(len(duals)):
        now = sign_on_time(terms, network.trips[network.head[chain]])
        while released < len(duals):
            resting = network.by_rested[released]
            if resting >= chain or rested_time(terms, network.trips[network.tail[resting]]) > now:
                break
            _start_splits(sweep, resting)
            released += 1
        _arrive(sweep, chain)
        _keep_arrivals(sweep, chain, duals[chain])
        endings[chain], cost[chain] = _best_ending(sweep, chain, duty_dual)


def price(
    network: Network,
    terms: Terms,
    grid: Grid,
    openings: Openings,
    duals: Floats,
    duty_dual: float,
    paths: Ints,
) -> Columns:
    """For each chain, the best duty found that ends with it, if its reduced cost is negative."""
    sweep = Sweep(
        network,
        terms,
        grid,
        openings,
        paths,
        first_path=np.zeros(network.size + 1, np.int64),
        arrivals=Shelf(np.empty(BUCKETS, PATH), np.full(BUCKETS, np.inf)),
        garage=Shelf(np.empty(GARAGE_BUCKETS, PATH), np.full(GARAGE_BUCKETS, np.inf)),
    )
    endings, cost = np.empty(network.size, np.int32), np.empty(network.size)
    _sweep(sweep, duals, duty_dual, endings, cost)
    found = endings != NONE
    return trace(paths, endings[found], cost[found])

"""Pricing: one pass over the chains in time order finds duties of negative reduced cost.

Each chain keeps the most promising partial duty of each bucket. Splits go through a time line at
the garage rather than pair by pair. The pass is a heuristic: finding nothing proves nothing.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.model.problem import Problem
from runcut.solver.pricing.heuristic.arc_sampling import ArcSample
from runcut.solver.pricing.heuristic.buckets import (
    GARAGE_BUCKETS,
    STRETCH_BUCKETS,
    BucketGrid,
    bucket_count,
    bucket_of,
    garage_bucket_of,
    score_of,
)
from runcut.solver.pricing.network import Network
from runcut.solver.pricing.paths import NONE, path_type, trace
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.extension import (
    begin,
    drive_on,
    link,
    may_split,
    rested_time,
    resume,
    sign_off,
    sign_on_time,
)
from runcut.solver.rules.filters import Filters, failed_filter, minutes_of
from runcut.solver.rules.label import Label, load, store
from runcut.solver.rules.pay import duty_cost

_WORTH_ADDING = -1e-3
_thread = threading.local()


class BucketStore(NamedTuple):
    """One path for each bucket. An empty bucket scores infinity."""

    paths: Ints
    scores: Floats


class Sweep(NamedTuple):
    """The state of one pass."""

    network: Network
    trips: Ints
    rules: CompiledRules
    filters: Filters
    surcharges: Floats
    by_rested: Ints
    grid: BucketGrid
    arcs: ArcSample
    paths: Ints  # Those that end with chain c are first_path[c] up to first_path[c + 1].
    first_path: Ints
    arrivals: BucketStore  # At the chain in hand.
    garage: BucketStore  # Signed off, with a split long enough to end now.


def _path_store(size: int, kind: np.dtype[Any]) -> Ints:
    """Room for a pass. A thread reuses its own: fresh memory would cost more than the pass."""
    room = getattr(_thread, "room", None)
    if room is None or room.dtype != kind or len(room) < size:
        room = _thread.room = np.empty(size, kind)
    return room


@inline
def _offer(
    sweep: Sweep, chain: int, label: Label, earned: float, parent: int, after_split: bool
) -> None:
    """Shelve a label that has driven the chain's head, if it is its bucket's best and can go on."""
    if not label.legal:
        return
    bucket = bucket_of(sweep.rules, sweep.grid, label)
    score = score_of(sweep.rules, sweep.grid, label, earned)
    if score >= sweep.arrivals.scores[bucket]:
        return
    network = sweep.network
    label = drive_on(sweep.rules, sweep.trips, network.travel, network.chains, chain, label)
    if label.legal:
        sweep.arrivals.scores[bucket] = score
        path = sweep.arrivals.paths[bucket]
        store(path, label)
        path.earned = earned
        path.chain = chain
        path.parent = parent
        path.after_split = after_split


@inline
def _arrive(sweep: Sweep, chain: int) -> None:
    """Offer every way of reaching the chain: as a duty's first, by a link, or after a split."""
    network = sweep.network
    rules = sweep.rules
    trip = sweep.trips[network.head[chain]]
    _offer(sweep, chain, begin(rules, trip), 0.0, NONE, False)
    for way in range(network.first_link[chain], network.first_link[chain + 1]):
        if sweep.arcs.links[way]:
            source = network.link_source[way]
            move = network.link_move[way]
            last = sweep.trips[network.tail[source]]
            for parent in range(sweep.first_path[source], sweep.first_path[source + 1]):
                path = sweep.paths[parent]
                label = link(rules, load(rules, path), last, move, trip)
                _offer(sweep, chain, label, path.earned, parent, False)
    for bucket in range(GARAGE_BUCKETS if rules.max_splits and sweep.arcs.splits[chain] else 0):
        if sweep.garage.scores[bucket] < np.inf:
            path = sweep.garage.paths[bucket]
            _offer(
                sweep, chain, resume(rules, load(rules, path), trip), path.earned, path.parent, True
            )


@inline
def _keep_arrivals(sweep: Sweep, chain: int, dual: float) -> None:
    """Clear the shelf into the store, but for paths that drove longer unbroken for no gain."""
    kept = sweep.first_path[chain]
    to_beat = np.inf
    for bucket in range(len(sweep.arrivals.scores)):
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
    last = sweep.trips[sweep.network.tail[chain]]
    for parent in range(sweep.first_path[chain], sweep.first_path[chain + 1]):
        earned = sweep.paths[parent].earned
        label = sign_off(sweep.rules, load(sweep.rules, sweep.paths[parent]), last)
        if may_split(sweep.rules, label):
            bucket = garage_bucket_of(sweep.grid, label)
            score = score_of(sweep.rules, sweep.grid, label, earned)
            if score < sweep.garage.scores[bucket]:
                sweep.garage.scores[bucket] = score
                waiting = sweep.garage.paths[bucket]
                store(waiting, label)
                waiting.earned = earned
                waiting.parent = parent


@inline
def _best_ending(sweep: Sweep, chain: int, duty_dual: float) -> tuple[int, float]:
    """The path that makes the best duty by signing off after this chain, and that duty's cost."""
    last = sweep.trips[sweep.network.tail[chain]]
    best = NONE
    best_cost = np.inf
    least = _WORTH_ADDING
    for index in range(sweep.first_path[chain], sweep.first_path[chain + 1]):
        path = sweep.paths[index]
        label = sign_off(sweep.rules, load(sweep.rules, path), last)
        cost = duty_cost(sweep.rules, label)
        reduced = cost - path.earned - duty_dual
        if reduced < least:
            minutes = minutes_of(sweep.rules, label)
            reduced += sweep.surcharges[failed_filter(sweep.filters, minutes, cost)]
        if reduced < least:
            best = index
            best_cost = cost
            least = reduced
    return best, best_cost


@kernel
def _sweep(sweep: Sweep, duals: Floats, duty_dual: float, endings: Ints, cost: Floats) -> None:
    network = sweep.network
    rules = sweep.rules
    released = 0 if rules.max_splits else len(duals)
    for chain in range(len(duals)):
        now = sign_on_time(rules, sweep.trips[network.head[chain]])
        while released < len(duals):
            resting = sweep.by_rested[released]
            if resting >= chain or rested_time(rules, sweep.trips[network.tail[resting]]) > now:
                break
            _start_splits(sweep, resting)
            released += 1
        _arrive(sweep, chain)
        _keep_arrivals(sweep, chain, duals[chain])
        endings[chain], cost[chain] = _best_ending(sweep, chain, duty_dual)


def price(
    problem: Problem,
    network: Network,
    duty_class: int,
    grid: BucketGrid,
    arcs: ArcSample,
    duals: Floats,
    duty_dual: float,
) -> Columns:
    """For each chain, the best duty found that ends with it, if its reduced cost is negative."""
    trips, rules = problem.classes[duty_class]
    buckets = bucket_count(rules)
    paths = _path_store(network.size * buckets, path_type(rules))
    sweep = Sweep(
        network,
        trips,
        rules,
        problem.filters,
        problem.surcharges,
        network.by_rested[duty_class],
        grid,
        arcs,
        paths,
        first_path=np.zeros(network.size + 1, np.int64),
        arrivals=BucketStore(np.empty(buckets, paths.dtype), np.full(buckets, np.inf)),
        garage=BucketStore(np.empty(GARAGE_BUCKETS, paths.dtype), np.full(GARAGE_BUCKETS, np.inf)),
    )
    endings = np.empty(network.size, np.int32)
    cost = np.empty(network.size)
    _sweep(sweep, duals, duty_dual, endings, cost)
    found = endings != NONE
    return trace(paths, endings[found], cost[found], duty_class)

"""Heuristic pricing: one pass in time order finds duties of negative reduced cost.

It is the labelling algorithm of Desrochers and Soumis (1989), with buckets in place of dominance:

    labels(j) = for each bucket, the best of begin(j), link(L, j) for L in labels(i) over the
                sampled links from i, and resume(L, j) for the labels L that wait at the garage.

So splits go through one time line and not pair by pair. Where routes matter, each has a time line
of its own too. The tolls for buses come off a label's duals as it pulls out and in. Finding nothing
proves nothing.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints
from runcut.solver.kernel import inline, kernel
from runcut.solver.model.problem import Problem
from runcut.solver.pricing.heuristic import buckets
from runcut.solver.pricing.heuristic.arc_sampling import ArcSample
from runcut.solver.pricing.heuristic.buckets import BucketGrid
from runcut.solver.pricing.heuristic.typed_network import NodePrices, TypedNetwork
from runcut.solver.pricing.network import Network
from runcut.solver.pricing.paths import NONE, path_type, store_path, trace
from runcut.solver.rules import extension
from runcut.solver.rules.compiled import CompiledRules
from runcut.solver.rules.filters import Filters, failed_filter, minutes_of
from runcut.solver.rules.label import Label, load
from runcut.solver.rules.pay import duty_cost

_WORTH_ADDING = -1e-3  # A reduced cost above this is noise in the duals.
_MOST_ROUTE_LINES = 32  # Beyond this many, routes share time lines at the garage.
_thread = threading.local()


class BucketStore(NamedTuple):
    """One path for each bucket. An empty bucket scores infinity."""

    paths: Ints
    scores: Floats


class _Pass(NamedTuple):
    """The state of one pass."""

    network: Network
    trips: Ints
    rules: CompiledRules
    filters: Filters
    surcharges: Floats
    by_rested: Ints
    grid: BucketGrid
    arcs: ArcSample
    prices: NodePrices
    route_lines: int
    paths: Ints  # Those that end with chain c are first_path[c] up to first_path[c + 1].
    first_path: Ints
    arrivals: BucketStore  # At the chain in hand.
    garage: BucketStore  # Signed off, with a split long enough to end now. By time line.


def _path_store(size: int, kind: np.dtype[Any]) -> Ints:
    """Room for a pass. A thread reuses its own: fresh memory would cost more than the pass."""
    paths = getattr(_thread, "paths", None)
    if paths is None or paths.dtype != kind or len(paths) < size:
        paths = _thread.paths = np.empty(size, kind)
    return paths


@inline
def _offer(
    state: _Pass, chain: int, label: Label, earned: float, parent: int, after_split: bool
) -> None:
    """Keep a label that has driven the chain's head, if it is its bucket's best and can go on."""
    if not label.legal:
        return
    bucket = buckets.bucket_of(state.rules, state.grid, label)
    score = buckets.score_of(state.rules, state.grid, label, earned)
    if score >= state.arrivals.scores[bucket]:
        return
    network = state.network
    label = extension.drive_on(
        state.rules, state.trips, network.travel, network.chains, chain, label
    )
    if label.legal:
        state.arrivals.scores[bucket] = score
        store_path(state.arrivals.paths[bucket], label, earned, chain, parent, after_split)


@inline
def _line_length(grid: BucketGrid) -> int:
    return grid.work_buckets * buckets.SIGN_ON_BUCKETS


@inline
def _time_lines(state: _Pass, route: int) -> range:
    """The first bucket of the garage's line for all routes, and that of any line for this one."""
    own = _line_length(state.grid) * (1 + route % state.route_lines) if route else 0
    return range(0, own + 1, max(1, own))


@inline
def _arrive(state: _Pass, chain: int) -> None:
    """Offer every way of reaching the chain: as a duty's first, by a link, or after a split."""
    network = state.network
    rules = state.rules
    trip = state.trips[network.head[chain]]
    leaving = state.prices.leaving[chain]
    _offer(state, chain, extension.begin(rules, trip), leaving, NONE, False)
    for arc in range(network.first_link[chain], network.first_link[chain + 1]):
        if state.arcs.links[arc]:
            source = network.link_source[arc]
            move = network.link_move[arc]
            last = state.trips[network.tail[source]]
            for parent in range(state.first_path[source], state.first_path[source + 1]):
                path = state.paths[parent]
                label = extension.link(rules, load(rules, path), last, move, trip)
                _offer(state, chain, label, path.earned - state.arcs.penalties[arc], parent, False)
    if not (rules.max_splits and state.arcs.splits[chain]):
        return
    for first in _time_lines(state, trip.first_route):
        for bucket in range(first, first + _line_length(state.grid)):
            if state.garage.scores[bucket] < np.inf:
                path = state.garage.paths[bucket]
                label = extension.resume(rules, load(rules, path), trip)
                _offer(state, chain, label, path.earned + leaving, path.parent, True)


@inline
def _keep_arrivals(state: _Pass, chain: int, dual: float) -> None:
    """Move the arrivals to `paths`, but for those that one in a better bucket beats."""
    kept = state.first_path[chain]
    scores = state.arrivals.scores
    grid = state.grid
    for kind in range(grid.kinds):
        for work in range(grid.work_buckets):
            for stretch in range(grid.stretch_buckets):
                bucket = buckets.bucket_at(grid, kind, work, stretch)
                to_beat = buckets.best_of_better(grid, scores, kind, work, stretch)
                if scores[bucket] < to_beat:
                    state.paths[kept] = state.arrivals.paths[bucket]
                    state.paths[kept].earned += dual
                    kept += 1
                else:
                    scores[bucket] = to_beat
    for bucket in range(len(scores)):
        scores[bucket] = np.inf
    state.first_path[chain + 1] = kept


@inline
def _start_splits(state: _Pass, chain: int) -> None:
    """Put the paths that end with this chain on the garage's time line."""
    last = state.trips[state.network.tail[chain]]
    for parent in range(state.first_path[chain], state.first_path[chain + 1]):
        earned = state.paths[parent].earned - state.prices.returning[chain]
        label = load(state.rules, state.paths[parent])
        label = extension.sign_off_for_split(state.rules, label, last)
        if extension.may_split(state.rules, label):
            in_line = buckets.garage_bucket_of(state.grid, label)
            score = buckets.score_of(state.rules, state.grid, label, earned)
            for first in _time_lines(state, label.route):
                bucket = first + in_line
                if score < state.garage.scores[bucket]:
                    state.garage.scores[bucket] = score
                    store_path(state.garage.paths[bucket], label, earned, chain, parent, False)


@inline
def _best_ending(state: _Pass, chain: int, duty_dual: float) -> tuple[int, float]:
    """The path that makes the best duty by signing off after this chain, and that duty's cost."""
    last = state.trips[state.network.tail[chain]]
    best = NONE
    best_cost = np.inf
    least = _WORTH_ADDING
    for index in range(state.first_path[chain], state.first_path[chain + 1]):
        path = state.paths[index]
        label = extension.sign_off(state.rules, load(state.rules, path), last)
        cost = duty_cost(state.rules, label)
        reduced = cost - path.earned - duty_dual + state.prices.returning[chain]
        if reduced < least:
            minutes = minutes_of(state.rules, label)
            reduced += state.surcharges[failed_filter(state.filters, minutes, cost)]
        if reduced < least:
            best = index
            best_cost = cost
            least = reduced
    return best, best_cost


@kernel
def _label_chains(state: _Pass, duty_dual: float, endings: Ints, cost: Floats) -> None:
    duals = state.prices.duals
    network = state.network
    rules = state.rules
    released = 0 if rules.max_splits else len(duals)
    for chain in range(len(duals)):
        now = extension.sign_on_time(rules, state.trips[network.head[chain]])
        while released < len(duals):
            resting = state.by_rested[released]
            if (
                network.head[resting] >= network.head[chain]
                or extension.rested_time(rules, state.trips[network.tail[resting]]) > now
            ):
                break
            _start_splits(state, resting)
            released += 1
        _arrive(state, chain)
        _keep_arrivals(state, chain, duals[chain])
        endings[chain], cost[chain] = _best_ending(state, chain, duty_dual)


def price(
    problem: Problem,
    typed: TypedNetwork,
    duty_class: int,
    grid: BucketGrid,
    arcs: ArcSample,
    prices: NodePrices,
    duty_dual: float,
) -> Columns:
    """For each chain, the best duty found that ends with it, if its reduced cost is negative."""
    trips, rules = problem.classes[duty_class]
    network = typed.of_nodes
    route_lines = min(_MOST_ROUTE_LINES, problem.route_count)
    size = grid.kinds * grid.work_buckets * grid.stretch_buckets
    paths = _path_store(network.size * size, path_type(rules))
    arrivals, garage = (
        BucketStore(np.empty(count, paths.dtype), np.full(count, np.inf))
        for count in (size, grid.work_buckets * buckets.SIGN_ON_BUCKETS * (1 + route_lines))
    )
    given = (
        network,
        trips,
        rules,
        problem.filters,
        problem.surcharges,
        network.by_rested[duty_class],
    )
    first_path = np.zeros(network.size + 1, np.int64)
    stores = paths, first_path, arrivals, garage
    state = _Pass(*given, grid, typed.arcs(arcs), prices, route_lines, *stores)
    endings = np.empty(network.size, np.int32)
    cost = np.empty(network.size)
    _label_chains(state, duty_dual, endings, cost)
    found = endings != NONE
    return typed.as_chains(trace(paths, endings[found], cost[found], duty_class))

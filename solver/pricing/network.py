"""The network that pricing walks: chains of trips, and the links between chains.

A chain is a run of trips that must be worked in turn by one driver. Chain a has a link to chain b
if a's last trip has one to b's first. A branch that puts a pair of trips together (Ryan and Foster,
1981) joins two chains, so the problem shrinks as a dive goes on. Chains are the rows of the master.
`contract` and `expand` turn columns of trips into those of chains and back.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, offsets, positions_of, singletons
from runcut.solver.kernel import inline, kernel
from runcut.solver.model.problem import Links, Problem


class Network(NamedTuple):
    trip_count: int
    travel: Ints
    chains: Columns  # Of trips, in order of their first.
    head: Ints  # Each chain's first trip.
    tail: Ints  # Each chain's last trip.
    first_link: Ints  # The links into chain c are first_link[c] up to first_link[c + 1].
    link_source: Ints
    link_move: Ints
    by_rested: Ints  # For each class, the chains in the order in which a split after them ends.

    @property
    def size(self) -> int:
        return len(self.head)


def build_network(problem: Problem, chains: Columns, links: Links) -> Network:
    """The network of these chains, with those of the links that run from a tail to a head."""
    trips = problem.trips
    chains = chains.take(np.argsort(chains.heads))
    head = chains.heads
    tail = chains.tails
    source = positions_of(tail, len(trips))[links.trip]
    target = positions_of(head, len(trips))[links.successor]
    usable = np.flatnonzero((source >= 0) & (target >= 0))
    usable = usable[np.argsort(target[usable], kind="stable")]
    source = source[usable]
    target = target[usable]
    first_link = offsets(np.bincount(target, minlength=len(head)))
    moves = problem.travel[trips["destination"][tail[source]], trips["origin"][head[target]]]
    pulled_in = [own["end"][tail] + own["pull_in"][tail] for own, _ in problem.classes]
    by_rested = np.argsort(pulled_in, kind="stable")
    links_in = first_link, source, moves
    return Network(len(trips), problem.travel, chains, head, tail, *links_in, by_rested)


def network_of_rows(problem: Problem, rows: Ints, links: Links) -> Network:
    return build_network(problem, singletons(rows), links)


def links_of(network: Network) -> Links:
    successors = np.repeat(network.head, np.diff(network.first_link))
    return Links(network.tail[network.link_source], successors)


def contract(network: Network, duties: Columns) -> tuple[Columns, Flags]:
    """The duties that are made of whole chains, as columns of chains, and which they were."""
    chain_from = positions_of(network.head, network.trip_count)
    first, rows, after_split, kept = _contract(network.chains, chain_from, duties)
    by_duty = duties.cost[kept], duties.duty_class[kept], duties.vehicles[kept]
    return Columns(first, rows, after_split, *by_duty), kept


@inline
def _holds_chain(duties: Columns, entry: int, stop: int, chains: Columns, chain: int) -> bool:
    """Whether a duty that has the chain's head at `entry` goes on as the chain does."""
    shift = entry - chains.first[chain]
    if chains.first[chain + 1] + shift > stop:
        return False
    for step in range(chains.first[chain] + 1, chains.first[chain + 1]):
        if duties.rows[step + shift] != chains.rows[step]:
            return False
        if duties.after_split[step + shift] != chains.after_split[step]:
            return False
    return True


@kernel
def _contract(
    chains: Columns, chain_from: Ints, duties: Columns
) -> tuple[Ints, Ints, Flags, Flags]:
    first = np.zeros(len(duties.first), np.int64)
    rows = np.empty(len(duties.rows), np.int32)
    after_split = np.empty(len(duties.rows), np.bool_)
    kept = np.zeros(len(duties.cost), np.bool_)
    count = 0
    for duty in range(len(kept)):
        entry = duties.first[duty]
        stop = duties.first[duty + 1]
        written = first[count]
        while entry < stop:
            chain = chain_from[duties.rows[entry]]
            if chain < 0 or not _holds_chain(duties, entry, stop, chains, chain):
                break
            rows[written] = chain
            after_split[written] = duties.after_split[entry]
            written += 1
            entry += chains.first[chain + 1] - chains.first[chain]
        if entry == stop:
            kept[duty] = True
            count += 1
            first[count] = written
    return first[: count + 1], rows[: first[count]], after_split[: first[count]], kept


def expand(network: Network, columns: Columns) -> Columns:
    """Columns of chains as columns of trips."""
    parts = network.chains.take(columns.rows)
    parts.after_split[parts.first[:-1]] = columns.after_split
    first = parts.first[columns.first]
    return columns._replace(first=first, rows=parts.rows, after_split=parts.after_split)

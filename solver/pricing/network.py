"""The network that pricing walks: chains of trips, and the links between chains.

A chain is a run of trips that must be worked in turn by one driver. Taking the 1-branch on a
pair of trips joins two chains, so the problem shrinks as branches are taken. Chains are the rows
of the master; `contract` and `expand` turn columns of trips into columns of chains and back.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Ints, offsets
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
    source = _positions(tail, len(trips))[links.trip]
    target = _positions(head, len(trips))[links.successor]
    usable = np.flatnonzero((source >= 0) & (target >= 0))
    usable = usable[np.argsort(target[usable], kind="stable")]
    source = source[usable]
    target = target[usable]
    return Network(
        trip_count=len(trips),
        travel=problem.travel,
        chains=chains,
        head=head,
        tail=tail,
        first_link=offsets(np.bincount(target, minlength=len(head))),
        link_source=source,
        link_move=problem.travel[trips["destination"][tail[source]], trips["origin"][head[target]]],
        by_rested=np.argsort(
            [own["end"][tail] + own["pull_in"][tail] for own, _ in problem.classes], kind="stable"
        ),
    )


def links_of(network: Network) -> Links:
    return Links(
        network.tail[network.link_source], np.repeat(network.head, np.diff(network.first_link))
    )


def _positions(members: Ints, count: int) -> Ints:
    positions = np.full(count, -1, np.int32)
    positions[members] = np.arange(len(members))
    return positions


def contract(network: Network, duties: Columns) -> tuple[Columns, Flags]:
    """The duties that are made of whole chains, as columns of chains, and which they were."""
    return _contract(network.chains, _positions(network.head, network.trip_count), duties)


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
def _contract(chains: Columns, chain_from: Ints, duties: Columns) -> tuple[Columns, Flags]:
    first = np.zeros(len(duties.first), np.int64)
    cost = np.empty(len(duties.cost))
    rows = np.empty(len(duties.rows), np.int32)
    after_split = np.empty(len(duties.rows), np.bool_)
    kept = np.zeros(len(duties.cost), np.bool_)
    count = 0
    duty_class = np.empty(len(kept), np.int16)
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
            cost[count] = duties.cost[duty]
            first[count + 1] = written
            duty_class[count] = duties.duty_class[duty]
            count += 1
    used = first[count]
    first = first[: count + 1]
    return Columns(first, rows[:used], after_split[:used], cost[:count], duty_class[:count]), kept


def expand(network: Network, columns: Columns) -> Columns:
    """Columns of chains as columns of trips."""
    parts = network.chains.take(columns.rows)
    parts.after_split[parts.first[:-1]] = columns.after_split
    return columns._replace(
        first=parts.first[columns.first], rows=parts.rows, after_split=parts.after_split
    )

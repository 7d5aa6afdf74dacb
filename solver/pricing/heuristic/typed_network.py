"""The network with a node for each chain and each choice of vehicle types that suits it.

A link joins two nodes only if the bus keeps its type, while a split joins any two. Each node has
the tolls of its own types, so a pass that knows nothing of types still chooses among them.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Floats, Ints, members, offsets
from runcut.solver.model.fleet import Fleet
from runcut.solver.model.vehicle_types import packed, types_by_entry, with_each_type
from runcut.solver.pricing.heuristic.arc_sampling import ArcSample
from runcut.solver.pricing.network import Network, expand


class NodePrices(NamedTuple):
    duals: Floats  # Less the tolls of any splits inside the chain.
    leaving: Floats  # The tolls of a pull-out before it, and of a pull-in after it.
    returning: Floats


class TypedNetwork(NamedTuple):
    """With one type of bus, the nodes are the chains."""

    of_chains: Network
    of_nodes: Network
    fleet: Fleet
    chain: Ints  # By node.
    link: Ints  # By link between nodes: that between their chains.
    types: Ints  # By entry of the nodes' `rows`.

    def arcs(self, sample: ArcSample) -> ArcSample:
        if self.of_nodes is self.of_chains:
            return sample
        return ArcSample(
            sample.links[self.link], sample.splits[self.chain], sample.penalties[self.link]
        )

    def prices(self, duty_class: int, duals: Floats, bus_duals: Floats) -> NodePrices:
        if not self.fleet.is_counted:
            return NodePrices(duals[self.chain], *np.zeros((2, len(self.chain))))
        nodes = self.of_nodes.chains
        tolls = self.fleet.tolls(bus_duals)
        leaving, returning = (each[duty_class, self.types, nodes.rows] for each in tolls)
        splits = np.flatnonzero(nodes.after_split)
        inside = np.bincount(
            nodes.owners[splits], returning[splits - 1] - leaving[splits], nodes.size
        )
        ends = leaving[nodes.first[:-1]], returning[nodes.first[1:] - 1]
        return NodePrices(duals[self.chain] - inside, *ends)

    def as_chains(self, found: Columns) -> Columns:
        if self.of_nodes is self.of_chains:
            return found
        nodes = self.of_nodes.chains
        types = nodes._replace(rows=self.types).take(found.rows).rows
        vehicles = packed(expand(self.of_nodes, found), types)
        return found.renumbered(self.chain)._replace(vehicles=vehicles)


def typed_network(network: Network, fleet: Fleet) -> TypedNetwork:
    if fleet.type_count == 1:
        chains = np.arange(network.size, dtype=np.int32)
        types = np.zeros(len(network.chains.rows), np.int32)
        return TypedNetwork(network, network, fleet, chains, chains[:0], types)
    nodes, chain = with_each_type(network.chains, fleet.suitable, fleet.type_count)
    types = types_by_entry(nodes, fleet.suitable).astype(np.int32)
    first_node = offsets(np.bincount(chain, minlength=network.size))

    def nodes_of(chains: Ints) -> tuple[Ints, Ints]:
        return members(first_node[chains], first_node[chains + 1])

    links, targets = members(network.first_link[chain], network.first_link[chain + 1])
    sources, arc = nodes_of(network.link_source[links])
    keeps_type = types[nodes.first[sources + 1] - 1] == types[nodes.first[targets[arc]]]
    arc = arc[keeps_type]
    of_nodes = network._replace(
        chains=nodes,
        head=nodes.heads,
        tail=nodes.tails,
        first_link=offsets(np.bincount(targets[arc], minlength=nodes.size)),
        link_source=sources[keeps_type].astype(np.int32),
        link_move=network.link_move[links[arc]],
        by_rested=np.array([nodes_of(order)[0] for order in network.by_rested]),
    )
    return TypedNetwork(network, of_nodes, fleet, chain.astype(np.int32), links[arc], types)

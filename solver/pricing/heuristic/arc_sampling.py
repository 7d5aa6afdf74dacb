"""Which links and splits a round of pricing tries.

Good duties use few of the links, and mostly the same ones from round to round. Trying those of
the pool and a tenth of the others is four times as fast as trying all, and converges no slower.
"""

from typing import NamedTuple

import numpy as np

from runcut.solver.columns import Columns, Flags, Floats
from runcut.solver.kernel import kernel
from runcut.solver.pricing.network import Network

_EXPLORED = 0.1
# A chain's predecessors in the pool are noted in a small hashed bit set; a clash only opens a link.
_WORDS = 8


class ArcSample(NamedTuple):
    links: Flags
    splits: Flags  # For each chain: may it come after a split?
    penalties: Floats  # By link. They steer the choice, and are no part of a duty's cost.


def sample_arcs(
    network: Network,
    pool: Columns,
    penalties: Floats,
    everything: bool,
    random: np.random.Generator,
) -> ArcSample:
    share = 1 if everything else _EXPLORED
    sizes = (len(network.link_source), network.size)
    links, splits = (random.random(size, np.float32) < share for size in sizes)
    arcs = ArcSample(links, splits, penalties)
    _open_used(network, pool, arcs)
    return arcs


@kernel
def _open_used(network: Network, pool: Columns, arcs: ArcSample) -> None:
    sources = np.zeros((len(network.head), _WORDS), np.int64)
    for column in range(len(pool.cost)):
        for entry in range(pool.first[column] + 1, pool.first[column + 1]):
            source = pool.rows[entry - 1]
            chain = pool.rows[entry]
            if pool.after_split[entry]:
                arcs.splits[chain] = True
            else:
                sources[chain, source // 64 % _WORDS] |= 1 << source % 64
    for chain in range(len(network.head)):
        for arc in range(network.first_link[chain], network.first_link[chain + 1]):
            source = network.link_source[arc]
            arcs.links[arc] |= sources[chain, source // 64 % _WORDS] >> source % 64 & 1 == 1

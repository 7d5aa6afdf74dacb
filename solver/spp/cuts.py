"""Cycle-breaking cuts (Ryan and Foster, 1981, section 2). For any three rows,

    the sum of x over the columns that cover two or more of them <= 1,

since any two such columns share a row.
"""

from collections import defaultdict

import numpy as np

from runcut.solver.columns import join, offsets, plain, singletons, totals
from runcut.solver.spp.branching import shared_flows
from runcut.solver.spp.model import Spp
from runcut.solver.spp.simplex import INTEGRAL, Vertex

_BROKEN_BY = 0.02  # A cut that is broken by less hardly moves the bound.
_MOST_CUTS = 20  # In one round. Each is a dense row.

Triple = tuple[int, int, int]


def broken_cuts(spp: Spp, vertex: Vertex) -> list[Triple]:
    """Triples of rows whose cut the vertex breaks, the worst first."""
    fractional = vertex.x < 1 - INTEGRAL
    columns = spp.columns.take(vertex.support[fractional])
    x = vertex.x[fractional]
    holders = defaultdict(set)
    partners = defaultdict(set)
    for row, column in zip(columns.rows.tolist(), columns.owners.tolist(), strict=True):
        holders[row].add(column)
    for first, second, flow in zip(*shared_flows(columns, x, spp), strict=True):
        if _BROKEN_BY < flow < 1 - _BROKEN_BY:
            partners[int(first)].add(int(second))
    cuts: dict[frozenset[int], tuple[float, Triple]] = {}
    for a in sorted(partners):
        for b in sorted(partners[a]):
            for c in sorted(partners[a] & partners.get(b, set())):
                twice = holders[a] & holders[b] | (holders[a] | holders[b]) & holders[c]
                if (total := x[list(twice)].sum()) > 1 + _BROKEN_BY:
                    cuts.setdefault(frozenset(twice), (-total, (a, b, c)))
    return [triple for _, triple in sorted(cuts.values())[:_MOST_CUTS]]


def with_cuts(spp: Spp, triples: list[Triple]) -> Spp:
    """Each cut as one more row, with a free slack column, so the problem is still a partition."""
    columns = spp.columns
    owners = [spp.columns.owners]
    rows = [spp.columns.rows]
    cut_rows = np.arange(spp.row_count, spp.row_count + len(triples), dtype=np.int32)
    for row, triple in zip(cut_rows, triples, strict=True):
        in_triple = np.isin(np.arange(spp.row_count), triple).astype(np.float64)
        owners.append(np.flatnonzero(totals(columns, in_triple) >= 2))
        rows.append(np.full(len(owners[-1]), row))
    owner = np.concatenate(owners)
    entries = np.concatenate(rows)[np.argsort(owner, kind="stable")]
    longer = plain(offsets(np.bincount(owner)), entries, columns.cost)
    columns = join(longer, singletons(cut_rows))
    return Spp(columns, spp.row_count + len(triples), cut_count=spp.cut_count + len(triples))


def with_broken_cuts(spp: Spp, vertex: Vertex) -> Spp | None:
    triples = broken_cuts(spp, vertex)
    return with_cuts(spp, triples) if triples else None

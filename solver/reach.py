"""How far each trip is from the garage, whatever the time of day."""

import numpy as np

from runcut.solver.columns import Ints
from runcut.solver.engine.terms import NEVER


def _shortest(direct: Ints, hops: Ints) -> Ints:
    """Bellman and Ford's method, from the direct times to each place."""
    while np.any((nearer := (direct[:, None] + hops).min(axis=0)) < direct):
        direct = np.minimum(direct, nearer)
    return direct


def least_round_trip(trips: Ints, travel: Ints) -> Ints:
    """For each trip, the seconds that any duty with it moves; NEVER or more if out of reach.

    Moves need not obey the triangle inequality, so the way may lead along other trips.
    """
    hops = travel.astype(np.int64)
    length = trips["end"] - trips["start"]
    np.minimum.at(hops, (trips["origin"], trips["destination"]), length)
    out, home = np.full(len(hops), NEVER), np.full(len(hops), NEVER)
    out[trips["origin"]], home[trips["destination"]] = trips["pull_out"], trips["pull_in"]
    return (
        _shortest(out, hops)[trips["origin"]]
        + length
        + _shortest(home, hops.T)[trips["destination"]]
    )

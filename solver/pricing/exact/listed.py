"""Exact pricing over a list of all the duties that can still matter (Baldacci and others, 2008).

For any duals, a schedule of K duties costs at least P + r(d) + (the K - 1 least values m_i) if it
has the duty d, where P is what the duals pay it. So a schedule that beats the best one has only
duties whose reduced cost r(d) is below a threshold. Once the gap is small, labelling with no
dominance can list them all, and pricing is then one pass through the list.
"""

import numpy as np

from runcut.solver.columns import Columns, Floats
from runcut.solver.model.fleet import Fleet
from runcut.solver.pricing.exact.labelling import PricingResult


def price_listed(
    listed: Columns,
    fleet: Fleet,
    duals: Floats,
    class_duals: Floats,
    bus_duals: Floats,
    threshold: float,
    lists_all: bool,
) -> PricingResult:
    """As `ExactPricer.price`, for schedules of the listed duties."""
    reduced = listed.reduced_costs(duals, class_duals) + fleet.tolls_of(listed, bus_duals)
    found, starting = np.full((2, len(duals)), np.inf)
    np.minimum.at(found, listed.tails, reduced)
    np.minimum.at(starting, listed.heads, reduced)
    is_wanted = (reduced < threshold) & (lists_all | (reduced == found[listed.tails]))
    return PricingResult(found, np.full(len(duals), np.inf), starting, listed.take(is_wanted))

"""Links that the duals favour, and the penalty on fractional pairs."""

import numpy as np
import pytest
from helpers import day_of, problem_for

from runcut.solver.columns import columns_of
from runcut.solver.master.pair_penalty import column_doubts, flows_of, link_doubts
from runcut.solver.pricing.heuristic.link_pricing import priced_links


def test_a_long_move_to_a_dear_trip_is_found_though_it_is_no_next_available(tmp_path):
    """Row 0 has 30 successors at A before the one at B, which is 40 minutes away."""
    near = [(minute, minute + 50, "A", "A") for minute in range(400, 430)]
    trips = [(360, 400, "A", "A"), *near, (440, 500, "B", "B")]
    travel = {("A", "B"): 40, ("B", "A"): 40}
    travel |= dict.fromkeys([("garage", "A"), ("A", "garage"), ("garage", "B"), ("B", "garage")], 5)
    problem = problem_for(day_of(tmp_path, trips, {}, travel))
    assert (0, 31) not in zip(*problem.links, strict=True)
    duals = np.append(np.full(31, 50.0), 500)
    duals[12] = 70
    links = set(zip(*priced_links(problem, problem.rows, duals, 1 / 60), strict=True))
    assert {(0, 12), (0, 31)} <= links
    assert {trip for trip, _ in links} == {0}  # No other row can be followed at all.


def test_a_column_is_doubted_by_the_flow_that_its_pairs_lack():
    pool = columns_of([[0, 1, 2], [0, 1, 3], [0, 2], [3]], [0] * 4)
    flows = flows_of(pool, np.array([0.5, 0.25, 0, 0.75]), 4)
    assert column_doubts(flows, pool, np.zeros(4)) == pytest.approx([0.25 + 0.5, 0.25 + 0.75, 1, 0])
    first_link, sources = np.array([0, 0, 1, 3, 4]), np.array([0, 0, 1, 1], np.int32)
    assert link_doubts(flows, first_link, sources, np.zeros(4)).tolist() == [0.25, 1, 0.5, 0.75]

from dataclasses import replace

import numpy as np
import pytest
from brute_force import random_case
from helpers import day_of

from runcut.schemas.config.options import PlanOptions
from runcut.tasks.next_availables.stage import ranking_of
from runcut.tasks.work.arrays import DayArrays


@pytest.mark.parametrize(("seed", "depth"), [(1, 1), (2, 2), (3, 3), (4, 5), (5, 24)])
def test_the_query_equals_ranking_all_pairs(seed, depth, tmp_path):
    trips, _, travel = random_case(seed, trip_count=150)
    rules = {"duty": {"min_layover": 3, "min_break": 30}}
    expected = set()
    for at, (_, end, _, place) in enumerate(trips):
        options = {False: [], True: []}
        for later, (start, _, origin, _) in enumerate(trips):
            deadhead = 0 if place == origin else travel.get((place, origin))
            if deadhead is not None and (idle := start - end - deadhead) >= 3:
                options[idle >= 30].append((idle + 2 * deadhead, later, idle, deadhead))
        for meal, found in options.items():
            for rank, (_, later, idle, deadhead) in enumerate(sorted(found)[:depth], 1):
                expected.add(
                    (at, later, meal, 1800 if meal else 180, 60 * idle, 60 * deadhead, rank)
                )

    ranking, rows = (
        ranking_of(DayArrays(day_of(tmp_path, trips, rules, travel)), PlanOptions()),
        np.arange(len(trips)),
    )
    table = replace(ranking, depth=depth).table(rows, rows)
    assert {tuple(row.values()) for row in table.to_pylist()} == expected

"""What a bus or a straight shift costs."""

import random
from itertools import combinations

import polars as pl
import pytest
from helpers import cli, trips_of

import runcut
from runcut.tasks.lake.lake import Lake
from runcut.tasks.publish.scenario_figures import ScenarioFigures, scenario_table
from runcut.tasks.report.page import report_html
from runcut.tasks.report.trade_offs import Point, TradeOff, plots

RULES = {"duty": {"max_splits": 1, "min_split": 60, "max_wait": 30}, "cost": {"per_duty": 100}}
CHANGES = {"cheap": {"per_split": 30}, "dear": {"per_split": 150}, "<short>": {"max_spread": 90}}


@pytest.mark.soak
def test_a_straight_shift_costs_a_second_duty(lake):
    """Trips of 60 and 120 minutes make one split duty or two straight ones."""
    trips = trips_of((360, 420), (900, 1020))
    table = runcut.scenarios(trips, CHANGES, rules=RULES, rounds=300, lake=lake)
    assert table["cost", "buses", "split_duties", "paid_hours", "comparable_cost"].rows() == [
        (280, 1, 1, 3, 280),
        (310, 1, 1, 3, 280),
        (380, 1, 0, 3, 380),
        (160, 1, 0, 1, 160),
    ]
    version = Lake(lake).find("latest")
    buses, splits = plots(version, table)
    assert [label.text for label in splits.labels] == ["as it is and 1 more", "dear", "<short>"]
    step = (
        "From 1 split shift (as it is) to 0 (dear), one split shift fewer costs 100.0 paid "
        "minutes (35.7%)."
    )
    assert splits.sentences() == [step]
    assert "do not show what one bus fewer costs" in buses.sentences()[0]
    said = cli("show", "--lake", lake).out
    assert "Buses  Split" in said

    # An earlier release wrote none of these columns.
    file = version.path / "scenarios.parquet"
    pl.read_parquet(file.read_bytes()).drop(ScenarioFigures._fields).write_parquet(file)
    assert scenario_table(version).equals(table)
    assert cli("show", "--lake", lake).out == said
    page = report_html(version)
    assert (step in page, "<short>" in page, page.count('class="cross"')) == (True, False, 2)


def test_the_line_passes_over_scenarios_that_another_beats():
    results = [(46, 1000), (47, 1000), (45, 1200), (44, 1100), (43, 1300), (43, 1400)]
    points = [Point(*each, True, [f"s{n}"], [n]) for n, each in enumerate(results, 1)]
    assert TradeOff("bus", "buses", points).sentences() == [
        "From 46 buses (s1) to 44 (s4), each bus fewer costs 50.0 paid minutes, or 100.0 in all "
        "(10.0%).",
        "From 44 buses (s4) to 43 (s5), one bus fewer costs 200.0 paid minutes (18.2%).",
    ]


def test_many_scenarios_are_numbered_and_no_labels_overlap():
    draw = random.Random(0)
    points = [
        Point(n // 4, 9000 - 10 * n + draw.randint(0, 300), True, [f"per_bus={n}"], [n])
        for n in range(1, 202)
    ]
    plot = TradeOff("bus", "buses", points)
    assert (plot.is_numbered, len(plot.labels) > 20, len(plot.sentences())) == (True, True, 6)
    assert not any(first.meets(second) for first, second in combinations(plot.labels, 2))

import random
from collections import Counter
from math import inf

import pytest
from engine_and_audit import EngineAndAudit
from helpers import day_of
from random_rules import (
    WITH_FLEET,
    WITH_PIECES,
    random_blocks,
    random_day,
    random_options,
    random_piece_options,
    random_rules,
    with_piece_rules,
)


def random_duty(draw, rows, stays):
    """Mostly to one of the next few rows that start in time, and now and then by a split.

    A driver who `stays` goes on with the same bus more often than not.
    """
    duty, splits = [draw.randrange(len(rows) // 2)], [False]
    for _ in range(draw.randint(0, 9)):
        split = draw.random() < 0.08
        same_bus = [
            at for at, row in enumerate(rows) if row["block_id"] == rows[duty[-1]]["block_id"]
        ]
        if stays and duty[-1] != same_bus[-1] and draw.random() < 0.65:
            duty, splits = [*duty, same_bus[same_bus.index(duty[-1]) + 1]], [*splits, False]
            continue
        ready = rows[duty[-1]]["end_s"] + 60 * (130 if split else draw.choice([0, 10, 20, 30]))
        if later := [at for at, row in enumerate(rows) if row["start_s"] >= ready][:4]:
            duty, splits = [*duty, draw.choice(later)], [*splits, split]
    return duty, splits


def compared(seeds, tmp_path):
    """How many duties were legal, and how often each rule was the only one broken."""
    legal, sole_faults = 0, Counter()
    for seed in seeds:
        draw = random.Random(seed)
        (trips, travel), rules = random_blocks(draw, 4, 9), random_rules(draw)
        if seed >= WITH_FLEET:
            trips, rules, travel, options = random_day(seed, 4, 9)
        elif seed >= WITH_PIECES:
            rules, options = with_piece_rules(draw, rules), random_piece_options(draw)
        else:
            options = random_options(draw)
        both = EngineAndAudit(day_of(tmp_path, trips, rules, travel, **options))
        for _ in range(250):
            duty_class = draw.randrange(len(both.day.classes))
            cost, broken = both.judge(
                *random_duty(draw, both.rows, seed >= WITH_PIECES), duty_class
            )
            legal += cost < inf
            sole_faults.update({rule.split(".")[0] for rule in broken if len(broken) == 1})
    return legal, sole_faults


def test_they_agree_on_random_duties_under_random_rules(tmp_path):
    legal, sole_faults = compared(range(20), tmp_path)
    # Agreement would say little if all were illegal, or if the rules never decided alone.
    assert legal > 800
    assert set(sole_faults) >= {"breaks", "rests", "max_work"}


@pytest.mark.soak
def test_they_agree_where_any_one_rule_decides(tmp_path):
    legal, sole_faults = compared(range(20, 300), tmp_path)
    assert legal > 12_000
    assert set(sole_faults) >= {
        *("breaks", "rests", "max_wait", "max_changes", "min_change", "split_at", "min_splits"),
        *("min_work", "max_work", "earliest_start", "latest_start", "earliest_end", "latest_end"),
    }


def test_they_agree_under_rules_on_pieces(tmp_path):
    legal, sole_faults = compared(range(WITH_PIECES, WITH_PIECES + 10), tmp_path)
    assert legal > 300
    assert set(sole_faults) >= {"max_pieces", "max_piece", "min_gap"}


@pytest.mark.soak
def test_they_agree_where_any_one_rule_on_pieces_decides(tmp_path):
    legal, sole_faults = compared(range(WITH_PIECES + 10, WITH_PIECES + 200), tmp_path)
    assert legal > 6000
    assert set(sole_faults) >= {
        *("min_pieces", "max_pieces", "min_piece", "max_piece"),
        *("min_gap", "max_gap", "min_platform", "max_platform", "rests", "max_work"),
    }


def test_they_agree_under_rules_on_routes_recovery_and_vehicle_types(tmp_path):
    legal, sole_faults = compared(range(WITH_FLEET, WITH_FLEET + 10), tmp_path)
    assert legal > 200
    assert set(sole_faults) >= {"max_routes", "interline", "vehicle_type", "recovery"}


@pytest.mark.soak
def test_they_agree_where_any_one_rule_on_routes_or_buses_decides(tmp_path):
    legal, sole_faults = compared(range(WITH_FLEET + 10, WITH_FLEET + 250), tmp_path)
    assert legal > 5000
    assert set(sole_faults) >= {
        *("max_routes", "interline", "vehicle_type", "recovery", "min_layover"),
        *("breaks", "rests", "max_work", "max_pieces"),
    }

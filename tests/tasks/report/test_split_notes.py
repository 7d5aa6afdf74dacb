"""The notes on split shifts."""

import polars as pl
import pytest
from helpers import trips_of

import runcut
from runcut.tasks.solve.split_notes import night_notes, peak_notes


def under_way(*periods):
    """From (first hour, last hour, trips under way)."""
    rows = [(3600 * first, 3600 * last) for first, last, count in periods for _ in range(count)]
    return pl.DataFrame(rows, schema=["start_s", "end_s"], orient="row")


@pytest.mark.parametrize(
    ("midday", "splits", "is_noted"), [(4, 3, True), (4, 2, False), (9, 3, False)]
)
def test_sharp_peaks_are_named_if_over_a_fifth_of_duties_are_split(midday, splits, is_noted):
    notes = peak_notes(under_way((7, 9, 10), (9, 16, midday), (16, 18, 12)), splits, 10)
    figures = "10 around 07:15 and 12 around 16:15, but only 4 around 10:00"
    assert [figures in note for note in notes] == [True] * is_noted


@pytest.mark.parametrize(
    ("start", "end", "is_noted"), [(-1, 4, True), (26, 28, True), (4, 27, False), (1, 3, False)]
)
def test_a_split_is_at_night_if_it_runs_over_three_in_the_morning(start, end, is_noted):
    events = under_way((start, end, 1)).with_columns(duty_id=pl.lit("a"), kind=pl.lit("split"))
    assert len(night_notes(events)) == is_noted


def test_a_plan_names_the_duty_with_a_split_at_night():
    result = runcut.plan(trips_of((60, 120), (600, 660)), rounds=100)
    (duty,) = result.duties["duty_id"]
    assert sum(f"over 03:00: {duty}." in note for note in result.notes) == 1

"""Moves between stands that share a name."""

import re

import polars as pl
import pytest
from feeds import timetable, write_feed
from helpers import cli, deadheads_of, rows_of

import runcut
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.page import part_html, report_html
from runcut.tasks.report.schedule_tables import ScheduleTables

STOPS = """stop_id,stop_name,stop_lat,stop_lon
G,College,50,8.01
C1,College,50,8
C2,College,50,8.005
B,Bravo,50.09,8"""


def planned(folder, minutes_between_stands, **options):
    """One bus leaves from stand C1, comes back to C2, and leaves from C1 again."""
    trips = timetable(
        "x wk b: C1 07:00 B 07:30", "y wk b: B 07:40 C2 08:10", "z wk b: C1 08:20 C2 08:50"
    )
    feed = write_feed(folder / "feed.zip", stops=STOPS, **trips)
    times = {("C2", "C1"): minutes_between_stands, ("G", "C1"): 3, ("C2", "G"): 3}
    rules = {"cost": {"per_duty": 500}}
    options |= {"garage": "G", "deadheads": deadheads_of(times), "rules": rules, "rounds": 50}
    plan = runcut.plan(feed, lake=folder / "lake", **options)
    return Lake(folder / "lake").version(plan.run_id)


def moves_on_cards(html):
    rows = re.findall(r'<tr class="(?:pull_out|deadhead|pull_in|travel)">(.*)', html)
    return [tuple(row.split("<td>")[3:6]) for row in rows]


@pytest.mark.parametrize("mode", ["keep-bus", "blocks"])
def test_a_move_between_stands_of_one_name_gives_their_ids(mode, tmp_path):
    version = planned(tmp_path, 2, mode=mode)
    schedule = ScheduleTables(version)
    for html in (report_html(version), part_html("cards", schedule, schedule.run_guide)):
        assert moves_on_cards(html) == [
            ("Pull out", "College (G)", "College (C1)"),
            ("Deadhead", "College (C2)", "College (C1)"),
            ("Pull in", "College (C2)", "College (G)"),
        ]
        assert "<td>Route 7<td>College<td>Bravo" in html
    assert "College (C2) → College (C1)" in part_html("duty_chart", schedule)


@pytest.mark.parametrize("mode", ["keep-bus", "blocks"])
def test_a_move_of_no_length_is_not_on_the_cards(mode, tmp_path):
    moves = moves_on_cards(report_html(planned(tmp_path, 0, mode=mode)))
    assert [move[0] for move in moves] == ["Pull out", "Pull in"]


def test_a_stored_move_of_no_length_is_hidden_only_between_stands_of_one_name(tmp_path):
    schedule = ScheduleTables(planned(tmp_path, 2))
    instant = schedule.events.filter(kind="deadhead").with_columns(end_s="start_s")
    elsewhere = instant.with_columns(end_place=pl.lit("B"), end_name=pl.lit("Bravo"))
    vars(schedule)["events"] = pl.concat([instant, elsewhere])
    assert [event["end_name"] for event in schedule.shown_events_by_duty["D001"]] == ["Bravo"]


def test_the_csv_export_keeps_every_event_and_the_plain_names(tmp_path):
    version = planned(tmp_path, 2)
    cli("export", "--format", "csv", "--out", tmp_path / "out.csv", "--lake", tmp_path / "lake")
    rows = rows_of(tmp_path / "out.csv")
    assert len(rows) == ScheduleTables(version).events.height
    assert {row["start_name"] for row in rows} == {"College", "Bravo"}

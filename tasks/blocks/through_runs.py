"""Through runs: trips that the timetable links, so that one bus runs them in turn."""

from dataclasses import replace
from itertools import pairwise

import polars as pl

from runcut.schemas.tables.timetable import Blocks
from runcut.tasks.audit.violations import Violation, in_seat_fault
from runcut.tasks.blocks.steps import goes_direct, steps_through
from runcut.tasks.wording import counted, some
from runcut.tasks.work.day import Day, Row
from runcut.tasks.work.single_row_duties import unworkable


def through_runs(day: Day, in_seat_only: bool, notes: list[str]) -> list[list[Row]]:
    """All the trips, in order, each alone or with those that it is linked to."""
    trips = day.rows  # Nothing has been joined yet, so each row is a trip.
    links = dict[str, str]()
    dropped = []
    for name, trip in trips.items():
        if trip["linked_trip_id"] is None or (in_seat_only and not trip["in_seat"]):
            continue
        linked = trips.get(trip["linked_trip_id"])
        if linked and _can_follow(day, trip, linked) and not _leads_to(links, linked, name):
            links[name] = linked["trip_id"]
        else:
            dropped.append(f"{name} to {trip['linked_trip_id']}")
    if dropped:
        notes.append(
            "In-seat transfers and other links between trips were not kept where the second is not "
            f"among the day's trips, or one bus from one garage cannot run both: {some(dropped)}."
        )
    followers = set(links.values())
    runs = [[trip] for name, trip in trips.items() if name not in followers]
    for run in runs:
        while run[-1]["trip_id"] in links:
            run.append(trips[links[run[-1]["trip_id"]]])
    runs = [part for run in runs for part in _of_one_type(day, run, notes)]
    return sorted(runs, key=lambda run: (run[0]["start_s"], run[-1]["end_s"]))


def _of_one_type(day: Day, run: list[Row], notes: list[str]) -> list[list[Row]]:
    """The run, cut wherever no vehicle type can go on."""
    parts = [run[:1]]
    for last, trip in pairwise(run):
        if not day.vehicle_types.suiting(each["trip_id"] for each in (*parts[-1], trip)):
            link = f"{last['trip_id']} to {trip['trip_id']}"
            notes.append(f"The link from {link} was not kept, since no vehicle type suits both.")
            parts.append([])
        parts[-1].append(trip)
    return parts


def _can_follow(day: Day, last: Row, trip: Row) -> bool:
    same_garages = day.garages_for(last["garage"]) == day.garages_for(trip["garage"])
    return same_garages and goes_direct(day, last, trip)


def _leads_to(links: dict[str, str], trip: Row, goal: str) -> bool:
    """Whether the links lead on to `goal`. Trips of no length could be linked in a circle."""
    name = trip["trip_id"]
    while name != goal and name in links:
        name = links[name]
    return bool(name == goal)


def _with_runs(day: Day, runs: list[list[Row]]) -> Day:
    """Each run becomes a row, which takes the ID of its first trip."""
    rows = []
    for run in runs:
        steps = steps_through(day, run)
        rows += [(None, at, run[0]["trip_id"], *step.as_step()) for at, step in enumerate(steps, 1)]
    return replace(day, derived_steps=Blocks.from_rows(rows))


def with_through_runs(day: Day, notes: list[str]) -> Day:
    """Where drivers keep their buses, trips with an in-seat transfer are one row of work."""
    if not day.trips["in_seat"].any():
        return day
    runs = [run for run in through_runs(day, True, notes) if len(run) > 1]
    joined = _with_runs(day, runs)
    if too_long := unworkable(joined, list(joined.through_runs)):
        notes.append(
            f"In-seat transfers were not kept on {counted(len(too_long), 'through run')} for which "
            f"no legal duty was found; their first trips are {some(too_long)}. With --mode blocks, "
            "another driver could take the bus on."
        )
    kept = [run for run in runs if run[0]["trip_id"] not in too_long]
    if kept:
        transfers = counted(sum(len(run) - 1 for run in kept), "in-seat transfer")
        notes.append(f"Kept the bus and its driver over {transfers}.")
    return _with_runs(day, kept)


def without_broken_transfers(day: Day, listed: pl.DataFrame) -> tuple[Day, list[Violation]]:
    """The day without the in-seat transfers that these duties break, so that they can be priced."""
    if not day.through_runs:
        return day, []
    trips = day.trips.rows_by_key("trip_id", named=True, include_key=True, unique=True)
    drivers = dict(listed.group_by("trip_id").agg("duty_id").rows())
    runs = []
    faults = []
    for row_id in day.through_runs:
        names = day.trips_of(row_id)
        runs.append([trips[names[0]]])
        for last, name in pairwise(names):
            before = set(drivers.get(last, ()))
            after = set(drivers.get(name, ()))
            if (at_fault := sorted(before | after)) and not before & after:
                what = f"one of {last} and {name}"
                faults += [in_seat_fault(what, name, duty_id) for duty_id in at_fault]
                runs.append([])
            runs[-1].append(trips[name])
    return _with_runs(day, [run for run in runs if len(run) > 1]), faults

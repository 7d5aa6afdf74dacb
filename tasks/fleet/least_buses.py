"""Work out a day's least fleet, and refuse a limit that is below it."""

from dataclasses import replace

import numpy as np
import polars as pl

from runcut.schemas.errors import InputError
from runcut.solver.columns import Ints
from runcut.solver.vehicles.least_fleet import BusWork, LeastFleet, least_fleet
from runcut.tasks.fleet.outings import best_block_types, bus_outings, cost_of_buses
from runcut.tasks.fleet.sub_fleets import bus_limits, sub_fleets
from runcut.tasks.wording import clock_text, counted, some
from runcut.tasks.work.arrays import DayArrays
from runcut.tasks.work.day import BusFacts, Day
from runcut.tasks.work.steering import Steering

_MOST_NAMED = 100  # Trips or blocks in one message.


def bus_work(arrays: DayArrays) -> BusWork:
    """The rows of a day on which nothing is pinned, for each of its sub-fleets."""
    day = arrays.day
    by_garage = {garage: arrays.of_class(garage, next(iter(day.types))) for garage in day.garages}
    by_sub_fleet = []
    for garage, name in sub_fleets(day):
        trips = by_garage[garage].copy()
        trips["allowed"] &= trips["vehicles"] >> day.vehicle_types.names.index(name) & 1 == 1
        by_sub_fleet.append(trips)
    return BusWork(by_sub_fleet, arrays.travel, np.ones(day.work.height, np.bool_))


def _work_of(day: Day) -> tuple[pl.DataFrame, BusWork]:
    """All the rows, whether or not a driver can work them. With blocks, they are the bare trips."""
    if not day.changes_buses:
        whole = replace(day, steering=Steering(), impossible={})
        return whole.work, bus_work(DayArrays(whole))
    bare = Day(day.timetable, day.dead_running, day.rules)
    trips = day.steps.filter(kind="trip").unique("trip_id", keep="first", maintain_order=True)
    pairs = trips.select("trip_id", next=pl.col("trip_id").shift(-1).over("block_id")).drop_nulls()
    links = [[bare.row_numbers[trip] for trip in ends] for ends in pairs]
    work = bus_work(DayArrays(bare))
    return bare.work, work._replace(links=np.array(links, np.int64), needs_pulls=False)


def _busiest(spans: pl.DataFrame) -> tuple[int, pl.DataFrame]:
    """The first moment with the most of them under way, and those."""
    starts = spans["start_s"].sort().to_numpy()
    ended = np.searchsorted(spans["end_s"].sort(), starts, "right")
    moment = int(starts[np.argmax(np.searchsorted(starts, starts, "right") - ended)])
    return moment, spans.filter(pl.col("start_s") <= moment, pl.col("end_s") > moment)


def _why(rows: pl.DataFrame, needed: Ints, least: LeastFleet) -> str:
    moment, under_way = _busiest(rows[needed])
    forcing = under_way
    if under_way.height < len(least.forcing):
        forcing = rows[least.forcing]
        moment, under_way = _busiest(forcing)
    text = f"At {clock_text(moment)}, {counted(under_way.height, 'trip is', 'trips are')} under way"
    if others := forcing.height - under_way.height:
        first, last = clock_text(min(forcing["start_s"])), clock_text(max(forcing["end_s"]))
        text += (
            f". With {others:,} more between {first} and {last}, they make {forcing.height:,} "
            "of which no bus can run two in turn"
        )
    text += f": {some(forcing['row_id'].to_list(), _MOST_NAMED)}."
    if forcing.height < least.buses:
        text += " The rest are needed because buses keep their garages and types."
    return text


def _refusal(day: Day, name: str, need: str) -> InputError:
    limit = day.rules.limits[name]
    source = "max_buses" if limit.counts_all else f"[limits.{name}]"
    return InputError(
        f"The limit of {limit.buses_text(limit.max_buses or 0)} ({source}) cannot be met. {need}"
    )


def _refuse_too_few(day: Day, rows: pl.DataFrame, work: BusWork, in_all: LeastFleet) -> None:
    limits = bus_limits(day)
    allowed = np.array([trips["allowed"] for trips in work.by_sub_fleet])
    for name, counts, most in zip(
        day.rules.bus_limits, limits.weights.T > 0, limits.most, strict=True
    ):
        is_needed = ~allowed[~counts].any(axis=0)
        part, own = work._replace(is_needed=is_needed).of(np.flatnonzero(counts).tolist())
        least = in_all if counts.all() else least_fleet(part)
        if least.buses > most:
            own_rows = rows if counts.all() else rows[own]
            why = _why(
                own_rows, np.flatnonzero(is_needed if counts.all() else part.is_needed), least
            )
            raise _refusal(day, name, f"The trips need at least {least.buses:,}. {why}")


def _refuse_too_few_together(day: Day, rows: pl.DataFrame, least: LeastFleet) -> None:
    """Limits on every garage, or on every type, add up to one on the whole fleet."""
    limits = bus_limits(day)
    if not len(limits.most):
        return
    for kinds in map(np.array, zip(*sub_fleets(day), strict=True)):
        most = [
            limits.most[limits.weights[kinds == kind].all(axis=0)].min(initial=np.inf)
            for kind in set(kinds)
        ]
        if sum(most) < least.buses:
            names = ", ".join(f"[limits.{name}]" for name in day.rules.bus_limits)
            raise InputError(
                f"The limits {names} allow {counted(int(sum(most)), 'bus', 'buses')} in all. The "
                f"trips need at least {least.buses:,}. {_why(rows, np.arange(rows.height), least)}"
            )


def _refuse_too_many_blocks(day: Day, outings: pl.DataFrame) -> None:
    for name, limit in day.rules.bus_limits.items():
        counts = [
            day.limit_counts(name, *each) for each in outings["garage", "vehicle_type"].rows()
        ]
        own = outings.filter(pl.Series(counts, dtype=pl.Boolean))
        if (buses := own["bus_id"].n_unique()) > (limit.max_buses or 0):
            moment, out = _busiest(own)
            blocks = some(out["block_id"].to_list(), _MOST_NAMED)
            need = f"The blocks need {buses:,}. At {clock_text(moment)}, these are out: {blocks}."
            if day.routes.groups is not None:
                need += " The blocks that runcut builds keep to the groups of interline."
            need += (
                " Other blocks may need fewer: --rebuild-blocks replaces the timetable's own, "
                "and without --mode blocks the buses are planned together with the duties."
            )
            raise _refusal(day, name, need)


def _refuse_untyped_blocks(day: Day) -> None:
    for block, trips in day.trips_by_block.items():
        if not day.vehicle_types.suiting(trips):
            needs = day.trips.filter(pl.col("trip_id").is_in(trips)).drop_nulls("vehicle_type")
            needs = needs.unique("vehicle_type", keep="first", maintain_order=True)
            listed = [
                f"{trip} needs {types}" for trip, types in needs["trip_id", "vehicle_type"].rows()
            ]
            raise InputError(f"No one vehicle type suits block {block}: {some(listed, 6)}.")


def with_bus_facts(day: Day, notes: list[str], to_plan: bool) -> Day:
    """The day with its least fleet. If it is `to_plan`, limits that it cannot meet are refused."""
    rows, work = _work_of(day)
    least = least_fleet(work)
    if not least.is_exact:
        notes.append(
            f"No schedule has fewer than {counted(least.buses, 'bus', 'buses')}, but it was not "
            "proven that so few can run the trips, even with drivers left aside."
        )
    if to_plan:
        _refuse_too_few(day, rows, work, least)
        _refuse_too_few_together(day, rows, least)
    if day.changes_buses:
        _refuse_untyped_blocks(day)
        day = replace(day, buses=BusFacts(block_types=best_block_types(day)))
        outings = bus_outings(day)
        if to_plan:
            _refuse_too_many_blocks(day, outings)
        fewest = min(least.buses, outings["bus_id"].n_unique())
        return replace(
            day, buses=replace(day.buses, least=fewest, of_blocks=cost_of_buses(day, outings))
        )
    to_cover = least
    if day.impossible and day.searches_buses:
        to_cover = least_fleet(
            work._replace(is_needed=~rows["row_id"].is_in(list(day.impossible)).to_numpy())
        )
    return replace(day, buses=BusFacts(least.buses, to_cover.whatever_the_pulls))

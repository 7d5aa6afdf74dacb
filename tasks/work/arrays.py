"""A day as the solver's arrays: rows and places become their positions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.schemas.config.units import seconds
from runcut.solver.columns import Ints
from runcut.solver.model.coverage import Coverage, coverage_of
from runcut.solver.model.problem import DutyClass
from runcut.solver.rules.compiled import (
    LAYOVER,
    NEVER,
    TRIP,
    CompiledRules,
    DayDetails,
    compile_rules,
)
from runcut.solver.rules.pair_constraints import PairConstraints, pair_constraints_of
from runcut.tasks.ingest.places.stops import positions
from runcut.tasks.work.day import Day
from runcut.tasks.work.route_arrays import fill_routes, route_groups
from runcut.tasks.work.steering import Work


def travel_matrix(moves: pl.DataFrame, places: list[str]) -> Ints:
    """Seconds from each of the places to each, or NEVER."""
    ends = ("from_place", "to_place")
    moves = moves.filter(pl.col(end).is_in(places) for end in ends)
    travel = np.full((len(places), len(places)), NEVER, np.int32)
    travel[tuple(positions(moves[end], places) for end in ends)] = moves["duration_s"].to_numpy()
    np.fill_diagonal(travel, 0)
    return travel


def row_records(work: pl.DataFrame, places: list[str]) -> Ints:
    """The solver's records of these rows, with only their times and places filled in."""
    rows = np.zeros(work.height, TRIP)
    rows["row"] = np.arange(work.height)
    rows["start"] = work["start_s"].to_numpy()
    rows["end"] = work["end_s"].to_numpy()
    rows["origin"] = positions(work["start_place"], places)
    rows["destination"] = positions(work["end_place"], places)
    return rows


@dataclass(frozen=True)
class DayArrays:
    """The solver calls every row a trip, whether it is a trip, a through run or a segment."""

    day: Day

    @cached_property
    def places(self) -> list[str]:
        work = self.day.work
        return sorted({*self.day.garages, *work["start_place"], *work["end_place"]})

    @cached_property
    def travel(self) -> Ints:
        return travel_matrix(self.day.moves, self.places)

    @cached_property
    def _rows(self) -> tuple[Ints, Ints]:
        """The rows, as far as no garage affects them, and the layovers inside them."""
        day = self.day
        work = day.work
        rows = row_records(work, self.places)

        def by_place(value: Callable[[str], int], end: str) -> Ints:
            return np.array([value(place) for place in self.places])[rows[end]]

        rows["rest_before"] = by_place(day.may_rest, "origin")
        rows["rest_after"] = by_place(day.may_rest, "destination")
        rows["block"] = work["block_number"].fill_null(0).to_numpy()
        rows["segment"] = [day.segment_numbers.get(row, 0) for row in work["row_id"]]
        rows["takeover"] = by_place(day.takeover_time, "origin")
        rows["connection"] = by_place(day.connection_time, "origin")

        self._fill_needs(rows)

        is_segment = work["row_id"].is_in(list(day.steps_by_row)).to_numpy()
        rows["loaded"] = np.where(is_segment, 0, rows["end"] - rows["start"])
        layovers = np.zeros(day.steps.filter(kind="wait").height, LAYOVER)
        count = 0
        for at, row_id in work.with_row_index().filter(is_segment)["index", "row_id"].rows():
            # Driving goes in the row's record up to its first layover, then in that layover's.
            record = rows[at]
            rows[at]["first_layover"] = count
            for step in day.steps_by_row[row_id]:
                length = step["end_s"] - step["start_s"]
                if step["kind"] == "wait":
                    record = layovers[count]
                    record["length"] = length
                    record["may_rest"] = day.may_rest(step["end_place"])
                    count += 1
                else:
                    record["loaded" if step["kind"] == "trip" else "empty"] += length
            rows[at]["stop_layover"] = count
        return rows, layovers

    def _fill_needs(self, rows: Ints) -> None:
        """Recovery, vehicle types and routes. With blocks, the buses have seen to the first two."""
        day = self.day
        row_ids = day.work["row_id"]
        rows["vehicles"] = 1
        if day.rules.minds_routes:
            fill_routes(day, rows)
        if day.changes_buses:
            return
        rows["recovery"] = seconds(day.rules.duty.min_layover)
        if day.longer_recoveries:
            rows["recovery"] = [day.recovery(day.trips_of(row_id)[-1]) for row_id in row_ids]
        if self.has_vehicle_types:
            rows["vehicles"] = [day.vehicle_types.bits(day.trips_of(row_id)) for row_id in row_ids]

    @property
    def has_vehicle_types(self) -> bool:
        return not self.day.changes_buses and len(self.day.vehicle_types.names) > 1

    @cached_property
    def coverage(self) -> Coverage:
        numbers = self.day.row_numbers
        rows_by_trip = []
        is_lost = []
        for parts in self.day.parts.values():
            if rows := [numbers[part.row_id] for part in parts if part.row_id in numbers]:
                rows_by_trip.append(rows)
                is_lost.append(any(part.row_id in self.day.impossible for part in parts))
        return coverage_of(len(numbers), rows_by_trip, np.array(is_lost, np.bool_))

    def _extra_signing(self, kind: str, end: str) -> Ints:
        """By row: how much longer than its least the signing is, beside a piece with this end."""
        duty = self.day.rules.duty
        if not self.day.changes_buses:
            return np.zeros(self.day.work.height, np.int32)
        reliefs = (self.day.is_relief(row_id, end) for row_id in self.day.work["row_id"])
        times = np.array([seconds(duty.signing(kind, each)) for each in reliefs], np.int32)
        return times - seconds(duty.least_signing(kind))

    def of_class(self, garage: str, duty_type: str | None) -> Ints:
        """The rows, with the times to and from this garage, and whether it may work each."""
        day = self.day
        rows = self._rows[0].copy()
        place = self.places.index(garage)
        on = self._extra_signing("sign_on", "start")
        off = self._extra_signing("sign_off", "end")
        rows["pull_out"] = self.travel[place, rows["origin"]] + on
        rows["pull_in"] = self.travel[rows["destination"], place] + off
        at_piece = day.changes_buses and day.types[duty_type].duty.sign_at == "piece"
        rows["opening"] = on if at_piece else rows["pull_out"]
        rows["closing"] = off if at_piece else rows["pull_in"]
        allowed = {named: garage in day.garages_for(named) for named in day.work["garage"].unique()}
        rows["allowed"] = [allowed[named] for named in day.work["garage"]]
        rows["allowed"] &= ~day.work["row_id"].is_in(list(day.steering.pinned)).to_numpy()
        return rows

    @cached_property
    def trips(self) -> Ints:
        """The rows, with the times to and from the nearest garage that may work each."""
        by_class = np.stack([self.of_class(*each) for each in self.day.classes])
        rows = self._rows[0].copy()
        for move in ("pull_out", "pull_in", "opening", "closing"):
            rows[move] = np.where(by_class["allowed"], by_class[move], NEVER).min(axis=0)
        return rows

    def numbered(self, groups: Iterable[Work]) -> list[list[int]]:
        """The groups as row numbers, leaving out those with a row that the search does not see."""
        numbers = self.day.row_numbers
        return [[numbers[row] for row in work] for work in groups if set(work) <= numbers.keys()]

    @cached_property
    def _pair_constraints(self) -> PairConstraints:
        steering = self.day.steering
        groups = (steering.together, steering.apart, steering.bans)
        return pair_constraints_of(self.day.work.height, *map(self.numbered, groups))

    def _compiled(self, rules: Rules) -> CompiledRules:
        day = self.day
        groups = route_groups(day)
        limits_routes = len(groups) > 0 or any(each.duty.max_routes for each in day.types.values())
        limits_rows = limits_routes or self.has_vehicle_types
        details = self._rows[1], day.changes_buses, self._pair_constraints, groups, limits_rows
        return compile_rules(rules, DayDetails(*details))

    @cached_property
    def rules(self) -> CompiledRules:
        return self._compiled(self.day.rules)

    @cached_property
    def classes(self) -> list[DutyClass]:
        rules = {name: self._compiled(of_type) for name, of_type in self.day.types.items()}
        return [DutyClass(self.of_class(at, name), rules[name]) for at, name in self.day.classes]

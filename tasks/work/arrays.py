"""A day as the solver's arrays: rows and places become their positions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from runcut.schemas.config.rules import Rules
from runcut.solver.columns import Ints
from runcut.solver.model.coverage import Coverage, coverage_of
from runcut.solver.model.problem import DutyClass
from runcut.solver.rules.compiled import LAYOVER, NEVER, TRIP, CompiledRules, compile_rules
from runcut.solver.rules.pair_constraints import PairConstraints, pair_constraints_of
from runcut.tasks.ingest.places.stops import positions
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Work


def travel_matrix(moves: pl.DataFrame, places: list[str]) -> Ints:
    """Seconds from each of the places to each, or NEVER."""
    ends = ("from_place", "to_place")
    moves = moves.filter(pl.col(end).is_in(places) for end in ends)
    travel = np.full((len(places), len(places)), NEVER, np.int32)
    travel[tuple(positions(moves[end], places) for end in ends)] = moves["duration_s"].to_numpy()
    np.fill_diagonal(travel, 0)
    return travel


def trip_records(work: pl.DataFrame, places: list[str]) -> Ints:
    """With only their times and places filled in."""
    rows = np.zeros(work.height, TRIP)
    rows["row"] = np.arange(work.height)
    rows["start"] = work["start_s"].to_numpy()
    rows["end"] = work["end_s"].to_numpy()
    rows["origin"] = positions(work["start_place"], places)
    rows["destination"] = positions(work["end_place"], places)
    return rows


@dataclass(frozen=True)
class Arrays:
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
        work = self.day.work
        rows = trip_records(work, self.places)

        def by_place(value: Callable[[str], int], end: str) -> Ints:
            return np.array([value(place) for place in self.places])[rows[end]]

        rows["rest_before"] = by_place(day.may_rest, "origin")
        rows["rest_after"] = by_place(day.may_rest, "destination")
        rows["block"] = work["block_number"].fill_null(0).to_numpy()
        rows["piece"] = [day.piece_numbers.get(row, 0) for row in work["row_id"]]
        rows["takeover"] = by_place(day.takeover_time, "origin")
        rows["connection"] = by_place(day.connection_time, "origin")

        is_piece = work["row_id"].is_in(list(day.pieces)).to_numpy()
        rows["loaded"] = np.where(is_piece, 0, rows["end"] - rows["start"])
        layovers = np.zeros(day.steps.filter(kind="wait").height, LAYOVER)
        count = 0
        for at, piece_id in work.with_row_index().filter(is_piece)["index", "row_id"].rows():
            driving = row = rows[at]
            row["first_layover"] = count
            for step in day.pieces[piece_id]:
                length = step["end_s"] - step["start_s"]
                if step["kind"] == "wait":
                    driving = layovers[count]
                    count = count + 1
                    driving["length"] = length
                    driving["may_rest"] = day.may_rest(step["end_place"])
                else:
                    driving["loaded" if step["kind"] == "trip" else "empty"] += length
            row["stop_layover"] = count
        return rows, layovers

    @cached_property
    def coverage(self) -> Coverage:
        day = self.day
        held = []
        is_lost = []
        for parts in day.parts.values():
            if rows := [day.row_numbers[part.row] for part in parts if part.row in day.row_numbers]:
                held.append(rows)
                is_lost.append(any(part.row in day.impossible for part in parts))
        return coverage_of(day.work.height, held, np.array(is_lost, np.bool_))

    def from_garage(self, garage: str) -> Ints:
        day = self.day
        rows = self._rows[0].copy()
        home = self.places.index(garage)
        rows["pull_out"] = self.travel[home, rows["origin"]]
        rows["pull_in"] = self.travel[rows["destination"], home]
        allowed = {named: garage in day.garages_for(named) for named in day.work["garage"].unique()}
        rows["allowed"] = [allowed[named] for named in day.work["garage"]]
        rows["allowed"] &= ~day.work["row_id"].is_in(list(day.steering.pinned)).to_numpy()
        return rows

    @cached_property
    def trips(self) -> Ints:
        """The rows, with the times to and from the nearest garage that may work each."""
        each = [self.from_garage(garage) for garage in self.day.garages]
        rows = self._rows[0].copy()
        for move in ("pull_out", "pull_in"):
            rows[move] = np.min(
                [np.where(own["allowed"], own[move], NEVER) for own in each], axis=0
            )
        return rows

    def numbered(self, groups: Iterable[Work]) -> list[list[int]]:
        """Pins have settled the groups that are not wholly in the search's hands."""
        numbers = self.day.row_numbers
        return [[numbers[row] for row in work] for work in groups if set(work) <= numbers.keys()]

    @cached_property
    def _pair_constraints(self) -> PairConstraints:
        steering = self.day.steering
        groups = (steering.together, steering.apart, steering.bans)
        return pair_constraints_of(self.day.work.height, *map(self.numbered, groups))

    def _compiled(self, rules: Rules) -> CompiledRules:
        return compile_rules(rules, self._rows[1], self.day.changes_buses, self._pair_constraints)

    @cached_property
    def rules(self) -> CompiledRules:
        return self._compiled(self.day.rules)

    @cached_property
    def classes(self) -> list[DutyClass]:
        trips = {garage: self.from_garage(garage) for garage in self.day.garages}
        return [
            DutyClass(trips[garage], self._compiled(self.day.types[name]))
            for garage, name in self.day.classes
        ]

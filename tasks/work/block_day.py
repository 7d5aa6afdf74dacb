"""A day whose rows are segments of vehicle blocks, between which drivers travel as passengers."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import polars as pl

from runcut.schemas.config.units import seconds
from runcut.schemas.tables.timetable import Blocks, DriverTravel
from runcut.tasks.lake.folders import Stage
from runcut.tasks.work.day import Day, Row, Wording, seconds_by_pair


@dataclass(frozen=True)
class BlockDay(Day):
    mode = "blocks"
    changes_buses = True
    wording = Wording(
        in_row="It is in segment ",
        too_long="The segment alone needs {}. Add a relief point on it.",
        moves="travel",
        moves_flag="--travel",
        how_to_relieve="--relief and --relief-points name relief points",
    )

    blocks: Stage = field(kw_only=True)

    @property
    def stages(self) -> list[Stage]:
        return list(dict.fromkeys([*super().stages, self.blocks]))

    @property
    def has_given_segments(self) -> bool:
        """Whether the input came with its blocks cut, as a BDSP instance does."""
        return self.blocks == self.timetable

    @cached_property
    def steps(self) -> pl.DataFrame:
        return self.blocks.read(Blocks) if self.derived_steps is None else self.derived_steps

    @property
    def through_runs(self) -> dict[str, list[Row]]:
        """There are none: the bus keeps an in-seat transfer, whoever drives it."""
        return {}

    @cached_property
    def moves(self) -> pl.DataFrame:
        return self.blocks.read(DriverTravel)

    @cached_property
    def _move_times(self) -> dict[tuple[str, str], int]:
        return seconds_by_pair(self.moves)

    def move(self, origin: str, destination: str) -> int | None:
        return 0 if origin == destination else self._move_times.get((origin, destination))

    def move_kind(self, with_the_bus: str) -> str:
        return "travel"

    def waits_before_moving(self, place: str) -> bool:
        return self.may_rest(place)

    # The time from a place to itself is work, except in the BDSP benchmark, where it is a wait.
    def takeover_time(self, place: str) -> int:
        return 0 if self.has_given_segments else self._move_times.get((place, place), 0)

    def connection_time(self, place: str) -> int:
        return self._move_times.get((place, place), 0) if self.has_given_segments else 0

    def takeover(self, last: Row, row: Row) -> int:
        is_there = last["end_place"] == row["start_place"]
        is_next = self.segment_numbers[last["row_id"]] + 1 == self.segment_numbers[row["row_id"]]
        if is_there and is_next and last["block_id"] == row["block_id"]:
            return 0
        at_the_stand = self.takeover_time(row["start_place"]) if is_there else 0
        return seconds(self.rules.blocks.min_change) + at_the_stand

    @cached_property
    def _reliefs(self) -> set[tuple[str, str]]:
        found = set()
        for steps in self.steps.sort("sequence").rows_by_key("block_id", named=True).values():
            for last, step in pairwise(steps):
                stays_out = last["end_s"] == step["start_s"] and last["kind"] != "pull_in"
                if stays_out and last["piece_id"] != step["piece_id"]:
                    found |= {(last["piece_id"], "end"), (step["piece_id"], "start")}
        return found

    def is_relief(self, row_id: str, end: str) -> bool:
        return (row_id, end) in self._reliefs


def in_segments(day: Day, blocks: Stage, steps: pl.DataFrame | None = None) -> BlockDay:
    """The same day with the segments of `blocks` as its rows. Any `steps` replace the stage's."""
    common = day.timetable, day.dead_running, day.rules, day.steering, day.impossible
    return BlockDay(*common, derived_steps=steps, buses=day.buses, blocks=blocks)

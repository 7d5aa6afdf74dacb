"""The stage for --mode blocks: the blocks in pieces, and how drivers travel between them."""

from functools import cache
from typing import NamedTuple, Self

import polars as pl

from runcut.schemas.config.options import BlockOptions, TableOptions
from runcut.schemas.tables.timetable import Blocks, DriverTravel, Places
from runcut.tasks.blocks.chains import buses_of
from runcut.tasks.blocks.pieces import ReliefPoints
from runcut.tasks.deadheads.assumed_garages import with_hosts_times
from runcut.tasks.ingest.duties.handovers import Calls
from runcut.tasks.ingest.input_files import input_file
from runcut.tasks.ingest.places.travel_times import place_times, read_times
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.keys import InputFile
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.wording import counted, some
from runcut.tasks.work.day import Day


class Cutting(NamedTuple):
    """What the user has said of how to cut the blocks."""

    rebuild: bool
    travel: InputFile | None
    reading: TableOptions

    @classmethod
    def asked_by(cls, options: BlockOptions) -> Self | None:
        if options.mode != "blocks":
            return None
        travel = input_file(options.travel) if options.travel else None
        return cls(options.rebuild_blocks, travel, options.reading)


def _steps(day: Day, rebuild: bool, handovers: Calls, notes: list[str]) -> pl.DataFrame:
    @cache
    def relief_points(garage: str | None) -> ReliefPoints:
        return ReliefPoints.for_buses_of(day, day.garages_for(garage), handovers)

    rows = []
    hurried = 0
    adrift = []
    for block, bus in buses_of(day, rebuild, notes).items():
        reliefs = relief_points(bus.trips[0]["garage"])
        pieces = [piece for outing in bus.outings() for piece in reliefs.pieces_of(outing)]
        steps = [
            (f"{block}/{number}", step) for number, piece in enumerate(pieces, 1) for step in piece
        ]
        rows += [(block, at, piece, *step.in_block()) for at, (piece, step) in enumerate(steps, 1)]
        hurried += sum(
            step.kind == "deadhead"
            and step.end_s - step.start_s != day.deadhead(step.start_place, step.end_place)
            for _, step in steps
        )
        if {pieces[0][0].start_place, pieces[-1][-1].end_place} != {bus.garage}:
            adrift.append(block)
    if hurried:
        notes.append(
            f"The blocks leave less time than was estimated for {counted(hurried, 'deadhead')}; "
            "the blocks were believed."
        )
    if adrift:
        notes.append(
            f"There is no dead-running time from the garage or back to it for "
            f"{counted(len(adrift), 'block')}, so nobody drives that pull-out or pull-in: "
            f"{some(adrift)}. Add the times with --deadheads."
        )
    return Blocks.from_rows(rows)


def _travel(
    day: Day, steps: pl.DataFrame, table: InputFile | None, reading: TableOptions, notes: list[str]
) -> pl.DataFrame:
    ends = steps.group_by("piece_id").agg(pl.first("start_place"), pl.last("end_place"))
    places = {*ends["start_place"], *ends["end_place"], *day.garages}
    pair = ["from_place", "to_place"]
    listed = place_times(
        table and table.identity.name,
        read_times(table.path if table else None, reading, notes),
        day.dead_running.read(Places),
        {*places, *day.hosts.values()},
        notes,
    )
    given = listed.pairs.select(*pair, duration_s=(60 * pl.col("minutes")).round())
    given = with_hosts_times(given, day.hosts)
    factor = day.rules.blocks.travel_factor
    assumed = day.deadheads.select(
        *pair, duration_s=(pl.col("duration_s") * float(factor)).round()
    ).join(given, pair, "anti")
    given, assumed = (
        frame.filter(pl.col(end).is_in(list(places)) for end in pair) for frame in (given, assumed)
    )
    if assumed.height:
        notes.append(
            f"Drivers' travel was taken from dead running, times {factor:g}, for "
            f"{assumed.height:,} pairs of places. Give real times with --travel."
        )
    if table and (missing := sorted(places - listed.places - {*day.hosts})):
        notes.append(f"The travel table lacks {some(missing)}.")
    return pl.concat([given, assumed], how="vertical_relaxed").sort(pair)


def _make(day: Day, cutting: Cutting, handovers: Calls) -> Output:
    notes: list[str] = []
    steps = _steps(day, cutting.rebuild, handovers, notes)
    travel = _travel(day, steps, cutting.travel, cutting.reading, notes)
    blocks, pieces = (steps[column].n_unique() for column in ("block_id", "piece_id"))
    notes.append(f"Cut {counted(blocks, 'block')} into {counted(pieces, 'piece')}.")
    if places := sorted({place for calls in handovers.values() for place, _ in calls}):
        notes.append(
            f"The duties change driver part-way through {counted(len(handovers), 'trip')}, at "
            f"{some(places)}. With no --relief to say otherwise, that was allowed."
        )
    return Output({Blocks: steps, DriverTravel: travel}, notes)


def cut_blocks(lake: Lake, day: Day, cutting: Cutting, handovers: Calls) -> Stage:
    return lake.stage("blocks", _make, day, cutting, handovers)

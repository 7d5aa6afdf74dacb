"""The stage for --mode blocks: the blocks in pieces, and how drivers travel between them."""

import polars as pl

from runcut.schemas.options import PlanOptions
from runcut.schemas.timetable import Blocks, DriverTravel
from runcut.tasks.blocks.chains import buses_of
from runcut.tasks.blocks.pieces import pieces_of, relief_calls
from runcut.tasks.day import Day
from runcut.tasks.lake.folders import Stage
from runcut.tasks.lake.lake import Lake, Output
from runcut.tasks.read.ingest import identify
from runcut.tasks.read.notes import counted, some
from runcut.tasks.read.times import read_times


def _steps(day: Day, rebuild: bool, notes: list[str]) -> pl.DataFrame:
    stops = day.dead_running.facts["relief_points"]
    calls, rows, hurried = relief_calls(day, stops), [], 0
    for block, bus in buses_of(day, rebuild, notes).items():
        pieces = (piece for outing in bus.outings() for piece in pieces_of(outing, stops, calls))
        steps = [
            (f"{block}/{number}", step) for number, piece in enumerate(pieces, 1) for step in piece
        ]
        rows += [(block, at, piece, *step) for at, (piece, step) in enumerate(steps, 1)]
        hurried += sum(
            step.kind == "deadhead"
            and step.end_s - step.start_s != day.deadhead(step.start_place, step.end_place)
            for _, step in steps
        )
    if hurried:
        notes.append(
            f"The blocks leave less time than was estimated for {counted(hurried, 'deadhead')}; "
            "the blocks were believed."
        )
    return Blocks.from_rows(rows)


def _travel(day: Day, steps: pl.DataFrame, options: PlanOptions, notes: list[str]) -> pl.DataFrame:
    ends = steps.group_by("piece_id").agg(pl.first("start_place"), pl.last("end_place"))
    places, pair = (
        [*{*ends["start_place"], *ends["end_place"], *day.garages}],
        ["from_place", "to_place"],
    )
    factor, listed = day.rules.blocks.travel_factor, read_times(options.travel, options, notes)
    given = listed.select(*pair, duration_s=(60 * pl.col("minutes")).round())
    assumed = day.deadheads.select(
        *pair, duration_s=(pl.col("duration_s") * float(factor)).round()
    ).join(given, pair, "anti")
    given, assumed = (
        frame.filter(pl.col(end).is_in(places) for end in pair) for frame in (given, assumed)
    )
    if assumed.height:
        notes.append(
            f"Drivers' travel was taken from dead running, times {factor:g}, for "
            f"{assumed.height:,} pairs of places. Give real times with --travel."
        )
    if options.travel and (
        missing := sorted(set(places) - {*listed["from_place"], *listed["to_place"]})
    ):
        notes.append(f"The travel table lacks {some(missing)}.")
    return pl.concat([given, assumed]).sort(pair)


def cut_blocks(lake: Lake, day: Day, options: PlanOptions) -> Stage:
    source = identify(options.travel) if options.travel else None

    def make() -> Output:
        notes: list[str] = []
        steps = _steps(day, options.rebuild_blocks, notes)
        travel = _travel(day, steps, options, notes)
        blocks, pieces = (steps[column].n_unique() for column in ("block_id", "piece_id"))
        notes.append(f"Cut {counted(blocks, 'block')} into {counted(pieces, 'piece')}.")
        return Output({Blocks: steps, DriverTravel: travel}, notes, {"source": source})

    rules = day.rules
    settings = [
        options.rebuild_blocks,
        options.reading,
        rules.duty.min_layover,
        rules.blocks.max_layover,
        rules.blocks.travel_factor,
    ]
    return lake.stage(
        "blocks", [day.timetable.path.name, day.dead_running.path.name, source, settings], make
    )

"""The day that a version was made for, from its own tables."""

from collections.abc import Iterator

import polars as pl

from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import Blocks
from runcut.tasks.blocks.through_runs import with_through_runs
from runcut.tasks.lake.folders import PublishedStage, Version
from runcut.tasks.work.block_day import in_pieces
from runcut.tasks.work.day import Day, Row


def day_of_version(version: Version) -> Day:
    manifest = version.manifest
    if not (manifest.stages and manifest.rules):
        parts = (
            f" Name one of its parts: {', '.join(manifest.parts[:10])}." if manifest.parts else ""
        )
        raise InputError(f"{version.run_id} is not the schedule of one problem.{parts}")
    timetable, dead_running, *blocks = (
        PublishedStage(version.path, each) for each in manifest.stages
    )
    day = Day(timetable, dead_running, manifest.rules)
    if timetable.has(Blocks):
        return in_pieces(day, timetable)
    if not blocks:
        return with_through_runs(day, [])
    return in_pieces(day, blocks[0], _with_every_leg(day, blocks[0].read(Blocks)))


def _with_every_leg(day: Day, steps: pl.DataFrame) -> pl.DataFrame:
    """Versions of the first release leave out a bus's empty runs of no length."""
    blocks = steps.rows_by_key("block_id", named=True, include_key=True).values()
    rows = [
        step | {"sequence": number}
        for own in blocks
        for number, step in enumerate(_legs(day, own), 1)
    ]
    return pl.DataFrame(rows, steps.schema)


def _legs(day: Day, steps: list[Row]) -> Iterator[Row]:
    def leg(kind: str, beside: Row, origin: str, destination: str, at: int) -> Iterator[Row]:
        if origin != destination and day.deadhead(origin, destination) == 0:
            ends = {"start_place": origin, "end_place": destination, "start_s": at, "end_s": at}
            yield beside | ends | {"kind": kind, "trip_id": None}

    def distance(garage: str) -> tuple[int, bool]:
        ends = steps[0]["start_place"], steps[-1]["end_place"]
        pulls = day.deadhead(garage, ends[0]), day.deadhead(ends[1], garage)
        return 2 - pulls.count(0), garage not in ends

    garage = min(day.garages, key=distance)
    for before, step, after in zip([None, *steps], steps, [*steps[1:], None], strict=False):
        if before is None or before["end_s"] < step["start_s"]:
            yield from leg("pull_out", step, garage, step["start_place"], step["start_s"])
        else:
            yield from leg(
                "deadhead", step, before["end_place"], step["start_place"], step["start_s"]
            )
        yield step
        if after is None or step["end_s"] < after["start_s"]:
            yield from leg("pull_in", step, step["end_place"], garage, step["end_s"])

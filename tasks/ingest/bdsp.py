"""An instance of the Bus Driver Scheduling Problem benchmark: tours that are cut already."""

from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import BaseModel, Field, ValidationError

from runcut.schemas.config.units import seconds
from runcut.schemas.errors import InputError
from runcut.schemas.tables.timetable import (
    GARAGE,
    LATEST_S,
    Blocks,
    DriverTravel,
    LeftOut,
    Places,
    Trips,
)
from runcut.tasks.ingest.files.text import decode, read_bytes
from runcut.tasks.ingest.tables.sheet import MAX_FAULTS
from runcut.tasks.lake.lake import Output

_NO_WAY = 99999
Minutes = Annotated[float, Field(ge=0, le=LATEST_S // 60)]


class _Leg(BaseModel):
    tour: int | str
    start: Minutes
    end: Minutes
    origin: int | str = Field(alias="startPos")
    destination: int | str = Field(alias="endPos")


class _Extra(BaseModel):
    before: Minutes = Field(alias="startWork")
    after: Minutes = Field(alias="endWork")


class _Instance(BaseModel):
    legs: list[_Leg] = Field(min_length=1)
    distances: dict[str, dict[str, Annotated[float, Field(ge=0)]]]
    extra: dict[str, _Extra]


def is_instance(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _parse(path: Path) -> _Instance:
    try:
        instance = _Instance.model_validate_json(decode(str(path), read_bytes(path), []))
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, f['loc'])) or 'the file'}: {f['msg']}" for f in error.errors()
        ]
    else:
        faults = [
            f"legs.{at}: ends before it starts"
            for at, leg in enumerate(instance.legs)
            if leg.end < leg.start
        ]
        faults += [
            f"legs.{at}: place {place} is not in both distances and extra"
            for at, leg in enumerate(instance.legs)
            for place in {str(leg.origin), str(leg.destination)}
            if place not in instance.distances or place not in instance.extra
        ]
    if faults:
        raise InputError("\n".join(f"{path}, {fault}" for fault in faults[:MAX_FAULTS]))
    return instance


def read_instance(path: Path) -> Output:
    instance = _parse(path)
    legs = pl.DataFrame(
        [
            (
                str(at),
                str(leg.tour),
                seconds(leg.start),
                seconds(leg.end),
                str(leg.origin),
                str(leg.destination),
            )
            for at, leg in enumerate(instance.legs)
        ],
        schema=["trip_id", "block_id", "start_s", "end_s", "start_place", "end_place"],
        orient="row",
    ).sort("start_s", "end_s", maintain_order=True)
    steps = legs.with_columns(
        sequence=pl.int_range(1, pl.len() + 1).over("block_id"), kind=pl.lit("trip")
    )
    travel = [
        (origin, destination, seconds(min(minutes, _NO_WAY)))
        for origin, row in instance.distances.items()
        for destination, minutes in row.items()
        if minutes < _NO_WAY or origin == destination
    ]
    for place, extra in instance.extra.items():
        travel += [(GARAGE, place, seconds(extra.before)), (place, GARAGE, seconds(extra.after))]
    tables = {
        Trips: legs,
        Blocks: steps.with_columns(piece_id=pl.format("{}/{}", "block_id", "sequence")),
        DriverTravel: DriverTravel.from_rows(sorted(travel)),
        Places: pl.DataFrame({"place_id": sorted({GARAGE, *instance.extra})}),
        LeftOut: LeftOut.create_empty(),
    }
    note = (
        "The instance's legs are the pieces, and its gaps need no driver. "
        "Its startWork and endWork appear as travel from and to the garage. As in the benchmark, "
        "its own time to change bus at a place counts as part of the wait."
    )
    facts = {"service_date": None, "listed": len(instance.legs), "other_days": 0}
    return Output(tables, [note], facts)

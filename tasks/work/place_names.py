"""The names by which a scheduler knows the places."""

import polars as pl

from runcut.schemas.tables.timetable import Places
from runcut.tasks.lake.folders import Version


def with_place_names(version: Version, frame: pl.DataFrame) -> pl.DataFrame:
    """Add `start_name` and `end_name`. A place with no name goes by its ID."""
    names = dict(version.read(Places).drop_nulls("name")["place_id", "name"].rows())
    return frame.with_columns(
        pl.col(f"{end}_place").replace(names).alias(f"{end}_name") for end in ("start", "end")
    )

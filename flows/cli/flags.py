"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_LAKE = Path("data_lake")
INCOMPLETE = 3

Timetable = Annotated[
    Path, Argument(help="A GTFS feed (zip or folder), or a trip table (CSV, Excel or Parquet).")
]
LakeDir = Annotated[Path, Option("--lake", envvar="RUNCUT_LAKE", help="The lake's folder.")]
NoPrefect = Annotated[bool, Option("--no-prefect", help="Run the same steps with no server.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]
Date = Annotated[
    str | None, Option(metavar="YYYY-MM-DD", help="The service day; else the busiest weekday.")
]
RouteTypes = Annotated[
    list[int] | None,
    Option("--route-type", help="A GTFS route type to take, again for each; else buses."),
]
RulesFile = Annotated[Path | None, Option(help="A rules file (see init); else the default rules.")]
Deadheads = Annotated[
    Path | None,
    Option(help="Dead running as from_place, to_place, minutes; else from coordinates."),
]
Garage = Annotated[
    str | None, Option(metavar="STOP|LAT,LON", help="The garage; else one is assumed.")
]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Publish the best by then; else 60, more from 1,500 trips."),
]
Rounds = Annotated[
    int | None, Option(help="Stop after so many rounds of pricing, for a run that repeats exactly.")
]
Seed = Annotated[int, Option(help="For the search's random choices.")]

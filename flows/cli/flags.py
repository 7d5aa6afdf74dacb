"""Flags that several commands share."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

DEFAULT_LAKE = Path("data_lake")
INCOMPLETE = 3
STARTED = time.monotonic()  # A time limit counts from here.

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
RulesFile = Annotated[
    Path | None,
    Option(metavar="FILE|PRESET", help="See the commands rules and init; else default rules."),
]
Deadheads = Annotated[
    Path | None,
    Option(help="Dead running as from_place, to_place, minutes; else from coordinates."),
]
Garage = Annotated[
    list[str] | None,
    Option(
        metavar="STOP|LAT,LON",
        help="The garage, again for each that may work any trip; else one is assumed.",
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Publish the best by then; else 60, more from 1,500 trips."),
]
Gap = Annotated[
    float | None,
    Option(
        metavar="FRACTION", help="Stop once the cost is proven this near the optimum; 0.01 is 1%."
    ),
]
Rounds = Annotated[
    int | None, Option(help="Stop after so many rounds of pricing, for a run that repeats exactly.")
]
Seed = Annotated[int, Option(help="For the search's random choices.")]
RunName = Annotated[
    str, Argument(metavar="RUN", help="A run ID or its start, latest, or latest~1.")
]
_BLOCKS = "Duties cut from vehicle blocks"
Mode = Annotated[
    str,
    Option(
        metavar="keep-bus|blocks",
        help="With blocks, drivers change buses.",
        rich_help_panel=_BLOCKS,
    ),
]
Relief = Annotated[
    list[str] | None,
    Option(
        metavar="STOP",
        help="A relief point, again for each; else every trip's end.",
        rich_help_panel=_BLOCKS,
    ),
]
Travel = Annotated[
    Path | None,
    Option(
        help="Drivers' travel as from_place, to_place, minutes; else as dead running.",
        rich_help_panel=_BLOCKS,
    ),
]
RebuildBlocks = Annotated[
    bool,
    Option(
        "--rebuild-blocks",
        help="Ignore block_id, and use the fewest buses.",
        rich_help_panel=_BLOCKS,
    ),
]
_MANY = "Many problems at once"
LastDate = Annotated[
    str | None,
    Option(metavar="YYYY-MM-DD", help="Plan every day from --date to this.", rich_help_panel=_MANY),
]
Garages = Annotated[
    Path | None,
    Option(help="A table of route, garage and perhaps lat, lon.", rich_help_panel=_MANY),
]
Workers = Annotated[
    int | None, Option(help="Problems solved at once; else one a core.", rich_help_panel=_MANY)
]
Dask = Annotated[
    str | None,
    Option(
        metavar="ADDRESS", help="Solve on this Dask scheduler's cluster.", rich_help_panel=_MANY
    ),
]
# Every command takes these, so that a script can pass them without looking.
UnusedLake = Annotated[Path, Option("--lake", hidden=True)]
UnusedNoPrefect = Annotated[bool, Option("--no-prefect", hidden=True)]


def _method_flag(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="The paper's methods")


Method = Annotated[
    str, _method_flag("priced, first-available, modified, relaxed or sequential.", "NAME")
]
Branching = Annotated[str, _method_flag("auto, constraint, variable or cp-sat.", "NAME")]
Depth = Annotated[
    int | None, _method_flag("For relaxed: let every trip take its first K availables.", "K")
]
KeepBy = Annotated[
    str | None,
    _method_flag(
        "For sequential: cost-per-cover (usual), least-waste, most-trips or most-driving.", "NAME"
    ),
]
KeepShare = Annotated[
    float | None, _method_flag("For sequential: the share of trips fixed each round; else 0.25.")
]
MaxColumns = Annotated[int | None, _method_flag("The cap on listed duties; else 4,000,000.")]
MaxCostPerCover = Annotated[
    float | None, _method_flag("Drop duties that cost more for each minute on trips.")
]
MaxIdle = Annotated[float | None, _method_flag("Drop duties that stand longer.", "MINUTES")]
MaxDeadRunning = Annotated[
    float | None, _method_flag("Drop duties that run empty longer.", "MINUTES")
]
ShortDuty = Annotated[float | None, _method_flag("Drop duties with less work.", "MINUTES")]
ShortPenalty = Annotated[
    float | None, _method_flag("Price short duties up by this instead.", "MINUTES")
]

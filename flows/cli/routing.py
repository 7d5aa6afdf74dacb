"""The command that routes delivery vehicles."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from runcut.flows.cli import flags
from runcut.flows.cli.panels import flag, panel, taking

_FILE = "A VRPLIB file, or a table of customers with x and y (or lat and lon) and demand."
_VEHICLES = panel(
    "Vehicles and routes",
    flag("--capacity NUMBER", "What one vehicle can carry. Default: as the file says."),
    flag("--max-length NUMBER", "The longest route allowed, in distance plus service."),
    flag("--service NUMBER", "What each call at a customer adds to a route's length."),
    flag("--vehicles N", "The size of the fleet. Default: no limit."),
    flag("--depot ID", "The ID of the depot's row. Default: the row called depot."),
    flag("--round HOW", "Round distances: nearest or none. Default: nearest for VRPLIB only."),
)
_SEARCH = panel(
    flags.SEARCHING,
    flag("--method NAME", "Use petal to allow only pure petal routes. Default: relaxed."),
)


@taking(_VEHICLES, flags.TIME_LIMIT, flags.ROUNDS, flags.SEED, _SEARCH, flags.TABLES, flags.RUNNING)
def routes(file: Annotated[Path, Argument(metavar="FILE", help=_FILE)], **chosen: Any) -> None:
    """Route vehicles from one depot by the petal method, audit the routes and publish them.

    Exit status 3 means that some customers cannot be served, or that the fleet is too small.
    """
    from runcut.flows.cli.running import Command
    from runcut.flows.other_problems import routes
    from runcut.schemas.config.options import RouteOptions

    command = Command.taken_from(chosen)
    command.show(command.run(routes, file, RouteOptions.checked(**chosen), flags.STARTED))

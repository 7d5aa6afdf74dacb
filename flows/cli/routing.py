"""The command that routes vehicles."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from runcut.flows.cli import flags


@flags.taking(flags.TABLES, flags.SEARCH, flags.RUNNING)
def routes(
    file: Annotated[
        Path, Argument(help="VRPLIB, or a table of x and y or lat and lon, and demand.")
    ],
    capacity: Annotated[float | None, Option(help="Of a vehicle; else the file's.")] = None,
    max_length: Annotated[
        float | None, Option(help="Of a route, distance and service together.")
    ] = None,
    service: Annotated[
        float | None, Option(help="What each call adds to a route's length.")
    ] = None,
    vehicles: Annotated[int | None, Option(help="The size of the fleet; else any.")] = None,
    depot: Annotated[
        str | None, Option(metavar="ID", help="Its row; else the one called depot.")
    ] = None,
    rounding: Annotated[
        str | None,
        Option(
            "--round", metavar="nearest|none", help="Of distances; else nearest for VRPLIB only."
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="relaxed|petal", help="With petal, pure petals only.")
    ] = "relaxed",
    **chosen: Any,
) -> None:
    """Route vehicles from one depot by the petal method, audit the routes and publish them.

    Exit status 3 means that some customers cannot be served, or that the fleet is too small.
    """
    from runcut.flows.cli.running import Command
    from runcut.flows.other_problems import routes
    from runcut.schemas.config.options import RouteOptions

    command = Command.taken_from(chosen)
    limits = {
        "capacity": capacity,
        "max_length": max_length,
        "service": service,
        "vehicles": vehicles,
    }
    options = RouteOptions.checked(depot=depot, round=rounding, method=method, **limits, **chosen)
    command.show(command.run(routes, file, options, flags.STARTED))

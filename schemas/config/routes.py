"""Rules about routes and the buses that run them."""

from typing import Annotated

from pydantic import Field

from runcut.schemas.config.units import Minutes, Price, Section, rule

# The solver packs a duty's routes, a route's groups and a duty's types of bus into 64 bits each.
MOST_ROUTES_IN_A_DUTY = 6
MOST_GROUPS = 63
MOST_VEHICLE_TYPES = 15

RouteGroup = Annotated[list[str], Field(min_length=2)]


class RouteRules(Section):
    """Which routes count as one, and between which a driver may change."""

    same: list[RouteGroup] = rule([], 'Lists of routes that count as one, such as [["2A", "2B"]]')
    join_by_blocks: bool = rule(True, "Routes that the timetable's blocks regularly join are one")
    interline: Annotated[list[RouteGroup], Field(max_length=MOST_GROUPS)] | None = rule(
        None, "A duty may change only between routes that are in one of these lists"
    )


class RecoveryRules(Section):
    """The least standing time after a trip. The longest that applies counts, min_layover too."""

    percent: Annotated[float, Field(ge=0, le=100)] = rule(0, "Of the trip's running time")
    routes: dict[str, Minutes] = rule({}, 'After a trip of each route, such as { "10" = 6 }')
    places: dict[str, Minutes] = rule({}, "After a trip that ends at each stop")


class VehicleType(Section):
    """A type of bus."""

    per_bus: Price | None = rule(None, "Takes the place of per_bus in [cost]")

"""The tables of a scheduler's pins, bans, checks and scenarios."""

import dataframely as dy

from runcut.schemas.tables.table import Table


class Violations(Table):
    """The rules that a checked schedule breaks, or the limits that a plan could not meet."""

    rule = dy.String(
        description="A key of the rules, relief, in_seat; or for a trip missed, repeated or unknown"
    )
    text = dy.String(description="What is wrong, in words")
    value = dy.Float64(nullable=True, description="What was found, in minutes or as a count")
    limit = dy.Float64(nullable=True, description="What the rule allows")
    duty_id = dy.String(nullable=True, description="The duty, if it is about one")
    trip_id = dy.String(nullable=True, description="The trip, if it is about one")


class Constraints(Table):
    """What was pinned, banned, or forced together or apart."""

    kind = dy.String(description="pin, ban, together or apart")
    duty_id = dy.String(nullable=True, description="A pin's duty, or the ID that a banned one had")
    trip_ids = dy.List(dy.String(), description="Its trips in order; with blocks, its segments")


class TripPrices(Table):
    """The duals of the LP over all duties. Pinned and uncovered trips have none."""

    trip_id = dy.String(primary_key=True, description="The trip; with blocks, the segment")
    marginal_cost = dy.Float64(description="About what the schedule would save without it")


class Scenarios(Table):
    """What each change of the rules costs. The first row is the rules as they are."""

    scenario = dy.String(primary_key=True, description="Its name")
    plan_run_id = dy.String(description="Its version")
    duties = dy.Int32(description="Duties in its schedule")
    cost = dy.Float64(description="Their cost")
    lower_bound = dy.Float64(nullable=True, description="No schedule under its rules costs less")
    difference = dy.Float64(description="Its cost less that of the first row")
    verdict = dy.String(
        description="base; dearer, cheaper or same, if proven; within the gaps; or incomplete"
    )
    buses = dy.Int32(nullable=True, description="Buses that its schedule needs")
    split_duties = dy.Int32(nullable=True, description="Its duties that are split shifts")
    route_changes = dy.Int32(nullable=True, description="How often its drivers change route")
    paid_hours = dy.Float64(nullable=True, description="Its paid hours")
    comparable_cost = dy.Float64(
        nullable=True, description="Its cost less the charges for buses, splits and route changes"
    )

"""The tables that describe a schedule and the search for it."""

import dataframely as dy

from runcut.schemas.tables.table import Table

EVENT_KINDS = (
    *("sign_on", "pull_out", "trip", "deadhead", "wait"),
    *("meal_break", "pull_in", "sign_off", "split", "travel", "takeover"),
)


class Duties(Table):
    """One row for each driver's day. The columns from `trip_s` to `sign_s` add up to the work."""

    duty_id = dy.String(
        primary_key=True, description="The duty; new ones are numbered in order of sign-on"
    )
    garage = dy.String(description="The garage that it belongs to")
    duty_type = dy.String(nullable=True, description="Its type, if the rules have types")
    start_s = dy.Int32(description="First sign-on, in seconds on the service day's clock")
    end_s = dy.Int32(description="Last sign-off")
    trips = dy.Int32(min=0, description="How many trips it drives, whole or in part")
    splits = dy.Int32(min=0, description="How many unpaid splits it has")
    changes = dy.Int32(
        min=0, description="How often it changes bus, other than over a split at the garage"
    )
    spread_s = dy.Int32(min=0, description="First sign-on to last sign-off")
    work_s = dy.Int32(min=0, description="Spread less splits, unpaid breaks and unpaid gaps")
    unpaid_break_s = dy.Int32(min=0, description="The unpaid part of its breaks, or of its gaps")
    platform_s = dy.Int32(min=0, description="Time in charge of a bus")
    driving_s = dy.Int32(min=0, description="Trips and dead running")
    longest_stretch_s = dy.Int32(min=0, description="Most driving between meal breaks or splits")
    trip_s = dy.Int32(min=0, description="Time on trips")
    dead_running_s = dy.Int32(min=0, description="Deadheads, pull-outs and pull-ins")
    idle_s = dy.Int32(description="Waits and breaks, less unpaid time and any overlaps")
    travel_s = dy.Int32(min=0, description="Riding to, between and from buses")
    sign_s = dy.Int32(min=0, description="Signing on and off, and taking over buses")
    make_up_s = dy.Int32(min=0, description="Paid to reach the guarantee")
    overtime_s = dy.Int32(min=0, description="Work that earns the overtime premium")
    paid_min = dy.Float64(
        min=0, description="Work, make-up, and the premiums for overtime and spread"
    )
    wages = dy.Float64(nullable=True, description="Paid hours at the hourly rate, if there is one")
    cost = dy.Float64(min=0, description="Pay and all its charges, without the price of buses")
    pieces = dy.Int32(
        nullable=True, min=1, description="With blocks, how many unbroken times it has with a bus"
    )
    route_count = dy.Int32(nullable=True, min=0, description="How many different routes it has")
    route_changes = dy.Int32(nullable=True, min=0, description="How often it changes route")


class DutyEvents(Table):
    """One row for each step of each duty, with no holes in time."""

    duty_id = dy.String(primary_key=True, description="The duty")
    sequence = dy.Int32(primary_key=True, min=1, description="The step's place in it, from 1")
    kind = dy.String(check=lambda kind: kind.is_in(EVENT_KINDS), description=", ".join(EVENT_KINDS))
    trip_id = dy.String(
        nullable=True, description="The trip, or the leg of a whole block, if it is one"
    )
    start_place = dy.String(description="Where it starts")
    end_place = dy.String(description="Where it ends")
    start_s = dy.Int32(description="Seconds on the service day's clock; below 0 the evening before")
    end_s = dy.Int32(description="When it ends")
    block_id = dy.String(nullable=True, description="With blocks, the bus that the driver has")
    piece_id = dy.String(
        nullable=True,
        description="The segment of a block, or the through run, that this is part of",
    )


class BusOutings(Table):
    """Each time that a bus is out of its garage, from a pull-out to the next pull-in."""

    bus_id = dy.String(
        primary_key=True, description="The bus; they are numbered as they first leave"
    )
    garage = dy.String(description="Its garage")
    vehicle_type = dy.String(nullable=True, description="Its type, if the day has types")
    start_s = dy.Int32(primary_key=True, description="When it leaves")
    end_s = dy.Int32(description="When it is back")
    duty_id = dy.String(nullable=True, description="The duty that has it; null with blocks")
    part = dy.Int32(nullable=True, min=1, description="Which of that duty's outings it is, from 1")
    block_id = dy.String(nullable=True, description="With blocks, the block that it runs")


class Uncovered(Table):
    """Trips that no duty drives to the end, and any other legs of whole blocks with no driver."""

    trip_id = dy.String(primary_key=True, description="The trip or leg")
    impossible = dy.Bool(description="True if no legal duty can hold it; false if none was found")
    reason = dy.String(description="Why, with the rule, the value and the limit")


class DutyColumns(Table):
    """The final pool of candidate duties: the columns of the set-partitioning problem."""

    column_id = dy.Int32(primary_key=True, description="The column")
    trip_ids = dy.List(dy.String(), description="Its trips in order; with blocks, its segments")
    after_split = dy.List(dy.Bool(), description="For each trip, whether a split comes before it")
    garage = dy.String(description="Its garage")
    duty_type = dy.String(nullable=True, description="Its type, if the rules have types")
    cost = dy.Float64(description="Its cost as a duty")
    lp_x = dy.Float64(description="Its value in the LP over the pool")
    reduced_cost = dy.Float64(
        nullable=True, description="Its cost less the duals, if it was priced"
    )
    duty_id = dy.String(nullable=True, description="The duty that it became, if it was chosen")


class SearchProgress(Table):
    """The best schedule at each change of stage, and at each gain in cost or bound."""

    seconds = dy.Float64(min=0, description="Since the run began")
    stage = dy.String(description="What the search was doing")
    cost = dy.Float64(description="Of the best schedule so far")
    duties = dy.Int32(description="In that schedule")
    uncovered = dy.Int32(description="Trips that it leaves uncovered")
    lp_value = dy.Float64(nullable=True, description="Of the LP over the pool; not a lower bound")
    lower_bound = dy.Float64(nullable=True, description="No whole schedule costs less")
    component = dy.String(
        nullable=True, description="The part of the solver that made this change, such as CP-SAT"
    )
    cost_gain = dy.Float64(nullable=True, description="How far the cost fell from the row before")
    bound_gain = dy.Float64(nullable=True, description="How far the lower bound rose")
    garage = dy.String(nullable=True, description="Whose search it is, in a day of several garages")

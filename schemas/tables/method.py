"""The tables that say how a method came by its duties."""

import dataframely as dy

from runcut.schemas.tables.table import Table


class DutyStructure(Table):
    """How each duty's steps from trip to trip stand to the first availables of the whole day."""

    duty_id = dy.String(primary_key=True, description="The duty")
    first_available = dy.Int32(description="Steps to the trip's first available")
    after_break = dy.Int32(description="Steps to the first available after a meal break or split")
    departures = dy.Int32(description="All other steps")


class Relaxations(Table):
    """The higher availables that the relaxed method allowed."""

    trip_id = dy.String(primary_key=True, description="The trip that was relaxed")
    next_trip_id = dy.String(primary_key=True, description="The trip that it may now go on to")
    rank = dy.Int32(description="Its place among the trip's next availables, from 1")
    round = dy.Int32(description="1 for those from the timetable; later ones come from the LP")
    reason = dy.String(description="Why")


class ColumnFilters(Table):
    """What each column filter did."""

    option = dy.String(
        primary_key=True, description="dominance, reduced_cost, or the option that set the filter"
    )
    column_count = dy.Int64(description="Columns that it removed; for short_penalty, priced up")


class SequentialRounds(Table):
    """The rounds of the sequential method."""

    round = dy.Int32(primary_key=True, description="From 1")
    trips = dy.Int32(description="Trips that were left at its start")
    column_count = dy.Int64(description="Candidate duties for them")
    duties_kept = dy.Int32(description="Duties kept from its solution")
    cost_kept = dy.Float64(description="Their cost")


class SppColumns(Table):
    """The columns of a problem given to `runcut spp`."""

    column_id = dy.String(primary_key=True, description="As in the table; in text, from 1")
    cost = dy.Float64(description="Its cost")
    row_ids = dy.List(dy.String(), description="The rows that it covers, as the file names them")
    lp_x = dy.Float64(description="Its value in the LP")
    chosen = dy.Bool(description="Whether it is in the solution")


class SppBareRows(Table):
    """Rows of a problem given to `runcut spp` that no column covers."""

    row_id = dy.String(primary_key=True, description="The row, as the file names it")

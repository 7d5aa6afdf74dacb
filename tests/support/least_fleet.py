"""The fewest buses that could run a small depot's trips, by trying every day of every bus."""

from functools import cache
from itertools import product
from math import inf

from depot_brute_force import block_outings, dead_running, row_of, trip_legs, work_of
from depot_buses import bus_limits, buses_over, fleet_types, fleets_for, is_counted
from depot_routes import block_connections


def _rows(depot):
    if depot.mode == "keep-bus":
        return work_of(depot)
    return [row_of(depot, trip_legs(trip), trip.garages) for trip in depot.trips]


def _days(depot, rows, garage, name):
    """Each set of rows that one such bus can run, and whether it is out for any time at all."""
    made = {(a.id, b.id) for a, b in block_connections(depot)} if depot.mode == "blocks" else ()

    def leaves(row):
        return row.legs[0].start - dead_running(depot, garage, row.legs[0].origin)

    def returns(row):
        return row.legs[-1].end + dead_running(depot, row.legs[-1].destination, garage)

    def can_follow(last, row):
        a, b = last.legs[-1], row.legs[0]
        is_direct = a.end + dead_running(depot, a.destination, b.origin) + last.recovery <= b.start
        return is_direct or returns(last) <= leaves(row) or (a.trip, b.trip) in made

    own = [at for at, row in enumerate(rows) if garage in row.garages and name in row.types]
    runs = [[at] for at in own if leaves(rows[at]) > -inf]
    for run in runs:
        if returns(rows[run[-1]]) < inf:
            yield frozenset(run), leaves(rows[run[0]]) < returns(rows[run[-1]])
        runs += [[*run, at] for at in own if at not in run and can_follow(rows[run[-1]], rows[at])]


def _fewest(depot, rows, limit):
    """Of the buses that the limit counts. It is inf if no buses can run all the rows."""
    counts = {}
    for group in product(depot.garages, fleet_types(depot)):
        for day, is_out in _days(depot, rows, *group):
            counts[day] = min(int(is_out and is_counted(limit, *group)), counts.get(day, 1))

    @cache
    def fewest(left):
        days = [day for day in counts if day <= left and min(left) in day]
        return min((counts[day] + fewest(left - day) for day in days), default=inf if left else 0)

    return fewest(frozenset(range(len(rows))))


def least_buses(depot, limit=None):
    return _fewest(depot, _rows(depot), limit or {})


def may_move_blocks(depot):
    limits_a_garage = any("garage" in limit for limit in bus_limits(depot))
    return depot.mode == "blocks" and depot.form != "whole" and limits_a_garage


def _with_each_garage(depot):
    choices = {trip.block: trip.garages for trip in depot.trips if may_move_blocks(depot)}
    for garages in product(*choices.values()):
        moved = depot._replace(block_garages=dict(zip(choices, garages, strict=True)))
        if all(outing.end - outing.start < inf for outing in block_outings(moved)):
            yield moved


def refusal_of(depot):
    """Whether a plan may be refused for a limit on buses, and whether it must be.

    It may if the limit cannot be met. It must if the trips that only those buses can run show
    that. They alone prove nothing, since another trip may be a bus's only way between two of them.
    """
    if depot.mode == "blocks":
        fleets = (f for each in _with_each_garage(depot) for f in fleets_for(block_outings(each)))
        is_over = all(buses_over(depot, fleet) for fleet in fleets)
        return is_over, is_over
    rows, may, must = _rows(depot), False, False
    for limit in bus_limits(depot):
        if (least := _fewest(depot, rows, limit)) > limit["max_buses"]:
            bound = [
                row
                for row in rows
                if all(is_counted(limit, *group) for group in product(row.garages, row.types))
            ]
            may = True
            must |= least < inf and limit["max_buses"] < _fewest(depot, bound, limit) < inf
    groups = list(product(depot.garages, fleet_types(depot)))
    for side in (0, 1):  # The limits on each garage, or on each type, may be too few together.
        allowed = 0
        for kind in {group[side] for group in groups}:
            own = [group for group in groups if group[side] == kind]
            over_all = [
                each for each in bus_limits(depot) if all(is_counted(each, *g) for g in own)
            ]
            allowed += min((limit["max_buses"] for limit in over_all), default=inf)
        may |= allowed < _fewest(depot, rows, {})
    return may, must

"""The best schedule of a small depot, from its raw trips, as the docs describe the problem.

It imports nothing of the product, so it also checks the steps that lead up to the solver: blocks,
segments, through runs, drivers' travel, garages, types, routes, buses and limits. Times are in
minutes.
"""

from collections import Counter
from itertools import pairwise, product
from math import floor, inf
from typing import NamedTuple

from depot_buses import Outing, buses_over, counts_buses, fleets_for, price_of, types_for
from depot_routes import changes_of, recovery_after, route_faults, routes_by_trip


class Leg(NamedTuple):
    kind: str  # trip, empty or wait
    origin: str
    destination: str
    start: int
    end: int
    trip: str | None = None


class Work(NamedTuple):
    """What one driver must take whole: a trip, a through run or a segment."""

    legs: tuple
    garages: tuple
    bus: tuple | None = None  # With blocks, the block and the segment's number in it.
    reliefs: tuple = (False, False)  # Whether the bus is handed over as it starts, and as it ends.
    routes: tuple = ()  # Of its trips, in order.
    types: frozenset = frozenset()  # Of the buses that suit all its trips.
    recovery: float = 0  # After its last trip.

    @property
    def parts(self):
        return {(leg.trip, leg.origin, leg.start, leg.destination) for leg in self.legs if leg.trip}


class Duty(NamedTuple):
    rows: frozenset
    garage: str
    type: str | None
    cost: float
    outings: tuple = ()  # Where the driver keeps the bus.


def row_of(depot, legs, garages, *of_block):
    by_id, routes = {trip.id: trip for trip in depot.trips}, routes_by_trip(depot)
    trips = [by_id[leg.trip] for leg in legs if leg.trip]
    return Work(tuple(legs), garages, *of_block)._replace(
        routes=tuple(routes[trip.id] for trip in trips),
        types=types_for(depot, trips),
        recovery=recovery_after(depot, trips[-1]),
    )


def dead_running(depot, origin, destination):
    return 0 if origin == destination else depot.deadheads.get((origin, destination), inf)


def way(depot, origin, destination):
    """How long it takes a driver to get there."""
    if depot.mode == "keep-bus" or origin == destination:
        return dead_running(depot, origin, destination)
    factor = depot.rules["blocks"].get("travel_factor", 1)
    return depot.walks.get((origin, destination), factor * dead_running(depot, origin, destination))


def trip_legs(trip, stops=()):
    """In parts, where it passes one of the stops at a moment that has no relief point yet."""
    points = [(trip.origin, trip.start)]
    for place, time in trip.calls:
        at_start = time == trip.start and trip.origin in stops
        at_end = time == trip.end and trip.destination in stops
        is_taken = time in [at for _, at in points[1:]]
        if place in stops and not (at_start or at_end or is_taken):
            points.append((place, time))
    points.append((trip.destination, trip.end))
    return [Leg("trip", a, b, start, end, trip.id) for (a, start), (b, end) in pairwise(points)]


def _between(depot, last, trip):
    there = last.end + dead_running(depot, last.destination, trip.origin)
    legs = [Leg("empty", last.destination, trip.origin, last.end, there)]
    return [*legs, Leg("wait", trip.origin, trip.origin, there, trip.start)]


def outings_of(depot, trips, stops):
    def pulls(garage):
        ends = (garage, trips[0].origin), (trips[-1].destination, garage)
        return sum(dead_running(depot, *pair) for pair in ends)

    garage = depot.block_garages.get(trips[0].block) or min(trips[0].garages, key=pulls)

    def pull_out(trip):
        start = trip.start - dead_running(depot, garage, trip.origin)
        return [Leg("empty", garage, trip.origin, start, trip.start), *trip_legs(trip, stops)]

    def pull_in(trip):
        end = trip.end + dead_running(depot, trip.destination, garage)
        return [Leg("empty", trip.destination, garage, trip.end, end)]

    outings = [pull_out(trips[0])]
    for last, trip in pairwise(trips):
        gap = trip.start - last.end
        wait = gap - dead_running(depot, last.destination, trip.origin)
        is_long = wait > depot.rules["blocks"].get("max_layover", 60)
        has_time = pull_in(last)[0].end <= pull_out(trip)[0].start
        if is_long and has_time and last.in_seat_to != trip.id:
            outings[-1] += pull_in(last)
            outings.append(pull_out(trip))
        else:
            outings[-1] += _between(depot, last, trip) + trip_legs(trip, stops)
    outings[-1] += pull_in(trips[-1])
    return outings


def _ends_a_segment(depot, stops, leg, later):
    if depot.form == "whole":  # Only between two revenue legs.
        onward = [each for each in later if each.kind != "wait" and not is_no_move(each)]
        is_between = leg.trip and onward and onward[0].trip
        return is_between and (leg.destination in stops or not stops)
    return leg.kind != "wait" and leg.destination in stops if stops else leg.trip


def is_no_move(leg):
    """A deadhead from a place to itself, which whole blocks do not list."""
    return leg.kind == "empty" and leg.origin == leg.destination


def _segments(depot, block, trips):
    stops, work = {*depot.relief, *trips[0].garages} if depot.relief else (), []
    for outing in outings_of(depot, trips, stops):
        segments = [[]]
        for at, leg in enumerate(outing):
            segments[-1].append(leg)
            later = outing[at + 1 :]
            has_trips = (any(each.trip for each in legs) for legs in (segments[-1], later))
            if _ends_a_segment(depot, stops, leg, later) and all(has_trips):
                segments.append([])
        for at, legs in enumerate(segments):
            reliefs = at > 0, at < len(segments) - 1
            work.append(row_of(depot, legs, trips[0].garages, (block, len(work)), reliefs))
    return work


def _through_runs(depot):
    by_id, runs = {trip.id: trip for trip in depot.trips}, {}
    for first in depot.trips:
        if first.id in {trip.in_seat_to for trip in depot.trips}:
            continue
        run, legs = [first], trip_legs(first)
        while run[-1].in_seat_to:
            run.append(by_id[run[-1].in_seat_to])
            legs += _between(depot, *run[-2:]) + trip_legs(run[-1])
        runs[row_of(depot, legs, first.garages)] = run
    for whole, run in runs.items():
        if _is_workable(depot, whole, [[], *([other] for other in runs if other != whole)]):
            yield whole
        else:
            yield from (row_of(depot, trip_legs(trip), trip.garages) for trip in run)


def _is_workable(depot, row, neighbours):
    """Alone or with a row on either side, but for the rules that ask for a longer duty."""
    for before, after in product(neighbours, repeat=2):
        rows = [*before, row, *after]
        garages = set.intersection(*(set(each.garages) for each in rows))
        splits = product((False, True), repeat=len(rows) - 1)
        for garage, own, name in product(garages, splits, depot.rules.get("types") or [None]):
            spells = len(set(rows)) == len(rows) and _spells(depot, rows, own, garage, name)
            broken = spells and _judged(depot, rows, spells, name)[0]
            if spells and all(rule.startswith("min_") for rule in broken):
                return True
    return False


def blocks_of(depot):
    blocks = {}
    for trip in depot.trips:
        blocks.setdefault(trip.block, []).append(trip)
    return blocks


def work_of(depot):
    if depot.mode == "keep-bus":
        return list(_through_runs(depot))
    return [row for block in blocks_of(depot).items() for row in _segments(depot, *block)]


def block_outings(depot, block=None):
    """Of one block or of all. Random blocks have just one type that suits them."""
    return [
        Outing(legs[0].origin, legs[0].start, legs[-1].end, tuple(types_for(depot, trips)))
        for name, trips in blocks_of(depot).items()
        if block in (None, name)
        for legs in outings_of(depot, trips, ())
    ]


def _duty_outings(depot, rows, splits, garage):
    if depot.mode == "blocks":
        return ()
    cuts = [0, *(at for at, split in enumerate(splits, 1) if split), len(rows)]
    return tuple(
        Outing(
            garage,
            own[0].legs[0].start - dead_running(depot, garage, own[0].legs[0].origin),
            own[-1].legs[-1].end + dead_running(depot, own[-1].legs[-1].destination, garage),
            tuple(sorted(frozenset.intersection(*(row.types for row in own)))),
        )
        for own in (rows[first:stop] for first, stop in pairwise(cuts))
    )


def _rules_of(depot, duty_type):
    rules = depot.rules
    own = rules.get("types", {}).get(duty_type, {})
    return rules["duty"] | rules["cost"] | rules["blocks"] | own


def _spells(depot, rows, splits, garage, duty_type):
    """(kind, minutes, may a break be taken) from sign-on to sign-off; None if it cannot be run.

    Spells of no length mark where the driver gets "on" a bus and "off" it.
    """
    rule, rides = _rules_of(depot, duty_type), depot.mode == "blocks"
    at_piece = rule.get("sign_at") == "piece"
    gets_on, gets_off = ("on", 0, False), ("off", 0, False)

    def sign(key, is_relief):
        usual = rule.get(key, 0)
        return ("sign", rule.get(f"{key}_street", usual) if is_relief else usual, False)

    def may_rest(place):
        return place in rule.get("break_places", [place])

    def pull(origin, destination):
        return ("ride" if rides else "empty", way(depot, origin, destination), False)

    def driving(row):
        kinds = {"wait": "layover", "trip": "trip", "empty": "empty"}
        return [(kinds[leg.kind], leg.end - leg.start, may_rest(leg.origin)) for leg in row.legs]

    types = rows[0].types
    first, final = rows[0].legs[0].origin, rows[-1].legs[-1].destination
    spells = [sign("sign_on", rows[0].reliefs[0]), pull(first if at_piece else garage, first)]
    spells += [gets_on, *driving(rows[0])]
    for (last, row), split in zip(pairwise(rows), splits, strict=True):
        here, there = last.legs[-1].destination, row.legs[0].origin
        gap = row.legs[0].start - last.legs[-1].end
        types = row.types if split or rides else types & row.types
        if not types:
            return None
        if split:
            home, out = pull(here, garage), pull(garage, there)
            off, on = sign("sign_off", last.reliefs[1]), sign("sign_on", row.reliefs[0])
            free = gap - home[1] - off[1] - on[1] - out[1]
            if free < rule.get("min_split", 0) or rule.get("split_at") == "anywhere":
                return None
            spells += [gets_off, home, off, ("split", free, True), on, out, gets_on]
        else:
            move, takeover = way(depot, here, there), 0
            if rides and row.bus != (last.bus[0], last.bus[1] + 1):
                takeover = depot.rules["blocks"].get("min_change", 0)
                takeover += depot.walks.get((here, here), 0) if here == there else 0
            wait = gap - move - takeover
            if wait < (0 if rides else last.recovery):
                return None
            is_split = rule.get("split_at") == "anywhere" and wait >= rule["min_split"]
            rests = is_split or may_rest(there) or (rides and may_rest(here))
            new_piece = rides and (gap > 0 or row.bus != (last.bus[0], last.bus[1] + 1))
            spells += [
                *[gets_off] * new_piece,
                ("transfer" if rides else "empty", move, False),
                ("split" if is_split else "wait", wait, rests),
                ("takeover", takeover, False),
                *[("change", 0, False)] * (rides and row.bus[0] != last.bus[0]),
                *[gets_on] * new_piece,
            ]
        spells += driving(row)
    home = pull(final, final if at_piece else garage)
    return [*spells, gets_off, home, sign("sign_off", rows[-1].reliefs[1])]


def _from_marks(spells, mark):
    """The spells from each such mark to the next mark: the pieces, or the gaps."""
    marks = [at for at, (kind, _, _) in enumerate(spells) if kind in ("on", "off")]
    return [spells[at:stop] for at, stop in pairwise(marks) if spells[at][0] == mark]


def _minutes(spells, *kinds):
    return sum(minutes for kind, minutes, _ in spells if kind in kinds or not kinds)


def _gap_pay(points, gap):
    """To the nearest second."""
    lines = list(pairwise(points))
    (x0, y0), (x1, y1) = next((line for line in lines if gap <= line[1][0]), lines[-1])
    return floor(60 * (y0 + (gap - x0) * (y1 - y0) / (x1 - x0)) + 0.5) / 60


def _piece_faults(rule, spells):
    pieces, gaps = list(map(_minutes, _from_marks(spells, "on"))), _from_marks(spells, "off")
    measures = {"pieces": [len(pieces)], "piece": pieces, "platform": [sum(pieces)]}
    least = measures | {"gap": [_minutes(gap, "wait", "split") for gap in gaps]}
    most = measures | {"gap": list(map(_minutes, gaps))}
    return [
        *(
            f"min_{name}"
            for name in least
            if min(least[name], default=inf) < rule.get(f"min_{name}", 0)
        ),
        *(
            f"max_{name}"
            for name in most
            if max(most[name], default=0) > rule.get(f"max_{name}", inf)
        ),
    ]


def _longest_driving(spells, ends_a_stretch):
    longest = stretch = 0
    for kind, minutes, may_rest in spells:
        if kind in ("trip", "empty"):
            stretch += minutes
            longest = max(longest, stretch)
        elif may_rest and minutes > 0 and ends_a_stretch(kind, minutes):
            stretch = 0
    return longest


def _pattern_ends(patterns):
    """Says of each pause in turn whether it completes one of the patterns."""
    taken = [0] * len(patterns)

    def completes(_, minutes):
        taken[:] = [n + (minutes >= parts[n]) for n, parts in zip(taken, patterns, strict=True)]
        if is_whole := any(n == len(parts) for n, parts in zip(taken, patterns, strict=True)):
            taken[:] = [0] * len(patterns)
        return is_whole

    return completes


def _judged(depot, rows, spells, duty_type):
    """The rules that it breaks as this type, and its cost."""
    rules = depot.rules
    rule = _rules_of(depot, duty_type)
    time, count = Counter(), Counter(kind for kind, _, _ in spells)
    for kind, minutes, _ in spells:
        time[kind] += minutes if minutes < inf else 0
    breaks = [minutes for kind, minutes, rests in spells if rests and kind in ("wait", "layover")]
    unpaid = rules.get("unpaid_breaks", {"min_part": inf, "most": 0})
    spread = time.total()
    work = (
        spread
        - time["split"]
        - min(unpaid["most"], sum(m for m in breaks if m >= unpaid["min_part"]))
    )
    for gap in _from_marks(spells, "off") if "gap_pay" in rule else ():
        if "split" not in (kind for kind, _, _ in gap):
            work += _gap_pay(rule["gap_pay"], _minutes(gap)) - _minutes(gap)
    possible = [spell for spell in spells if spell[1] < inf]
    measures = {
        "spread": spread,
        "work": work,
        "driving": time["trip"] + time["empty"],
        "splits": count["split"],
        "changes": count["change"],
        "wait": max((minutes for kind, minutes, _ in spells if kind == "wait"), default=0),
        "continuous_driving": _longest_driving(
            possible,
            lambda kind, minutes: kind == "split" or minutes >= rule.get("min_break", 0),
        ),
    }
    rule = {"max_splits": 0} | rule
    broken = [
        f"max_{name}" for name, value in measures.items() if value > rule.get(f"max_{name}", inf)
    ]
    broken += [
        f"min_{name}"
        for name in ("spread", "work", "splits")
        if measures[name] < rule.get(f"min_{name}", 0)
    ]
    routes = [route for row in rows for route in row.routes]
    broken += _piece_faults(rule, spells) + route_faults(depot, rule, routes)
    broken += ["no way"] * (len(spells) - len(possible))
    for clock in rules.get("breaks", {}).values():
        broken += ["breaks"] * (
            _longest_driving(possible, _pattern_ends(clock["patterns"])) > clock["limit"]
        )
    cost = (
        rule.get("per_duty", 0)
        + max(work, rule.get("guarantee", 0))
        + rule.get("overtime_premium", 0) * max(0, work - rule.get("overtime_after", inf))
        + rule.get("per_deadhead_minute", 0) * time["empty"]
        + rule.get("per_travel_minute", 0) * time["transfer"]
        + rule.get("per_change", 0) * count["change"]
        + rule.get("per_split", 0) * count["split"]
        + rule.get("per_route_change", 0) * len(changes_of(routes))
    )
    return broken, cost


def legal_duties(depot, work):
    """Every one, with rows of no length in every order that they can take."""
    duties, runs = [], [([at], []) for at in range(len(work))]
    for run, splits in runs:
        rows = [work[at] for at in run]
        garages = set.intersection(*(set(row.garages) for row in rows))
        classes = product(garages, depot.rules.get("types") or [None])
        spelt = {each: _spells(depot, rows, splits, *each) for each in classes}
        spelt = {each: spells for each, spells in spelt.items() if spells}
        for (garage, name), spells in spelt.items():
            broken, cost = _judged(depot, rows, spells, name)
            if not broken:
                outings = _duty_outings(depot, rows, splits, garage)
                duties.append(Duty(frozenset(run), garage, name, cost, outings))
        for at, row in enumerate(work if spelt else ()):
            goes_back = row.bus and any(r.bus[0] == row.bus[0] and r.bus > row.bus for r in rows)
            if at not in run and row.legs[0].start >= rows[-1].legs[-1].end and not goes_back:
                runs += [
                    ([*run, at], [*splits, split])
                    for split in (False, True)[: 2 - (sum(splits) > 1)]
                ]
    return duties


def excess_of(depot, classes):
    """By how many duties the limits are missed. `classes` has each duty's garage and type."""
    excess = 0
    for limit in depot.rules.get("limits", {}).values():
        count = sum(
            limit.get("garage", garage) == garage and limit.get("type", name) == name
            for garage, name in classes
        )
        for suffix, unit in (("duties", 1), ("percent", len(classes) / 100)):
            excess += max(0, unit * limit.get(f"min_{suffix}", 0) - count)
            excess += max(0, count - unit * limit.get(f"max_{suffix}", 1000))
    return round(excess, 6)


def _schedules(depot, work, duties, pinned):
    """The least that the duties cost for each (rows covered, classes, outings) that they can have.

    Classes and outings are left empty where no rule looks at them.
    """
    limits = depot.rules.get("limits", {}).values()
    counts_classes = any(key.endswith(("duties", "percent")) for limit in limits for key in limit)
    counts_outings, cheapest = counts_buses(depot), {}
    for duty in duties:
        if duty.rows == pinned or not duty.rows & pinned:
            own = ((duty.garage, duty.type or ""),) * counts_classes
            key = duty.rows, own, duty.outings * counts_outings
            cheapest[key] = min(duty.cost, cheapest.get(key, inf))

    def lost(covered):
        parts = [part for at, row in enumerate(work) if at not in covered for part in row.parts]
        return len({part[0] for part in parts}), len(parts)

    # Only schedules that lose the least can be best, so go back from those to the useful steps.
    steps = [{rows for rows, _, _ in cheapest if min(rows) == at} for at in range(len(work))]
    reached = [{frozenset()}]
    for step in steps:
        reached.append(reached[-1] | {a | b for a, b in product(reached[-1], step) if not a & b})
    least = min(lost(covered) for covered in reached[-1] if pinned <= covered)
    useful = [{each for each in reached[-1] if pinned <= each and lost(each) == least}]
    for step in steps[:0:-1]:
        useful.append(useful[-1] | {a - b for a, b in product(useful[-1], step) if b <= a})

    schedules = {(frozenset(), (), ()): 0}
    for step, wanted in zip(steps, useful[::-1], strict=True):
        columns = [(*key, cost) for key, cost in cheapest.items() if key[0] in step]
        for ((covered, classes, outings), paid), (rows, own, more, cost) in product(
            list(schedules.items()), columns
        ):
            if not covered & rows and covered | rows in wanted:
                key = covered | rows, tuple(sorted(classes + own)), tuple(sorted(outings + more))
                schedules[key] = min(paid + cost, schedules.get(key, inf))
        schedules = {key: cost for key, cost in schedules.items() if key[0] in wanted}
    return least[0], schedules


def best_schedule(depot, work, duties, pinned=frozenset()):
    """(trips uncovered, excess over the limits, cost). One duty has just the `pinned` rows."""
    trips, schedules = _schedules(depot, work, duties, pinned)
    fixed = tuple(block_outings(depot)) if depot.mode == "blocks" else ()
    excesses = {classes: excess_of(depot, classes) for classes in {key[1] for key in schedules}}
    best, seen = (inf, inf), set()
    for excess, cost, outings in sorted(
        (excesses[classes], cost, outings) for (_, classes, outings), cost in schedules.items()
    ):
        if (excess, cost) >= best:  # Buses can only add to both.
            break
        if outings not in seen:
            seen.add(outings)
            for fleet in fleets_for(outings + fixed):
                over = round(excess + buses_over(depot, fleet), 6)
                best = min(best, (over, cost + price_of(depot, fleet)))
    return trips, *best

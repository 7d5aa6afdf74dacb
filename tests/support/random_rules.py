"""Random rules of every kind, and timetables with blocks to try them on."""

import itertools
import random

from brute_force import random_case

PLACES = ["A", "B", "C"]
WITH_PIECES = 100_000  # From this seed on, the rules speak of pieces.
WITH_FLEET = 200_000  # From this one on, of routes, recovery and buses, and only some of pieces.
ROUTES = ["1", "2A", "2B", "3"]
VEHICLES = ["rigid", "long", "mini"]


def _some(draw, share, **keys):
    return {key: value for key, value in keys.items() if draw.random() < share}


def _break_rule(draw):
    patterns = [
        draw.choices([5, 10, 15, 20, 30], k=draw.randint(1, 3)) for _ in range(draw.randint(1, 3))
    ]
    rule = {
        "clock": draw.choice(["driving", "work"]),
        "limit": 10 * draw.randint(9, 30),
        "patterns": patterns,
    }
    if draw.random() < 0.3:
        rule |= {
            "or_total": draw.randint(10, 45),
            "or_within": rule["limit"] + draw.randint(30, 200),
        }
    elif rule["clock"] == "driving":
        rule["travel_counts"] = draw.random() < 0.5
    return rule | _some(draw, 0.4, at_limit=draw.randint(20, 45))


def _rest_rule(draw):
    opens = draw.randint(400, 600)
    return (
        {"min_part": draw.choice([5, 10, 15, 30])}
        | _some(draw, 0.7, work_above=draw.randint(100, 400))
        | _some(draw, 0.3, driving_above=10 * draw.randint(6, 30))
        | _some(
            draw,
            0.3,
            total=draw.randint(10, 60),
            one_part_in=draw.choice([4, 6]),
            splits_count=False,
        )
        | _some(draw, 0.3, earliest=draw.randint(30, 120), latest=draw.randint(120, 300))
        | ({"from_time": opens, "to_time": opens + 90} if draw.random() < 0.3 else {})
    )


def _unpaid(draw, rests):
    rule = {
        "min_part": draw.choice([10, 15]),
        "needs": [name for name in rests if draw.random() < 0.3],
    }
    if draw.random() < 0.7:
        rule |= {"most": draw.randint(20, 45), "margin": draw.choice([0, 30, 60, 120])}
        if draw.random() < 0.6:
            rule |= {
                "central_most": 60,
                "central_part": 20,
                "central_margin": draw.choice([60, 120]),
            }
    return rule


def _limits(draw):
    return _some(
        draw,
        0.6,
        max_work=draw.randint(300, 600),
        max_driving=draw.randint(200, 450),
        max_splits=draw.randint(1, 2),
    ) | _some(
        draw,
        0.12,
        min_spread=draw.randint(50, 200),
        min_work=draw.randint(50, 200),
        max_wait=draw.randint(30, 90),
        earliest_start=draw.randint(250, 400),
        latest_start=draw.randint(500, 800),
        earliest_end=draw.randint(400, 600),
        latest_end=draw.randint(800, 1100),
    )


def _prices(draw):
    return _some(
        draw,
        0.6,
        per_duty=draw.choice([30, 120]),
        guarantee=draw.randint(100, 400),
        overtime_after=draw.randint(200, 480),
        overtime_premium=0.5,
        spread_after=draw.randint(200, 600),
        spread_premium=0.25,
        per_paid_minute=draw.choice([0.5, 2]),
        per_deadhead_minute=0.3,
        per_spread_minute=0.7,
        per_split=40,
        per_change=15,
        per_travel_minute=0.6,
        hourly_rate=draw.choice([20, 25]),
    )


def random_rules(draw):
    duty = {
        "max_spread": draw.randint(500, 900),
        "min_break": draw.randint(0, 40),
        "min_split": draw.randint(40, 120),
    }
    duty |= _limits(draw) | _some(draw, 0.5, sign_on=10, sign_off=5, min_layover=draw.randint(1, 4))
    duty |= _some(
        draw,
        0.3,
        split_at="anywhere",
        break_places=draw.sample(PLACES, 2),
        max_continuous_driving=draw.randint(150, 300),
    )
    rules = {
        "duty": duty,
        "cost": _prices(draw),
        "breaks": {f"b{n}": _break_rule(draw) for n in range(draw.choice([0, 1, 1, 2]))},
        "rests": {f"r{n}": _rest_rule(draw) for n in range(draw.choice([0, 1, 1, 2]))},
        "blocks": _some(
            draw,
            0.5,
            min_change=draw.randint(1, 8),
            max_changes=draw.randint(0, 3),
            travel_factor=1.5,
        ),
    }
    if draw.random() < 0.5:
        rules["unpaid_breaks"] = _unpaid(draw, rules["rests"])
    if draw.random() < 0.3:
        rules["types"] = {
            "one": _limits(draw) | _prices(draw),
            "two": {"min_splits": 1, "max_splits": 2},
        }
    return rules


GAP_PAYS = [
    [[0, 0], [60, 60], [120, 60], [240, 120]],
    [[0, 0], [30, 30], [31, 0], [60, 0]],  # A long gap is wholly unpaid.
    [[0, 0], [10, 0]],
    [[0, 0], [70, 10]],  # Its pay is no whole number of seconds.
    [[0, 0], [20, 0], [50, 30]],
]


def _piece_limits(draw):
    most = _some(
        draw,
        0.6,
        sign_at="piece",
        max_pieces=draw.choice([2, 2, 3, 4, 8]),
        max_piece=10 * draw.randint(12, 30),
        min_gap=draw.choice([5, 10, 30]),
        max_platform=10 * draw.randint(20, 45),
    )
    return most | _some(
        draw,
        0.15,
        min_pieces=2,
        min_piece=10 * draw.randint(3, 9),
        max_gap=10 * draw.randint(4, 20),
        min_platform=10 * draw.randint(4, 15),
    )


def with_piece_rules(draw, rules):
    """The rules with some on pieces. Half the time, those on breaks and rests are taken out."""
    has_gap_pay = draw.random() < 0.7
    rules = {name: rules[name] for name in rules if name != "unpaid_breaks" or not has_gap_pay}
    if draw.random() < 0.5:
        rules = {name: rules[name] for name in ("duty", "cost", "blocks")}

    def pay():
        return {"gap_pay": draw.choice(GAP_PAYS)} if has_gap_pay else {}

    street = _some(draw, 0.4, sign_on_street=draw.choice([0, 3, 15]), sign_off_street=2)
    rules["duty"] = rules["duty"] | _piece_limits(draw) | street
    rules["cost"] = rules["cost"] | pay()
    if draw.random() < 0.5:
        rules["types"] = rules.get("types", {"usual": {}}) | {
            "own": _piece_limits(draw) | pay() | _some(draw, 0.3, sign_at="garage"),
            "whole": {"min_pieces": 0, "max_pieces": 1, "max_piece": 400},
        }
    return rules


def random_blocks(draw, blocks, trips_each):
    """Trips with their blocks, and dead running. Round times often meet a limit exactly."""
    travel = {
        pair: 5 * draw.randint(0, 4)
        for pair in itertools.permutations([*PLACES, "garage", "north"], 2)
    }
    trips = []
    for block in range(blocks):
        at, place = 5 * draw.randint(60, 120), draw.choice(PLACES)
        for _ in range(trips_each):
            end, destination = at + 10 * draw.randint(1, 7), draw.choice(PLACES)
            trips.append((at, end, place, destination, f"bus{block}"))
            place = destination if draw.random() < 0.8 else draw.choice(PLACES)
            at = (
                end
                + travel.get((destination, place), 0)
                + draw.choice([0, 5, 10, 15, 20, 30, 45, 70])
            )
    return sorted(trips), travel


def random_options(draw):
    options = {"garage": ["garage", "north"][: draw.choice([1, 1, 2])]}
    if draw.random() < 0.6:
        options |= {"mode": "blocks"} | _some(draw, 0.3, relief=draw.sample(PLACES, 2))
    return options


def random_piece_options(draw):
    return random_options(draw) | {"mode": "blocks"}


def _route_limits(draw):
    return _some(draw, 0.5, max_routes=draw.choice([1, 2, 2, 3]))


def _route_prices(draw):
    return _some(draw, 0.6, per_route_change=draw.choice([0, 7, 20, 90]))


def with_route_rules(draw, rules, routes):
    """The rules with some on these routes, which they name in either letter case."""

    def group(most):
        names = draw.sample(routes, min(len(routes), draw.randint(2, most)))
        return [draw.choice([name, name.lower()]) for name in names]

    section = _some(draw, 0.25, join_by_blocks=False)
    if len(routes) > 1:
        section |= _some(draw, 0.3, same=[group(2) for _ in range(draw.choice([1, 1, 2]))])
        section |= _some(draw, 0.45, interline=[group(3) for _ in range(draw.randint(1, 2))])
    rules = rules | {
        "routes": section,
        "duty": rules["duty"] | _route_limits(draw),
        "cost": rules["cost"] | _route_prices(draw),
    }
    if "types" in rules:
        rules["types"] = {
            name: own | _route_limits(draw) | _route_prices(draw)
            for name, own in rules["types"].items()
        }
    return rules


def random_recovery(draw, routes, places):
    """Its percentages of a multiple of ten minutes are whole minutes."""

    def some_of(names):
        return {name: draw.choice([5, 10, 15, 20]) for name in names if draw.random() < 0.4}

    return _some(
        draw,
        0.55,
        percent=draw.choice([10, 20, 50]),
        routes=some_of(routes),
        places=some_of(places),
    )


def _with_needs(draw, trips, has_common_types):
    """Each trip with a route, the types of bus that will do, and its own recovery, or None."""
    has_types, has_recovery = draw.random() < 0.6, draw.random() < 0.4
    blocks = sorted({trip[4] for trip in trips})
    kinds = {block: draw.choice(VEHICLES) for block in blocks}
    pools = [["2A", "2B"], ["1"], ["1", "3"], ["3", None], [*ROUTES, None]]
    turns = {block: itertools.cycle(draw.choice(pools)) for block in blocks}
    longer = []
    for trip in trips:
        own, other = kinds[trip[4]], draw.choice(VEHICLES)
        needs = [None, own, "|".join(sorted({own, other})), own if has_common_types else other]
        need = draw.choice(needs) if has_types else None
        recovery = draw.choice([None, None, 0, 5, 10, 20]) if has_recovery else None
        longer.append((*trip, next(turns[trip[4]]), need, recovery))
    return longer


def _fleet_day(draw, trips, travel):
    rules, options = random_rules(draw), random_options(draw)
    if draw.random() < 0.4:  # Drivers keep their buses more often than in the other ranges.
        options = {"garage": options["garage"]}
    elif draw.random() < 0.4:
        rules, options = with_piece_rules(draw, rules), options | {"mode": "blocks"}
    if "relief" in options:
        used = {place for trip in trips for place in trip[2:4]}
        options["relief"] = [place for place in options["relief"] if place in used]
    trips = _with_needs(draw, trips, options.get("mode") == "blocks")
    routes = sorted({trip[5] for trip in trips if trip[5]})
    if draw.random() < 0.8:
        rules = with_route_rules(draw, rules, routes)
    if draw.random() < 0.6:
        rules["recovery"] = random_recovery(draw, routes, sorted({trip[3] for trip in trips}))
        rules["recovery"] |= _some(draw, 0.3, percent=33.3)  # No whole number of minutes.
    if draw.random() < 0.25:
        rules["vehicle_types"] = {name: {} for name in VEHICLES}
    return trips, rules, travel, options


def random_day(seed, blocks, trips_each):
    draw = random.Random(seed)
    trips, travel = random_blocks(draw, blocks, trips_each)
    if seed >= WITH_FLEET:
        return _fleet_day(draw, trips, travel)
    if seed >= WITH_PIECES:
        rules, options = with_piece_rules(draw, random_rules(draw)), random_piece_options(draw)
        if "relief" in options:  # One that no trip touches is refused.
            used = {place for trip in trips for place in trip[2:4]}
            options["relief"] = [place for place in options["relief"] if place in used]
        return trips, rules, travel, options
    if seed % 4:
        return trips, random_rules(draw), travel, random_options(draw)
    return trips, random_case(seed)[1], travel, {}

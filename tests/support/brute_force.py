"""The duty model written out once more, slowly, as the yardstick for small timetables."""

import itertools
import random
from functools import cache
from math import inf


def _way(travel, origin, destination):
    return 0 if origin == destination else travel.get((origin, destination), inf)


def duty_cost(trips, splits, rules, travel):
    """The cost of driving (start, end, from, to) trips in turn, or inf. `splits` is per gap."""
    rule, price = rules["duty"], rules["cost"]
    on, off = rule.get("sign_on", 0), rule.get("sign_off", 0)
    out, home = _way(travel, "garage", trips[0][2]), _way(travel, trips[-1][3], "garage")
    empty, unpaid, stretches = out + home, 0, [out + trips[0][1] - trips[0][0]]
    for (last, trip), split in zip(itertools.pairwise(trips), splits, strict=True):
        gap = trip[0] - last[1]
        if split:
            back, again = _way(travel, last[3], "garage"), _way(travel, "garage", trip[2])
            free = gap - back - off - on - again
            if free < rule.get("min_split", 0):
                return inf
            empty, unpaid = empty + back + again, unpaid + free
            stretches[-1] += back
            stretches.append(again)
        else:
            deadhead = _way(travel, last[3], trip[2])
            if gap - deadhead < rule.get("min_layover", 0):
                return inf
            empty += deadhead
            stretches[-1] += deadhead
            if gap - deadhead >= rule.get("min_break", 0):
                stretches.append(0)
        stretches[-1] += trip[1] - trip[0]
    stretches[-1] += home
    spread = trips[-1][1] + home + off - (trips[0][0] - out - on)
    work = spread - unpaid
    if (
        empty == inf
        or not rule.get("min_spread", 0) <= spread <= rule.get("max_spread", inf)
        or work > rule.get("max_work", inf)
        or sum(stretches) > rule.get("max_driving", inf)
        or max(stretches) > rule.get("max_continuous_driving", inf)
        or sum(splits) > rule.get("max_splits", 0)
    ):
        return inf
    return (
        price.get("per_duty", 0)
        + max(work, price.get("guarantee", 0))
        + price.get("overtime_premium", 0) * max(0, work - price.get("overtime_after", inf))
        + price.get("per_deadhead_minute", 0) * empty
    )


def legal_duties(trips, rules, travel):
    """{(positions, splits): cost} for every legal duty. The trips must be in order."""
    duties = {}
    for size in range(1, len(trips) + 1):
        for chosen in itertools.combinations(range(len(trips)), size):
            run = [trips[at] for at in chosen]
            if all(last[1] <= trip[0] for last, trip in itertools.pairwise(run)):
                for splits in itertools.product((False, True), repeat=size - 1):
                    if (cost := duty_cost(run, splits, rules, travel)) < inf:
                        duties[chosen, splits] = cost
    return duties


def best_partition(row_count, columns):
    """(rows left uncovered, cost) of the best choice among (rows, cost) columns."""
    masks = [(sum(1 << row for row in rows), cost) for rows, cost in columns]

    @cache
    def best(left):
        if not left:
            return 0, 0
        lowest = left & -left
        missed, cost = best(left ^ lowest)
        options = [(missed + 1, cost)]
        for mask, price in masks:
            if mask & lowest and mask & left == mask:
                missed, cost = best(left ^ mask)
                options.append((missed, cost + price))
        return min(options)

    return best((1 << row_count) - 1)


def optimum(trips, rules, travel):
    duties = legal_duties(trips, rules, travel)
    return best_partition(len(trips), [(rows, cost) for (rows, _), cost in duties.items()])


def random_case(seed, trip_count=10):
    """Trips, rules and dead running that is lopsided, patchy and obeys no triangle inequality."""
    draw, places = random.Random(seed), ["A", "B", "C"]
    travel = {
        pair: draw.randint(0, 25)
        for pair in itertools.permutations([*places, "garage"], 2)
        if draw.random() < 0.92
    }
    starts = sorted(draw.sample(range(300, 1100), trip_count))
    trips = [(at, at + draw.randint(10, 90), *draw.choices(places, k=2)) for at in starts]
    duty = {
        "sign_on": draw.randint(0, 15),
        "sign_off": draw.randint(0, 10),
        "min_layover": draw.randint(0, 6),
        "max_spread": draw.randint(400, 800),
        "max_work": draw.randint(250, 600),
        "max_driving": draw.randint(150, 400),
        "max_continuous_driving": draw.randint(100, 240),
        "min_break": draw.randint(10, 45),
        "max_splits": draw.randint(1, 2),
        "min_split": draw.randint(20, 120),
    }
    cost = {
        "per_duty": draw.choice([30, 120, 2000]),
        "guarantee": draw.randint(100, 420),
        "overtime_after": draw.randint(200, 480),
        "overtime_premium": draw.choice([0.25, 0.5, 1]),
        "per_deadhead_minute": draw.choice([0.3, 0.5, 2]),
    }
    rules = {
        name: {key: value for key, value in section.items() if draw.random() < 0.8}
        for name, section in (("duty", duty), ("cost", cost))
    }
    if draw.random() < 0.25:
        rules["duty"]["min_spread"] = draw.randint(100, 300)
    return trips, rules, travel

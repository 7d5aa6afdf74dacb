"""x"""

import math
from fractions import Fraction

import numpy as np

from runcut.solver.model.problem import Problem
from runcut.solver.rules.compiled import NO_LIMIT, CompiledRules


def tolerance(cost: float) -> float:
    """Costs closer than this are equal."""
    return 1e-6 + 1e-11 * abs(cost)


def round_up(bound: float, granularity: float) -> float:
    """The least cost that a solution can have, given a bound and that costs come in grains."""
    if not granularity or not math.isfinite(bound):
        return bound
    return math.ceil((bound - tolerance(bound)) / granularity) * granularity


def _times(rules: CompiledRules) -> list[int]:
    """Every length of time that can find its way into a cost."""
    times = [
        rules.sign_on,
        rules.sign_off,
        rules.guarantee,
        rules.overtime_after,
        rules.spread_after,
    ]
    if extras := rules.extras:
        times += [
            extras.min_change,
            *extras.unpaid,
            *(int(np.gcd.reduce(extras.layovers[name])) for name in ("length", "loaded", "empty")),
        ]
    return times


def cost_granularity(problem: Problem) -> float:
    """Every duty's cost is a multiple of this; 0 if there is no such number."""
    rows = (problem.trips[name] for name in ("start", "end", "loaded", "empty", "takeover"))
    times = np.concatenate(
        [problem.travel.ravel(), *rows, *(_times(rules) for _, rules in problem.classes)]
    )
    minutes = int(np.gcd.reduce(times[times < NO_LIMIT])) / 60
    prices = problem.pins.cost.tolist()
    for _, rules in problem.classes:
        pay = [
            rules.per_paid_minute * factor
            for factor in (1, rules.overtime_premium, rules.spread_premium)
        ]
        by_time = [*pay, rules.per_deadhead_minute, rules.per_spread_minute]
        prices += [rules.per_duty, rules.per_split, *(minutes * price for price in by_time)]
        if rules.extras:
            prices += [rules.extras.per_change, minutes * rules.extras.per_travel_minute]
    exact = [Fraction(price).limit_denominator(1200) for price in prices]
    if any(
        abs(fraction - price) > 1e-13 * price for fraction, price in zip(exact, prices, strict=True)
    ):
        return 0
    unit = math.lcm(*(fraction.denominator for fraction in exact))
    return math.gcd(*(int(fraction * unit) for fraction in exact)) / unit

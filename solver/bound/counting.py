"""The bound by counting alone, which stands until exact pricing gives a better one.

Let D be the driving inside all the rows. Every duty is paid its guarantee, and all driving and
signing is both paid and part of a spread. So, with the least of each price over the types of duty,
a schedule of K duties costs at least

    max(K (per_duty + per_paid_minute guarantee),  K per_duty + rate (K signing + D)),

where rate = per_paid_minute + per_spread_minute, plus the price of the least fleet. No schedule has
fewer duties than there are rows under way at once, or than D over the most that one duty may drive.
"""

import numpy as np

from runcut.solver.columns import Floats, Ints
from runcut.solver.model.granularity import cost_granularity, round_up
from runcut.solver.model.problem import Problem
from runcut.solver.model.proof import Proof
from runcut.solver.rules.relaxed import driving_profiles, relaxed_rules


def _counting_bounds(problem: Problem, trips: Ints) -> Floats:
    """For each number of duties that might cover these rows."""
    classes = [rules for _, rules in problem.classes]
    driving = int(
        driving_profiles(trips, problem.rules, relaxed_rules(problem.rules))["driving"].sum()
    )
    duties = np.arange(len(trips) + 1)
    signing = problem.rules.sign_on + problem.rules.sign_off
    each = min(rules.per_duty + rules.per_paid_minute * rules.guarantee / 60 for rules in classes)
    rate = min(rules.per_paid_minute + rules.per_spread_minute for rules in classes) / 60
    per_duty = min(rules.per_duty for rules in classes)
    bounds = np.maximum(duties * each, duties * (per_duty + rate * signing) + rate * driving)
    bounds += problem.fleet.least_cost(len(problem.trips) - len(trips))

    ended = np.searchsorted(np.sort(trips["end"]), trips["start"], "right")
    at_once = int((np.arange(1, len(trips) + 1) - ended).max())
    longest = max(min(rules.max_driving, rules.max_work, rules.max_spread) for rules in classes)
    bounds[: min(len(trips), max(1, at_once, -(-driving // max(1, longest))))] = np.inf
    return bounds


def first_proof(problem: Problem) -> Proof:
    """By counting, and by any limits on the number of all duties."""
    bounds = _counting_bounds(problem, problem.trips)
    duties = np.arange(len(bounds))
    limits = problem.limits
    for row in np.flatnonzero((limits.weights == 1).all(axis=0)):
        bounds[(duties < limits.least[row]) | (duties > limits.most[row])] = np.inf
    return Proof(bounds, cost_granularity(problem))


def bound_without(problem: Problem, proof: Proof, rows: Ints) -> float:
    """For schedules of just the other rows. An exact pass holds for those too, less these duals."""
    trips = np.delete(problem.trips, rows)
    bounds = _counting_bounds(problem, trips) if len(trips) else np.zeros(1)
    for whole, duals in proof.passes:
        bounds = np.maximum(bounds, whole[: len(bounds)] - duals[rows].sum())
    return round_up(float(bounds.min()), proof.granularity)

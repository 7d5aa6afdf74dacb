"""What a duty costs, in paid minutes."""

from typing import Any

from runcut.schemas.config.rules import CostRules
from runcut.schemas.config.units import seconds


def priced(pay: CostRules, duty: dict[str, Any]) -> dict[str, Any]:
    """A duty's measures with its pay, its cost, and `overheads`: the cost beyond its trips."""

    def over(measure: str, threshold: float | None) -> int:
        return 0 if threshold is None else max(0, duty[measure] - seconds(threshold))

    make_up = max(0, seconds(pay.guarantee) - duty["work_s"])
    overtime = over("work_s", pay.overtime_after)
    long_spread = over("spread_s", pay.spread_after)
    premiums = pay.overtime_premium * overtime + pay.spread_premium * long_spread
    paid = (duty["work_s"] + make_up + premiums) / 60
    charges = {
        "dead_running": pay.per_deadhead_minute * duty["dead_running_s"] / 60,
        "per_duty": pay.per_duty,
        "travel": pay.per_travel_minute * duty["riding_s"] / 60,
        "changes": pay.per_change * duty["changes"],
        "route_changes": pay.per_route_change * duty["route_changes"],
        "splits": pay.per_split * duty["splits"],
        "spread": pay.per_spread_minute * duty["spread_s"] / 60,
    }
    paid_s = {
        "idle": duty["idle_s"],
        "dead_running": duty["dead_running_s"],
        "sign_on_and_off": duty["sign_s"] - duty["takeover_s"],
        "changes": duty["takeover_s"],
        "make_up": make_up,
        "overtime": pay.overtime_premium * overtime,
        "travel": duty["travel_s"],
        "spread": pay.spread_premium * long_spread,
    }
    overheads = {name: paid_s.get(name, 0) / 60 + charges.get(name, 0) for name in paid_s | charges}
    return duty | {
        "make_up_s": make_up,
        "overtime_s": overtime,
        "paid_min": paid,
        "wages": pay.hourly_rate and pay.hourly_rate * paid / 60,
        "cost": pay.per_paid_minute * paid + sum(charges.values()),
        "overheads": overheads | {"weight_of_pay": (pay.per_paid_minute - 1) * paid},
    }

"""What makes a duty legal and what it costs, as the user states it. Times are in minutes."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

WEEK_MINUTES = 7 * 24 * 60

Minutes = Annotated[float, Field(ge=0, le=WEEK_MINUTES)]
Price = Annotated[float, Field(ge=0, le=1_000_000)]


def seconds(minutes: float) -> int:
    """Rules are written in minutes and applied in whole seconds."""
    return round(minutes * 60)


def _rule(default: float | None, description: str) -> Any:
    return Field(default=default, description=description)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class DutyRules(_Section):
    """What makes a duty legal, in minutes. A limit that is left out does not apply."""

    sign_on: Minutes = _rule(0, "Paid time at the garage before each part of a duty")
    sign_off: Minutes = _rule(0, "Paid time at the garage after each part of a duty")
    min_layover: Minutes = _rule(0, "Least standing time between trips, on top of any deadhead")
    min_spread: Minutes = _rule(0, "Least time from first sign-on to last sign-off; never padded")
    max_spread: Minutes | None = _rule(None, "Most time from first sign-on to last sign-off")
    max_work: Minutes | None = _rule(None, "Most spread, less unpaid splits")
    max_driving: Minutes | None = _rule(None, "Most trips, deadheads, pull-outs and pull-ins")
    max_continuous_driving: Minutes | None = _rule(
        None, "Most driving between meal breaks or splits; shorter waits do not reset it"
    )
    min_break: Minutes | None = _rule(None, "A wait this long is a paid meal break")
    max_splits: Annotated[int, Field(ge=0, le=10)] = _rule(
        0, "How many unpaid splits at the garage a duty may have (a count)"
    )
    min_split: Minutes = _rule(0, "Least unpaid time between signing off and on again")

    @model_validator(mode="after")
    def _spread_has_room(self) -> Self:
        if self.max_spread is not None and self.min_spread > self.max_spread:
            raise ValueError("min_spread is above max_spread, so no duty can be legal")
        return self

    @property
    def meal_break(self) -> float | None:
        """The least wait that is a meal break, or None if the rules know of no such thing."""
        if self.min_break is None and self.max_continuous_driving is not None:
            return 0
        return self.min_break


class CostRules(_Section):
    """What a duty costs, in paid minutes. A key that is left out has no effect."""

    per_duty: Price = _rule(0, "Added for each duty: benefits, and the wish for fewer drivers")
    guarantee: Minutes = _rule(0, "A duty is paid at least this much")
    overtime_after: Minutes | None = _rule(None, "Work beyond this is overtime")
    overtime_premium: Price = _rule(0, "Extra pay for a minute of overtime; 0.5 is time and a half")
    per_deadhead_minute: Price = _rule(0, "Added for each minute of dead running")


class DeadRunningRules(_Section):
    """How dead running is estimated from coordinates where no table gives it."""

    speed_kmh: Annotated[float, Field(ge=1, le=200)] = _rule(25, "Mean speed of an empty bus")
    detour_factor: Annotated[float, Field(ge=1, le=10)] = _rule(
        1.3, "Distance by road over distance in a straight line"
    )


class Rules(_Section):
    """A rules file: `[duty]`, `[cost]` and `[dead_running]`."""

    duty: DutyRules = DutyRules()
    cost: CostRules = CostRules()
    dead_running: DeadRunningRules = DeadRunningRules()


DEFAULT_RULES = Rules(
    duty=DutyRules(
        sign_on=10,
        sign_off=5,
        min_layover=2,
        max_spread=750,
        max_work=570,
        max_driving=540,
        max_continuous_driving=270,
        min_break=30,
        max_splits=1,
        min_split=90,
    ),
    cost=CostRules(
        per_duty=120,
        guarantee=420,
        overtime_after=480,
        overtime_premium=0.5,
        per_deadhead_minute=0.5,
    ),
)

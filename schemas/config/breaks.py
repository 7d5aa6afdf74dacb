"""Rules about pauses: breaks from driving or work, a day's total rest, and unpaid breaks."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from runcut.schemas.config.units import ClockTime, Section, rule

# The solver packs a partial duty's counters into fields of fixed size, which these must fit.
MOST_RULES = 4
MOST_PATTERNS = 4
MOST_PARTS = 6
MOST_UNPAID_PARTS = 6
LONGEST = 1080  # Minutes.

Span = Annotated[float, Field(ge=0, le=LONGEST)]
Pause = Annotated[float, Field(ge=1, le=LONGEST)]
Pattern = Annotated[list[Pause], Field(min_length=1, max_length=MOST_PARTS)]


class BreakRule(Section):
    """A clock that only a break sets back."""

    clock: Literal["driving", "work"] = rule("driving", "What runs the clock: driving or work")
    limit: Pause = rule(..., "Most minutes on the clock between breaks")
    patterns: Annotated[list[Pattern], Field(min_length=1, max_length=MOST_PATTERNS)] = rule(
        ..., "The ways to take the break, each a list of least pauses in order"
    )
    at_limit: Span = rule(0, "Once the clock is at its limit, only a pause this long will do")
    or_total: Span = rule(0, "The limit may be passed if pauses amid the driving total this...")
    or_within: Span = rule(0, "...and the next break, or the day's end, comes within this")
    travel_counts: bool = rule(False, "Riding as a passenger counts as part of a pause")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.or_total == 0) != (self.or_within == 0):
            raise ValueError("or_total and or_within go together")
        if self.travel_counts and (self.clock == "work" or self.or_total):
            raise ValueError("travel_counts goes with the driving clock, and not with or_total")
        return self


class RestRule(Section):
    """What a day's pauses must add up to."""

    work_above: Span | None = rule(None, "It applies to duties with more work than this; else all")
    driving_above: Span | None = rule(None, "It applies only to duties with more driving than this")
    min_part: Pause = rule(..., "Shorter pauses do not count")
    total: Span | None = rule(None, "The pauses must total this; else one is enough")
    one_part_in: Annotated[float, Field(ge=1, le=100)] | None = rule(
        None, "They must total the driving divided by this"
    )
    earliest: Span = rule(0, "A pause counts from this long after sign-on, splits apart")
    latest: Span | None = rule(None, "It must begin within this long of sign-on, splits apart")
    from_time: ClockTime | None = rule(None, "A pause counts from this time of day")
    to_time: ClockTime | None = rule(None, "It must begin by this time, in duties that span both")
    splits_count: bool = rule(True, "A split counts as a pause")

    @model_validator(mode="after")
    def _has_a_window(self) -> Self:
        if (self.from_time is None) != (self.to_time is None):
            raise ValueError("from_time and to_time go together")
        if (self.from_time or 0) > (self.to_time or 0):
            raise ValueError("from_time is after to_time")
        if self.latest is not None and self.earliest > self.latest:
            raise ValueError("earliest is after latest")
        return self

    @property
    def least_total(self) -> float:
        if self.total is None:
            return 0 if self.one_part_in else self.min_part
        return self.total


class UnpaidBreaks(Section):
    """Which breaks are unpaid, and so no part of the work. Without this section all are paid."""

    min_part: Pause = rule(..., "Shorter pauses are paid")
    most: Pause | None = rule(None, "Most unpaid minutes in a duty")
    margin: Span = rule(0, "Time this near to sign-on or sign-off is always paid")
    central_most: Pause | None = rule(None, "Takes the place of `most` if a break is central")
    central_part: Pause = rule(30, "A break is central if this much of it...")
    central_margin: Span = rule(0, "...is at least this far from sign-on and sign-off")
    needs: list[str] = rule([], "Nothing is unpaid unless these [rests.NAME] are met")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.central_most and not (self.most and self.most <= self.central_most):
            raise ValueError("central_most needs a `most` that is no greater")
        if self.central_most and self.central_part < self.min_part:
            raise ValueError("central_part is below min_part")
        most = self.central_most or self.most or math.inf
        if self.margin and most > MOST_UNPAID_PARTS * self.min_part:
            raise ValueError(f"margin needs a `most` of up to {MOST_UNPAID_PARTS} times min_part")
        return self

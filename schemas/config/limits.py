"""Limits on the whole schedule."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from runcut.schemas.config.units import Section, rule

Duties = Annotated[int, Field(ge=0, le=1_000_000)]
Percent = Annotated[int, Field(ge=0, le=100)]


class Limit(Section):
    """How many duties the schedule may have: in all, at one garage, or of one type."""

    garage: str | None = rule(None, "Count only the duties of this garage")
    type: str | None = rule(None, "Count only the duties of this type")
    min_duties: Duties | None = rule(None, "The fewest that there may be")
    max_duties: Duties | None = rule(None, "The most that there may be")
    min_percent: Percent | None = rule(None, "Their least share of all duties")
    max_percent: Percent | None = rule(None, "Their greatest share of all duties")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not self.bounds():
            raise ValueError("a limit needs min_duties, max_duties, min_percent or max_percent")
        for unit in ("duties", "percent"):
            least = getattr(self, f"min_{unit}")
            most = getattr(self, f"max_{unit}")
            if None not in (least, most) and least > most:
                raise ValueError(f"min_{unit} is above max_{unit}")
        has_percent = self.min_percent is not None or self.max_percent is not None
        if has_percent and self.garage is None and self.type is None:
            raise ValueError("a percentage needs a garage or a type")
        return self

    def bounds(self) -> dict[str, int]:
        return self.model_dump(exclude={"garage", "type"}, exclude_none=True)

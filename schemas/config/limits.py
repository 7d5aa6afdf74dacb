"""Limits on the whole schedule."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from runcut.schemas.config.units import Section, rule

Duties = Annotated[int, Field(ge=0, le=1_000_000)]
Percent = Annotated[int, Field(ge=0, le=100)]


class Limit(Section):
    """How many duties or buses the schedule may have: in all, at one garage, or of one type."""

    garage: str | None = rule(None, "Count only the duties and buses of this garage")
    type: str | None = rule(None, "Count only the duties of this type")
    vehicle_type: str | None = rule(None, "Count only the buses of this type")
    max_buses: Duties | None = rule(None, "The most buses that there may be")
    min_duties: Duties | None = rule(None, "The fewest duties that there may be")
    max_duties: Duties | None = rule(None, "The most duties that there may be")
    min_percent: Percent | None = rule(None, "Their least share of all duties")
    max_percent: Percent | None = rule(None, "Their greatest share of all duties")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not self.bounds() and self.max_buses is None:
            raise ValueError(
                "a limit needs min_duties, max_duties, min_percent, max_percent or max_buses"
            )
        if self.type is not None and self.max_buses is not None:
            raise ValueError("type is a type of duty; for a type of bus, write vehicle_type")
        if self.vehicle_type is not None and self.bounds():
            raise ValueError("vehicle_type goes only with max_buses")
        for unit in ("duties", "percent"):
            least = getattr(self, f"min_{unit}")
            most = getattr(self, f"max_{unit}")
            if None not in (least, most) and least > most:
                raise ValueError(f"min_{unit} is above max_{unit}")
        has_percent = self.min_percent is not None or self.max_percent is not None
        if has_percent and self.garage is None and self.type is None:
            raise ValueError("a percentage needs a garage or a type")
        return self

    @property
    def counts_all(self) -> bool:
        return self.garage is None and self.type is None and self.vehicle_type is None

    def buses_text(self, count: int) -> str:
        """Such as "6 articulated buses at North"."""
        buses = "bus" if count == 1 else "buses"
        words = f"{count:,}", self.vehicle_type, buses, self.garage and f"at {self.garage}"
        return " ".join(filter(None, words))

    def bounds(self) -> dict[str, int]:
        """Those on duties."""
        others = {"garage", "type", "vehicle_type", "max_buses"}
        return self.model_dump(exclude=others, exclude_none=True)

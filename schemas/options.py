"""What a user may choose about a run."""

import datetime as dt
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.rules import Rules


class ReadOptions(BaseModel):
    """Which trips to take from a timetable."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    date: dt.date | None = Field(None, description="A feed's service day; else its busiest weekday")
    route_types: list[int] | None = Field(None, description="GTFS route types; else 3 and 700-799")

    @classmethod
    def checked(cls, **options: Any) -> Self:
        """Options from a user, with faults reported as bad input."""
        try:
            return cls(**options)
        except ValidationError as error:
            faults = [
                f"unknown option {fault['loc'][0]!r}."
                + suggestion(str(fault["loc"][0]), cls.model_fields)
                if fault["type"] == "extra_forbidden"
                else f"{fault['loc'][0]} is {fault['input']!r}: {fault['msg']}"
                for fault in error.errors()
            ]
            raise InputError("\n".join(faults)) from None


class PlanOptions(ReadOptions):
    """How to plan a timetable."""

    rules: Path | Rules | None = Field(None, description="A rules file; else the default rules")
    deadheads: Path | None = Field(None, description="A table of dead-running times")
    garage: str | None = Field(None, description="A stop's ID or name, or 'latitude,longitude'")
    method: Literal["priced"] = Field("priced", description="How duties are generated")
    time_limit: float | None = Field(None, gt=0, description="Seconds; else by the number of trips")
    rounds: int | None = Field(None, ge=0, description="Stop after so many rounds of pricing")
    seed: int = Field(0, ge=0, lt=2**63, description="For the search's random choices")

"""What the scheduler has decided about a day's duties. Work is named by its rows' IDs."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from runcut.schemas.tables.steering import Constraints

Work = tuple[str, ...]


class Duty(NamedTuple):
    duty_id: str
    work: Work
    after_split: tuple[bool, ...]
    garage: str
    duty_type: str | None
    cost: float


@dataclass(frozen=True)
class Steering:
    pins: list[Duty] = field(default_factory=list)
    # For pins whose garage or type is left to the search: the ways to work each.
    open_pins: dict[str, list[Duty]] = field(default_factory=dict)
    bans: dict[Work, str] = field(default_factory=dict)  # Each with the ID that it had.
    together: list[Work] = field(default_factory=list)
    apart: list[Work] = field(default_factory=list)
    earlier: list[Duty] = field(default_factory=list)  # To start from, as far as they are legal.
    earlier_ids: frozenset[str] = frozenset()  # Of all the earlier duties. No new duty takes one.
    change_price: float = 0.0

    @property
    def pinned(self) -> set[str]:
        return {row for pin in self.pins for row in pin.work}

    @property
    def settled_pins(self) -> list[Duty]:
        return [pin for pin in self.pins if pin.duty_id not in self.open_pins]

    @property
    def settled_rows(self) -> set[str]:
        """The pinned rows that the search does not see. An open pin's first row stands for it."""
        return self.pinned - {ways[0].work[0] for ways in self.open_pins.values()}

    @property
    def settled_cost(self) -> float:
        return sum(pin.cost for pin in self.settled_pins)

    def table(self) -> pl.DataFrame:
        return Constraints.from_rows(
            [
                *(("pin", pin.duty_id, list(pin.work)) for pin in self.pins),
                *(("ban", duty_id, list(work)) for work, duty_id in self.bans.items()),
                *(("together", None, list(pair)) for pair in self.together),
                *(("apart", None, list(pair)) for pair in self.apart),
            ]
        )

"""What the scheduler has decided about a day's duties. Work is named by its rows' IDs."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from runcut.schemas.tables.steering import Constraints

Work = tuple[str, ...]  # Row IDs, in running order.


class Duty(NamedTuple):
    duty_id: str
    work: Work
    after_split: tuple[bool, ...]  # For each row, whether a split comes just before it.
    garage: str
    duty_type: str | None = None
    cost: float = 0
    vehicles: tuple[str | None, ...] = ()  # The type of bus on each outing, once it is chosen.


@dataclass(frozen=True)
class Steering:
    pins: list[Duty] = field(default_factory=list)
    # A pin is *open* if the search chooses its garage, type or buses, from these variants of it.
    # Any other pin is *settled*.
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
    def pin_variants(self) -> list[Duty]:
        return [variant for variants in self.open_pins.values() for variant in variants]

    @property
    def settled_rows(self) -> set[str]:
        """The pinned rows that the search does not see. An open pin's first row stands for it."""
        return self.pinned - {variants[0].work[0] for variants in self.open_pins.values()}

    @property
    def settled_cost(self) -> float:
        return sum(pin.cost for pin in self.settled_pins)

    def table(self) -> pl.DataFrame:
        rows: list[tuple] = [("pin", pin.duty_id, list(pin.work)) for pin in self.pins]
        rows += [("ban", duty_id, list(work)) for work, duty_id in self.bans.items()]
        rows += [("together", None, list(pair)) for pair in self.together]
        rows += [("apart", None, list(pair)) for pair in self.apart]
        return Constraints.from_rows(rows)

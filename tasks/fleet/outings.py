"""Give each outing of a schedule its type of bus, and its bus."""

from collections.abc import Sequence
from itertools import islice, product

import numpy as np
import polars as pl

from runcut.solver.columns import Floats
from runcut.solver.heuristics.duty_classes import Variants, best_variants
from runcut.solver.model.side_constraints import duty_count
from runcut.tasks.fleet.sub_fleets import (
    Outing,
    bus_prices,
    fleet_for,
    outings_of,
    sub_fleets,
    suitable_types,
    types_taken,
)
from runcut.tasks.work.bus_assignment import block_outings, duty_outings, with_bus_ids
from runcut.tasks.work.day import Day
from runcut.tasks.work.steering import Duty
from runcut.tasks.work.vehicle_types import STANDARD

_MOST_CHOICES = 256  # For one duty. Only many splits with many types come to more.
# In paid minutes, and too small to outweigh any price: the fewest buses, and then ordinary ones.
_TIE_PER_BUS = 20 / 60_000
_TIE_IF_SPECIAL = 1 / 60_000


def with_each_type(day: Day, duty: Duty) -> list[Duty]:
    """The duty with each choice of types for its outings, and first with those that it has."""
    choices = islice(product(*suitable_types(day, duty)), _MOST_CHOICES)
    in_turn = dict.fromkeys([tuple(types_taken(day, duty)), *choices])
    return [duty._replace(vehicles=vehicles) for vehicles in in_turn]


def prices_to_choose_by(day: Day) -> Floats:
    is_special = np.array([(name or "").casefold() != STANDARD for _, name in sub_fleets(day)])
    return bus_prices(day) + _TIE_PER_BUS + _TIE_IF_SPECIAL * is_special


def best_choices(
    day: Day, choices: list[list[list[Outing]]], costs: Sequence[float] = ()
) -> list[int]:
    """For each duty or block, which of its lists of outings to take. The first is the present."""
    owners = np.repeat(np.arange(len(choices)), list(map(len, choices)))
    fleet, outings = fleet_for(day, [each for own in choices for each in own])
    own_costs = np.array(costs) if costs else np.zeros(len(owners))
    variants = Variants(owners, own_costs, np.zeros_like(owners), outings)
    firsts = np.searchsorted(owners, np.arange(len(choices)))
    no_limits = duty_count().take(slice(0))
    return (
        best_variants(variants, firsts, no_limits, fleet._replace(prices=prices_to_choose_by(day)))
        - firsts
    ).tolist()


def with_best_types(day: Day, duties: Sequence[Duty]) -> list[Duty]:
    if day.changes_buses or len(day.vehicle_types.names) == 1 or not duties:
        return list(duties)
    variants = [with_each_type(day, duty) for duty in duties]
    chosen = best_choices(day, [[outings_of(day, each) for each in own] for own in variants])
    return [own[at] for own, at in zip(variants, chosen, strict=True)]


def _outings_of_blocks(day: Day) -> pl.DataFrame:
    def garage(steps: list[dict[str, str]]) -> str:
        leg = next(filter(None, (step["trip_id"] for step in steps)))
        allowed = day.garages_for(day.trip_garages[leg])
        return steps[0]["start_place"] if steps[0]["start_place"] in allowed else allowed[0]

    blocks = day.steps.rows_by_key("block_id", named=True)
    garages = {block: garage(steps) for block, steps in blocks.items()}
    outings = block_outings(day.steps, day.garages)
    return outings.with_columns(garage=pl.col("block_id").replace_strict(garages))


def best_block_types(day: Day) -> dict[str, str | None]:
    """Every block must have a type that suits it."""
    outings = _outings_of_blocks(day).rows_by_key("block_id", named=True)
    names = {block: day.vehicle_types.suiting(day.trips_by_block[block]) for block in outings}
    choices = [
        [
            [Outing(each["garage"], name, each["start_s"], each["end_s"]) for each in own]
            for name in names[block]
        ]
        for block, own in outings.items()
    ]
    return {
        block: names[block][at] for block, at in zip(names, best_choices(day, choices), strict=True)
    }


def bus_outings(
    day: Day, duties: Sequence[Duty] = (), events: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The table of that name. With blocks, it does not depend on the duties and their events."""
    if events is None or day.changes_buses:
        types = pl.col("block_id").replace_strict(day.buses.block_types, return_dtype=pl.String)
        return with_bus_ids(_outings_of_blocks(day).with_columns(vehicle_type=types))
    outings = duty_outings(events)
    taken = {duty.duty_id: types_taken(day, duty) for duty in duties}
    names = [taken[duty_id][part - 1] for duty_id, part in outings["duty_id", "part"].rows()]
    return with_bus_ids(outings.with_columns(vehicle_type=pl.Series(names, dtype=pl.String)))


def cost_of_buses(day: Day, outings: pl.DataFrame) -> float:
    return sum(map(day.rules.price_of_bus, outings.unique("bus_id")["vehicle_type"]))
